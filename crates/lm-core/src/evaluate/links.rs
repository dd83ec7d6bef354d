//! A Jacobian that is kept as one small dense matrix for each block of residuals and each block of
//! unknowns that it reads.

use crate::Error;
use crate::vector::first_non_finite;
use std::ops::Range;
use std::sync::Arc;

/// Where the entries of a [`Graph`](crate::Graph)'s Jacobian lie. Only a graph makes one.
#[derive(Clone, Debug)]
pub struct BlockPattern(pub(crate) Arc<Links>);

#[derive(Debug, Default)]
pub(crate) struct Links {
    /// The first column of each block of unknowns, and then their number.
    pub columns: Vec<usize>,
    /// The first link of each block of residuals, and then their number.
    pub terms: Vec<u32>,
    pub links: Vec<Link>,
    pub entries: usize,
}

/// One of those matrices, which is stored row by row.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Link {
    pub offset: u32,
    pub row: u32,
    pub column: u32,
    pub block: u32,
    pub term: u32,
    pub height: u16,
    pub width: u16,
}

impl Link {
    #[inline(always)]
    pub fn entries(self) -> Range<usize> {
        self.offset as usize
            ..self.offset as usize + usize::from(self.height) * usize::from(self.width)
    }

    #[inline(always)]
    pub fn rows(self) -> Range<usize> {
        self.row as usize..self.row as usize + usize::from(self.height)
    }

    #[inline(always)]
    pub fn columns(self) -> Range<usize> {
        self.column as usize..self.column as usize + usize::from(self.width)
    }

    /// Adds the product with this block's part `v` to its `rows`.
    #[inline(always)]
    pub fn add_product(self, values: &[f64], v: &[f64], rows: &mut [f64]) {
        let own = values[self.entries()].chunks_exact(self.width.into());
        rows.iter_mut()
            .zip(own)
            .for_each(|(out, row)| *out += row.iter().zip(v).map(|(a, b)| a * b).sum::<f64>());
    }

    /// Adds the product of the transpose with `rows` to this block's part `out`.
    #[inline(always)]
    pub fn add_transposed(self, values: &[f64], rows: &[f64], out: &mut [f64]) {
        for (row, factor) in values[self.entries()].chunks_exact(self.width.into()).zip(rows) {
            out.iter_mut().zip(row).for_each(|(out, entry)| *out += factor * entry);
        }
    }
}

impl Links {
    #[inline(always)]
    pub fn of_term(&self, term: usize) -> &[Link] {
        &self.links[self.terms[term] as usize..self.terms[term + 1] as usize]
    }

    /// Scales the rows, unless `row_scale` is empty, and writes the columns' norms.
    pub fn finish(
        &self,
        values: &mut [f64],
        row_scale: &[f64],
        norms: &mut [f64],
    ) -> Result<(), Error> {
        norms.fill(0.0);
        for link in &self.links {
            for (row, entries) in
                link.rows().zip(values[link.entries()].chunks_exact_mut(link.width.into()))
            {
                if let Some(scale) = row_scale.get(row) {
                    entries.iter_mut().for_each(|entry| {
                        *entry = if *scale == 0.0 { 0.0 } else { *entry * scale }
                    });
                }
                norms[link.columns()]
                    .iter_mut()
                    .zip(entries)
                    .for_each(|(sum, entry)| *sum += *entry * *entry);
            }
        }
        norms.iter_mut().for_each(|sum| *sum = sum.sqrt());
        let Some((column, _)) = first_non_finite(norms) else { return Ok(()) };
        let entries =
            self.links.iter().filter(|link| link.columns().contains(&column)).flat_map(|link| {
                link.rows().zip(
                    values[link.entries()][column - link.column as usize..]
                        .iter()
                        .step_by(link.width.into()),
                )
            });
        let size = |value: &f64| if value.is_nan() { f64::INFINITY } else { value.abs() };
        let (row, &value) =
            entries.max_by(|a, b| size(a.1).total_cmp(&size(b.1))).unwrap_or((0, &f64::NAN));
        Err(Error::NonFiniteJacobian { row, column, value })
    }

    pub fn apply(&self, values: &[f64], v: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        self.links
            .iter()
            .for_each(|link| link.add_product(values, &v[link.columns()], &mut out[link.rows()]));
    }

    pub fn add_transposed(&self, values: &[f64], v: &[f64], out: &mut [f64]) {
        self.links.iter().for_each(|link| {
            link.add_transposed(values, &v[link.rows()], &mut out[link.columns()])
        });
    }
}

//! A graph as a least-squares problem.

use super::Graph;
use super::chart::{Chart, Free, Turn};
use super::terms::Group;
use crate::error::check_size;
use crate::evaluate::{BlockPattern, Link, Links};
use crate::vector::first_non_finite;
use crate::{Error, Failure, JacobianForm, LeastSquares};
use std::sync::Arc;

pub(super) struct Compiled<'a> {
    groups: &'a [Box<dyn Group>],
    pub chart: Chart,
    links: Arc<Links>,
    residuals: usize,
}

impl<'a> Compiled<'a> {
    pub fn new(graph: &'a Graph) -> Result<Self, Error> {
        if let Some((index, value)) = first_non_finite(&graph.values) {
            return Err(Error::NonFiniteStart { index, value });
        }
        let mut links = Links { columns: vec![0], terms: vec![0], ..Links::default() };
        // For each value, the free block that begins with it.
        let (mut free, mut owners) = (Vec::new(), vec![None; graph.values.len()]);
        for entry in graph.blocks.iter().filter(|entry| !entry.fixed && !entry.values.is_empty()) {
            let (place, column) = (entry.values.start, links.columns[free.len()]);
            let width = entry.values.len() - usize::from(entry.rotation);
            let turn = || Turn {
                start: std::array::from_fn(|k| graph.values[place + k]),
                slopes: Default::default(),
            };
            owners[place] = Some(free.len() as u32);
            links.columns.push(column + width);
            free.push(Free {
                place,
                column,
                width,
                rotation: entry.rotation.then(turn).map(Box::new),
            });
        }
        let mut residuals = 0;
        for group in &graph.groups {
            let [count, height] = group.shape();
            for index in 0..count {
                for block in group.reads(index).iter().filter_map(|&place| owners[place as usize]) {
                    let Free { column, width, .. } = free[block as usize];
                    let [offset, row, column, term] =
                        [links.entries, residuals, column, links.terms.len() - 1]
                            .map(|own| own as u32);
                    links.links.push(Link {
                        offset,
                        row,
                        column,
                        block,
                        term,
                        height: height as u16,
                        width: width as u16,
                    });
                    links.entries += height * width;
                }
                residuals += height;
                check_size("the graph's Jacobian", links.entries.max(residuals), 1)?;
                links.terms.push(links.links.len() as u32);
            }
        }
        let chart = Chart { free, values: graph.values.clone() };
        Ok(Self { groups: &graph.groups, chart, links: Arc::new(links), residuals })
    }
}

impl LeastSquares for Compiled<'_> {
    fn unknown_count(&self) -> usize {
        self.links.columns[self.chart.free.len()]
    }

    fn residual_count(&self) -> usize {
        self.residuals
    }

    fn residual(&mut self, x: &[f64], mut out: &mut [f64]) -> Result<(), Failure> {
        self.chart.move_to(x);
        for group in self.groups {
            let [count, height] = group.shape();
            group.residuals(
                &self.chart.values,
                out.split_off_mut(..count * height).unwrap_or_default(),
            );
        }
        Ok(())
    }

    fn jacobian_form(&self) -> JacobianForm {
        JacobianForm::Graph(BlockPattern(Arc::clone(&self.links)))
    }

    fn sparse_jacobian(&mut self, x: &[f64], values: &mut [f64]) -> Result<(), Failure> {
        self.chart.move_to(x);
        let mut first = 0;
        for group in self.groups {
            group.jacobian(&self.chart, &self.links, first, values);
            first += group.shape()[0];
        }
        Ok(())
    }
}

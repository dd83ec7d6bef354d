//! An upper triangle in panels, and substitution with its leading rows.

use super::line::{LINE, Line, combine};
use super::pool::{Lines, Means};
use super::side::Side;
use faer::{MatMut, MatRef};
use pulp::Arch;
use pulp::{Simd, WithSimd};

/// Each panel's rows follow one another, down to the end of its diagonal block.
#[derive(Clone, Debug, Default)]
pub(crate) struct Triangle {
    pub(super) lines: Lines,
    /// The rows that it has, in whole panels, if the later ones have been dropped.
    bands: Option<usize>,
}

/// The lines before a panel of a whole triangle.
pub(super) fn offset(panel: usize) -> usize {
    LINE * panel * (panel + 1) / 2
}

impl Triangle {
    /// Zeros.
    pub fn new(size: usize, (pool, par): Means<'_>) -> Self {
        Self { lines: pool.zeros(offset(size.div_ceil(LINE)), par.degree()), bands: None }
    }

    /// The same with zero columns after its own, up to this size.
    pub fn extended(&self, size: usize, means: Means<'_>) -> Self {
        let mut wider = Self::new(size, means);
        wider.lines[..self.lines.len()].copy_from_slice(&self.lines);
        wider
    }

    /// Its first rows alone, which can still be substituted with.
    pub fn top(&self, rows: usize, size: usize, (pool, par): Means<'_>) -> Self {
        let mut top = Self { lines: Lines::default(), bands: Some(rows.div_ceil(LINE)) };
        top.lines = pool.zeros(top.start(size.div_ceil(LINE)), par.degree());
        for panel in 0..size.div_ceil(LINE) {
            let own = top.panel_mut(panel);
            own.copy_from_slice(&self.panel(panel)[..own.len()]);
        }
        top
    }

    pub fn is_whole(&self) -> bool {
        self.bands.is_none()
    }

    /// Of a whole triangle.
    pub fn has_finite_diagonal(&self) -> bool {
        let panels = (0..).take_while(|&panel| offset(panel) < self.lines.len());
        let mut bands = panels.map(|panel| &self.panel(panel)[LINE * panel..]);
        bands.all(|band| (0..LINE).all(|j| band[j].0[j].is_finite()))
    }

    /// The lines before a panel.
    #[inline(always)]
    fn start(&self, panel: usize) -> usize {
        let bands = self.bands.map_or(panel, |bands| bands.min(panel));
        offset(bands) + LINE * bands * (panel - bands)
    }

    pub fn bytes(size: usize) -> usize {
        size_of::<Line>() * offset(size.div_ceil(LINE))
    }

    #[inline(always)]
    pub fn panel(&self, panel: usize) -> &[Line] {
        &self.lines[self.start(panel)..self.start(panel + 1)]
    }

    pub fn panel_mut(&mut self, panel: usize) -> &mut [Line] {
        let range = self.start(panel)..self.start(panel + 1);
        &mut self.lines[range]
    }

    /// Each panel in turn.
    pub fn panels_mut(&mut self) -> impl Iterator<Item = &mut [Line]> {
        let mut rest = &mut self.lines[..];
        (1..).map_while(move |panels| rest.split_off_mut(..LINE * panels))
    }

    /// The rows of a panel that a substitution with the first `count` reads; none past the last panel.
    #[inline(always)]
    fn leading(&self, panel: usize, count: usize) -> &[Line] {
        let own = self.lines.get(self.start(panel)..self.start(panel + 1)).unwrap_or(&[]);
        &own[..count.min(own.len())]
    }

    /// Takes the upper part of a square matrix of its size.
    pub fn read(&mut self, matrix: MatRef<'_, f64>) {
        for (j, column) in matrix.col_iter().enumerate() {
            let pairs = self.panel_mut(j / LINE)[..=j].iter_mut().zip(column.iter());
            pairs.for_each(|(line, entry)| line.0[j % LINE] = *entry);
        }
    }

    /// The inverse of that.
    pub fn write(&self, matrix: MatMut<'_, f64>) {
        for (j, column) in matrix.col_iter_mut().enumerate() {
            let pairs = self.panel(j / LINE)[..=j].iter().zip(column.iter_mut());
            pairs.for_each(|(line, entry)| *entry = line.0[j % LINE]);
        }
    }

    /// Turns the first `count` entries of `x` from right sides into unknowns, given the others.
    /// `x` has whole panels.
    pub fn substitute_back<T: Side>(&self, count: usize, x: &mut [T]) {
        Arch::new().dispatch(Back(self, count, x));
    }

    /// The transpose of that: solves for the first entries, and takes their share from the others.
    pub fn substitute_forward(&self, count: usize, x: &mut [f64]) {
        Arch::new().dispatch(Forward(self, count, x));
    }
}

struct Back<'a, T>(&'a Triangle, usize, &'a mut [T]);

impl<T: Side> WithSimd for Back<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self(triangle, count, x) = self;
        for panel in (0..x.len() / LINE).rev() {
            let (rows, first) = (triangle.panel(panel), LINE * panel);
            let (band, (above, rest)) = (rows.get(first..).unwrap_or(&[]), x.split_at_mut(first));
            let own: &mut [T; LINE] = rest.first_chunk_mut().expect("whole panels");
            for i in (0..count.saturating_sub(first).min(LINE)).rev() {
                let mut entry = own[i];
                for j in (i + 1..LINE).rev() {
                    entry.add_times(simd, -band[i].0[j], &own[j]);
                }
                own[i] = entry.over(band[i].0[i]);
            }
            let next = panel.checked_sub(1).map_or(&[][..], |next| triangle.leading(next, count));
            T::subtract(simd, [&rows[..count.min(first)], next], own, above);
        }
    }
}

struct Forward<'a>(&'a Triangle, usize, &'a mut [f64]);

impl WithSimd for Forward<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self(triangle, count, x) = self;
        for panel in 0..x.len() / LINE {
            let (rows, first) = (triangle.panel(panel), LINE * panel);
            let band = rows.get(first..).unwrap_or(&[]);
            triangle.leading(panel + 1, count).iter().for_each(Line::prefetch);
            let known = combine(simd, &rows[..count.min(first)], x);
            let own = &mut x[first..][..LINE];
            own.iter_mut().zip(known.0).for_each(|(own, known)| *own -= known);
            for i in 0..count.saturating_sub(first).min(LINE) {
                own[i] /= band[i].0[i];
                for j in i + 1..LINE {
                    own[j] -= band[i].0[j] * own[i];
                }
            }
        }
    }
}

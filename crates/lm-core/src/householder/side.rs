//! An entry of a right side: one number, or a line with that of each of eight sides.

use super::line::{LINE, Line, combine};
use super::panel;
use pulp::Simd;

pub(crate) trait Side: Copy + Default + Send + Sync {
    /// Applies a panel's reflections to the side's entries in its band and in its rows. Here and
    /// below, the second lines are those that are read next, which are fetched meanwhile.
    fn reflect<S: Simd>(simd: S, panels: [&[Line]; 2], band: &mut [Self], rows: &mut [Self]);
    /// Takes each row's product with the eight `known` entries off its own of the `entries`.
    fn subtract<S: Simd>(simd: S, rows: [&[Line]; 2], known: &[Self; LINE], entries: &mut [Self]);
    fn add_times<S: Simd>(&mut self, simd: S, factor: f64, other: &Self);
    fn over(self, divisor: f64) -> Self;
}

impl Side for f64 {
    #[inline(always)]
    fn reflect<S: Simd>(
        simd: S,
        [panel, next]: [&[Line]; 2],
        band: &mut [f64],
        entries: &mut [f64],
    ) {
        let (head, rows) = panel.split_at(LINE);
        let mut amounts = combine(simd, rows, entries).0;
        for j in 0..LINE {
            let earlier = head[j].0.iter().zip(&amounts[..j]);
            let own = earlier.fold(amounts[j] + band[j], |own, (a, b)| own - a * b);
            amounts[j] = own * head[j].0[j];
            band[j] -= amounts[j];
        }
        Self::subtract(simd, [rows, next], &amounts, entries);
    }

    #[inline(always)]
    fn subtract<S: Simd>(
        simd: S,
        [rows, next]: [&[Line]; 2],
        known: &[f64; LINE],
        entries: &mut [f64],
    ) {
        let known = Line(*known);
        let mut next = next.iter();
        for (entry, row) in entries.iter_mut().zip(rows) {
            next.next().into_iter().for_each(Line::prefetch);
            *entry -= row.dot(simd, &known);
        }
        next.for_each(Line::prefetch);
    }

    #[inline(always)]
    fn add_times<S: Simd>(&mut self, _: S, factor: f64, other: &f64) {
        *self += factor * other;
    }

    #[inline(always)]
    fn over(self, divisor: f64) -> f64 {
        self / divisor
    }
}

impl Side for Line {
    #[inline(always)]
    fn reflect<S: Simd>(simd: S, [panel, _]: [&[Line]; 2], band: &mut [Line], rows: &mut [Line]) {
        panel::apply(simd, panel, [band], [rows]);
    }

    #[inline(always)]
    fn subtract<S: Simd>(
        simd: S,
        [rows, next]: [&[Line]; 2],
        known: &[Line; LINE],
        entries: &mut [Line],
    ) {
        let mut known = *known;
        for own in &mut known {
            *own = own.times(simd, -1.0);
        }
        let mut next = next.iter();
        for (entry, row) in entries.iter_mut().zip(rows) {
            next.next().into_iter().for_each(Line::prefetch);
            let mut own = *entry;
            for (factor, known) in row.0.iter().zip(&known) {
                own.add_times(simd, *factor, known);
            }
            *entry = own;
        }
    }

    #[inline(always)]
    fn add_times<S: Simd>(&mut self, simd: S, factor: f64, other: &Line) {
        Line::add_times(self, simd, factor, other);
    }

    #[inline(always)]
    fn over(self, divisor: f64) -> Line {
        Line(self.0.map(|entry| entry / divisor))
    }
}

//! Blocks of residuals, kept together by type so that each type's loop is compiled for it.

use super::chart::Chart;
use crate::autodiff::{seeded, slopes};
use crate::evaluate::Links;
use crate::{Loss, Real};
use std::any::Any;

/// M residuals that read N numbers: the values of their blocks, one block after another.
pub trait Term<const M: usize, const N: usize> {
    /// The residuals, divided by their standard deviations. NaN where they are not defined.
    fn residuals<T: Real>(&self, x: &[T; N]) -> [T; M];
}

pub(super) trait Group: Any {
    /// The number of terms, and of residuals in each.
    fn shape(&self) -> [usize; 2];

    /// For each term, the places in the graph's values of the numbers that it reads.
    fn reads(&self, term: usize) -> &[u32];

    fn residuals(&self, values: &[f64], out: &mut [f64]);

    /// Writes the links of its terms, which are those from `first` on.
    fn jacobian(&self, chart: &Chart, links: &Links, first: usize, out: &mut [f64]);
}

pub(super) struct Terms<T, const M: usize, const N: usize>(pub Vec<(T, [u32; N], Loss)>);

/// What a loss multiplies a block's residuals by, and the slope of its length.
fn robust<const M: usize>(loss: Loss, residuals: &[f64; M]) -> (f64, f64, f64) {
    let length = if loss == Loss::Squared {
        0.0
    } else {
        residuals.iter().map(|own| own * own).sum::<f64>().sqrt()
    };
    let (root, slope) = loss.root(length);
    (if root == length { 1.0 } else { root / length }, slope, length)
}

impl<T: Term<M, N> + 'static, const M: usize, const N: usize> Group for Terms<T, M, N> {
    fn shape(&self) -> [usize; 2] {
        [self.0.len(), M]
    }

    fn reads(&self, term: usize) -> &[u32] {
        &self.0[term].1
    }

    fn residuals(&self, values: &[f64], out: &mut [f64]) {
        for ((term, reads, loss), out) in self.0.iter().zip(out.as_chunks_mut::<M>().0) {
            let own = term.residuals(&reads.map(|place| values[place as usize]));
            let factor = robust(*loss, &own).0;
            *out = own.map(|residual| factor * residual);
        }
    }

    fn jacobian(&self, chart: &Chart, links: &Links, first: usize, out: &mut [f64]) {
        let mut inputs: [_; N] = std::array::from_fn(|lane| seeded::<N>(0.0, lane));
        for (index, (term, reads, loss)) in self.0.iter().enumerate() {
            inputs
                .iter_mut()
                .zip(reads)
                .for_each(|(input, &place)| input.re = chart.values[place as usize]);
            let own = term.residuals(&inputs);
            let (residuals, mut rows) =
                (own.each_ref().map(|own| own.re), own.each_ref().map(slopes));
            let (across, along, length) = robust(*loss, &residuals);
            if across != 1.0 {
                let turn = |j: usize| {
                    (0..M).map(|i| residuals[i] / length * rows[i][j]).sum::<f64>()
                        * (along - across)
                };
                let turns: [f64; N] = std::array::from_fn(turn);
                for (row, residual) in rows.iter_mut().zip(residuals) {
                    row.iter_mut().zip(turns).for_each(|(entry, turn)| {
                        *entry = across * *entry + residual / length * turn
                    });
                }
            }
            for link in links.of_term(first + index) {
                let block = &chart.free[link.block as usize];
                let lane =
                    reads.iter().position(|&place| place as usize == block.place).unwrap_or(0);
                for (row, out) in
                    rows.iter().zip(out[link.entries()].chunks_exact_mut(link.width.into()))
                {
                    block.pull_back(&row[lane..], out);
                }
            }
        }
    }
}

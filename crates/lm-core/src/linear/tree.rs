//! The block QR of a Jacobian that comes in a tree's leaves, with the damping as its ridge.

use super::{Breakdown, LinearModel, Linearization};
use crate::TreeQr;
use crate::evaluate::Storage;

#[derive(Default)]
pub(super) struct Tree {
    qr: TreeQr,
    solve_flops: f64,
}

impl LinearModel for Tree {
    fn factor(
        &mut self,
        at: &mut Linearization<'_>,
        scale: &[f64],
        damping: f64,
    ) -> Result<(), Breakdown> {
        let Storage::Blocks(jacobian) = &at.jacobian.storage else {
            unreachable!("chosen for blocks only")
        };
        let forecast = self.qr.analyze(jacobian.tree.clone(), damping.sqrt())?;
        at.objective.work.factorization_flops += forecast.flops;
        self.solve_flops = forecast.solve_flops;
        Ok(self.qr.factor(at.objective.options.par, |leaf, blocks| {
            for (to, from) in blocks.iter_mut().zip(&jacobian.leaves[leaf]) {
                for (j, &column) in
                    jacobian.tree.leaves[leaf].columns[..to.ncols()].iter().enumerate()
                {
                    let pairs = to.as_mut().col_mut(j).iter_mut().zip(from.col_as_slice(j));
                    pairs.for_each(|(to, from)| *to = scale[column] * from);
                }
            }
        })?)
    }

    fn solve_normal(
        &mut self,
        at: &mut Linearization<'_>,
        _: &[f64],
        g: &mut [f64],
    ) -> Result<(), Breakdown> {
        at.objective.work.factorization_flops += self.solve_flops;
        Ok(self.qr.solve_normal(g)?)
    }

    fn solve_residual(
        &mut self,
        at: &mut Linearization<'_>,
        _: &[f64],
        y: &mut [f64],
    ) -> Result<(), Breakdown> {
        at.objective.work.factorization_flops += self.solve_flops;
        y.copy_from_slice(&self.qr.solve(&at.point.residual)?);
        Ok(())
    }

    fn damping_floor(&self) -> f64 {
        super::QR_FLOOR
    }
}

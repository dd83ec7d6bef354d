//! QR of the Jacobian once a point, and the damping folded into its triangle once a trial.

use super::{Breakdown, LinearModel, Linearization};
use crate::evaluate::Jacobian;
use crate::{Error, StreamingQr};

pub(super) struct Qr {
    damped: StreamingQr,
    scratch: Vec<f64>,
}

impl Qr {
    pub fn new(jacobian: &mut Jacobian) -> Result<Self, Error> {
        let n = jacobian.shape().1;
        jacobian.reserve_triangle()?;
        Ok(Self { damped: StreamingQr::new(n, 0.0)?, scratch: vec![0.0; 2 * n + 1] })
    }
}

impl LinearModel for Qr {
    fn factor(
        &mut self,
        at: &mut Linearization<'_>,
        scale: &[f64],
        damping: f64,
    ) -> Result<(), Breakdown> {
        let triangle = at.jacobian.triangle(&mut at.objective, &at.point)?;
        self.damped.set_damped(
            triangle,
            scale,
            damping.sqrt(),
            &mut self.scratch,
            at.objective.options.par,
        );
        at.objective.work.factorization_flops += 2.0 / 3.0 * (scale.len() as f64).powi(3);
        Ok(())
    }

    fn solve_normal(
        &mut self,
        at: &mut Linearization<'_>,
        _: &[f64],
        g: &mut [f64],
    ) -> Result<(), Breakdown> {
        at.objective.work.factorization_flops += 2.0 * (g.len() as f64).powi(2);
        Ok(self.damped.solve_normal(g)?)
    }

    fn solve_residual(
        &mut self,
        at: &mut Linearization<'_>,
        _: &[f64],
        y: &mut [f64],
    ) -> Result<(), Breakdown> {
        at.objective.work.factorization_flops += (y.len() as f64).powi(2);
        self.damped.solve_into(y);
        Ok(())
    }

    fn damping_floor(&self) -> f64 {
        super::QR_FLOOR
    }
}

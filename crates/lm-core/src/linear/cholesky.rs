//! Dense Cholesky on the n × n normal equations, or on their m × m dual.

use super::{Breakdown, LinearModel, Linearization};
use crate::Error;
use crate::error::check_size;
use crate::evaluate::Storage;
use crate::vector::{column_mut, multiply};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::{Accum, Mat, Par};

pub(super) struct Cholesky {
    dual: bool,
    /// The Gram matrix of J S, and the S that it was formed for (NaN when stale).
    gram: Mat<f64>,
    gram_scale: Vec<f64>,
    scaled: Mat<f64>,
    factor: Mat<f64>,
    damping: f64,
    memory: MemBuffer,
    rows: Vec<f64>,
    columns: Vec<f64>,
}

impl Cholesky {
    pub fn new(m: usize, n: usize, dual: bool) -> Result<Self, Error> {
        let size = if dual { m } else { n };
        check_size("the Gram matrix", size, size)?;
        Ok(Self {
            dual,
            gram: Mat::zeros(size, size),
            gram_scale: vec![f64::NAN; n],
            scaled: Mat::zeros(m, n),
            factor: Mat::zeros(size, size),
            damping: 0.0,
            memory: MemBuffer::new(cholesky_in_place_scratch::<f64>(
                size,
                Par::Seq,
                Default::default(),
            )),
            rows: vec![0.0; m],
            columns: vec![0.0; n],
        })
    }

    fn form_gram(&mut self, at: &mut Linearization<'_>, scale: &[f64]) {
        let Storage::Dense(jacobian) = &at.jacobian.storage else {
            unreachable!("chosen for dense Jacobians")
        };
        let mut scaled = jacobian.as_ref();
        if scale.iter().any(|&s| s != 1.0) {
            for (j, &scale) in scale.iter().enumerate() {
                let to = self.scaled.col_as_slice_mut(j);
                to.iter_mut()
                    .zip(jacobian.col_as_slice(j))
                    .for_each(|(to, from)| *to = scale * from);
            }
            scaled = self.scaled.as_ref();
        }
        let left = if self.dual { scaled } else { scaled.transpose() };
        let flops = left.nrows() * left.nrows() * left.ncols();
        let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
        let par = threads_for(flops, at.objective.options.par);
        matmul(
            self.gram.as_mut(),
            lower,
            Accum::Replace,
            left,
            full,
            left.transpose(),
            full,
            1.0,
            par,
        );
        at.objective.work.factorization_flops += flops as f64;
        self.gram_scale.copy_from_slice(scale);
    }

    /// Writes S Jᵀ (J S² Jᵀ + λI)⁻¹ `self.rows` to `self.columns`.
    fn solve_dual(&mut self, at: &mut Linearization<'_>, scale: &[f64]) -> Result<(), Breakdown> {
        substitute(&self.factor, &mut self.rows, at);
        at.jacobian.apply_transpose(&mut at.objective, &self.rows, &mut self.columns)?;
        multiply(&mut self.columns, scale);
        Ok(())
    }
}

fn substitute(factor: &Mat<f64>, right: &mut [f64], at: &mut Linearization<'_>) {
    solve_lower_triangular_in_place(factor.as_ref(), column_mut(right), Par::Seq);
    solve_upper_triangular_in_place(factor.transpose(), column_mut(right), Par::Seq);
    at.objective.work.factorization_flops += 2.0 * (right.len() as f64).powi(2);
}

impl LinearModel for Cholesky {
    /// With more rows than columns JJᵀ is singular, and the residual's part in its null space
    /// comes back as an error of ε/λ.
    fn damping_floor(&self) -> f64 {
        if self.dual && self.rows.len() > self.columns.len() {
            f64::EPSILON.sqrt()
        } else {
            super::GRAM_FLOOR
        }
    }

    fn invalidate(&mut self) {
        self.gram_scale.fill(f64::NAN);
    }

    fn factor(
        &mut self,
        at: &mut Linearization<'_>,
        scale: &[f64],
        damping: f64,
    ) -> Result<(), Breakdown> {
        if self.gram_scale != scale {
            self.form_gram(at, scale);
        }
        let size = self.gram.nrows();
        self.damping = damping;
        self.factor.copy_from_triangular_lower(&self.gram);
        (0..size).for_each(|i| self.factor[(i, i)] += damping);
        at.objective.work.factorization_flops += (size as f64).powi(3) / 3.0;
        let par = threads_for(size.pow(3) / 30, at.objective.options.par);
        let stack = MemStack::new(&mut self.memory);
        cholesky_in_place(self.factor.as_mut(), Default::default(), par, stack, Default::default())
            .map(drop)
            .map_err(|_| Breakdown)
    }

    fn solve_normal(
        &mut self,
        at: &mut Linearization<'_>,
        scale: &[f64],
        g: &mut [f64],
    ) -> Result<(), Breakdown> {
        if !self.dual {
            substitute(&self.factor, g, at);
            return Ok(());
        }
        // Woodbury's identity.
        self.columns.copy_from_slice(g);
        multiply(&mut self.columns, scale);
        at.jacobian.apply(&mut at.objective, &self.columns, &mut self.rows)?;
        self.solve_dual(at, scale)?;
        g.iter_mut().zip(&self.columns).for_each(|(g, seen)| *g = (*g - seen) / self.damping);
        Ok(())
    }

    fn solve_residual(
        &mut self,
        at: &mut Linearization<'_>,
        scale: &[f64],
        y: &mut [f64],
    ) -> Result<(), Breakdown> {
        if self.dual {
            self.rows.copy_from_slice(&at.point.residual);
            self.solve_dual(at, scale)?;
            y.copy_from_slice(&self.columns);
        } else {
            y.copy_from_slice(&at.jacobian.gradient);
            multiply(y, scale);
            substitute(&self.factor, y, at);
        }
        Ok(())
    }
}

/// The threads worth using for a product of this many flops.
fn threads_for(flops: usize, par: faer::Par) -> faer::Par {
    /// With fewer, waking threads loses more than it gains.
    const PARALLEL_FLOPS: usize = 4_000_000;
    if flops < PARALLEL_FLOPS { faer::Par::Seq } else { par }
}

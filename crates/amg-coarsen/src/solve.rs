//! faer's conjugate gradients with the V-cycle as its preconditioner.

use crate::error::{check_match, check_threshold};
use crate::{Error, Hierarchy};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::matrix_free::conjugate_gradient::{
    CgError, CgParams, conjugate_gradient, conjugate_gradient_scratch,
};
use faer::{ColMut, ColRef, Par};

/// Far more iterations than a hierarchy that suits its matrix needs.
const MAX_ITERATIONS: usize = 1000;

impl Hierarchy {
    /// Solves A x = b for a symmetric positive definite A by preconditioned conjugate gradients,
    /// from zero to ‖b − Ax‖ < tolerance · ‖b‖. Returns x and the number of iterations.
    ///
    /// For other matrices, or more control, hand the hierarchy to a solver in `faer::matrix_free`.
    pub fn solve(&self, b: &[f64], tolerance: f64) -> Result<(Vec<f64>, usize), Error> {
        check_match("the right-hand side", self.finest().nrows(), b.len())?;
        check_threshold("the tolerance", tolerance)?;
        if let Some(row) = b.iter().position(|value| !value.is_finite()) {
            return Err(Error::NonFinite { row, column: 0, value: b[row] });
        }
        // Told that the guess is zero, faer 0.24 leaves its residual uninitialised, so it is not told.
        let params =
            CgParams { rel_tolerance: tolerance, max_iters: MAX_ITERATIONS, ..Default::default() };
        let mut memory =
            MemBuffer::new(conjugate_gradient_scratch(self, self.finest(), 1, Par::Seq));
        let mut x = vec![0.0; b.len()];
        let (out, b) =
            (ColMut::from_slice_mut(&mut x).as_mat_mut(), ColRef::from_slice(b).as_mat());
        match conjugate_gradient(
            out,
            self,
            self.finest(),
            b,
            params,
            |_| {},
            Par::Seq,
            MemStack::new(&mut memory),
        ) {
            Ok(info) => Ok((x, info.iter_count)),
            Err(CgError::NoConvergence { rel_residual, .. }) => {
                Err(Error::NoConvergence { residual: rel_residual })
            }
            Err(_) => Err(Error::NotPositiveDefinite),
        }
    }
}

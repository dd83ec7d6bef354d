//! The one seam between the driver and linear algebra.
//!
//! Every solver works on min ‖J S y + r‖² + λ‖y‖² and returns the step S y. The diagonal S is the
//! inverse of the column scaling; a zero in it holds that unknown still.

mod cgls;
mod cholesky;
mod llt;
mod qr;
mod schur;
mod sparse;
mod tree;

pub(crate) use schur::Schur;

use crate::Error;
use crate::evaluate::{Jacobian, Objective, Point, Storage};

/// The round-off of a Gram matrix with a unit diagonal.
const GRAM_FLOOR: f64 = 8.0 * f64::EPSILON;
/// The same for QR, which squares nothing.
const QR_FLOOR: f64 = GRAM_FLOOR * GRAM_FLOOR;

/// How the linearised problem is solved at each iteration.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum LinearSolver {
    /// By form and shape: QR for a dense Jacobian, or the dual form if it has over 200 columns and
    /// under half as many rows; Cholesky for a sparse one or a graph's, or CGLS if the factor would be too
    /// large; QR for one in blocks; CGLS for a matrix-free one.
    #[default]
    Auto,
    /// Householder QR, which keeps the most digits. For dense, row-block and block Jacobians.
    Qr,
    /// Cholesky on JᵀJ + λI: twice as fast as QR, with the condition number squared. For dense and
    /// sparse Jacobians.
    Cholesky,
    /// Cholesky on JJᵀ + λI, for dense Jacobians with fewer rows than columns.
    DualCholesky,
    /// The cheapest factorisation: Cholesky on the smaller of the two Gram matrices of a dense
    /// Jacobian, and otherwise as `Auto`. Coarse levels always use this.
    Direct,
    /// Truncated conjugate gradients for least squares. For any Jacobian.
    Cgls,
}

/// The linearisation at the current point.
pub(crate) struct Linearization<'a> {
    pub objective: Objective<'a>,
    pub jacobian: Jacobian,
    pub point: Point,
}

/// Why a linear solve gave no step. The driver answers with more damping.
pub(crate) struct Breakdown;

impl From<Error> for Breakdown {
    fn from(_: Error) -> Self {
        Self
    }
}

pub(crate) trait LinearModel {
    /// Forgets what was prepared for the previous point.
    fn invalidate(&mut self) {}

    /// Prepares the solves for one scaling S and damping λ.
    fn factor(
        &mut self,
        at: &mut Linearization<'_>,
        scale: &[f64],
        damping: f64,
    ) -> Result<(), Breakdown>;

    /// Overwrites g with the solution y of (S JᵀJ S + λI) y = g.
    fn solve_normal(
        &mut self,
        at: &mut Linearization<'_>,
        scale: &[f64],
        g: &mut [f64],
    ) -> Result<(), Breakdown>;

    /// Writes the y for g = S Jᵀr. Solvers that can do better than forming g override this.
    fn solve_residual(
        &mut self,
        at: &mut Linearization<'_>,
        scale: &[f64],
        y: &mut [f64],
    ) -> Result<(), Breakdown> {
        y.iter_mut().zip(scale).zip(&at.jacobian.gradient).for_each(|((y, s), g)| *y = s * g);
        self.solve_normal(at, scale, y)
    }

    /// The least damping, for columns of unit norm, that round-off does not swamp.
    fn damping_floor(&self) -> f64 {
        GRAM_FLOOR
    }

    /// Asks a truncated solver for full accuracy, or lets it truncate again.
    fn set_precise(&mut self, _precise: bool) {}
}

pub(crate) fn choose(
    choice: LinearSolver,
    at: &mut Linearization<'_>,
) -> Result<Box<dyn LinearModel>, Error> {
    use LinearSolver::{Auto, Cgls, Cholesky, Direct, DualCholesky, Qr};
    /// Up to this many columns QR is cheap at any shape.
    const SMALL: usize = 200;
    let (m, n) = at.jacobian.shape();
    let cgls =
        |at: &Linearization<'_>| Box::new(cgls::Cgls::new(m, n, at.objective.options.inner_rule));
    let choice = match (choice, &at.jacobian.storage) {
        (Direct, Storage::Dense(_)) if m < n => DualCholesky,
        (Direct, Storage::Dense(_)) => Cholesky,
        (Direct, _) => Auto,
        _ => choice,
    };
    Ok(match (choice, &at.jacobian.storage) {
        (Cgls, _) | (Auto, Storage::MatrixFree) => cgls(at),
        (Auto, Storage::Dense(_)) if n > SMALL && 2 * m < n => {
            Box::new(cholesky::Cholesky::new(m, n, true)?)
        }
        (Auto | Qr, Storage::Dense(_) | Storage::RowBlocks) => {
            Box::new(qr::Qr::new(&mut at.jacobian)?)
        }
        (Auto | Qr, Storage::Blocks(_)) => Box::new(tree::Tree::default()),
        (Cholesky | DualCholesky, Storage::Dense(_)) => {
            Box::new(cholesky::Cholesky::new(m, n, choice == DualCholesky)?)
        }
        (Auto | Cholesky, Storage::Links(links, _)) => match Schur::new(links, m) {
            Ok(model) => Box::new(model),
            Err(_) if choice == Auto => cgls(at),
            Err(error) => return Err(error),
        },
        (Auto | Cholesky, Storage::Sparse(matrix)) => {
            match sparse::SparseCholesky::new(matrix.as_ref()) {
                Ok(model) => Box::new(model),
                Err(_) if choice == Auto => cgls(at),
                Err(error) => return Err(error),
            }
        }
        _ => {
            let reason = format!("{choice:?} does not take this form of Jacobian; use Auto");
            return Err(Error::option("linear solver", reason));
        }
    })
}

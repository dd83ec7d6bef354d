//! What a solve returns.

use std::fmt;

/// An x, with how far it is from solving its system.
#[derive(Clone, PartialEq)]
pub struct Solved {
    pub(crate) x: Vec<f64>,
    pub(crate) residual: f64,
    pub(crate) history: Vec<f64>,
}

impl Solved {
    /// The unknowns.
    pub fn x(&self) -> &[f64] {
        &self.x
    }

    /// The true ‖b − Ax‖/‖b‖.
    pub fn residual(&self) -> f64 {
        self.residual
    }

    /// The relative residual after each iteration, as the method updated it.
    pub fn history(&self) -> &[f64] {
        &self.history
    }

    /// The number of iterations, each with one V-cycle.
    pub fn iterations(&self) -> usize {
        self.history.len()
    }
}

impl fmt::Debug for Solved {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "Solved({} unknowns, residual {:e}, {} iterations)",
            self.x.len(),
            self.residual,
            self.iterations()
        )
    }
}

/// Why a solve fell short of its tolerance.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Cause {
    /// The true residual cannot be made smaller in double precision.
    #[error("round-off allows no less; loosen the tolerance to that")]
    RoundOff,
    /// The rows of a connected part add up to zero, and its right side does not.
    #[error(
        "the matrix is singular and the right side inconsistent; subtract its mean on each connected part, or fix a value"
    )]
    Inconsistent,
    /// The residual has stopped falling.
    #[error(
        "it has stopped falling; check that the system has a solution, and state any unknowns per node"
    )]
    Stalled,
    /// The limit of iterations was reached.
    #[error("the iterations ran out; allow more, or state any unknowns per node")]
    Iterations,
}

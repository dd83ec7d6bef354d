use crate::{Cause, Solved};

/// The most rows, columns or stored entries of a matrix: indices take 32 bits.
pub(crate) const MAX_SIZE: usize = i32::MAX as usize;

/// Input that cannot be coarsened. Rows and columns count from zero.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message explains its fields")]
pub enum Error {
    /// The matrix is rectangular.
    #[error("the matrix is {rows} × {columns}; coarsening needs a square one")]
    NotSquare { rows: usize, columns: usize },
    /// An entry is NaN or infinite.
    #[error("entry ({row}, {column}), counting from 0, is {value}; every entry must be finite")]
    NonFinite { row: usize, column: usize, value: f64 },
    /// Interpolation and smoothing divide by the diagonal.
    #[error(
        "the diagonal of row {row}, counting from 0, is zero on level {level}; reorder or shift the matrix"
    )]
    ZeroDiagonal { row: usize, level: usize },
    /// A weight overflowed.
    #[error("an interpolation weight of row {row} overflows; scale the matrix's rows and columns")]
    Overflow { row: usize },
    /// Two stages were given results that do not belong together.
    #[error(
        "{what} has size {found}, but the matrix needs {expected}; compute both from one matrix"
    )]
    Mismatch { what: &'static str, expected: usize, found: usize },
    /// A threshold is out of range.
    #[error("{what} is {value}; choose it between 0 and 1")]
    InvalidThreshold { what: &'static str, value: f64 },
    /// Conjugate gradients met a direction of negative curvature.
    #[error(
        "the matrix is not positive definite; negate it, or precondition BiCGSTAB with the hierarchy"
    )]
    NotPositiveDefinite,
    /// A solve fell short of its tolerance.
    #[error("the relative residual is {:.1e} after {} iterations: {cause}", best.residual(), best.iterations())]
    #[non_exhaustive]
    Unsolved { cause: Cause, best: Box<Solved> },
    /// Options do not go with each other, or with the matrix.
    #[error("invalid options: {reason}")]
    InvalidOption { reason: &'static str },
    /// [`Hierarchy::solve`](crate::Hierarchy::solve) ran out of iterations.
    #[error(
        "1,000 iterations left a relative residual of {residual:e}; state any unknowns per node, or use `Hierarchy::solver`"
    )]
    NoConvergence { residual: f64 },
    /// A Matrix Market file cannot be read or written, or is malformed.
    #[error("{file}: {reason}")]
    File { file: String, reason: String },
    /// A matrix has more than 2³¹ − 1 rows, columns or entries.
    #[error(
        "a matrix would have {size} rows, columns or entries, above the limit of {MAX_SIZE}; split the problem"
    )]
    TooLarge { size: usize },
}

pub(crate) fn check_size(size: usize) -> Result<(), Error> {
    if size <= MAX_SIZE { Ok(()) } else { Err(Error::TooLarge { size }) }
}

pub(crate) fn check_match(what: &'static str, expected: usize, found: usize) -> Result<(), Error> {
    if expected == found { Ok(()) } else { Err(Error::Mismatch { what, expected, found }) }
}

pub(crate) fn check_threshold(what: &'static str, value: f64) -> Result<(), Error> {
    if (0.0..=1.0).contains(&value) { Ok(()) } else { Err(Error::InvalidThreshold { what, value }) }
}

use crate::Failure;

/// The most entries of any one matrix that the solver allocates (2 GiB of `f64`).
pub(crate) const MAX_ENTRIES: usize = 1 << 28;

/// Invalid input. A run that merely fails to converge is an [`Outcome`](crate::Outcome).
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message explains its fields")]
pub enum Error {
    /// Two sizes that must agree do not.
    #[error("{what} has length {found}, but the problem needs {expected}")]
    WrongLength { what: &'static str, expected: usize, found: usize },
    /// There is nothing to solve.
    #[error("the problem has {residuals} residuals and {unknowns} unknowns; it needs one of each")]
    Empty { residuals: usize, unknowns: usize },
    /// The start holds NaN or infinity.
    #[error("entry {index} of the start is {value}; give a finite start")]
    NonFiniteStart { index: usize, value: f64 },
    /// The start violates a bound.
    #[error("entry {index} of the start is {value}; move it into its bounds [{lower}, {upper}]")]
    StartOutOfBounds { index: usize, value: f64, lower: f64, upper: f64 },
    /// A residual at the start is NaN or infinite, or its square is.
    #[error("residual {index} is {value:e} at the start; start where its square is finite")]
    NonFiniteResidual { index: usize, value: f64 },
    /// A Jacobian entry at the start is NaN or infinite.
    #[error("Jacobian entry ({row}, {column}) is {value} at the start; start where it is finite")]
    NonFiniteJacobian { row: usize, column: usize, value: f64 },
    /// A product with the Jacobian at the start is NaN or infinite.
    #[error("entry {index} of the gradient is {value} at the start; check that Jacobian column")]
    NonFiniteGradient { index: usize, value: f64 },
    /// The problem could not be evaluated at the start.
    #[error("the problem cannot be evaluated at the start: {0}")]
    Evaluation(#[from] Failure),
    /// An option is out of range, or does not go with the problem or another option.
    #[error("invalid {option}: {reason}")]
    InvalidOption { option: &'static str, reason: String },
    /// A graph's covariance does not exist.
    #[error(
        "the residuals do not determine all the free blocks; fix some, as a camera or a first pose"
    )]
    Undetermined,
    /// An array would have more than 2²⁸ entries.
    #[error("{what} would have {entries} entries, above the limit of {MAX_ENTRIES}; {remedy}")]
    TooLarge { what: &'static str, entries: usize, remedy: &'static str },
}

impl Error {
    pub(crate) fn option(option: &'static str, reason: impl Into<String>) -> Self {
        Self::InvalidOption { option, reason: reason.into() }
    }
}

pub(crate) fn check_length(what: &'static str, expected: usize, found: usize) -> Result<(), Error> {
    if expected == found { Ok(()) } else { Err(Error::WrongLength { what, expected, found }) }
}

pub(crate) fn check_size(what: &'static str, rows: usize, columns: usize) -> Result<(), Error> {
    let entries = rows.saturating_mul(columns);
    let remedy = "use a smaller problem, or a sparse, row-block or matrix-free Jacobian";
    if entries <= MAX_ENTRIES { Ok(()) } else { Err(Error::TooLarge { what, entries, remedy }) }
}

pub(crate) fn check_ridge(ridge: f64) -> Result<(), Error> {
    if ridge.is_finite() && ridge >= 0.0 {
        return Ok(());
    }
    Err(Error::option("ridge", format!("{ridge} is not a finite number ≥ 0")))
}

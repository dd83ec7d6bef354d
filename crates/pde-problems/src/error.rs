/// A problem that is wrongly stated, or cannot be evaluated.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message explains its fields")]
pub enum Error {
    /// The domain is malformed or empty.
    #[error("invalid domain: {reason}")]
    InvalidDomain { reason: String },
    /// The equations, fields and unknowns do not fit together.
    #[error("invalid problem: {reason}")]
    InvalidProblem { reason: String },
    /// An equation or condition asks for something that the problem does not have.
    #[error("{constraint}: {reason}")]
    InvalidConstraint { constraint: String, reason: String },
    /// A residual, or its derivative with respect to a field, is NaN or infinite.
    #[error(
        "{constraint} has the {what} {value} at {point:?}; check its data there, or give a guess for which it is finite"
    )]
    NonFinite { constraint: String, what: &'static str, value: f64, point: Vec<f64> },
    /// Tabulated data are malformed.
    #[error("invalid table: {reason}")]
    InvalidTable { reason: String },
    /// A CSV file cannot be read, or is unclear.
    #[error("{file}: {reason}")]
    InvalidFile { file: String, reason: String },
    /// More points were asked for than are ever allocated.
    #[error(
        "{count} points of {dimension} coordinates exceed the limit of 2²⁷ coordinates; ask for fewer"
    )]
    TooManyPoints { count: usize, dimension: usize },
    /// A box or a number of points does not suit a [`Cell`](crate::Cell).
    #[error("no quadrature: {reason}")]
    InvalidCell { reason: String },
    /// The catalogue has no such case.
    #[error("there is no case `{name}`; choose one of {known}")]
    UnknownCase { name: String, known: String },
    /// A case's parameter is out of range, or the case has none.
    #[error("case `{case}` does not take ν = {value}: {reason}")]
    InvalidParameter { case: &'static str, value: f64, reason: &'static str },
}

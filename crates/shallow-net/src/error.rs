use std::path::PathBuf;

/// Invalid input. A problem that is merely out of reach gives a [`Verdict`](crate::Verdict).
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message explains its fields")]
pub enum Error {
    /// The problem is wrongly stated, or cannot be evaluated.
    #[error(transparent)]
    Problem(#[from] pde_problems::Error),
    /// Training could not start.
    #[error("training failed: {0}")]
    Training(#[from] lm_core::Error),
    /// The neurons could not be coarsened.
    #[error("coarsening the neurons failed: {0}")]
    Coarsening(#[from] amg_coarsen::Error),
    /// An option is out of range, or does not apply to the method or the problem.
    #[error("invalid {option}: {reason}")]
    InvalidOption { option: &'static str, reason: String },
    /// A solution or network was asked for something that it does not have.
    #[error("cannot evaluate: {reason}")]
    InvalidQuery { reason: String },
    /// A file could not be read or written.
    #[error("cannot access {}: {source}", path.display())]
    Io { path: PathBuf, source: std::io::Error },
    /// A model file is damaged, too large, or no model file.
    #[error("not a valid model: {reason}")]
    InvalidModel { reason: String },
    /// A model file comes from a later release.
    #[error(
        "the model has format version {found}, but this release reads up to {supported}; upgrade shallow-net"
    )]
    NewerModel { found: u64, supported: u64 },
}

impl Error {
    pub(crate) fn option(option: &'static str, reason: impl Into<String>) -> Self {
        Self::InvalidOption { option, reason: reason.into() }
    }

    pub(crate) fn query(reason: impl Into<String>) -> Self {
        Self::InvalidQuery { reason: reason.into() }
    }
}

pub(crate) fn check_positive(option: &'static str, value: f64) -> Result<(), Error> {
    if value.is_finite() && value > 0.0 {
        return Ok(());
    }
    Err(Error::option(option, format!("it is {value}, but must be positive and finite")))
}

pub(crate) fn check_count(option: &'static str, value: usize, limit: usize) -> Result<(), Error> {
    if (1..=limit).contains(&value) {
        return Ok(());
    }
    Err(Error::option(option, format!("it is {value}, but must be between 1 and {limit}")))
}

//! What one level yields, and what a run of them does.

use crate::estimate::Assessment;
use crate::factor::Newton;
use crate::partition::Piecewise;
use crate::solution::Reason;
use crate::tuning::RECOGNISABLE;

/// A level's solution, judged.
pub(crate) struct Level {
    pub function: Piecewise,
    pub assessment: Option<Assessment>,
    pub error: f64,
    /// Whether its error is mostly that of Newton's method or of the weights, and not of the leaves.
    pub unfinished: bool,
    /// Whether it is still open if the solution is unique.
    pub doubtful: bool,
    pub newton: Newton,
}

impl Level {
    /// Whether its residuals are at round-off, so that finer leaves would only add to it.
    pub fn is_rounded(&self) -> bool {
        !self.doubtful
            && self.assessment.as_ref().is_some_and(|own| {
                own.local() < 1e3 * f64::EPSILON
                    || own.leaves.iter().all(|leaf| leaf.amplitude <= leaf.round_off)
            })
    }
}

/// The best solution of a run of levels.
pub(crate) struct Outcome {
    pub function: Piecewise,
    /// There is none if no function could be evaluated.
    pub assessment: Option<Assessment>,
    pub error: f64,
    pub standard_errors: Vec<f64>,
    /// Why the loop ended, unless that was by meeting the tolerance.
    pub reason: Option<Reason>,
    /// The leaves that it would have gone on with, if it ended for a span that is too long.
    pub next: Option<Piecewise>,
    /// Whether it ended because the problem amplifies what the layers of a loose tolerance leave out.
    pub amplifies: bool,
}

impl Outcome {
    pub fn is_singular(&self) -> bool {
        self.assessment.as_ref().is_some_and(Assessment::is_singular)
    }
}

/// Whether the leaves did not even show the solution's shape.
pub(super) fn is_coarse(assessment: Option<&Assessment>) -> bool {
    assessment.is_some_and(|own| own.local() > RECOGNISABLE)
}

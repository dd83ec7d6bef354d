//! What a march asks of a way through time.

use crate::Error;
use crate::adapt::Run;
use crate::estimate::{Assessment, Culprit};
use crate::partition::Piecewise;
use crate::solution::Reason;
use crate::tuning::PROGRESS;

/// The next span of time.
#[derive(Clone, Copy)]
pub(super) struct Goal<'a> {
    pub span: (f64, f64),
    pub tolerance: f64,
    /// The least size that each field is measured against.
    pub sizes: &'a [f64],
    /// Each field's mean over the spans before.
    pub centres: &'a [f64],
    /// Whether it starts at the first time or at a switch.
    pub switched: bool,
    /// Times closer than this are the same but for round-off.
    pub slack: f64,
    /// No piece can be solved over less time than this.
    pub shortest: f64,
}

/// The solution over one span.
pub(super) struct Piece {
    pub span: (f64, f64),
    pub function: Piecewise,
    /// The error that it adds, relative to `sizes`, and each leaf's part in that.
    pub error: f64,
    pub leaf_errors: Vec<f64>,
    pub sizes: Vec<f64>,
    pub means: Vec<f64>,
    pub wholes: Vec<f64>,
    pub culprit: Option<Culprit>,
    pub zero: bool,
    /// Whether it ends at a switch that the route has found.
    pub switches: bool,
}

impl Piece {
    pub fn new(span: (f64, f64), function: Piecewise, error: f64, assessment: &Assessment) -> Self {
        let leaf_errors = assessment.leaves.iter().map(|leaf| leaf.error).collect();
        let (sizes, zero) = (assessment.sizes.clone(), assessment.zero);
        let (means, culprit) = (assessment.means.clone(), assessment.culprit.clone());
        let wholes = assessment.wholes.clone();
        Self {
            span,
            function,
            error,
            leaf_errors,
            sizes,
            means,
            wholes,
            culprit,
            zero,
            switches: false,
        }
    }
}

pub(super) struct Attempt {
    /// It may end a little before or after its goal, and miss the tolerance if no shorter one would not.
    pub piece: Result<Piece, Reason>,
    /// The length that would have suited, over this one's.
    pub pace: f64,
    /// The fields' sizes, if they were seen.
    pub sizes: Vec<f64>,
}

impl Attempt {
    /// One that says nothing of the right length, which is then halved.
    pub fn failed(reason: Reason) -> Self {
        Self { piece: Err(reason), pace: PROGRESS, sizes: Vec::new() }
    }
}

pub(super) trait Route {
    /// The length to begin with, if one is known to suit.
    fn length(&self) -> Option<f64> {
        None
    }

    /// Solves a span that starts where the last accepted one ended.
    fn attempt(&mut self, run: &mut Run<'_>, goal: &Goal<'_>) -> Result<Attempt, Error>;

    /// Goes on from the last attempt.
    fn accept(&mut self, piece: &Piece);
}

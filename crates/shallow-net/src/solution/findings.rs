//! What a method hands over to be judged.

use super::reason::Reason;
use crate::estimate::Culprit;
use crate::partition::Piecewise;

#[derive(Clone)]
pub(crate) struct Findings {
    pub function: Piecewise,
    pub error: f64,
    /// Why that would be above the tolerance.
    pub reason: Reason,
    pub leaf_errors: Vec<f64>,
    pub culprit: Option<Culprit>,
    pub unique: bool,
    pub zero: bool,
    /// Whether it is a fit to data alone.
    pub fitted: bool,
    pub standard_errors: Vec<f64>,
    /// The time at which a march ended, whether that is the problem's own end, and whether it ran
    /// from the last time to the first.
    pub reached: Option<f64>,
    pub complete: bool,
    pub backwards: bool,
}

impl Findings {
    /// Those of a unique solution with no unknown scalars.
    pub fn new(function: Piecewise, error: f64, reason: Reason) -> Self {
        let (leaf_errors, standard_errors) = (Vec::new(), Vec::new());
        Self {
            function,
            error,
            reason,
            leaf_errors,
            culprit: None,
            unique: true,
            zero: false,
            fitted: false,
            standard_errors,
            reached: None,
            complete: true,
            backwards: false,
        }
    }

    /// Those of the problem whose reverse was solved.
    pub fn reversed(mut self) -> Self {
        self.culprit
            .iter_mut()
            .flat_map(|own| own.point.last_mut())
            .for_each(|time| *time = -*time);
        Self {
            function: self.function.reversed(),
            reached: self.reached.map(|time| -time),
            backwards: true,
            ..self
        }
    }
}

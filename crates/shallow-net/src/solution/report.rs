//! The verdict on a solution, and the evidence for it.

use super::events::Crossing;
use super::findings::Findings;
use super::reason::Reason;
use crate::estimate::Culprit;
use pde_problems::Problem;
use std::fmt;

/// What became of a problem.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// The error estimate is within the tolerance.
    Solved,
    /// Data without an equation were fitted as closely as held-out data support. The error
    /// estimate is the relative misfit on those, noise included.
    Fitted,
    /// The function solves the problem, but so do others.
    NotUnique,
    /// The error estimate is above the tolerance.
    NotSolved,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Solved => "solved",
            Self::Fitted => "fitted",
            Self::NotUnique => "not unique",
            Self::NotSolved => "not solved",
        })
    }
}

/// The residual of one equation, condition or set of observations, in its own units.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Misfit {
    /// The constraint's name.
    pub name: String,
    /// The root mean square, over fresh points wherever the constraint has more than finitely many.
    pub rms: f64,
    /// The largest magnitude at those points.
    pub largest: f64,
    /// Where that is.
    pub worst_point: Vec<f64>,
}

/// A fitted unknown scalar.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The unknown's name.
    pub name: String,
    /// Its value.
    pub value: f64,
    /// Its standard deviation under the noise that the observations' misfit shows: zero without
    /// observations, and infinite if they are too few to show it.
    pub standard_error: f64,
}

/// The state of a solve after one level, or after one piece of a march through time.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The time since the solve began.
    pub seconds: f64,
    /// The neurons of the best solution so far, or of the piece.
    pub width: usize,
    /// Its leaves.
    pub leaves: usize,
    /// Its error estimate.
    pub error_estimate: f64,
    /// The share of the time interval that the march has covered.
    pub reached: f64,
    /// The time that it has reached; `None` while nothing is marched.
    pub time: Option<f64>,
    /// The number of the march: 0 before any, 1 for the first, and 2 for the one that checks it.
    /// More follow if errors grow.
    pub pass: usize,
}

/// The verdict on a solution, and the evidence for it. Print it for a summary.
#[derive(Clone, Debug)]
pub struct Report {
    pub(super) verdict: Verdict,
    pub(super) error_estimate: f64,
    pub(super) tolerance: f64,
    pub(super) residuals: Vec<Misfit>,
    pub(super) unknowns: Vec<Estimate>,
    pub(super) advice: String,
    pub(crate) iterations: usize,
    pub(crate) seconds: f64,
    pub(crate) factorizations: (f64, f64),
    pub(crate) history: Vec<Progress>,
    pub(super) reason: Option<Reason>,
    pub(super) culprit: Option<Culprit>,
    pub(crate) warnings: Vec<String>,
    pub(super) leaf_errors: Vec<f64>,
    pub(super) events: Vec<Crossing>,
    pub(super) ended_at: Option<f64>,
}

impl Report {
    pub(super) fn new(problem: &Problem, findings: &Findings, tolerance: f64) -> Self {
        let (verdict, reason) = match findings.complete && findings.error <= tolerance {
            _ if findings.fitted => (Verdict::Fitted, None),
            true if findings.unique => (Verdict::Solved, None),
            true => (Verdict::NotUnique, Some(Reason::NotUnique)),
            false => (Verdict::NotSolved, Some(findings.reason)),
        };
        let advice = match reason {
            Some(Reason::NotUnique) if findings.zero => {
                "The solution found is zero, and it is not unique: the problem has an eigenfunction. Fix its size with `value_at`."
            }
            reason => reason.map_or("", Reason::advice),
        };
        let values =
            problem.unknowns().iter().zip(findings.function.networks[0].scalars()).enumerate();
        let standard_error = |index: usize| {
            findings
                .standard_errors
                .get(index)
                .copied()
                .filter(|_| findings.unique)
                .unwrap_or(f64::INFINITY)
        };
        Self {
            verdict,
            error_estimate: if findings.unique { findings.error } else { f64::INFINITY },
            tolerance,
            residuals: Vec::new(),
            unknowns: values
                .map(|(index, ((name, _), &value))| Estimate {
                    name: name.clone(),
                    value,
                    standard_error: standard_error(index),
                })
                .collect(),
            advice: advice.into(),
            reason,
            leaf_errors: Some(findings.leaf_errors.clone())
                .filter(|errors| errors.len() == findings.function.networks.len())
                .unwrap_or_default(),
            culprit: None,
            warnings: Vec::new(),
            iterations: 0,
            seconds: 0.0,
            factorizations: (0.0, 0.0),
            history: Vec::new(),
            events: Vec::new(),
            ended_at: None,
        }
    }

    /// Names where the error lies, if it is too large. A method that cannot tell leaves that to the residuals.
    pub(crate) fn blame(&mut self, found: Option<Culprit>) {
        let largest = self.residuals.iter().max_by(|a, b| a.rms.total_cmp(&b.rms));
        let largest = largest
            .map(|own| Culprit { constraint: own.name.clone(), point: own.worst_point.clone() });
        self.culprit = found.or(largest).filter(|_| self.verdict == Verdict::NotSolved);
    }

    /// Adds the error of dropping neurons, and judges the result against a new tolerance.
    pub(crate) fn add_loss(&mut self, loss: f64, tolerance: f64) {
        (self.error_estimate, self.tolerance) = (self.error_estimate + loss, tolerance);
        self.leaf_errors.clear();
        if self.verdict == Verdict::Solved
            || (self.verdict == Verdict::NotSolved && self.ended_at.is_none())
        {
            self.reason = (self.error_estimate > tolerance).then_some(Reason::Shrunk);
            self.verdict = if self.reason.is_some() { Verdict::NotSolved } else { Verdict::Solved };
            self.advice = self.reason.map_or("", Reason::advice).into();
            self.blame(None);
        }
    }

    /// The verdict.
    pub fn verdict(&self) -> Verdict {
        self.verdict
    }

    /// Whether the verdict is [`Solved`](Verdict::Solved) or [`Fitted`](Verdict::Fitted).
    pub fn is_solved(&self) -> bool {
        matches!(self.verdict, Verdict::Solved | Verdict::Fitted)
    }

    /// An estimate, not a bound, of the L2 error of the worst field, relative to its size or, where an
    /// offset makes that smaller, its range. It is infinite if the solution is not unique.
    /// With observations, it leaves out what their noise causes.
    pub fn error_estimate(&self) -> f64 {
        self.error_estimate
    }

    /// Why the problem is not solved, unless it is.
    pub fn reason(&self) -> Option<Reason> {
        self.reason
    }

    /// The constraint and the place with the largest part in the error, if that is too large.
    pub fn culprit(&self) -> Option<&Culprit> {
        self.culprit.as_ref()
    }

    /// Signs that the problem as stated is not the one that was meant, whatever the verdict.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// For each of the solution's [networks](crate::Solution::networks), the part of the error that
    /// is made and stays in its leaf. They add up in squares to at most the estimate. Empty where
    /// the adaptive solver did not make the networks, and from a model file of version 1.
    pub fn leaf_errors(&self) -> &[f64] {
        &self.leaf_errors
    }

    /// The times at which the problem's events occur, in the order in which the solve met them.
    pub fn events(&self) -> &[Crossing] {
        &self.events
    }

    /// The time up to which there is a solution, if an event or a failure ended it early. The error
    /// estimate is then for that part.
    pub fn ended_at(&self) -> Option<f64> {
        self.ended_at
    }

    /// The tolerance that was asked for.
    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }

    /// The residual of each constraint but the integrals, in the problem's order.
    pub fn residuals(&self) -> &[Misfit] {
        &self.residuals
    }

    /// The unknown scalars.
    pub fn unknowns(&self) -> &[Estimate] {
        &self.unknowns
    }

    /// What to try next, unless the problem is solved.
    pub fn advice(&self) -> Option<&str> {
        Some(self.advice.as_str()).filter(|advice| !advice.is_empty())
    }

    /// The number of linearised problems solved, the search included.
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// The wall time of the whole solve. A model file keeps no timings, so this is then zero.
    pub fn seconds(&self) -> f64 {
        self.seconds
    }

    /// The flops and the seconds spent in dense factorisations and their products; zeros from a model file.
    pub fn factorization_work(&self) -> (f64, f64) {
        self.factorizations
    }

    /// The progress after each level; empty from a model file. For the paper's methods it has each
    /// step, with the final estimate scaled by the residual.
    pub fn history(&self) -> &[Progress] {
        &self.history
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}: estimated relative error {:.1e} (tolerance {:.1e})",
            self.verdict, self.error_estimate, self.tolerance
        )?;
        if self.seconds > 0.0 {
            write!(f, " in {:.3} s", self.seconds)?;
        }
        let width =
            self.residuals.iter().map(|misfit| misfit.name.chars().count()).fold(8, usize::max);
        write!(f, "\n  {:width$}      rms  largest  at", "residual")?;
        for Misfit { name, rms, largest, worst_point } in &self.residuals {
            write!(f, "\n  {name:width$} {rms:8.1e} {largest:8.1e}  {}", place(worst_point))?;
        }
        for Estimate { name, value, standard_error } in &self.unknowns {
            write!(f, "\n  {name} = {value:.10e} ± {standard_error:.1e}")?;
        }
        for Crossing { name, time, rising } in &self.events {
            write!(f, "\n  {name} {} at t = {time:.10e}", if *rising { "rises" } else { "falls" })?;
        }
        if let Some(time) = self.ended_at {
            write!(f, "\n  The solution ends at t = {time:.10e}.")?;
        }
        if let Some(Culprit { constraint, point }) = &self.culprit {
            write!(f, "\n  The error lies most in \"{constraint}\", near {}.", place(point))?;
        }
        self.warnings.iter().try_for_each(|warning| write!(f, "\n  Warning: {warning}"))?;
        self.advice().map_or(Ok(()), |advice| write!(f, "\n  {advice}"))
    }
}

/// A point in a few digits.
pub(crate) fn place(point: &[f64]) -> String {
    let number = |x: &f64| {
        if *x == 0.0 || (1e-2..1e4).contains(&x.abs()) {
            format!("{x:.4}")
        } else {
            format!("{x:.3e}")
        }
    };
    format!("({})", point.iter().map(number).collect::<Vec<_>>().join(", "))
}

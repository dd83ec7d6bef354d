use super::Findings;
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

/// Why a solve may have ended above its tolerance.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Shortfall {
    Stopped,
    Contradiction,
    Growth,
    RoundOff,
    Unresolved,
    Budget,
    PaperMethod,
}

impl Shortfall {
    fn advice(self) -> &'static str {
        match self {
            Self::Stopped => "The observer stopped the search; let it run on.",
            Self::Contradiction => {
                "The problem is singular, and no function was found that meets it. Check that it has a solution: that Neumann data balance the source, and that no coefficient sits on an eigenvalue."
            }
            Self::Growth => {
                "Errors grow from one time slab to the next. Shorten the time interval, or loosen the tolerance."
            }
            Self::RoundOff => {
                "The residual is at round-off, and the problem amplifies that. Loosen the tolerance to the estimate."
            }
            Self::Unresolved => {
                "No network came close. Check that the conditions agree, and the data near the worst residual. Give a nonlinear problem a guess, or start from an easier one. Waves too short for the domain are out of reach."
            }
            Self::Budget => {
                "The error was not yet small enough at the limit of work or width. Raise the effort or loosen the tolerance, and look near the worst residual for a jump or corner in the data."
            }
            Self::PaperMethod => {
                "The paper's methods stop at six digits or fewer; use the default solver for more."
            }
        }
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

/// The state of a solve after one level.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The time since the solve began.
    pub seconds: f64,
    /// The width of the best network so far on the present slab.
    pub width: usize,
    /// Its error estimate.
    pub error_estimate: f64,
    /// The share of the time interval that earlier slabs cover.
    pub reached: f64,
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
    /// The amplification of a solved problem, for a nearby one to be held against. It is not saved.
    pub(crate) amplification: Option<f64>,
}

impl Report {
    pub(super) fn new(problem: &Problem, findings: &Findings, tolerance: f64) -> Self {
        let (verdict, advice) = match findings.error <= tolerance {
            _ if findings.fitted => (Verdict::Fitted, ""),
            true if findings.unique => (Verdict::Solved, ""),
            true if findings.zero => (
                Verdict::NotUnique,
                "The solution found is zero, and it is not unique: the problem has an eigenfunction. Fix its size with `value_at`.",
            ),
            true => (
                Verdict::NotUnique,
                "The solution is not unique, or so nearly that double precision cannot tell. Add a boundary condition or more observations, or fix a constant with `value_at`.",
            ),
            false => (Verdict::NotSolved, findings.shortfall.advice()),
        };
        let values = problem.unknowns().iter().zip(findings.networks[0].scalars()).enumerate();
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
            amplification: findings.amplification.filter(|_| verdict == Verdict::Solved),
            iterations: 0,
            seconds: 0.0,
            factorizations: (0.0, 0.0),
            history: Vec::new(),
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

    /// An estimate, not a bound, of the relative L2 error of the worst field. It is infinite if
    /// the solution is not unique. With observations, it leaves out what their noise causes.
    pub fn error_estimate(&self) -> f64 {
        self.error_estimate
    }

    /// The tolerance that was asked for.
    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }

    /// The residual of each constraint, in the problem's order.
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
            let number = |x: &f64| {
                if *x == 0.0 || (1e-2..1e4).contains(&x.abs()) {
                    format!("{x:.4}")
                } else {
                    format!("{x:.3e}")
                }
            };
            write!(
                f,
                "\n  {name:width$} {rms:8.1e} {largest:8.1e}  ({})",
                worst_point.iter().map(number).collect::<Vec<_>>().join(", ")
            )?;
        }
        for Estimate { name, value, standard_error } in &self.unknowns {
            write!(f, "\n  {name} = {value:.10e} ± {standard_error:.1e}")?;
        }
        self.advice().map_or(Ok(()), |advice| write!(f, "\n  {advice}"))
    }
}

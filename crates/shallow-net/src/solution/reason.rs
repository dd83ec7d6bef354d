//! Why a problem is not solved, and what to try.

use std::fmt;

/// Why a problem is not solved. It prints as a fixed word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reason {
    /// `stopped`: the observer ended the solve.
    Stopped,
    /// `budget`: the next level would have taken more work than the effort allows.
    Budget,
    /// `memory`: the next level would have taken more memory than the limit.
    Memory,
    /// `round-off`: the residual is at round-off, and the problem amplifies that.
    RoundOff,
    /// `unresolved`: the leaves with the error could be refined no further.
    Unresolved,
    /// `restricted`: the options that fix one network, or the slabs, leave too little room.
    Restricted,
    /// `unexplained`: a fit to data alone predicts them hardly better than their mean.
    Unexplained,
    /// `diverged`: Newton's method did not find a solution.
    Diverged,
    /// `contradiction`: no function meets all the constraints.
    Contradiction,
    /// `not-unique`: other functions meet them too.
    NotUnique,
    /// `growth`: errors grow too much through time.
    Growth,
    /// `method`: the paper's methods stop short of the tolerance.
    Method,
    /// `shrunk`: too few neurons were kept.
    Shrunk,
    /// `unrecorded`: the model file is of a version that has no reasons.
    Unrecorded,
}

impl Reason {
    pub(super) const WORDS: [(&str, Self); 14] = [
        ("stopped", Self::Stopped),
        ("budget", Self::Budget),
        ("memory", Self::Memory),
        ("round-off", Self::RoundOff),
        ("unresolved", Self::Unresolved),
        ("restricted", Self::Restricted),
        ("unexplained", Self::Unexplained),
        ("diverged", Self::Diverged),
        ("contradiction", Self::Contradiction),
        ("not-unique", Self::NotUnique),
        ("growth", Self::Growth),
        ("method", Self::Method),
        ("shrunk", Self::Shrunk),
        ("unrecorded", Self::Unrecorded),
    ];

    /// Whether the search was ended from outside, and not by anything in the problem.
    pub(crate) fn is_halt(self) -> bool {
        matches!(self, Self::Stopped | Self::Budget | Self::Memory)
    }

    pub(super) fn advice(self) -> &'static str {
        match self {
            Self::Stopped => "The observer stopped the search; let it run on.",
            Self::Budget => {
                "The error was not yet small enough at the limit of work. Raise the effort or loosen the tolerance, and look at that place for a jump in the data or for very short waves."
            }
            Self::Memory => {
                "The error was not yet small enough at the limit of memory. Raise it with `Solver::memory`, or loosen the tolerance."
            }
            Self::RoundOff => {
                "The residual is at round-off, and the problem amplifies that. Loosen the tolerance to ten times the estimate."
            }
            Self::Unresolved => {
                "The leaves with the error could be refined no further. Loosen the tolerance to ten times the estimate, or smooth the data at that place."
            }
            Self::Restricted => {
                "The options leave too little room. Leave out `width`, `points`, `frequency`, `train_hidden` and `slabs`."
            }
            Self::Unexplained => {
                "The fit predicts held-out observations hardly better than their mean. Give more of them, or state the equation that they obey."
            }
            Self::Diverged => {
                "Newton's method did not find a solution. Check that there is one; then give a guess, or start from an easier problem with `start_from`."
            }
            Self::Contradiction => {
                "No function was found that meets all the constraints. Check that the problem has a solution: that it has no condition too many, that Neumann data balance the source, and that no coefficient sits on an eigenvalue."
            }
            Self::NotUnique => {
                "The solution is not unique, or so nearly that double precision cannot tell. Add a boundary condition or more observations, or fix a constant with `value_at`."
            }
            Self::Growth => {
                "Errors grow through time, beyond what double precision can make up for. Shorten the time interval, or loosen the tolerance."
            }
            Self::Method => {
                "The paper's methods stop at six digits or fewer; use the default solver for more."
            }
            Self::Shrunk => "The neurons that are left do not meet the tolerance; keep more.",
            Self::Unrecorded => "",
        }
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(Self::WORDS.iter().find(|word| word.1 == *self).map_or("", |word| word.0))
    }
}

//! The adaptive solver, whose loop is in `levels`. `docs/solver.md` explains it.

mod check;
mod continuation;
mod course;
mod cuts;
pub(crate) mod edges;
mod foresight;
mod grading;
mod levels;
mod mark;
mod merge;
mod outcome;
mod refine;
mod run;
mod single;
mod spectrum;
mod start;
mod train;
mod waves;

pub(crate) use cuts::hides_interface;
pub(crate) use mark::mark;
pub(crate) use outcome::{Level, Outcome};
pub(crate) use refine::Refiner;
pub(crate) use run::{Patience, Run, Task};
pub(crate) use start::{is_linear, zero};

pub(crate) use continuation::solve;

//! The default solver. `docs/solver.md` explains how it decides.
//!
//! A problem is solved over one or more [`stage`]s of time. On each, a [`search`] lets a few
//! [`route`]s widen their networks level by level, until the [`estimate`] meets the tolerance.

mod estimate;
mod fit;
mod focus;
mod march;
mod neurons;
mod projection;
mod regression;
mod route;
mod scales;
mod search;
mod stage;

pub(crate) use fit::RIDGE;

use crate::collocation::Meter;
use crate::solution::{Findings, Progress};
use crate::{Error, Solver};
use pde_problems::{Kind, Problem};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::cell::{Cell, RefCell};
use std::ops::ControlFlow;
use std::time::Instant;

/// The most linear parameters of one network. Their triangular factor then takes 200 MB.
pub(crate) const MAX_COLUMNS: usize = 5000;

pub(crate) type Observer<'a> = &'a dyn Fn(&Progress) -> ControlFlow<()>;

/// What every part of one solve shares.
pub(crate) struct Context<'a> {
    pub problem: &'a Problem,
    pub options: &'a Solver,
    pub meter: Meter,
    pub history: RefCell<Vec<Progress>>,
    pub stopped: Cell<bool>,
    /// The domain's re-entrant corners.
    corners: Vec<[f64; 2]>,
    rng: RefCell<ChaCha8Rng>,
    observer: Observer<'a>,
    started: Instant,
}

impl<'a> Context<'a> {
    pub fn new(problem: &'a Problem, options: &'a Solver, observer: Observer<'a>) -> Self {
        Self {
            problem,
            options,
            meter: Meter::new(options.threads),
            history: RefCell::default(),
            stopped: Cell::new(false),
            corners: problem.domain().reentrant_corners(),
            rng: RefCell::new(ChaCha8Rng::seed_from_u64(options.seed)),
            observer,
            started: Instant::now(),
        }
    }

    /// A fresh seed, drawn from the solver's.
    fn seed(&self) -> u64 {
        self.rng.borrow_mut().next_u64()
    }

    fn work(&self) -> f64 {
        self.meter.work.get()
    }

    /// Records a finished level and shows it to the observer.
    fn announce(&self, width: usize, error_estimate: f64, reached: f64) {
        let progress = Progress { seconds: self.started.elapsed().as_secs_f64(), width, error_estimate, reached };
        self.history.borrow_mut().push(progress);
        self.stopped.set((self.observer)(&progress).is_break() || self.stopped.get());
    }

    fn has(&self, kind: Kind) -> bool {
        self.problem.constraints().iter().any(|constraint| constraint.kind() == kind)
    }

    pub fn solve(&self) -> Result<Findings, Error> {
        if self.has(Kind::Equation) { march::solve(self) } else { regression::solve(self) }
    }
}

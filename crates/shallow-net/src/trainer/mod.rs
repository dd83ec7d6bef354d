//! The default solver. `docs/solver.md` explains how it decides.
//!
//! A problem is solved over one or more [`stage`]s of time. On each, a [`search`] lets a few
//! [`route`]s widen their networks level by level, until the [`estimate`] meets the tolerance.

mod estimate;
mod fit;
mod focus;
mod march;
mod moments;
mod neurons;
mod projection;
mod regression;
mod route;
mod scales;
mod scan;
mod search;
mod shape;
mod singularities;
mod stage;
mod start;
mod strategy;

pub(crate) use fit::RIDGE;

use crate::collocation::Meter;
use crate::network::Singularity;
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

/// The inner angle from which a corner's singularity is too strong for an unweighted residual.
const REENTRANT: f64 = 1.1 * std::f64::consts::PI;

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
    singularities: Vec<Singularity>,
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
            corners: singularities::corners(problem.domain())
                .iter()
                .filter(|corner| corner.angle > REENTRANT)
                .map(|corner| corner.point)
                .collect(),
            singularities: singularities::units(problem),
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
        let progress = Progress {
            seconds: self.started.elapsed().as_secs_f64(),
            width,
            error_estimate,
            reached,
        };
        self.history.borrow_mut().push(progress);
        self.stopped.set((self.observer)(&progress).is_break() || self.stopped.get());
    }

    fn has(&self, kind: Kind) -> bool {
        self.problem.constraints().iter().any(|constraint| constraint.kind() == kind)
    }

    pub fn solve(&self) -> Result<Findings, Error> {
        if self.has(Kind::Equation) { strategy::solve(self) } else { regression::solve(self) }
    }
}

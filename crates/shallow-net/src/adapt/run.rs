//! What one call of the solver keeps from start to end, and what it asks of the loop.

use crate::estimate::Past;
use crate::meter::Meter;
use crate::options::Options;
use crate::partition::Piecewise;
use crate::solution::{Progress, Report};
use pde_problems::Problem;
use std::ops::ControlFlow;
use std::time::Instant;

/// The work at effort 1 with one, two, three and more coordinates. A core does about 4·10¹⁰ a second.
const BUDGETS: [f64; 4] = [1e11, 2e12, 3e12, 5e11];

pub(crate) struct Run<'a> {
    pub problem: &'a Problem,
    pub options: &'a Options,
    pub meter: Meter,
    /// Whether the observer has asked to stop.
    pub stopped: bool,
    history: Vec<Progress>,
    observer: &'a mut dyn FnMut(&Progress) -> ControlFlow<()>,
    started: Instant,
}

impl<'a> Run<'a> {
    pub fn new(
        problem: &'a Problem,
        options: &'a Options,
        observer: &'a mut dyn FnMut(&Progress) -> ControlFlow<()>,
    ) -> Self {
        let (meter, history) = (Meter::new(options.threads), Vec::new());
        Self { problem, options, meter, stopped: false, history, observer, started: Instant::now() }
    }

    /// The work that is left.
    pub fn remaining(&self) -> f64 {
        self.options.effort * BUDGETS[self.problem.domain().dimension().min(BUDGETS.len()) - 1]
            - self.meter.work.get()
    }

    /// Records a finished level and shows it to the observer.
    pub fn announce(&mut self, function: &Piecewise, error_estimate: f64, reached: f64) {
        let (seconds, leaves) = (self.started.elapsed().as_secs_f64(), function.networks.len());
        let progress =
            Progress { seconds, width: function.width(), leaves, error_estimate, reached };
        self.history.push(progress);
        self.stopped |= (self.observer)(&progress).is_break();
    }

    /// Writes the work and the time into the report.
    pub fn close(self, report: &mut Report) {
        report.iterations = self.meter.factorizations.get();
        report.factorizations = self.meter.algebra.get();
        report.history = self.history;
        report.seconds = self.started.elapsed().as_secs_f64();
    }
}

/// How long the loop struggles with a task before it leaves that to its caller.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Patience {
    Full,
    /// Until a Newton step fails.
    Newton,
    /// Until then, or until the span shows itself too long: a shorter one can be tried.
    Span,
}

/// One span of time, or all of a problem, with what is known before it is solved.
#[derive(Clone, Copy)]
pub(crate) struct Task<'a> {
    /// Of the last coordinate.
    pub span: (f64, f64),
    pub tolerance: f64,
    pub linear: bool,
    /// A function near the solution, and one whose leaves to start from.
    pub start: Option<&'a Piecewise>,
    pub leaves: Option<&'a Piecewise>,
    /// The solution on the slab before.
    pub previous: Option<&'a Piecewise>,
    pub past: Past<'a>,
    pub patience: Patience,
    /// The share of each residual's value at zero that is taken off it, on the way to a hard problem.
    pub relief: f64,
    /// The share of the time that earlier slabs cover.
    pub reached: f64,
}

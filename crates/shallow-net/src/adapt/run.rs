//! What one call of the solver keeps from start to end, and what it asks of the loop.

use crate::assemble::System;
use crate::clock::Stopwatch;
use crate::factor::Factor;
use crate::meter::Meter;
use crate::options::Options;
use crate::partition::{Piecewise, Templates};
use crate::solution::{Progress, Reason, Report};
use crate::threads;
use lm_core::Forecast;
use pde_problems::Problem;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// The work at effort 1 with one, two, three and more coordinates. A core does about 4·10¹⁰ a second.
const BUDGETS: [f64; 4] = [1e11, 2e12, 3e12, 5e11];

/// What the work for a problem's space is multiplied by for a march, which passes through its span twice or more.
const PASSES: f64 = 5.0;

pub(crate) struct Run<'a> {
    pub problem: &'a Problem,
    pub options: &'a Options,
    pub meter: Meter,
    /// Whether the observer has asked to stop.
    pub stopped: bool,
    /// The number of the march through time, from 1; the time that it has reached, and that as a
    /// share of the span; and whether its time is the reverse of the problem's.
    pub pass: usize,
    pub reached: (f64, f64),
    pub backwards: bool,
    /// The factor of the last level, for a next task with the same matrix.
    pub(super) factor: Factor,
    pub(super) templates: Arc<Templates>,
    history: Vec<Progress>,
    observer: &'a mut dyn FnMut(&Progress) -> ControlFlow<()>,
    started: Stopwatch,
}

/// What a run on another thread starts from.
struct Fork<'a> {
    problem: &'a Problem,
    options: &'a Options,
    stopped: bool,
    backwards: bool,
    work: f64,
}

/// Such a run's result, with its own work and progress.
type Forked<T> = (T, Meter, Vec<Progress>);

impl Fork<'_> {
    /// It is stopped once `halt` is set.
    fn run<T>(&self, halt: &AtomicBool, work: impl FnOnce(&mut Run<'_>) -> T) -> Forked<T> {
        let Self { problem, options, stopped, backwards, .. } = *self;
        let mut observer = |_: &Progress| match halt.load(Relaxed) {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        };
        let mut own = Run { stopped, backwards, ..Run::new(problem, options, &mut observer) };
        own.meter.add(self.work);
        let result = work(&mut own);
        own.meter.add(-self.work);
        (result, own.meter, own.history)
    }
}

impl<'a> Run<'a> {
    pub fn new(
        problem: &'a Problem,
        options: &'a Options,
        observer: &'a mut dyn FnMut(&Progress) -> ControlFlow<()>,
    ) -> Self {
        let (meter, history) = (Meter::new(options.threads), Vec::new());
        let reached = (problem.domain().lower()[problem.domain().dimension() - 1], 0.0);
        Self {
            problem,
            options,
            meter,
            stopped: false,
            pass: 0,
            reached,
            backwards: false,
            factor: Factor::default(),
            templates: Arc::default(),
            history,
            observer,
            started: Stopwatch::start(),
        }
    }

    /// Runs `work` for another problem and other options, on this run's budget and observer.
    pub fn nested<T>(
        &mut self,
        problem: &Problem,
        options: &Options,
        work: impl FnOnce(&mut Run<'_>) -> T,
    ) -> T {
        let mut inner = Run {
            meter: std::mem::take(&mut self.meter),
            history: std::mem::take(&mut self.history),
            stopped: self.stopped,
            started: self.started,
            ..Run::new(problem, options, self.observer)
        };
        let result = work(&mut inner);
        (self.meter, self.history, self.stopped) = (inner.meter, inner.history, inner.stopped);
        result
    }

    /// The same with a budget of its own, within this run's. Its choices then do not depend on the
    /// work that has gone before.
    pub fn limited<T>(
        &mut self,
        problem: &Problem,
        (options, budget): (Options, f64),
        work: impl FnOnce(&mut Run<'_>) -> T,
    ) -> T {
        let effort = budget.min(self.remaining()) / self.budget();
        let before = self.meter.work.replace(0.0);
        let result = self.nested(problem, &Options { effort, ..options }, work);
        self.meter.add(before);
        result
    }

    /// `work` for each index below `count`, on runs that each start from this one's count of work.
    /// If there are several, the observer sees their progress once all have ended. Those after a
    /// result that `is_last` are halted, and leave no trace.
    pub fn side_by_side<T: Send>(
        &mut self,
        count: usize,
        work: impl Fn(usize, &mut Run<'_>) -> T + Sync,
        is_last: impl Fn(&T) -> bool + Sync,
    ) -> Vec<T> {
        if count == 1 {
            return vec![work(0, self)];
        }
        let fork = self.fork();
        let halts: Vec<AtomicBool> = (0..count).map(|_| AtomicBool::new(false)).collect();
        let done = threads::map(0..count, |index| {
            let own = fork.run(&halts[index], |run| work(index, run));
            if is_last(&own.0) {
                halts[index + 1..].iter().for_each(|halt| halt.store(true, Relaxed));
            }
            own
        });
        let wanted = done.into_iter().zip(halts).filter(|(_, halt)| !halt.load(Relaxed));
        wanted.map(|(own, _)| self.absorb(own, count)).collect()
    }

    /// The result of `first`, and that of `second` on another such run, unless that `is_needless`.
    pub fn beside<A, B: Send>(
        &mut self,
        first: impl FnOnce(&mut Self) -> A,
        second: impl FnOnce(&mut Run<'_>) -> B + Send,
        is_needless: impl FnOnce(&A) -> bool,
    ) -> (A, Option<B>) {
        let (fork, halt) = (self.fork(), AtomicBool::new(false));
        let first = || {
            let result = first(self);
            halt.store(is_needless(&result), Relaxed);
            result
        };
        let (first, second) = lm_core::join_jobs(first, || fork.run(&halt, second));
        (first, (!halt.into_inner()).then(|| self.absorb(second, 2)))
    }

    fn fork(&self) -> Fork<'a> {
        let Self { problem, options, stopped, backwards, .. } = *self;
        Fork { problem, options, stopped, backwards, work: self.meter.work.get() }
    }

    /// Counts the work of one of so many `jobs`, and shows its progress.
    fn absorb<T>(&mut self, (result, meter, history): Forked<T>, jobs: usize) -> T {
        self.meter.absorb(&meter, jobs);
        history.into_iter().for_each(|progress| self.show(progress));
        result
    }

    /// The work that is left.
    pub fn remaining(&self) -> f64 {
        self.options.effort * self.budget() - self.meter.work.get()
    }

    fn budget(&self) -> f64 {
        let (domain, of) =
            (self.problem.domain(), |axes: usize| BUDGETS[axes.clamp(1, BUDGETS.len()) - 1]);
        let marches = domain.has_time() && domain.space_dimension() < BUDGETS.len();
        of(domain.dimension()).max(if marches {
            PASSES * of(domain.space_dimension())
        } else {
            0.0
        })
    }

    /// Why a system with this forecast is not to be factored.
    pub fn refuses(&self, system: &System<'_, '_>, forecast: Forecast) -> Option<Reason> {
        let dear = forecast.flops > self.remaining();
        self.halts(forecast.bytes + system.partition.bytes()).or(dear.then_some(Reason::Budget))
    }

    /// Why a solve that holds this many bytes is not to go on.
    pub fn halts(&self, bytes: usize) -> Option<Reason> {
        match () {
            () if self.stopped => Some(Reason::Stopped),
            () if bytes > self.options.memory => Some(Reason::Memory),
            () => (self.remaining() < 0.0).then_some(Reason::Budget),
        }
    }

    /// Records a finished level or piece of time, and shows it to the observer.
    pub fn announce(&mut self, function: &Piecewise, error_estimate: f64) {
        let (width, leaves) = (function.width(), function.networks.len());
        let ((time, reached), pass) = (self.reached, self.pass);
        let time = (pass > 0).then_some(if self.backwards { -time } else { time });
        self.show(Progress { seconds: 0.0, width, leaves, error_estimate, reached, time, pass });
    }

    fn show(&mut self, mut progress: Progress) {
        progress.seconds = self.started.elapsed().as_secs_f64();
        self.history.push(progress);
        self.stopped = self.stopped || (self.observer)(&progress).is_break();
    }

    /// Writes the work and the time into the report.
    pub fn close(&self, report: &mut Report) {
        report.iterations = self.meter.factorizations.get();
        report.factorizations = self.meter.algebra.get();
        report.history.clone_from(&self.history);
        report.seconds = self.started.elapsed().as_secs_f64();
    }
}

/// How long the loop struggles with a task before it leaves that to its caller.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Patience {
    Full,
    /// Until a Newton step fails.
    Newton,
    /// Until then, or until every leaf is cut in time: a shorter span is then cheaper.
    Span,
}

/// One span of time, or all of a problem, with what is known before it is solved.
#[derive(Clone, Copy)]
pub(crate) struct Task<'a> {
    pub problem: &'a Problem,
    /// Of the last coordinate.
    pub span: (f64, f64),
    pub tolerance: f64,
    pub linear: bool,
    /// A function near the solution, and one whose leaves to start from.
    pub start: Option<&'a Piecewise>,
    pub leaves: Option<&'a Piecewise>,
    /// The solution on the slab before.
    pub previous: Option<&'a Piecewise>,
    /// The least size that each field is measured against, if any.
    pub sizes: &'a [f64],
    /// Each field's mean over the slabs before.
    pub centres: &'a [f64],
    pub patience: Patience,
    /// Whether its estimate is the verdict, and so has to be confirmed in a richer space.
    pub confirms: bool,
    /// Whether it ends with its first level, if that is too coarse to show the solution.
    pub glances: bool,
    /// The share of each residual's value at zero that is taken off it, on the way to a hard problem.
    pub relief: f64,
    /// The count of work at which no further level is begun.
    pub limit: f64,
}

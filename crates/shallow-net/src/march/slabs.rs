//! Slabs of time, each with a tree of boxes in space and time.

use super::route::{Attempt, Goal, Piece, Route};
use super::switches;
use crate::Error;
use crate::adapt::{self, Outcome, Patience, Run, Task};
use crate::assemble::ratio;
use crate::network::{Network, degree_of, width_of};
use crate::partition::Piecewise;
use crate::solution::Reason;
use crate::tuning::{APART, PACE, PATIENCE, PROGRESS, REACH, RECOGNISABLE};

pub(super) struct Slabs<'a> {
    whole: Task<'a>,
    /// Whether time is the only coordinate, and whether the caller has fixed the number of slabs.
    ordinary: bool,
    fixed: bool,
    previous: Option<((f64, f64), Piecewise)>,
    /// The neurons of the last slab that began from its root. Later ones inherit its leaves until
    /// those have doubled, as they do behind a moving feature.
    fresh: Option<usize>,
    /// The leaves that an attempt at a longer slab has come to.
    next: Option<Piecewise>,
    length: Option<f64>,
    /// The end of the last slab that failed, as one does that holds a switch.
    doubt: f64,
}

impl<'a> Slabs<'a> {
    /// In space, the first slab of an `earlier` pass with another tolerance saves the search for
    /// leaves. They get a degree more for each digit, and one to spare.
    pub fn new(whole: Task<'a>, fixed: bool, earlier: Option<(&Piece, f64)>) -> Self {
        let d = whole.problem.domain().dimension();
        let like = |(piece, tolerance): (&Piece, f64)| {
            let (mut like, digits) =
                (piece.function.clone(), (tolerance / whole.tolerance).log10());
            for network in &mut like.networks {
                let degree = degree_of(network.width, d)
                    .saturating_add_signed((digits + digits.signum()) as isize);
                *network = Network::zero(
                    network.activation,
                    network.frame.clone(),
                    width_of(degree, d),
                    1,
                    0,
                );
            }
            like
        };
        // Without space, only other lengths make other errors.
        let length = earlier.map(|(piece, _)| {
            (piece.span.1 - piece.span.0) * if d == 1 { PROGRESS.sqrt() } else { 1.0 }
        });
        Self {
            whole,
            ordinary: d == 1,
            fixed,
            previous: None,
            fresh: None,
            next: earlier.map(like),
            length,
            doubt: f64::MIN,
        }
    }

    /// One tree for the goal's span.
    fn solve(&mut self, run: &mut Run<'_>, goal: &Goal<'_>) -> Result<Outcome, Error> {
        let previous = self.previous.as_ref().map(|previous| &previous.1);
        let frozen = previous.map(|previous| previous.frozen_at(goal.span.0));
        let alike = self.previous.as_ref().filter(|_| self.fresh.is_some() && !self.ordinary);
        let leaves = self
            .next
            .take()
            .filter(|_| !self.ordinary)
            .or_else(|| alike.map(|(span, function)| function.moved(*span, goal.span)));
        let task = Task {
            span: goal.span,
            tolerance: goal.tolerance,
            start: self.whole.start.or(frozen.as_ref()),
            leaves: leaves.as_ref(),
            sizes: goal.sizes,
            centres: goal.centres,
            // No probe of a residual is sure to meet all its branches.
            linear: self.whole.linear && !self.ordinary,
            patience: if self.fixed { Patience::Full } else { Patience::Span },
            confirms: false,
            previous,
            ..self.whole
        };
        adapt::solve(run, task)
    }

    /// The first switch of an ordinary differential equation in a slab up to `end`, or soon after.
    fn switch(&self, outcome: &Outcome, goal: &Goal<'_>, end: f64) -> Option<f64> {
        let (problem, start) = (self.whole.problem, goal.span.0);
        // A slab that ends at a break in the data does not look past it.
        let last = if goal.slack > 0.0 { goal.span.1 } else { self.whole.span.1 };
        let within = |reach: f64| {
            let ahead = (end + reach * (end - start)).min(last);
            switches::along(problem, &outcome.function, [start, ahead])
        };
        // Far out, a slab's function is much round-off, which would hide a switch nearby.
        let far = outcome.reason.is_none() && end < self.doubt;
        let shaped = problem.domain().dimension() == 1 && outcome.error < RECOGNISABLE;
        shaped.then(|| within(RECOGNISABLE).or_else(|| far.then(|| within(1.0))?))?
    }
}

impl Route for Slabs<'_> {
    fn length(&self) -> Option<f64> {
        self.length
    }

    fn attempt(&mut self, run: &mut Run<'_>, goal: &Goal<'_>) -> Result<Attempt, Error> {
        let (start, mut end) = goal.span;
        let mut outcome = self.solve(run, goal)?;
        let mut switch = self.switch(&outcome, goal, end);
        // A slab is redone to end at a switch nearby. A short one up to it would lose the rate to round-off.
        for _ in 0..if self.fixed { 0 } else { 2 * PATIENCE } {
            let off = |time: &f64| (time - end).abs() > REACH * (end - start);
            let past = |time: &f64| *time < end && outcome.reason.is_some();
            let least = (REACH * f64::from(goal.switched) * (end - start)).max(goal.shortest);
            let late = |time: &f64| time - start > least;
            let Some(time) = switch.filter(|time| (off(time) || past(time)) && late(time)) else {
                break;
            };
            let stop = time - 0.25 * REACH * (time - start);
            let redone = self.solve(run, &Goal { span: (start, stop), ..*goal })?;
            let found = self.switch(&redone, goal, stop);
            if time > end && redone.reason.is_some() && found.is_none() {
                break;
            }
            (outcome, switch, end) = (redone, found, stop);
        }
        self.next = outcome.next.take();
        let reason = if outcome.is_singular() { Some(Reason::NotUnique) } else { outcome.reason };
        let assessment = match (reason, &outcome.assessment) {
            (None | Some(Reason::RoundOff), Some(assessment)) => assessment,
            (Some(Reason::Unresolved), Some(assessment)) if self.fixed => assessment,
            (reason, assessment) => {
                self.doubt = goal.span.1;
                let seen = assessment.as_ref().filter(|_| {
                    self.next.is_some() && self.ordinary && outcome.error < RECOGNISABLE
                });
                let sizes = seen.map_or(Vec::new(), |own| own.sizes.clone());
                // Newton's method may need a slab that is shorter by many halvings.
                let pace = if self.next.is_some() { PROGRESS } else { PACE.recip() };
                return Ok(Attempt { piece: Err(reason.unwrap_or(Reason::Diverged)), pace, sizes });
            }
        };
        let mut piece = Piece::new((start, end), outcome.function, outcome.error, assessment);
        // In space, equal slabs of a linear problem share their factors. Without, doubling a slab
        // costs about three digits. A shorter one has no less round-off, but only less growth of it.
        let rounding = if reason == Some(Reason::RoundOff) { assessment.local() } else { 0.0 };
        let pace = match self.ordinary {
            true => ratio(goal.tolerance.max(APART * rounding), piece.error).powf(0.1),
            false => {
                if piece.error < goal.tolerance.powf(1.5) {
                    2.0
                } else {
                    1.0
                }
            }
        };
        if let Some(time) = switch.filter(|time| time - end <= REACH * (end - start)) {
            // Just past it, the state is on the new branch whatever the round-off.
            (piece.span.1, piece.switches) = (time + REACH * goal.tolerance * (end - start), true);
        }
        Ok(Attempt { sizes: piece.sizes.clone(), piece: Ok(piece), pace })
    }

    fn accept(&mut self, piece: &Piece) {
        let width = piece.function.width();
        self.previous = Some((piece.span, piece.function.clone()));
        self.fresh = Some(self.fresh.unwrap_or(width)).filter(|&fresh| width <= 2 * fresh);
    }
}

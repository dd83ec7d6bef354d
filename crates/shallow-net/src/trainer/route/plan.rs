//! From a route's levels so far to the width and points of its next.

use super::{Brief, Family, OVERSAMPLING, Route};
use crate::trainer::estimate::Assessment;

impl Route {
    /// Chooses the next level's width and points, or ends the route.
    pub(super) fn plan(&mut self, brief: &Brief<'_, '_>, most_columns: usize) {
        /// A residual this small is round-off, and falls no further with width.
        const ROUND_OFF: f64 = 3e-14;
        let (stage, d) = (brief.stage, brief.stage.dimension());
        let (options, fields) = (stage.context.options, stage.context.problem.fields().len());
        let (width, now) = self.history.last().cloned().expect("a level has run");
        let before = self.history.iter().rev().find(|(narrower, _)| *narrower < width).cloned();
        let fall = before.as_ref().map_or(0.0, |(_, before)| now.unresolved / before.unresolved);
        let rough = fall > 0.2 && now.unresolved > 1e-9;
        if rough && self.needs_points(brief, &now) {
            self.oversampling *= (3.0 * now.correction / brief.tolerance).clamp(2.0, 4.0);
            self.shape.fill = self.shape.fill.min(0.7);
            return;
        }
        if options.width.is_some() {
            // More levels of one width serve Newton's method and the search for layers.
            self.finished =
                self.history.len() >= 3 || (self.family != Family::Layered && brief.linear);
            return;
        }
        let widest = if self.family == Family::Trained {
            (most_columns / 5).min(600) / (d + 1)
        } else {
            most_columns / fields
        };
        self.width = ((width as f64 * self.growth(brief, before)) as usize).min(widest) / 2 * 2;
        let narrowing = width as f64 / self.width as f64;
        let stalled = self.history.len() >= 3
            && self.history.iter().rev().take(2).all(|(_, level)| level.unresolved < ROUND_OFF);
        self.finished = stalled || narrowing > 0.87;
        if self.is_rough() && fall < 0.05 {
            // The data were not rough, only unresolved.
            self.oversampling = OVERSAMPLING;
        } else if self.oversampling > 10.0 && now.correction < 0.3 * brief.tolerance {
            self.oversampling *= narrowing;
        }
        // A resolved solution needs the frequency to rise more slowly than the width allows.
        if now.error() < 0.03 && !rough && self.family == Family::Even {
            self.shape.fill *= narrowing.powf(0.3 / d as f64);
        }
    }

    /// Whether a residual that hardly falls does its harm mostly by being sampled, as that of a
    /// source with a jump does. Far from the tolerance, that takes a few levels to be sure of.
    fn needs_points(&self, brief: &Brief<'_, '_>, now: &Assessment) -> bool {
        let free = self.family == Family::Even
            && brief.stage.dimension() > 1
            && brief.stage.context.options.points.is_none();
        let sure = now.correction < 100.0 * brief.tolerance
            || (self.history.len() >= 4 && now.correction > 1e-4 && !self.shape.singular);
        free && sure
            && self.oversampling < 100.0
            && now.error() < 0.1
            && now.correction > now.unresolved
    }

    /// The factor to widen by: the most, unless the rate of convergence says that less will do.
    fn growth(&self, brief: &Brief<'_, '_>, before: Option<(usize, Assessment)>) -> f64 {
        let (d, (width, now)) =
            (brief.stage.dimension() as f64, &self.history[self.history.len() - 1]);
        match before.filter(|(_, before)| now.error() < 0.3 * before.error()) {
            _ if self.family == Family::Trained => 2.0,
            None => {
                if d == 1.0 {
                    2.0
                } else {
                    1.8
                }
            }
            // Errors fall exponentially in the resolution along one axis.
            Some((narrower, before)) => {
                let rate = (before.error() / now.error()).ln()
                    / (1.0 - (narrower as f64 / *width as f64).powf(1.0 / d));
                (1.0 + 1.15 * (2.0 * now.error() / brief.tolerance).ln().max(0.0) / rate)
                    .powf(d)
                    .clamp(1.25, if d == 1.0 { 2.2 } else { 2.0 })
            }
        }
    }
}

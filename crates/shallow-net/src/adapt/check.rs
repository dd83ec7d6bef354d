//! The estimate held against the distance between two levels, which owes nothing to it.

use crate::assemble::{System, ratio};
use crate::estimate::Assessment;
use crate::partition::Piecewise;
use crate::tuning::{LOOSE, MISSED, NEGLIGIBLE, PROGRESS, RECOGNISABLE};

/// Below this estimate, a richer space shows little but its own round-off.
const ROUNDED: f64 = 1e5 * f64::EPSILON;

pub(super) struct Check {
    /// The last level's function, and the error that it claimed by itself.
    last: Option<(Piecewise, f64)>,
    /// Whether the present level is the last with every leaf wider.
    pub richer: bool,
    /// Whether a level has been far enough ahead of the last for their distance to have tested the estimate.
    tested: bool,
    /// By how much levels have been found to understate their error.
    pub excess: f64,
    /// The share of the last level's estimate that was borne out, with a margin. It lowers the
    /// figure that is reported, and never decides a verdict.
    pub discount: f64,
}

impl Default for Check {
    fn default() -> Self {
        Self { last: None, richer: false, tested: false, excess: 1.0, discount: 1.0 }
    }
}

impl Check {
    /// Two levels cannot be further apart than their errors allow, so both have understated theirs
    /// by any excess. Returns what becomes of the `best` error of an earlier level.
    pub fn compare(
        &mut self,
        system: &System<'_, '_>,
        function: &Piecewise,
        assessment: &Assessment,
        (claimed, best): (f64, f64),
    ) -> f64 {
        let last = self.last.replace((function.clone(), claimed));
        let last = last.filter(|last| {
            !assessment.is_singular() && (self.richer || last.1.max(claimed) < RECOGNISABLE)
        });
        let found = last.map(|(last, before)| {
            (assessment.relative(system, &function.networks, Some(&last)), before)
        });
        let (gap, before) = found.unwrap_or_default();
        let excess = ratio(gap, before + claimed);
        // One step can be short by chance, so the last excess fades only slowly. A level that is
        // far better has little in common with the other's failings.
        self.excess = match found {
            Some(_) => excess
                .max(self.excess.sqrt())
                .min(ratio(claimed, before).sqrt() / NEGLIGIBLE)
                .max(1.0),
            None => 1.0,
        };
        let ahead = claimed < PROGRESS * before;
        self.tested = ahead || (self.tested && found.is_some());
        let telling = ahead || (self.richer && claimed < before);
        // On a line, the correction is the error that spreads, with no margin to take off.
        let line = system.setting.site.dimension() == 1;
        let firm = if line { ratio(assessment.spread, claimed) } else { 0.0 };
        self.discount =
            if telling { (MISSED * excess).max(firm).clamp(RECOGNISABLE, 1.0) } else { 1.0 };
        // A richer space may show what the last level's points have missed. It may also have more round-off.
        let least =
            if self.richer { (gap - claimed).max(RECOGNISABLE * assessment.local()) } else { 0.0 };
        best.max(least).max(if claimed < before { excess * before.min(best) } else { 0.0 })
    }

    /// Whether a level with this estimate has yet to be confirmed in a space that is richer everywhere.
    pub fn wants_richer(&self, error: f64, cheap: bool) -> bool {
        !self.richer && error > ROUNDED && (!self.tested || (cheap && error > LOOSE))
    }
}

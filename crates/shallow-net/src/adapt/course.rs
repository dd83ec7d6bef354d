//! The course of the loop: each level judged against the last, the best so far, and when to stop.

use super::check::Check;
use super::cuts::{has_jump, hides_interface, is_uniform};
use super::outcome::{Level, Outcome, is_coarse};
use super::run::{Patience, Run, Task};
use super::waves::oscillates;
use crate::Error;
use crate::assemble::{Setting, System, ratio};
use crate::estimate::{Assessment, audit, standard_errors};
use crate::factor::{Factor, Fit, Newton};
use crate::partition::{Piecewise, Refinement, Site};
use crate::solution::Reason;
use crate::tuning::{
    LOOSE, NEGLIGIBLE, PATIENCE, PROGRESS, RECOGNISABLE, SAFETY, SHARP, SINGULAR, TRUST, YIELDING,
};
use lm_core::Forecast;

/// More halvings than this would not fit between two floating-point numbers, along three axes.
const MOST_LEVELS: usize = 200;

pub(super) struct Course<'a, 'p> {
    task: Task<'a>,
    setting: Setting<'a, 'p>,
    start: Piecewise,
    /// The function to linearise about, if it is not the start.
    about: Option<Piecewise>,
    best: Outcome,
    check: Check,
    amplification: Option<f64>,
    /// The last level's error.
    before: f64,
    /// The count of work before the first level.
    begun: f64,
    levels: usize,
    /// The levels in a row that were not refined, that went astray, and that ended on a contradiction.
    idle: usize,
    astray: usize,
    contradictions: Vec<f64>,
    /// Those on which Newton's method crawled, and the returns to the start in all.
    crawls: usize,
    retreats: usize,
    /// The levels in a row that were at round-off and worse than the best.
    stale: usize,
}

impl<'a, 'p> Course<'a, 'p> {
    pub fn new(site: &'a Site<'p>, task: Task<'a>, start: Piecewise, begun: f64) -> Self {
        let (function, standard_errors) = (start.clone(), Vec::new());
        let mut setting =
            Setting { relief: task.relief, ..Setting::new(site, task.previous, task.linear) };
        if !task.sizes.is_empty() {
            setting.units.follow(task.sizes, site.options);
        }
        Self {
            task,
            setting,
            best: Outcome {
                function,
                assessment: None,
                error: f64::INFINITY,
                standard_errors,
                reason: None,
                next: None,
                amplifies: false,
            },
            start,
            about: None,
            check: Check::default(),
            amplification: None,
            before: f64::INFINITY,
            begun,
            levels: 0,
            idle: 0,
            astray: 0,
            contradictions: Vec::new(),
            crawls: 0,
            retreats: 0,
            stale: 0,
        }
    }

    pub fn setting(&self) -> Setting<'a, 'p> {
        self.setting.clone()
    }

    pub fn about(&self) -> &Piecewise {
        self.about.as_ref().unwrap_or(&self.start)
    }

    /// The size of a Newton correction that is not worth making, and whether to damp a bad step.
    pub fn newton(&self) -> (f64, f64, bool) {
        let harmless = self.best.error.min(RECOGNISABLE).max(NEGLIGIBLE * self.task.tolerance);
        // A slab on a line has no finer level to finish Newton's work.
        let last = self.task.patience == Patience::Span && self.setting.site.dimension() == 1;
        let enough = if last {
            NEGLIGIBLE * self.task.tolerance
        } else {
            self.task.tolerance.max(NEGLIGIBLE * harmless)
        };
        (NEGLIGIBLE * enough, harmless, self.task.patience == Patience::Full)
    }

    /// A fit may stray out of the residuals' domain between its points, and the loop then goes back
    /// to its start. Returns whether it has: an error at the start is the problem's own.
    pub fn retreat(&mut self, error: &Error) -> bool {
        let strayed = matches!(error, Error::Problem(pde_problems::Error::NonFinite { .. }))
            && self.about.take().is_some();
        self.retreats += usize::from(strayed);
        strayed
    }

    /// Why a level is not to be begun. The first always is.
    pub fn refuses(
        &self,
        system: &System<'_, '_>,
        forecast: Forecast,
        run: &Run<'_>,
    ) -> Option<Reason> {
        let dear = run.meter.work.get() + forecast.flops > self.task.limit;
        run.refuses(system, forecast).or(dear.then_some(Reason::Budget)).filter(|_| self.levels > 0)
    }

    /// Takes in a level: holds it against the last, audits it if it claims the tolerance, and keeps
    /// it if it is the best.
    pub fn judge(
        &mut self,
        system: &System<'_, '_>,
        factor: &Factor,
        Fit { networks, newton, step }: Fit,
        assessment: Result<Assessment, Error>,
        run: &mut Run<'_>,
    ) -> Result<Level, Error> {
        self.levels += 1;
        let function = system.partition.function(networks);
        let mut level = Level {
            function,
            assessment: None,
            error: f64::INFINITY,
            unfinished: false,
            doubtful: false,
            newton,
        };
        match assessment.and_then(|own| self.measure(system, &mut level, own, step, run)) {
            Err(Error::Problem(pde_problems::Error::NonFinite { .. })) if !self.task.linear => {
                (self.about, self.check, self.retreats, level.error) =
                    (None, Check::default(), self.retreats + 1, f64::INFINITY);
            }
            result => result?,
        }
        let singular = level.assessment.as_ref().is_some_and(Assessment::is_singular);
        let believed = if level.doubtful { f64::INFINITY } else { level.error };
        if self.only_checks() {
            // The caller's network stays, with what the wider one has shown.
            if let Some((own, other)) = self.best.assessment.as_mut().zip(level.assessment.as_ref())
            {
                own.amplification = other.amplification.or(own.amplification);
            }
            if level.doubtful {
                self.best.error = f64::INFINITY;
            }
        } else if level.assessment.is_some()
            && (believed <= self.best.error || (singular && !self.best.is_singular()))
        {
            self.best = Outcome {
                standard_errors: standard_errors(
                    system,
                    factor,
                    &level.function.networks,
                    &run.meter,
                )?,
                function: level.function.clone(),
                assessment: level.assessment.clone(),
                error: believed,
                reason: None,
                next: None,
                amplifies: false,
            };
        }
        if level.assessment.is_some() && !self.task.linear {
            let worse = self.best.error < RECOGNISABLE && level.error > RECOGNISABLE;
            // On the same leaves, going back would only repeat a step that was trusted.
            let back = worse && (!level.unfinished || matches!(newton, Newton::Astray(_)));
            self.about = Some(if back { &self.best.function } else { &level.function }.clone());
        }
        if run.pass == 0 {
            run.announce(&self.best.function, self.best.error);
        }
        Ok(level)
    }

    fn measure(
        &mut self,
        system: &System<'_, '_>,
        level: &mut Level,
        mut assessment: Assessment,
        step: f64,
        run: &Run<'_>,
    ) -> Result<(), Error> {
        let newton = match level.newton {
            Newton::Contracting(_) if assessment.is_singular() => 0.0,
            Newton::Contracting(size)
                if self.task.linear || self.setting.site.options.trust.is_some() =>
            {
                size
            }
            Newton::Contracting(size) => size.max(assessment.lag(step)),
            Newton::Astray(size) => size,
            Newton::Crawling => PROGRESS,
        };
        assessment
            .condemn(&system.map(|leaf| hides_interface(&system.setting, &system.locals[leaf])));
        let claimed = assessment.error().max(newton);
        self.best.error =
            self.check.compare(system, &level.function, &assessment, (claimed, self.best.error));
        // A stage on the way to a problem only has to lead to the next.
        if self.check.excess * claimed <= self.task.tolerance && self.task.relief == 0.0 {
            /// The work for each point of an audit, so that it takes about a hundredth of the time.
            const WORK_PER_POINT: f64 = 2e6;
            let work = if run.pass == 0 { run.meter.work.get() - self.begun } else { 0.0 };
            assessment.raise(&audit(system, &level.function, (work / WORK_PER_POINT) as usize)?);
            let varies = self.setting.site.divides() && !is_uniform(system);
            let jumps = system.map(|leaf| {
                varies
                    && has_jump(
                        &system.setting,
                        &system.locals[leaf],
                        &level.function.networks[leaf],
                    )
            });
            (0..jumps.len()).filter(|&leaf| jumps[leaf]).for_each(|leaf| assessment.distrust(leaf));
        }
        level.error = (self.check.excess * assessment.error()).max(newton);
        // A large amplification may belong to a free function that is not resolved yet, so it has to
        // be steady from one level to the next.
        let amplified = assessment.amplification.filter(|&now| now > SINGULAR.sqrt());
        let unsteady = amplified
            .is_some_and(|now| self.amplification.is_none_or(|before| PROGRESS * now > before));
        // So may a wave of the equation's own that a leaf cannot follow, however smooth the data are.
        let unseen = || {
            (assessment.zero || (self.task.confirms && !self.task.problem.domain().has_time()))
                && (0..system.locals.len()).any(|leaf| oscillates(system, leaf))
        };
        level.doubtful = level.error <= self.task.tolerance
            && !assessment.is_singular()
            && (unsteady || unseen());
        self.amplification = assessment.amplification.or(self.amplification);
        let reweighed = self.reweigh(&assessment, level.error);
        // Newton's method stalls where the leaves are too coarse, as at a switch within one.
        let stalled = self.idle >= PATIENCE
            && level.error > PROGRESS * self.before
            && (self.is_near(level) || matches!(level.newton, Newton::Contracting(_)));
        self.before = level.error;
        let stepping = newton > assessment.local().max(NEGLIGIBLE * assessment.error());
        level.unfinished =
            (stepping && !stalled) || (reweighed && assessment.noise > assessment.local());
        // An old factor can make up for a negligible change in a leaf's slopes.
        self.setting.staleness = if level.unfinished { 0.0 } else { NEGLIGIBLE };
        level.assessment = Some(assessment);
        Ok(())
    }

    /// Sets the next level's units and its trust in observations. Returns whether that trust fell.
    fn reweigh(&mut self, assessment: &Assessment, error: f64) -> bool {
        self.setting.units.follow(&assessment.sizes, self.setting.site.options);
        let noise = assessment.noise.clamp(f64::MIN_POSITIVE, 1.0);
        // With this, the bending would fall just enough.
        let enough = self.setting.trust
            * ratio(SAFETY * RECOGNISABLE * self.task.tolerance, error).min(1.0).sqrt();
        let least = match self.setting.site.options.trust {
            // Less would let an unknown field serve the residual of a corner or a layer.
            Some(first) if assessment.leaves.len() > 1 => first,
            Some(first) => YIELDING * first,
            None => TRUST * (error.min(1.0) / noise).sqrt(),
        };
        let trust = least.max(enough).min(1.0);
        trust < PROGRESS * std::mem::replace(&mut self.setting.trust, trust)
    }

    /// `Some` if the loop ends with this level, with the reason unless that is success.
    pub fn stops(
        &mut self,
        system: &System<'_, '_>,
        level: &Level,
        run: &Run<'_>,
    ) -> Option<Option<Reason>> {
        self.crawls = if level.newton == Newton::Crawling { self.crawls + 1 } else { 0 };
        let astray = matches!(level.newton, Newton::Astray(_))
            || level.assessment.is_none()
            || (self.crawls > PATIENCE && self.task.patience != Patience::Full);
        // Steps that fail close to a solution are no divergence: finer leaves may mend them.
        let lost = astray && (self.idle > 0 || !self.is_near(level));
        // Those that fail on finer leaves too count for more.
        self.astray =
            if lost { self.astray + if self.idle == 0 { PATIENCE } else { 1 } } else { 0 };
        match &level.assessment {
            Some(assessment)
                if assessment.imbalance > assessment.local().max(self.task.tolerance)
                    && !system.partition.leaves.iter().any(|leaf| leaf.is_crowded()) =>
            {
                // Only finer leaves can show that an imbalance stays.
                self.contradictions.extend((self.idle == 0).then_some(assessment.imbalance))
            }
            _ => self.contradictions.clear(),
        }
        // Jumps in the data look the same until they are all cut, so cheap levels get more time.
        let tried = run.meter.work.get() - self.begun > NEGLIGIBLE * run.remaining()
            || self.contradictions.len() > 4 * PATIENCE;
        let contradicted = tried
            && matches!(self.contradictions[..], [.., first, _, _, now] if now > PROGRESS.sqrt() * first);
        self.stale =
            if level.is_rounded() && level.error > self.best.error { self.stale + 1 } else { 0 };
        let worse = level.error > self.best.error / RECOGNISABLE || self.stale > 2 * PATIENCE;
        Some(match () {
            () if self.claims(level) && !astray && !self.is_unconfirmed(level, run) => None,
            () if self.check.richer
                && self.best.error <= self.task.tolerance
                && !level.doubtful =>
            {
                None
            }
            () if run.stopped => Some(Reason::Stopped),
            () if self.task.glances && self.levels == 1 && is_coarse(level.assessment.as_ref()) => {
                Some(Reason::Unresolved)
            }
            () if self.task.patience != Patience::Full && astray => Some(Reason::Diverged),
            () if self.retreats > PATIENCE || self.astray >= 4 * PATIENCE => Some(Reason::Diverged),
            () if level.is_rounded() && worse => {
                self.contradictions.clear();
                Some(Reason::RoundOff)
            }
            () if contradicted => {
                // So small an imbalance can be the round-off of the tiny leaves at a corner.
                let slight =
                    self.contradictions.last().is_some_and(|&own| own < NEGLIGIBLE * LOOSE);
                Some(match level.newton {
                    Newton::Contracting(_) if slight => Reason::Unresolved,
                    Newton::Contracting(_) => Reason::Contradiction,
                    _ => Reason::Diverged,
                })
            }
            () if self.levels >= MOST_LEVELS || run.remaining() < 0.0 => Some(Reason::Budget),
            () => return None,
        })
    }

    /// Whether the loop has to begin again with sharper layers. With these, a free function could not be told from one
    /// that is merely soft.
    pub fn amplifies(&self, level: &Level, run: &Run<'_>) -> bool {
        let large = self.amplification.is_some_and(|own| own > SINGULAR.sqrt());
        let settled =
            self.best.is_singular() || matches!(level.newton, Newton::Astray(_)) || run.stopped;
        large && !settled && self.task.confirms && self.setting.site.tolerance > SHARP
    }

    /// Whether this level or an earlier one is close to a solution.
    fn is_near(&self, level: &Level) -> bool {
        level.error < RECOGNISABLE || self.best.error < NEGLIGIBLE
    }

    /// Whether the present level is wider than the caller allows, and so cannot be the answer.
    fn only_checks(&self) -> bool {
        self.check.richer && self.setting.site.options.width.is_some()
    }

    fn claims(&self, level: &Level) -> bool {
        level.error <= self.task.tolerance && !level.doubtful && !self.only_checks()
    }

    fn is_unconfirmed(&self, level: &Level, run: &Run<'_>) -> bool {
        let cheap = run.meter.work.get() < NEGLIGIBLE * run.remaining();
        self.task.confirms
            && !self.best.is_singular()
            && self.check.wants_richer(level.error, cheap)
    }

    /// Whether the next level is one that confirms this one's claim, with every leaf wider.
    pub fn confirms(&mut self, level: &Level, run: &Run<'_>) -> bool {
        self.check.richer = self.claims(level)
            && matches!(level.newton, Newton::Contracting(_))
            && self.is_unconfirmed(level, run);
        self.check.richer
    }

    /// Why there is no next level, if no leaf is refined and another step on these would not help.
    pub fn is_stuck(&mut self, level: &Level, plans: &[Option<Refinement>]) -> Option<Reason> {
        let refined = plans.iter().any(Option::is_some);
        self.idle = if refined { 0 } else { self.idle + 1 };
        let reason = if level.is_rounded() { Reason::RoundOff } else { Reason::Unresolved };
        (!refined && (!level.unfinished || self.idle > 4 * PATIENCE)).then_some(reason)
    }

    pub fn end(self, reason: Option<Reason>) -> Outcome {
        let met = self.best.error <= self.task.tolerance;
        // A contradiction is no smaller for having been missed on a coarse level.
        let error = self
            .contradictions
            .last()
            .filter(|_| reason.is_some() && !met)
            .map_or(self.best.error, |&last| self.best.error.max(last));
        // A free function of the linearised problem is evidence only if that is the problem itself.
        let reason =
            reason.map(|reason| match self.best.is_singular() && reason != Reason::Stopped {
                true if self.task.linear => Reason::Contradiction,
                true => Reason::Diverged,
                false => reason,
            });
        let mut outcome = Outcome { reason: reason.filter(|_| !met), error, ..self.best };
        // The distance between levels says nothing of goals, and an unknown can stay put by chance.
        let problem = self.task.problem;
        if reason.is_none()
            && self.task.confirms
            && problem.goals().len() + problem.unknowns().len() == 0
        {
            outcome.error *= self.check.discount;
            let leaves = outcome.assessment.iter_mut().flat_map(|own| &mut own.leaves);
            leaves.for_each(|leaf| leaf.error *= self.check.discount);
        }
        outcome
    }
}

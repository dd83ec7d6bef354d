//! Implicit steps in time on a tree in space, which is refined ahead of a feature and merged behind it.

mod radau;
mod stages;
mod state;

pub(super) use state::is_first_order;

use super::pulses::Pulses;
use super::route::{Attempt, Goal, Piece, Route};
use crate::Error;
use crate::adapt::{Level, Refiner, Run, hides_interface, mark};
use crate::assemble::{Instant, Sampler, Setting, System, Units, norm, ratio};
use crate::estimate::{Assessment, Demand, assess, audit};
use crate::factor::{Factor, Newton, field_norms, over_all};
use crate::partition::{Partition, Piecewise, Refinement, Site};
use crate::solution::Reason;
use crate::tuning::{AHEAD, CLOSE_FIT, NEGLIGIBLE, PROGRESS, SAFETY};
use faer::{Mat, MatRef};
use pde_problems::{Field, Points, Problem};
use radau::Radau;
use stages::{Solved, Stages};
use std::sync::Arc;

/// A solved step: networks in space with a group of fields for each stage.
struct Step {
    span: (f64, f64),
    function: Piecewise,
    /// For each Legendre polynomial in time, the relative size of its coefficient.
    spectrum: Vec<f64>,
}

/// A step that has yet to be accepted, with its fields at its end and the tree for the next.
type Pending = (Step, Piecewise, Partition);

pub(super) struct Steps<'a, 'p> {
    site: &'a Site<'p>,
    pulses: &'a Pulses,
    radau: Radau,
    refiner: Refiner<'a, 'p>,
    partition: Partition,
    factor: Factor,
    system: Option<System<'a, 'p>>,
    units: Units,
    /// The rate that the factor was made for.
    rate: f64,
    /// The fields at the start of the next step, and whether each has a derivative in time.
    state: Sampler<'p>,
    moving: Vec<bool>,
    linear: bool,
    /// The lengths that would have suited the last steps, from the latest back.
    suited: Vec<f64>,
    last: Option<Step>,
    pending: Option<Pending>,
    /// The end and the function of the last attempt, if only its length was at fault.
    overlong: Option<(f64, Piecewise)>,
}

/// The function with a group of fields for each row of `matrix`.
fn mixed(function: &Piecewise, matrix: MatRef<'_, f64>) -> Piecewise {
    function.with(function.networks.iter().map(|network| network.mixed(matrix)).collect())
}

fn sampler<'p>(function: Piecewise) -> Sampler<'p> {
    let inputs = function.networks[0].field_inputs();
    Arc::new(move |points: &Points| function.values_on(&inputs, points))
}

/// The root mean square of each field's jump from a `state` to a function on the system's leaves.
fn jumps(system: &System<'_, '_>, function: &Piecewise, state: &Sampler<'_>) -> Vec<f64> {
    over_all(&system.map(|leaf| {
        let (rule, network) =
            (&system.locals[leaf].leaf.patches[0].check, &function.networks[leaf]);
        let gaps = network.values(&network.field_inputs(), rule.points.coordinates())
            - state(&rule.points);
        let weighted = faer::ColRef::from_slice(&rule.roots).as_diagonal() * gaps;
        let share = (rule.share / system.partition.share()).sqrt() / norm(&rule.roots);
        weighted.col_iter().map(|field| share * field.norm_l2()).collect()
    }))
}

impl<'a, 'p> Steps<'a, 'p> {
    /// `site` is that of the section of `problem`.
    pub fn new(
        problem: &Problem,
        site: &'a Site<'p>,
        pulses: &'a Pulses,
        linear: bool,
    ) -> Result<Self, Error> {
        let (mut refiner, time) = (Refiner::new(site), site.dimension());
        let digits = -site.tolerance.log10() + 1.0;
        Ok(Self {
            // As in space, each digit is cheapest by about one more degree.
            radau: Radau::new((digits.round() as usize).clamp(4, 8)),
            partition: refiner.first(None)?,
            factor: Factor::default(),
            units: Setting::new(site, None, linear).units,
            state: state::initial_state(site.problem),
            moving: (0..problem.fields().len())
                .map(|field| problem.order(Field::new(field), time) > 0)
                .collect(),
            system: None,
            rate: 0.0,
            last: None,
            suited: Vec::new(),
            pending: None,
            overlong: None,
            site,
            pulses,
            refiner,
            linear,
        })
    }

    /// The polynomial of an attempt that was a little too long, at this one's stages. Else that of the
    /// last step, cut off before its terms grow; or the state.
    fn predict(&mut self, goal: &Goal<'_>, run: &Run<'_>) -> Result<Piecewise, Error> {
        let (stages, (start, end)) = (self.radau.stages(), goal.span);
        if let Some((far, function)) = self.overlong.take()
            && let share @ PROGRESS..=1.0 = (end - start) / (far - start)
        {
            let places: Vec<f64> = self.radau.nodes.iter().map(|node| share * node).collect();
            return Ok(mixed(&function, self.radau.sampling(&places, stages).as_ref()));
        }
        let Some(last) = &self.last else {
            let (leaves, state) = (&self.partition.leaves, &*self.state);
            let ridge = self.site.tolerance.max(CLOSE_FIT);
            let copies = run.meter.map(leaves.len(), |leaf, meter| {
                crate::factor::imitate(&leaves[leaf], state, ridge, meter)
            });
            let networks = copies.into_iter().collect::<Result<_, _>>()?;
            return Ok(mixed(&self.partition.function(networks), Mat::ones(stages, 1).as_ref()));
        };
        let reach = (end - start) / (last.span.1 - last.span.0);
        let growth = crate::network::legendre(stages, 0, &[1.0 + 2.0 * reach]);
        let least = (1..stages).min_by(|&a, &b| {
            (last.spectrum[a] * growth[(0, a)]).total_cmp(&(last.spectrum[b] * growth[(0, b)]))
        });
        let terms = least
            .filter(|_| !goal.switched)
            .map_or(1, |least| if least + 1 == stages { stages } else { least });
        let places: Vec<f64> = self.radau.nodes.iter().map(|node| 1.0 + reach * node).collect();
        let (ahead, now) =
            (self.radau.sampling(&places, terms), self.radau.sampling(&[1.0], terms));
        let matrix = Mat::from_fn(stages, stages, |j, k| {
            ahead[(j, k)] - now[(0, k)] + f64::from(k + 1 == stages)
        });
        Ok(mixed(&last.function, matrix.as_ref()))
    }

    /// The fields of a step at a place from 0 to 1.
    fn at(&self, function: &Piecewise, place: f64) -> Piecewise {
        mixed(function, self.radau.sampling(&[place], self.radau.stages()).as_ref())
    }

    /// The instant of one stage of `function`, and the fields then.
    fn instant(
        &self,
        function: &Piecewise,
        rates: &Mat<f64>,
        (stage, time): (usize, f64),
        rate: f64,
    ) -> (Instant<'p>, Piecewise) {
        let own = Mat::from_fn(1, rates.ncols(), |_, k| f64::from(k == stage));
        let (others, state) = (
            sampler(mixed(function, (rates.subrows(stage, 1) - &own * rate).as_ref())),
            Arc::clone(&self.state),
        );
        let weight = rates.row(stage).sum();
        let lag = Arc::new(move |points: &Points| others(points) - state(points) * weight);
        (Instant { time, rate, lag }, mixed(function, own.as_ref()))
    }

    /// The relative error of a step's polynomial. It is shaped like Radau's, and so shows as the jump
    /// from the state before (Akrivis, Makridakis and Nochetto, 2009).
    fn time_error(&self, jumps: &[f64], sizes: &[f64], goal: &Goal<'_>) -> f64 {
        let continuous = |&field: &usize| self.moving[field] || !goal.switched;
        let of_field = |field: usize| ratio(jumps[field], sizes[field]);
        (0..sizes.len()).filter(continuous).map(of_field).fold(0.0, f64::max)
            / (2.0 * (self.radau.stages() as f64).sqrt())
    }

    /// Solves a step on the present tree, and returns the errors in time and in space.
    fn solve(
        &mut self,
        run: &Run<'_>,
        goal: &Goal<'_>,
        guess: &Piecewise,
    ) -> Result<Result<(Piecewise, f64, Assessment), Reason>, Error> {
        let ((start, end), stages) = (goal.span, self.radau.stages());
        let rates = &self.radau.rates * (end - start).recip();
        let mut times: Vec<f64> =
            self.radau.nodes.iter().map(|node| start + node * (end - start)).collect();
        // Data may switch at the end, and then hold their old value only before it.
        times[stages - 1] = end - goal.slack;
        let middle = self.radau.nodes.partition_point(|&node| node < 0.5);
        let (instant, about) = self.instant(guess, &rates, (middle, times[middle]), self.rate);
        let setting = Setting {
            instant: Some(instant),
            units: self.units.clone(),
            staleness: NEGLIGIBLE,
            ..Setting::new(self.site, None, false)
        };
        let old = self.system.take();
        let mut system = System::new(setting, self.partition.clone(), &about, old.as_ref())?;
        drop(old);
        let solver = Stages {
            system: &system,
            times: &times,
            rates: rates.as_ref(),
            rate: self.rate,
            sizes: goal.sizes,
            centres: goal.centres,
        };
        let factor = || {
            let refusal = run.refuses(&system, self.factor.analyze(&system, system.ridge())?);
            refusal
                .map_or_else(|| self.factor.factor(&system, &run.meter).map(Ok), |own| Ok(Err(own)))
        };
        let (factored, begun) = lm_core::join_jobs(factor, || solver.begin(&self.state, guess));
        if let Err(reason) = factored? {
            return Ok(Err(reason));
        }
        let Solved { networks, unsettled, before, last } =
            solver.solve(&begun?, &self.factor, NEGLIGIBLE * goal.tolerance, &run.meter)?;
        let function = system.partition.function(networks);
        let (instant, _) = self.instant(
            &system.partition.function(before),
            &rates,
            (stages - 1, times[stages - 1]),
            self.rate,
        );
        let last = system.partition.function(last);
        system.setting.instant = Some(instant);
        let demand = Demand {
            sizes: goal.sizes,
            centres: goal.centres,
            tolerance: goal.tolerance,
            unique: self.last.is_none(),
            // Only a field without a rate can make the data contradict each other.
            consistent: self.moving.iter().all(|&moves| moves),
        };
        let (assessment, jumps) = lm_core::join_jobs(
            || assess(&system, &self.factor, &last.networks, demand, &run.meter),
            || jumps(&system, &self.at(&function, 0.0), &self.state),
        );
        let mut assessment = assessment?;
        // The factor shows what a residual does in the time 1/rate. A slow mode gathers it for all of the step.
        assessment.spread *= self.rate * (end - start);
        assessment
            .condemn(&system.map(|leaf| hides_interface(&system.setting, &system.locals[leaf])));
        let time_error = self.time_error(&jumps, &assessment.sizes, goal);
        if goal.switched && assessment.error() <= goal.tolerance {
            assessment.raise(&audit(&system, &last, 0)?);
        }
        self.system = Some(system);
        // The weights of leaves that are too coarse are large, and so is their round-off.
        let settled = unsettled <= goal.tolerance.max(assessment.local());
        Ok(if settled { Ok((function, time_error, assessment)) } else { Err(Reason::Diverged) })
    }

    /// What the leaves have to become for a tolerance.
    fn plan(
        &mut self,
        function: &Piecewise,
        assessment: &Assessment,
        tolerance: f64,
    ) -> Result<Vec<Option<Refinement>>, Error> {
        let Some(system) = &self.system else { return Ok(Vec::new()) };
        let level = Level {
            function: self.at(function, 1.0),
            error: assessment.error(),
            assessment: Some(assessment.clone()),
            unfinished: false,
            doubtful: false,
            newton: Newton::Contracting(0.0),
        };
        self.refiner.plan(system, &level, &mark(system, &level, tolerance))
    }

    /// Gustafsson's predictive control: the length that suits goes on changing as it has, by the
    /// lesser of its last two changes.
    fn trend(&mut self, suited: f64, switched: bool) -> f64 {
        self.suited.truncate(if switched { 0 } else { 2 });
        self.suited.insert(0, suited);
        let changes = self.suited.windows(2).map(|pair| pair[0] / pair[1]);
        changes.reduce(f64::min).filter(|trend| trend.is_normal()).unwrap_or(1.0)
    }

    fn finish(
        &mut self,
        run: &Run<'_>,
        goal: &Goal<'_>,
        function: Piecewise,
        (time_error, assessment): (f64, Assessment),
    ) -> Result<Piece, Error> {
        let (end, ahead) = (self.at(&function, 1.0), AHEAD * goal.tolerance);
        let plans = if assessment.error() > ahead {
            self.plan(&function, &assessment, ahead)?
        } else {
            vec![None; function.networks.len()]
        };
        let next = || {
            let (old, tolerance) = (&self.partition, goal.tolerance);
            let merges = self.refiner.merges(old, &end, &assessment, tolerance, &run.meter)?;
            old.change(self.site, &plans, merges)
        };
        let in_time = || {
            let (modes, fields) = (mixed(&function, self.radau.modes.as_ref()), goal.sizes.len());
            let norms = self
                .system
                .as_ref()
                .map_or(Vec::new(), |system| field_norms(system, &modes.networks, None));
            let relative = |norms: &[f64]| {
                let pairs = norms.iter().zip(&assessment.sizes);
                pairs.map(|(a, b)| ratio(*a, *b)).fold(0.0, f64::hypot)
            };
            let whole = modes.networks.iter().map(|network| network.over_time(fields, goal.span));
            (modes.with(whole.collect()), norms.chunks(fields).map(relative).collect())
        };
        let (next, (whole, spectrum)) = lm_core::join_jobs(next, in_time);
        self.pending = Some((Step { span: goal.span, function, spectrum }, end, next?));
        Ok(Piece::new(goal.span, whole, assessment.error().hypot(time_error), &assessment))
    }
}

impl Route for Steps<'_, '_> {
    fn attempt(&mut self, run: &mut Run<'_>, goal: &Goal<'_>) -> Result<Attempt, Error> {
        if self.pulses.hide_in(goal.span) {
            return Ok(Attempt::failed(Reason::Unresolved));
        }
        let wanted = self.radau.typical_rate / (goal.span.1 - goal.span.0);
        // The iteration makes up for a factor of another rate, within limits.
        if !(PROGRESS..=PROGRESS.recip()).contains(&(wanted / self.rate)) {
            self.rate = wanted;
        }
        let (mut guess, mut sizes) = (self.predict(goal, run)?, goal.sizes.to_vec());
        loop {
            let goal = &Goal { sizes: &sizes.clone(), ..*goal };
            let (function, time_error, assessment) = match self.solve(run, goal, &guess) {
                Ok(Ok(solved)) => solved,
                Err(Error::Problem(pde_problems::Error::NonFinite { .. })) if !self.linear => {
                    return Ok(Attempt::failed(Reason::Diverged));
                }
                Ok(Err(reason)) => return Ok(Attempt::failed(reason)),
                Err(error) => return Err(error),
            };
            self.units.follow(&assessment.sizes, self.site.options);
            let space_error = assessment.error();
            // An unresolved state shows as a jump in time too.
            let power = (self.radau.stages() as f64).recip();
            let pace = ratio(SAFETY * goal.tolerance, time_error).powf(power);
            if assessment.is_singular() && space_error <= goal.tolerance {
                return Ok(Attempt::failed(Reason::NotUnique));
            } else if time_error > goal.tolerance.max(space_error) {
                self.overlong = Some((goal.span.1, function));
                return Ok(Attempt {
                    piece: Err(Reason::Unresolved),
                    pace,
                    sizes: assessment.sizes,
                });
            }
            let plans = if space_error > goal.tolerance {
                self.plan(&function, &assessment, AHEAD * goal.tolerance)?
            } else {
                Vec::new()
            };
            if plans.iter().all(Option::is_none) {
                sizes.clone_from(&assessment.sizes);
                let pace = pace * self.trend(pace * (goal.span.1 - goal.span.0), goal.switched);
                return Ok(Attempt {
                    piece: Ok(self.finish(run, goal, function, (time_error, assessment))?),
                    pace,
                    sizes,
                });
            }
            (self.partition, guess) = (self.partition.refine(self.site, &plans)?, function);
        }
    }

    fn accept(&mut self, _: &Piece) {
        if let Some((step, end, next)) = self.pending.take() {
            (self.last, self.state, self.partition) = (Some(step), sampler(end), next);
        }
    }
}

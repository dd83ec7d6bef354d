//! From the evidence to an error for each leaf, and one for all.

use super::evidence::{Culprit, Evidence};
use super::goals::{Goal, goal};
use super::sizes::{Demand, Sizes};
use super::stability::stability;
use crate::Error;
use crate::assemble::{Measure, Rows, System, norm, ratio};
use crate::factor::{Factor, allowance, leaf_norms};
use crate::meter::Meter;
use crate::network::Network;
use crate::partition::Piecewise;
use crate::tuning::{CAUTION, DUAL, MISSED, NEGLIGIBLE, SINGULAR};
use pde_problems::{Field, Kind};

/// The roundings that add up in a field's value, and in a residual.
const ROUNDINGS: (f64, f64) = (4.0, 64.0);

/// One leaf's error. All are relative to the fields' sizes over the domain, for the worst field.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Indicator {
    /// The root mean square of the error within the leaf.
    pub amplitude: f64,
    /// Its part in the L2 norm.
    pub error: f64,
    /// Its part in the imbalance, in any unit.
    pub imbalance: f64,
    /// The amplitude that round-off alone would give it.
    pub round_off: f64,
    /// The root mean square of the solution about its mean in the leaf.
    pub variation: f64,
    /// Where in its frame its residual lies, along the first three axes.
    pub centre: [f64; 3],
}

/// The measures of one level's error, relative to the fields' sizes.
#[derive(Clone, Debug)]
pub(crate) struct Assessment {
    pub leaves: Vec<Indicator>,
    /// The error that spreads from where it is made.
    pub spread: f64,
    /// What no correction explains, which stays if the constraints contradict each other.
    pub imbalance: f64,
    /// The misfit of the observations, if there are any.
    pub noise: f64,
    /// What each unknown scalar is measured against.
    unknowns: Vec<Measure>,
    /// The largest ratio of a function's size to its residual's, if that was measured.
    pub amplification: Option<f64>,
    /// What each field's error is measured against, and whether all are zero.
    pub sizes: Vec<f64>,
    pub zero: bool,
    pub means: Vec<f64>,
    /// Each field's root mean square, which no demanded size has raised.
    pub wholes: Vec<f64>,
    pub culprit: Option<Culprit>,
    /// What each leaf's errors are divided by for each field, and multiplied by for the L2 norm.
    measures: Vec<(Vec<f64>, f64)>,
}

impl Assessment {
    pub fn is_singular(&self) -> bool {
        self.amplification.is_some_and(|amplification| amplification > SINGULAR)
    }

    /// The error that stays in the leaves where it is made.
    pub fn local(&self) -> f64 {
        norm(&self.leaves.iter().map(|leaf| leaf.error).collect::<Vec<_>>())
    }

    /// The estimate of the relative error; for a singular problem, of the distance to any solution.
    pub fn error(&self) -> f64 {
        ratio(self.local().hypot(CAUTION * self.spread).max(self.imbalance), 1.0)
    }

    /// What old slopes leave of a fit's error after a `step` of this relative size: about its misfit
    /// times the step (Deuflhard, 2004, section 4.3). An unknown's misfit counts beside its own effect.
    pub fn lag(&self, step: f64) -> f64 {
        let steps = self.unknowns.iter().map(|own| (own.moved, own.effect)).chain([(step, 1.0)]);
        let left = steps.map(|(step, effect)| (CAUTION * self.noise / effect).min(1.0) * step);
        left.fold(0.0, f64::max)
    }

    /// The relative size of a function on the level's tree, or of its distance from `other`, unknowns included.
    pub fn relative(
        &self,
        system: &System<'_, '_>,
        networks: &[Network],
        other: Option<&Piecewise>,
    ) -> f64 {
        let apart = |(k, own): (usize, &Measure)| {
            let before = other.map_or(0.0, |other| other.networks[0].scalars()[k]);
            ratio((networks[0].scalars()[k] - before).abs(), own.size)
        };
        let fields = self.total(&leaf_norms(system, networks, other));
        self.unknowns.iter().enumerate().map(apart).fold(fields, f64::max)
    }

    fn total(&self, leaves: &[Vec<f64>]) -> f64 {
        let of_field = |field: usize| {
            let parts = leaves
                .iter()
                .zip(&self.measures)
                .map(|(own, measure)| ratio(own[field], measure.0[field]));
            norm(&parts.collect::<Vec<_>>())
        };
        (0..self.sizes.len()).map(of_field).fold(0.0, f64::max)
    }

    /// Allows for a jump in the data at a leaf, whose error is smoother than its residual suggests.
    pub fn distrust(&mut self, leaf: usize) {
        self.measures[leaf].1 *= MISSED;
        self.leaves[leaf].error *= MISSED;
    }

    /// Takes the solution to be wholly wrong in some leaves, whatever their residuals.
    pub fn condemn(&mut self, leaves: &[bool]) {
        for ((leaf, measure), _) in
            self.leaves.iter_mut().zip(&self.measures).zip(leaves).filter(|own| *own.1)
        {
            leaf.amplitude = leaf.amplitude.max(1.0);
            leaf.error = leaf.amplitude * measure.1;
        }
    }

    /// Raises each leaf's indicator to these errors of its fields, where they are larger.
    pub fn raise(&mut self, amplitudes: &[Vec<f64>]) {
        for ((leaf, (sizes, weight)), amplitudes) in
            self.leaves.iter_mut().zip(&self.measures).zip(amplitudes)
        {
            leaf.amplitude = leaf.amplitude.max(worst(amplitudes, sizes));
            leaf.error = leaf.amplitude * weight;
        }
    }
}

fn worst(errors: &[f64], sizes: &[f64]) -> f64 {
    errors.iter().zip(sizes).map(|(error, size)| ratio(error.abs(), *size)).fold(0.0, f64::max)
}

/// The share of a leaf's error that is felt in the L2 norm: the root of its share of the domain.
/// The error at a point condition, or at observations, is passed on to all of the solution, with some `gain`.
fn reach(system: &System<'_, '_>, leaf: usize, domain: f64, gain: f64) -> f64 {
    let (local, root) = (&system.locals[leaf], &system.setting.site.frame);
    let volume: f64 = local
        .leaf
        .network
        .frame
        .radius
        .iter()
        .zip(&root.radius)
        .map(|(own, root)| own / root)
        .product();
    let points = local
        .rows
        .iter()
        .filter(|rows| matches!(rows.block.kind(), Kind::Point | Kind::Observation));
    // At a wall, a polynomial's square is up to about its degree times its mean.
    let peak = |rows: &Rows<'_>| match rows.block.kind() {
        Kind::Point if root.radius.len() > 1 => local.leaf.layer.degree as f64,
        _ => 1.0,
    };
    points
        .map(|rows| gain * gain * peak(rows) * rows.rule.share)
        .fold(volume / domain, f64::max)
        .sqrt()
}

/// Estimates the error of a level's solution. Uniqueness is checked if the error is near
/// the tolerance, or if it looks as though a function were free.
pub(crate) fn assess(
    system: &System<'_, '_>,
    factor: &Factor,
    networks: &[Network],
    demand: Demand<'_>,
    meter: &Meter,
) -> Result<Assessment, Error> {
    let (evidence, units, domain) =
        (Evidence::new(system, networks)?, &system.setting.units, system.partition.share());
    meter.add_pass(system.pass());
    let correction = evidence.correction(factor, meter)?;
    let spread = leaf_norms(system, &correction, None);
    let of_leaf = |leaf: usize| {
        (evidence.amplitudes(&evidence.misfits, leaf), evidence.terms(leaf), evidence.centre(leaf))
    };
    let (amplitudes, terms, centres): (Vec<_>, Vec<_>, Vec<_>) =
        system.map(of_leaf).into_iter().collect();
    let weights: Vec<f64> =
        (0..networks.len()).map(|leaf| reach(system, leaf, domain, 1.0)).collect();
    let error = |field: usize| {
        let over_leaves =
            |of: &dyn Fn(usize) -> f64| norm(&(0..networks.len()).map(of).collect::<Vec<_>>());
        over_leaves(&|leaf| weights[leaf] * amplitudes[leaf][field])
            .max(over_leaves(&|leaf| spread[leaf][field]))
    };
    let errors: Vec<f64> = (0..units.fields.len()).map(error).collect();
    let Sizes { leaves: moments, fields: sizes, means, wholes, scale, zero } =
        Sizes::new(system, networks, &errors, demand);
    let unknowns = system.measures(networks[0].scalars(), scale);
    let scalars: Vec<f64> = unknowns.iter().map(|own| own.size).collect();
    // An unknown with little effect on the fields has to move far to make up for their error.
    let gain = unknowns.iter().map(|own| DUAL / own.effect).fold(1.0, f64::max);
    let describe = |sizes: &[f64]| {
        let measure = |leaf: usize| {
            let own = |field: usize| {
                let times = ratio(moments[leaf][field].size, sizes[field]);
                // Readings hardly decide an unknown field's detail, so it need not settle.
                match system.setting.site.problem.unknown_fields().contains(&Field::new(field)) {
                    true => f64::INFINITY,
                    false => sizes[field] * allowance(system, leaf, field, times),
                }
            };
            ((0..sizes.len()).map(own).collect::<Vec<f64>>(), reach(system, leaf, domain, gain))
        };
        let measures: Vec<_> = (0..networks.len()).map(measure).collect();
        let indicator = |leaf: usize| {
            let (moments, sizes) = (&moments[leaf], &measures[leaf].0);
            let (own, variations): (Vec<f64>, Vec<f64>) =
                moments.iter().map(|own| (own.size, own.variation)).unzip();
            Indicator {
                round_off: f64::EPSILON
                    * (ROUNDINGS.0 * worst(&own, sizes).max(1.0))
                        .max(ROUNDINGS.1 * worst(&terms[leaf], sizes)),
                variation: worst(&variations, sizes),
                ..Default::default()
            }
        };
        let mut assessment = Assessment {
            leaves: (0..networks.len()).map(indicator).collect(),
            spread: worst(correction[0].scalars(), &scalars),
            imbalance: 0.0,
            noise: ratio(evidence.noise(), scale),
            unknowns: unknowns.clone(),
            amplification: None,
            sizes: sizes.to_vec(),
            zero,
            means: means.clone(),
            wholes: wholes.clone(),
            culprit: None,
            measures,
        };
        assessment.raise(&amplitudes);
        assessment.spread = assessment.spread.max(assessment.total(&spread));
        assessment
    };
    let mut assessment = describe(&sizes);
    assessment.leaves.iter_mut().zip(centres).for_each(|(leaf, centre)| leaf.centre = centre);
    let is_near = |own: &Assessment| own.error() <= SINGULAR.sqrt() * demand.tolerance;
    let dual = (networks.len() > 1 && is_near(&assessment)).then_some((factor, meter));
    for own in system.setting.site.problem.goals().iter() {
        let Goal { sensitivities, spread } = goal(&evidence, own, networks, &correction, dual)?;
        assessment.spread = assessment.spread.max(spread);
        for ((sizes, weight), own) in assessment.measures.iter_mut().zip(sensitivities) {
            *weight = own.iter().zip(&*sizes).map(|(own, size)| own * size).fold(*weight, f64::max);
        }
        assessment.raise(&amplitudes);
    }
    let mut parts = if demand.consistent { Vec::new() } else { evidence.imbalance(None) };
    let mut imbalance: f64 = parts.iter().sum();
    let suspect =
        assessment.spread > assessment.local() || ratio(imbalance, scale) > assessment.local();
    let wanted = demand.unique && (suspect || is_near(&assessment));
    let stability = wanted.then(|| stability(&evidence, factor, meter)).transpose()?;
    let amplification = stability.as_ref().map(|stability| stability.amplification);
    // On a line, least squares leaves a residual that is orthogonal to any smooth dual.
    let weighs = system.setting.site.dimension() > 1;
    if let Some(stability) = stability.filter(|found| weighs && found.amplification <= SINGULAR) {
        for (leaf, influence) in stability.influences.into_iter().enumerate() {
            // The residual that one unit of relative error stands for.
            let per_unit = ratio(
                worst(&amplitudes[leaf], &system.locals[leaf].gauge.units.fields),
                assessment.leaves[leaf].amplitude,
            );
            let weight = &mut assessment.measures[leaf].1;
            *weight = weight.max(DUAL * influence * ratio(per_unit, worst(&sizes, &units.fields)));
        }
        assessment.raise(&amplitudes);
    }
    if amplification.is_some_and(|amplification| amplification > SINGULAR) {
        // Any amount of the free function may have been added, so only the data give a size.
        let shrink = ratio(evidence.data(), scale).min(1.0);
        assessment = Assessment {
            spread: 0.0,
            ..describe(&sizes.iter().map(|size| shrink * size).collect::<Vec<_>>())
        };
        imbalance = ratio(imbalance, shrink);
    } else if ratio(imbalance, scale) > assessment.error() {
        parts = evidence.imbalance(Some(&evidence.image(&correction)));
        imbalance = parts.iter().sum();
        meter.add_pass(system.pass());
    }
    // The imbalance is in terms of the smoothest mode of the box. Many walls leave no such mode,
    // and then a negligible amplification.
    imbalance *= amplification.map_or(1.0, |found| (found / NEGLIGIBLE).min(1.0));
    assessment.leaves.iter_mut().zip(parts).for_each(|(leaf, part)| leaf.imbalance = part);
    let assessment = Assessment { imbalance: ratio(imbalance, scale), amplification, ..assessment };
    let unbalanced = assessment.imbalance >= assessment.error();
    let part = |leaf: usize| {
        if unbalanced { assessment.leaves[leaf].imbalance } else { assessment.leaves[leaf].error }
    };
    let worst = (0..networks.len()).max_by(|&a, &b| part(a).total_cmp(&part(b)));
    Ok(Assessment { culprit: worst.and_then(|leaf| evidence.culprit(leaf)), ..assessment })
}

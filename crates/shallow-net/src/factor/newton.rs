//! One level's solution: a Newton step, judged and finished with the same factor.
//!
//! A step is trusted if the simplified Newton correction after it is shorter than the step itself:
//! the natural monotonicity test of Deuflhard (Newton Methods for Nonlinear Problems, 2004).

use super::damped::descend;
use super::norms::{allowance, leaf_norms, over_all};
use super::qr::Factor;
use crate::Error;
use crate::assemble::{System, ratio};
use crate::meter::Meter;
use crate::network::Network;
use crate::partition::Piecewise;
use crate::tuning::PROGRESS;

/// How Newton's method stands.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Newton {
    /// Its next correction would have this relative size.
    Contracting(f64),
    /// It gains, but as slowly as it does far out on a steep term, where a short step is no sign of a
    /// solution nearby.
    Crawling,
    /// The step was not trusted. The function is where Levenberg-Marquardt led, if that was asked
    /// for, and it moved this far.
    Astray(f64),
}

pub(crate) struct Fit {
    pub networks: Vec<Network>,
    pub newton: Newton,
    /// The relative size of a trusted step, which is how far from its end the slopes were taken.
    pub step: f64,
}

/// Solves a factored level that is linearised `about` a function. Corrections below `enough` are
/// not made, and `damped` says whether to turn to `lm-core` if the step fails.
pub(crate) fn solve(
    system: &System<'_, '_>,
    factor: &Factor,
    about: &Piecewise,
    (enough, harmless, damped): (f64, f64, bool),
    meter: &Meter,
) -> Result<Fit, Error> {
    let mut x = factor.solve(&system.targets(), meter)?;
    let mut networks = system.networks(&x);
    meter.add_pass(system.pass());
    if system.setting.linear {
        // One step of iterative refinement, where the factor's round-off could show. On a line it
        // is cheap, and leaves of very different lengths lose digits to high derivatives.
        let graded = system.setting.site.dimension() == 1 && networks.len() > 1;
        if graded || enough < f64::EPSILON.powf(0.75) {
            let correction = factor.solve(&system.residual(&x)?, meter)?;
            x.iter_mut().zip(correction).for_each(|(x, correction)| *x -= correction);
            networks = system.networks(&x);
        }
        return Ok(Fit { networks, newton: Newton::Contracting(0.0), step: 0.0 });
    }
    let ruler = Ruler::new(system, &networks);
    let (scale, mut trusted) = (ruler.scale, false);
    let mut last = ruler.size(&networks, Some(about), system.changes(&x)[0].scalars());
    let (step, mut crawls) = (ratio(last, scale), None);
    while let Ok(residual) = system.residual(&x) {
        meter.add_pass(system.pass());
        let correction = factor.solve(&residual, meter)?;
        let change = system.changes(&correction);
        let length = ruler.size(&change, None, change[0].scalars());
        // Kantorovich's theorem needs the first correction to be within a quarter of the step.
        let slow = (0.25..PROGRESS).contains(&ratio(length, last)) && length > enough * scale;
        let crawling = *crawls.get_or_insert(slow);
        trusted |= length < PROGRESS * last || length <= harmless * scale;
        if trusted && length < last {
            x.iter_mut().zip(correction).for_each(|(x, correction)| *x -= correction);
            networks = system.networks(&x);
        }
        let next = length * ratio(length, last).min(1.0);
        if !trusted && system.setting.site.options.convex {
            // The old slopes are of another branch, so the correction says nothing of the step.
            return Ok(Fit { networks, newton: Newton::Contracting(ratio(last, scale)), step });
        } else if !trusted {
            break;
        } else if next <= enough * scale || length > PROGRESS * last {
            let far = crawling && length > PROGRESS * last && !system.setting.site.options.convex;
            let newton =
                if far { Newton::Crawling } else { Newton::Contracting(ratio(next, scale)) };
            return Ok(Fit { networks, newton, step });
        }
        last = length;
    }
    let networks = descend(system, about, damped, meter)?;
    let ruler = Ruler::new(system, &networks);
    let moved = ratio(ruler.size(&networks, Some(about), &[]), ruler.scale);
    Ok(Fit { newton: Newton::Astray(moved), networks, step: 0.0 })
}

/// The norm of steps near one function, in the units of the fields and unknowns. It makes the
/// estimate's allowance, since the round-off of an unbounded pressure would else pass for divergence.
struct Ruler<'a> {
    system: &'a System<'a, 'a>,
    /// For each leaf and field.
    allowances: Vec<Vec<f64>>,
    /// The size of that function.
    scale: f64,
    /// For each unknown, the change that counts like one unit of a field.
    unknowns: Vec<f64>,
}

impl<'a> Ruler<'a> {
    fn new(system: &'a System<'a, 'a>, networks: &[Network]) -> Self {
        let leaves = leaf_norms(system, networks, None);
        let (overall, domain) = (over_all(&leaves), system.partition.share());
        let of_leaf = |(leaf, own): (usize, &Vec<f64>)| {
            let root = (system.locals[leaf].leaf.share() / domain).sqrt();
            let times = own.iter().zip(&overall).map(|(own, all)| ratio(*own, root * all));
            times.enumerate().map(|(field, times)| allowance(system, leaf, field, times)).collect()
        };
        let allowances = leaves.iter().enumerate().map(of_leaf).collect();
        let ruler = Self { system, allowances, scale: 0.0, unknowns: Vec::new() };
        let scale = ruler.total(leaves, &[]);
        let measures = system.measures(networks[0].scalars(), scale).into_iter();
        let unknowns = measures.map(|own| ratio(own.size, own.effect.min(1.0) * scale)).collect();
        Self { scale, unknowns, ..ruler }
    }

    /// That of a function, or of its difference from `other`, with these changes of the unknowns.
    fn size(&self, networks: &[Network], other: Option<&Piecewise>, scalars: &[f64]) -> f64 {
        self.total(leaf_norms(self.system, networks, other), scalars)
    }

    fn total(&self, mut leaves: Vec<Vec<f64>>, scalars: &[f64]) -> f64 {
        let pairs = leaves.iter_mut().flatten().zip(self.allowances.iter().flatten());
        pairs.for_each(|(own, allowance)| *own /= allowance);
        let (fields, units) = (over_all(&leaves), &self.system.setting.units);
        let all = fields.iter().zip(&units.fields).chain(scalars.iter().zip(&self.unknowns));
        all.map(|(size, unit)| ratio(size.abs(), *unit)).fold(0.0, f64::hypot)
    }
}

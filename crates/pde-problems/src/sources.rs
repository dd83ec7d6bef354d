//! Point sources, each spread evenly over a tiny box.

use crate::{Domain, Error, Problem};
use std::sync::Arc;

#[derive(Clone, Debug)]
pub(crate) struct Source {
    pub point: Vec<f64>,
    pub bounds: [Vec<f64>; 2],
    /// One over the box's volume in the domain.
    pub density: f64,
}

impl Source {
    /// The box reaches this `share` of the domain's size to each side, or what round-off allows.
    pub fn new(domain: &Domain, point: Vec<f64>, share: f64) -> Result<Self, Error> {
        let domain = domain.space();
        if point.len() != domain.dimension()
            || !(1..=3).contains(&point.len())
            || !domain.touches(&point)
        {
            let reason = format!(
                "the point source at {point:?} is outside the domain; give it one to three coordinates in space, within the domain or on its boundary"
            );
            return Err(Error::InvalidProblem { reason });
        }
        let (lower, upper) = (domain.lower(), domain.upper());
        let least = (0..point.len())
            .map(|k| lower[k].abs().max(upper[k].abs()) * 1e5 * f64::EPSILON)
            .fold(0.0, f64::max);
        let half = (0..point.len())
            .map(|k| share * (upper[k] - lower[k]))
            .fold(f64::MAX, f64::min)
            .max(least);
        let bounds = [-half, half].map(|half| {
            (0..point.len())
                .map(|k| (point[k] + half).clamp(lower[k], upper[k]))
                .collect::<Vec<_>>()
        });
        let density =
            domain.cell()?.within(&bounds[0], &bounds[1])?.interior(8)?.integrate(|_| 1.0).recip();
        if density.is_finite() && bounds[0].iter().zip(&bounds[1]).all(|(a, b)| a < b) {
            return Ok(Self { point, bounds, density });
        }
        Err(Error::InvalidProblem {
            reason: format!(
                "the point source at {point:?} is just outside the domain; give it more digits"
            ),
        })
    }
}

impl Problem {
    /// The lower and upper corners of the box in space over which each [point source](crate::At::delta)
    /// is spread.
    pub fn sources(&self) -> impl Iterator<Item = &[Vec<f64>; 2]> {
        self.constraints[0].signature.sources.iter().map(|source| &source.bounds)
    }

    /// The problem whose point sources reach this `share` of the domain's size to each side. As built,
    /// that is a millionth.
    pub fn with_sources_of(&self, share: f64) -> Result<Self, Error> {
        let spread = |source: &Source| {
            Source::new(&self.domain, source.point.clone(), share.clamp(0.0, 0.1))
        };
        let sources = self.constraints[0]
            .signature
            .sources
            .iter()
            .map(spread)
            .collect::<Result<Vec<_>, _>>()?;
        Ok(self.viewed(
            Arc::unwrap_or_clone(self.domain.clone()),
            |own| own.sources.clone_from(&sources),
            |_| true,
        ))
    }
}

//! Point sources, each spread over a small box.

use crate::residual::Signature;
use crate::{Cell, Constraint, Domain, Error, Field, Kind, Points, Problem};
use std::sync::Arc;

#[derive(Clone, Debug)]
pub(crate) struct Source {
    pub point: Vec<f64>,
    pub bounds: [Vec<f64>; 2],
    /// One over the box's volume in the domain; zero once it has been taken out.
    density: f64,
    /// Whether the spread acts on cubics as the point does. If not, it is even.
    cubic: bool,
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
            return Ok(Self { point, bounds, density, cubic: false });
        }
        Err(Error::InvalidProblem {
            reason: format!(
                "the point source at {point:?} is just outside the domain; give it more digits"
            ),
        })
    }

    /// The same source, exact for cubics, if its box lies wholly in the domain.
    fn exact_for_cubics(self) -> Option<Self> {
        let [lower, upper] = &self.bounds;
        let volume: f64 = lower.iter().zip(upper).map(|(a, b)| b - a).product();
        ((volume * self.density - 1.0).abs() < 1e-12).then_some(Self { cubic: true, ..self })
    }

    /// Whether its box meets no boundary of the domain, or of the region that has this cell.
    fn is_within(&self, root: &Cell) -> bool {
        let [lower, upper] = &self.bounds;
        let is_inner = |k: usize| root.lower()[k] < lower[k] && upper[k] < root.upper()[k];
        let is_filled =
            |cell: Cell| Ok(cell.boundary(1)?.is_empty() && !cell.interior(1)?.points().is_empty());
        (0..lower.len()).all(is_inner)
            && root.within(lower, upper).and_then(is_filled).unwrap_or(false)
    }

    /// Its factor in an `equation` that has no sources, unless that depends on the equation's inputs.
    fn strength(&self, equation: &Constraint) -> Option<f64> {
        let mut with = equation.clone();
        let mut sources = Arc::make_mut(&mut with.signature).sources.iter_mut();
        sources.find(|own| own.point == self.point)?.clone_from(self);
        let points = Points::from_coordinates(self.point.len(), self.point.clone());
        let zeros = vec![0.0; equation.inputs().len()];
        let [with, without] = [&with, equation].map(|own| {
            let mut slopes = zeros.clone();
            own.evaluate(&points, 0, &zeros, &mut slopes).ok().zip(Some(slopes))
        });
        let (with, without) = with.zip(without).filter(|own| own.0.1 == own.1.1)?;
        Some((with.0 - without.0) / self.value(&self.point))
    }

    /// The density at a point: along each axis, the reproducing kernel of the Legendre polynomials.
    pub fn value(&self, point: &[f64]) -> f64 {
        let [lower, upper] = &self.bounds;
        let along = |k: usize| {
            if !(lower[k]..=upper[k]).contains(&point[k]) {
                return 0.0;
            }
            let [here, source] = [point[k], self.point[k]].map(|x| {
                let s = 2.0 * (x - lower[k]) / (upper[k] - lower[k]) - 1.0;
                [1.0, s, 1.5 * s * s - 0.5, s * (2.5 * s * s - 1.5)]
            });
            let terms = if self.cubic { here.len() } else { 1 };
            (0..terms).map(|n| (2 * n + 1) as f64 * here[n] * source[n]).sum()
        };
        self.density * (0..lower.len()).map(along).product::<f64>()
    }
}

impl Problem {
    /// The lower and upper corners of the box in space over which each [point source](crate::At::delta)
    /// is spread.
    pub fn sources(&self) -> impl Iterator<Item = &[Vec<f64>; 2]> {
        let all = self.constraints[0].signature.sources.iter();
        all.filter(|source| source.density > 0.0).map(|source| &source.bounds)
    }

    /// The problem without the point sources that `take` accepts, for a solver that adds their fields
    /// itself. `take` is shown the point of each, and its strength in each equation. It does not see
    /// those in a problem with time, those on a boundary or an interface, or those that multiply a field.
    #[must_use]
    pub fn without_sources(&self, mut take: impl FnMut(&[f64], &[f64]) -> bool) -> Self {
        let without = |taken: &dyn Fn(usize) -> bool| {
            let change = |own: &mut Signature| {
                let chosen = own.sources.iter_mut().enumerate().filter(|own| taken(own.0));
                chosen.for_each(|own| own.1.density = 0.0);
            };
            self.viewed(Domain::clone(&self.domain), change, |_| true)
        };
        let (bare, cells) = (without(&|_| true), self.cells().unwrap_or_default());
        let mut is_taken = |source: &Source| {
            let equations = bare.constraints.iter().filter(|own| own.kind == Kind::Equation);
            (source.density > 0.0 && !self.domain.has_time())
                && cells.iter().any(|cell| source.is_within(cell))
                && (equations.map(|own| source.strength(own)).collect::<Option<Vec<_>>>())
                    .is_some_and(|strengths| take(&source.point, &strengths))
        };
        let taken: Vec<bool> =
            self.constraints[0].signature.sources.iter().map(&mut is_taken).collect();
        without(&|index| taken[index])
    }

    /// The problem whose point sources are spread no further than changes the solution by about this
    /// relative `error`. As built, each reaches a millionth of the domain's size.
    pub fn with_sources_within(&self, error: f64) -> Result<Self, Error> {
        let orders = (0..self.fields().len()).map(|field| self.order(Field::new(field), 0));
        let order = orders.filter(|&order| order > 0).min().unwrap_or(0);
        // A box of size ε changes Green's function by ε^(order - d/2) near the source. Further off,
        // an even spread changes it by up to ε, and one that is exact for cubics by ε⁴.
        let near = order as f64 - 0.5 * self.domain.space_dimension() as f64;
        let share = |far: f64| error.max(0.0).powf(near.clamp(0.5, far).recip()).min(0.1);
        // Third derivatives in a narrow box are lost to round-off.
        let widen = order > 2 && self.constraints[0].signature.regions.is_empty();
        let spread = |source: &Source| {
            if source.density == 0.0 {
                return Ok(source.clone());
            }
            let sized = |far: f64| Source::new(&self.domain, source.point.clone(), share(far));
            let wide = widen.then(|| sized(4.0).ok()?.exact_for_cubics()).flatten();
            wide.map_or_else(|| sized(1.0), Ok)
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

//! Central differences whose steps follow the size of the residual's terms, its curvature and its
//! noise, and not only the size of x.

use super::{Objective, Point};
use crate::vector::norm;
use crate::{Error, Failure};
use faer::Mat;

/// ε^⅓ balances truncation against round-off in a central difference.
const RELATIVE_STEP: f64 = 6e-6;
/// A step that moves the residual by less than this share of its terms gives under 7 digits.
const RESOLVED: f64 = 1e-9;
/// The most that a step is resized at once, and how often.
const MAX_RESIZE: f64 = 1e4;
const RESIZES: usize = 12;
/// The second difference over the first: up to the one, a step is straight enough to need no search,
/// and beyond the other it tells nothing of the slope. Its error is about this ratio squared.
const BEND: (f64, f64) = (1e-3, 0.2);
/// The powers of ten by which a bent step is tried shorter, and then longer.
const DECADES: i32 = 9;

pub(crate) struct Differences {
    x: Vec<f64>,
    behind: Vec<f64>,
    /// How much the residual moved for each column.
    pub changes: Vec<f64>,
    pub steps: Vec<f64>,
    /// The second difference of each column; zero for one that was taken on one side.
    seconds: Vec<f64>,
    /// The size of the terms that make up the residual, which sets its round-off.
    pub magnitude: f64,
    /// The noise in the residual, where that has called for a longer step.
    pub noise: f64,
}

impl Differences {
    pub fn new(residuals: usize, unknowns: usize) -> Self {
        let zeros = vec![0.0; unknowns];
        Self {
            x: zeros.clone(),
            behind: vec![0.0; residuals],
            changes: zeros.clone(),
            seconds: zeros.clone(),
            steps: zeros,
            magnitude: 0.0,
            noise: 0.0,
        }
    }

    pub fn fill(
        &mut self,
        objective: &mut Objective<'_>,
        point: &Point,
        out: &mut Mat<f64>,
    ) -> Result<(), Error> {
        let options = objective.options;
        self.x.copy_from_slice(&point.x);
        (self.magnitude, self.noise) = (norm(&point.raw), 0.0);
        for (j, &x) in point.x.iter().enumerate() {
            let own = if x.abs() < f64::MIN_POSITIVE { 1.0 } else { x.abs() };
            let size = options
                .scales
                .as_ref()
                .map_or(own, |scales| scales[j].max(f64::EPSILON.sqrt() * x.abs()));
            let (mut step, mut tries) =
                (options.difference_step.unwrap_or(RELATIVE_STEP) * size, 1);
            while let Err(failure) = self.column(objective, point, j, step, out.col_as_slice_mut(j))
            {
                if tries == RESIZES {
                    return Err(failure.into());
                }
                (step, tries) = (step / MAX_RESIZE, tries + 1);
            }
            self.magnitude =
                self.magnitude.max(self.changes[j] * (x.abs() / step).min(RELATIVE_STEP.recip()));
        }
        for j in (0..point.x.len()).filter(|_| options.difference_step.is_none()) {
            self.resize(objective, point, j, out.col_as_slice_mut(j))?;
            self.straighten(objective, point, j, out.col_as_slice_mut(j))?;
        }
        Ok(())
    }

    /// Infinite for a step that moved nothing.
    fn bend(&self, j: usize) -> f64 {
        if self.changes[j] > 0.0 { self.seconds[j] / self.changes[j] } else { f64::INFINITY }
    }

    /// Takes a column again if x gave a poor measure of its step: too small to be resolved, or zero.
    fn resize(
        &mut self,
        objective: &mut Objective<'_>,
        point: &Point,
        j: usize,
        out: &mut [f64],
    ) -> Result<(), Error> {
        let wanted = RELATIVE_STEP * self.magnitude;
        for _ in 0..RESIZES {
            let (step, change, bend) = (self.steps[j], self.changes[j], self.bend(j));
            let too_long = point.x[j] == 0.0 && wanted > 0.0 && change > 100.0 * wanted;
            if !(too_long || change < RESOLVED * self.magnitude) {
                break;
            }
            // No longer than it must be, as a weak column would need a step far out of its linear range.
            let aim = if too_long { wanted } else { 10.0 * RESOLVED * self.magnitude };
            let resized = step * (aim / change).clamp(1.0 / MAX_RESIZE, MAX_RESIZE);
            let resized = if change == 0.0 { resized.max(RELATIVE_STEP) } else { resized };
            // A change that outgrows its step is a secant across a flat stretch, not a slope.
            let usable = self.column(objective, point, j, resized, out).is_ok()
                && (too_long || self.changes[j] <= 100.0 * wanted)
                && (self.seconds[j] == 0.0 || self.bend(j) <= bend.clamp(BEND.0, f64::MAX));
            if !usable {
                return Ok(self.column(objective, point, j, step, out)?);
            }
        }
        Ok(())
    }

    /// Searches for a step on which the residual is straight: a shorter one where it curves, and a
    /// longer one where it is noisy. At a kink or a turning point there is none, and the step stays.
    fn straighten(
        &mut self,
        objective: &mut Objective<'_>,
        point: &Point,
        j: usize,
        out: &mut [f64],
    ) -> Result<(), Error> {
        let (first, is_fixed) =
            (self.steps[j], objective.options.bounds.as_ref().is_some_and(|own| own.fixes(j)));
        if self.bend(j) <= BEND.0 || is_fixed {
            return Ok(());
        }
        let mut best = (self.bend(j).min(BEND.1), first);
        let idle = self.changes[j] == 0.0 && self.seconds[j] == 0.0;
        for direction in [-1, 1].into_iter().skip(usize::from(idle)) {
            for step in (1..=DECADES).map(|decade| first * 10_f64.powi(direction * decade)) {
                if best.0 <= BEND.0 || self.column(objective, point, j, step, out).is_err() {
                    break;
                }
                // A few units in the last place of a noisy residual can be straight by chance.
                let bend = if self.seconds[j] == 0.0 && direction < 0 {
                    f64::INFINITY
                } else {
                    self.bend(j)
                };
                if bend < best.0 {
                    best = (bend, step);
                } else if best.0 < BEND.1 && self.changes[j] > 0.0 {
                    break;
                }
            }
        }
        self.column(objective, point, j, best.1, out)?;
        if best.1 > first {
            self.noise = self.noise.max(self.seconds[j]);
        }
        Ok(())
    }

    /// Differences one column, on one side where the other is out of bounds or undefined.
    fn column(
        &mut self,
        objective: &mut Objective<'_>,
        point: &Point,
        j: usize,
        step: f64,
        out: &mut [f64],
    ) -> Result<(), Failure> {
        let centre = point.x[j];
        let mut failed = false;
        let mut probe = |offset: f64, out: &mut [f64]| {
            let bounds = objective.options.bounds.as_ref();
            let value = bounds.map_or(centre + offset, |bounds| bounds.nearest(j, centre + offset));
            if value != centre {
                self.x[j] = value;
                let defined = objective.residual(&self.x, out).is_ok()
                    && out.iter().fold(true, |all, own| all & own.is_finite());
                self.x[j] = centre;
                if defined {
                    return value - centre;
                }
                failed = true;
            }
            out.copy_from_slice(&point.raw);
            0.0
        };
        let (ahead, behind) = (probe(step, out), -probe(-step, &mut self.behind));
        let span = ahead + behind;
        if span == 0.0 && failed {
            return Err(Failure::new(format!(
                "the residual is undefined on both sides of unknown {j}; supply a Jacobian"
            )));
        }
        // The two sides' slopes, over steps that a bound or round-off may have made unequal.
        let inverse = if span > 0.0 { span.recip().min(f64::MAX) } else { 0.0 };
        let shares = [behind, ahead].map(|own| 2.0 * own * inverse);
        for ((after, before), at) in out.iter_mut().zip(&mut self.behind).zip(&point.raw) {
            let second = shares[0] * (*after - at) - shares[1] * (at - *before);
            (*after, *before) = ((*after - *before) * inverse, second);
        }
        (self.steps[j], self.changes[j], self.seconds[j]) =
            (step, 0.5 * span * norm(out), norm(&self.behind));
        Ok(())
    }
}

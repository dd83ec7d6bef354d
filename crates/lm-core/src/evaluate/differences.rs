//! Central differences whose steps follow the size of the residual's terms, not only that of x.

use super::{Objective, Point};
use crate::vector::{first_non_finite, norm};
use crate::{Error, Failure};
use faer::Mat;

/// ε^⅓ balances truncation against round-off in a central difference.
const RELATIVE_STEP: f64 = 6e-6;
/// A step that moves the residual by less than this share of its terms gives under 7 digits.
const RESOLVED: f64 = 1e-9;
/// The most that a step is resized at once, and how often.
const MAX_RESIZE: f64 = 1e4;
const RESIZES: usize = 12;

pub(crate) struct Differences {
    x: Vec<f64>,
    behind: Vec<f64>,
    /// How much the residual moved for each column.
    pub changes: Vec<f64>,
    pub steps: Vec<f64>,
    /// The size of the terms that make up the residual, which sets its round-off.
    pub magnitude: f64,
}

impl Differences {
    pub fn new(residuals: usize, unknowns: usize) -> Self {
        let zeros = vec![0.0; unknowns];
        Self {
            x: zeros.clone(),
            behind: vec![0.0; residuals],
            changes: zeros.clone(),
            steps: zeros,
            magnitude: 0.0,
        }
    }

    pub fn fill(
        &mut self,
        objective: &mut Objective<'_>,
        point: &Point,
        out: &mut Mat<f64>,
    ) -> Result<(), Error> {
        self.x.copy_from_slice(&point.x);
        self.magnitude = norm(&point.raw);
        for (j, &x) in point.x.iter().enumerate() {
            let mut step = RELATIVE_STEP * if x.abs() < f64::MIN_POSITIVE { 1.0 } else { x.abs() };
            let mut tries = 1;
            while let Err(failure) = self.column(objective, point, j, step, out.col_as_slice_mut(j))
            {
                if tries == RESIZES {
                    return Err(failure.into());
                }
                (step, tries) = (step / MAX_RESIZE, tries + 1);
            }
            if x != 0.0 {
                self.magnitude = self.magnitude.max(self.changes[j] / RELATIVE_STEP);
            }
        }
        for j in 0..point.x.len() {
            self.resize(objective, point, j, out.col_as_slice_mut(j))?;
        }
        Ok(())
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
            let (step, change) = (self.steps[j], self.changes[j]);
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
                && (too_long || self.changes[j] <= 100.0 * wanted);
            if !usable {
                return Ok(self.column(objective, point, j, step, out)?);
            }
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
                objective.work.residual_evaluations += 1;
                let defined = objective.problem.residual(&self.x, out).is_ok()
                    && first_non_finite(out).is_none();
                self.x[j] = centre;
                if defined {
                    return value;
                }
                failed = true;
            }
            out.copy_from_slice(&point.raw);
            centre
        };
        let span = probe(step, out) - probe(-step, &mut self.behind);
        if span == 0.0 && failed {
            return Err(Failure::new(format!(
                "the residual is undefined on both sides of unknown {j}; supply a Jacobian"
            )));
        }
        out.iter_mut().zip(&self.behind).for_each(|(ahead, behind)| *ahead -= behind);
        (self.steps[j], self.changes[j]) = (step, 0.5 * norm(out));
        if span > 0.0 {
            out.iter_mut().for_each(|entry| *entry /= span);
        }
        Ok(())
    }
}

//! The step of the damped linear model within the bounds, and its geodesic acceleration.

use crate::Error;
use crate::evaluate::Point;
use crate::linear::{self, Breakdown, LinearModel, Linearization};
use crate::vector::{add_scaled, dot, first_non_finite, multiply, negate, scaled_norm};

/// How many times a step is solved again after meeting bounds.
const BOUND_ROUNDS: usize = 8;
/// The share of its scale that a shrinking column keeps from one point to the next. Scales that
/// fell at once would let an unknown run off along a plateau; scales that never fell would freeze
/// an unknown that was once sensitive.
const SCALE_MEMORY: f64 = 0.9;
/// Nor does a scale stay further above its column than this, or even an undamped step could not move it.
const MAX_MEMORY: f64 = 1e4;
/// A column that keeps growing belongs to an unknown that acts far from linearly, such as a
/// vanishing amplitude. Its scale is raised by the root of its growth, up to this factor, which
/// keeps the path out of valleys that span many decades.
const MAX_CAUTION: f64 = 100.0;
/// The steps that may pass without halving the cost before D goes by the unknowns' sizes instead of
/// the columns, and before it goes back. A column that vanishes leaves its unknown undamped, and a run
/// then crawls at the damping that this one unknown needs.
const STRETCHES: [usize; 2] = [20, 30];

pub(crate) struct Taylor {
    model: Box<dyn LinearModel>,
    /// The column scaling D of the damping term λ‖D s‖².
    pub metric: Vec<f64>,
    /// The column norms at the last point prepared.
    pub previous_norms: Vec<f64>,
    least_norms: Vec<f64>,
    /// The largest size that each unknown has had, and whether D goes by that and not by the columns.
    pub peaks: Vec<f64>,
    by_size: bool,
    /// The points since the cost last halved or D changed its kind, and that cost.
    stretch: (usize, f64),
    /// The gradient with any coherence term, and with zeros where a bound holds the unknown.
    pub gradient: Vec<f64>,
    /// 1/D, with zeros for the unknowns that the present step holds still.
    scale: Vec<f64>,
    free: Vec<f64>,
    image: Vec<f64>,
}

impl Taylor {
    pub fn new(at: &mut Linearization<'_>, solver: linear::LinearSolver) -> Result<Self, Error> {
        let (m, n) = at.jacobian.shape();
        let zeros = vec![0.0; n];
        Ok(Self {
            model: linear::choose(solver, at)?,
            metric: zeros.clone(),
            previous_norms: zeros.clone(),
            least_norms: zeros.clone(),
            peaks: zeros.clone(),
            by_size: false,
            stretch: (0, f64::INFINITY),
            gradient: zeros.clone(),
            scale: zeros.clone(),
            free: zeros,
            image: vec![0.0; m],
        })
    }

    pub fn damping_floor(&self) -> f64 {
        self.model.damping_floor()
    }

    /// Takes in a new Jacobian. `coherence` is a coarse level's linear term, or empty.
    pub fn prepare(&mut self, at: &Linearization<'_>, coherence: &[f64]) {
        let options = at.objective.options;
        self.model.invalidate();
        self.previous_norms.copy_from_slice(&at.jacobian.column_norms);
        self.gradient.copy_from_slice(&at.jacobian.gradient);
        add_scaled(&mut self.gradient, 1.0, coherence);
        self.peaks.iter_mut().zip(&at.point.x).for_each(|(peak, x)| *peak = peak.max(x.abs()));
        self.stretch = if at.point.cost < 0.5 * self.stretch.1 {
            (0, at.point.cost)
        } else {
            (self.stretch.0 + 1, self.stretch.1)
        };
        if self.stretch.0 >= STRETCHES[usize::from(self.by_size)] {
            (self.by_size, self.stretch) = (!self.by_size, (0, at.point.cost));
            self.least_norms.fill(0.0);
            self.metric.fill(0.0);
        }
        let largest = at
            .jacobian
            .column_norms
            .iter()
            .zip(&self.peaks)
            .map(|(norm, peak)| norm * peak)
            .fold(0.0, f64::max);
        for (j, metric) in self.metric.iter_mut().enumerate() {
            let norm = at.jacobian.column_norms[j];
            self.least_norms[j] =
                if self.least_norms[j] > 0.0 { self.least_norms[j].min(norm) } else { norm };
            let caution = (norm / self.least_norms[j]).sqrt().min(MAX_CAUTION);
            let remembered =
                (SCALE_MEMORY * *metric).min(if norm > 0.0 { MAX_MEMORY * norm } else { f64::MAX });
            *metric = match &options.scales {
                Some(scales) => scales[j].recip(),
                None if !options.scale_columns => 1.0,
                None if self.by_size && self.peaks[j] > 0.0 => largest / self.peaks[j],
                None => (caution * norm).max(remembered),
            };
            if options
                .bounds
                .as_ref()
                .is_some_and(|bounds| bounds.holds(j, at.point.x[j], self.gradient[j]))
            {
                self.gradient[j] = 0.0;
            }
        }
    }

    /// Writes the step for this damping, and returns the decrease that the model predicts.
    pub fn propose(
        &mut self,
        at: &mut Linearization<'_>,
        coherence: &[f64],
        damping: f64,
        step: &mut [f64],
    ) -> Result<f64, Breakdown> {
        let bounds = at.objective.options.bounds.as_ref();
        for (j, scale) in self.scale.iter_mut().enumerate() {
            let held =
                bounds.is_some_and(|bounds| bounds.holds(j, at.point.x[j], self.gradient[j]));
            *scale =
                if held || self.metric[j] < f64::MIN_POSITIVE { 0.0 } else { 1.0 / self.metric[j] };
        }
        self.model.factor(at, &self.scale, damping)?;
        if coherence.is_empty() {
            self.model.solve_residual(at, &self.scale, step)?;
            multiply(step, &self.scale);
            negate(step);
        } else {
            self.free.copy_from_slice(&self.gradient);
            self.descend(at)?;
            step.copy_from_slice(&self.free);
        }
        if first_non_finite(step).is_some() {
            return Err(Breakdown);
        }
        self.respect_bounds(at, damping, step)?;
        Ok(at.jacobian.decrease(&mut at.objective, &at.point, step)?
            - dot(coherence, &step[..coherence.len()]))
    }

    /// Like `propose`, with no truncation: the step by which convergence is judged.
    pub fn propose_precisely(
        &mut self,
        at: &mut Linearization<'_>,
        damping: f64,
        step: &mut [f64],
    ) -> Result<f64, Breakdown> {
        self.model.set_precise(true);
        let result = self.propose(at, &[], damping, step);
        self.model.set_precise(false);
        result
    }

    /// Turns the gradient in `self.free` into the damped step against it.
    fn descend(&mut self, at: &mut Linearization<'_>) -> Result<(), Breakdown> {
        multiply(&mut self.free, &self.scale);
        self.model.solve_normal(at, &self.scale, &mut self.free)?;
        multiply(&mut self.free, &self.scale);
        negate(&mut self.free);
        Ok(())
    }

    /// Stops each unknown that would cross a bound at that bound, and solves again for the others.
    fn respect_bounds(
        &mut self,
        at: &mut Linearization<'_>,
        damping: f64,
        step: &mut [f64],
    ) -> Result<(), Breakdown> {
        let Some(bounds) = &at.objective.options.bounds else { return Ok(()) };
        for round in 0..=BOUND_ROUNDS {
            let mut crossed = false;
            for (j, (step, &x)) in step.iter_mut().zip(&at.point.x).enumerate() {
                if self.scale[j] != 0.0 && !bounds.admits(j, x + *step) {
                    // Slightly long, so that round-off cannot leave x + step short of the bound.
                    *step = (bounds.nearest(j, x + *step) - x) * (1.0 + 4.0 * f64::EPSILON);
                    (self.scale[j], crossed) = (0.0, true);
                }
            }
            if !crossed || round == BOUND_ROUNDS {
                break;
            }
            step.iter_mut()
                .zip(&self.scale)
                .filter(|(_, scale)| **scale != 0.0)
                .for_each(|(step, _)| *step = 0.0);
            at.jacobian.apply(&mut at.objective, step, &mut self.image)?;
            add_scaled(&mut self.image, 1.0, &at.point.residual);
            at.jacobian.apply_transpose(&mut at.objective, &self.image, &mut self.free)?;
            self.model.factor(at, &self.scale, damping)?;
            self.descend(at)?;
            add_scaled(step, 1.0, &self.free);
        }
        Ok(())
    }

    /// Bends the step just proposed along the geodesic, and returns the bend's relative length and
    /// the decrease that it promises beyond the trial point.
    ///
    /// The second derivative of the residual along the step comes from the trial point, which is
    /// already evaluated: r(x + s) − r − J s ≈ ½ r″.
    pub fn accelerate(
        &mut self,
        at: &mut Linearization<'_>,
        trial: &Point,
        step: &mut [f64],
    ) -> Result<(f64, f64), Breakdown> {
        at.jacobian.apply(&mut at.objective, step, &mut self.image)?;
        for ((image, after), before) in
            self.image.iter_mut().zip(&trial.residual).zip(&at.point.residual)
        {
            *image = after - before - *image;
        }
        at.jacobian.apply_transpose(&mut at.objective, &self.image, &mut self.free)?;
        self.descend(at)?;
        let bend = scaled_norm(&self.metric, &self.free) / scaled_norm(&self.metric, step);
        add_scaled(step, 1.0, &self.free);
        at.jacobian.apply(&mut at.objective, &self.free, &mut self.image)?;
        Ok((bend, -dot(&trial.residual, &self.image) - 0.5 * dot(&self.image, &self.image)))
    }
}

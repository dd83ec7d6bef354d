//! A flux that the user states, and its divergence by the chain rule.

use super::{At, Dual, Field, Input, LANES, Vector};
use std::sync::Arc;

/// The most that one flux may read: the gradients and values of six fields in space.
pub(crate) const MOST_INPUTS: usize = 24;

pub(crate) type Flux = Arc<dyn Fn(&At<'_>) -> Vector + Send + Sync>;
/// One component's slope for each input, and then its value.
pub(crate) type Row = [f64; MOST_INPUTS + 1];

#[derive(Clone)]
pub(crate) struct Law {
    pub field: Field,
    pub flux: Flux,
    pub inputs: Vec<Input>,
    /// For each axis and input, whether that component was ever seen to depend on it.
    pub reads: [[bool; MOST_INPUTS]; 3],
    /// Whether it reads the coordinates, and whether its slopes change with its inputs.
    pub varies: bool,
    pub nonlinear: bool,
}

fn blend(a: f64, first: &Row, b: f64, second: &Row) -> Row {
    std::array::from_fn(|k| a * first[k] + b * second[k])
}

impl Law {
    /// Each component at a point, for these inputs.
    pub fn rows(&self, at: &At<'_>, point: &[f64], values: &[f64]) -> [Row; 3] {
        let mut rows = [[0.0; MOST_INPUTS + 1]; 3];
        for first in (0..self.inputs.len().max(1)).step_by(LANES) {
            let inner =
                At::new(at.signature, (point, &[], Some(at.region())), &self.inputs, values, first);
            let flux = (self.flux)(&inner);
            for (axis, row) in rows.iter_mut().enumerate() {
                row[first..][..LANES].copy_from_slice(&flux[axis].slopes);
                row[MOST_INPUTS] = flux[axis].value;
            }
            let findings = inner.findings.into_inner();
            let hidden = (!findings.new_inputs.is_empty()).then(|| {
                "its flux reads a field in a rare branch only; read it before the branch".into()
            });
            findings.misuse.or(hidden).into_iter().for_each(|reason| at.misuse(reason));
        }
        rows
    }

    /// Σᵢ (∂Fᵢ/∂xᵢ + Σₛ ∂Fᵢ/∂s · ∂s/∂xᵢ), over the inputs s.
    pub(super) fn divergence(&self, at: &At<'_>) -> Dual {
        let (mut values, mut sum, count) = ([0.0; MOST_INPUTS], Dual::default(), self.inputs.len());
        let steady = !self.varies && !self.nonlinear;
        for (value, &input) in values.iter_mut().zip(&self.inputs).filter(|_| !steady) {
            *value = at.read(input).value;
        }
        let (rows, mut changes) =
            (self.rows(at, at.point, &values[..count]), [0.0; MOST_INPUTS + 1]);
        for (axis, row) in rows.iter().enumerate().take(at.signature.space) {
            let mut rates = [0.0; MOST_INPUTS];
            for (k, &input) in self.inputs.iter().enumerate() {
                let Input::Field(field, derivative) = input else { continue };
                if self.reads[axis][k] {
                    let next = at.read(Input::Field(field, derivative.then(axis)));
                    (sum, rates[k]) = (sum + row[k] * next, next.value);
                } else if row[k] != 0.0 {
                    at.misuse("its flux depends on a field in a rare branch only; name that branch as a region".into());
                }
            }
            if self.varies {
                changes =
                    blend(1.0, &changes, 1.0, &self.along_axis(at, axis, &values[..count], row));
            }
            if self.nonlinear && at.sloped {
                changes = blend(
                    1.0,
                    &changes,
                    1.0,
                    &self.along_inputs(at, axis, &values[..count], &rates),
                );
            }
        }
        for (&input, change) in self.inputs.iter().zip(changes).filter(|_| !steady) {
            sum += at.read(input).chain(0.0, change);
        }
        sum + changes[MOST_INPUTS]
    }

    /// The derivative of a component's row with its own coordinate, by differences of fourth order.
    /// Their step shrinks until it no longer straddles a jump or leaves the flux's domain.
    fn along_axis(&self, at: &At<'_>, axis: usize, values: &[f64], row: &Row) -> Row {
        let (length, mut point) = (at.signature.lengths[axis], at.point.to_vec());
        let mut difference = |step: f64| {
            let [ahead, behind] = [step, -step].map(|step| {
                point[axis] = at.point[axis] + step;
                self.rows(at, &point, values)[axis]
            });
            blend(0.5 / step, &blend(1.0, &ahead, -1.0, &behind), 0.0, row)
        };
        // A power of two near ε^(1/4) of the domain, which balances both errors and adds no round-off.
        let mut step = (length * f64::EPSILON.powf(0.25)).log2().round().exp2();
        while step > 4.0 * f64::EPSILON * length.max(at.point[axis].abs()) {
            let (near, far) = (difference(step), difference(2.0 * step));
            let allowed = |k: usize| {
                1e-6 * (near[k].abs() + row[k].abs() / length)
                    + 16.0 * f64::EPSILON * row[k].abs() / step
            };
            if (0..values.len())
                .chain([MOST_INPUTS])
                .all(|k| (near[k] - far[k]).abs() <= allowed(k))
            {
                return blend(4.0 / 3.0, &near, -1.0 / 3.0, &far);
            }
            step /= 8.0;
        }
        [0.0; MOST_INPUTS + 1]
    }

    /// The derivative of a component's slopes as the inputs change at these `rates`. Only Newton's
    /// matrix needs it, so plain differences serve.
    fn along_inputs(&self, at: &At<'_>, axis: usize, values: &[f64], rates: &[f64]) -> Row {
        let step = f64::EPSILON.sqrt() * at.signature.lengths[axis];
        let [ahead, behind] = [step, -step].map(|step| {
            let moved: Vec<f64> =
                values.iter().zip(rates).map(|(value, rate)| value + step * rate).collect();
            self.rows(at, at.point, &moved)[axis]
        });
        let mut change = blend(0.5 / step, &ahead, -0.5 / step, &behind)
            .map(|x| if x.is_finite() { x } else { 0.0 });
        change[MOST_INPUTS] = 0.0;
        change
    }
}

//! A problem in space that stands for one instant of a step in time.

use faer::{Mat, RowRef};
use pde_problems::{Constraint, Derivative, Input, Points};
use std::sync::Arc;

/// A column for each field, and a row for each of some points.
pub(crate) type Sampler<'p> = Arc<dyn Fn(&Points) -> Mat<f64> + Send + Sync + 'p>;

/// An implicit method writes each field's rate as `rate` times the field, plus a known lag.
#[derive(Clone)]
pub(crate) struct Instant<'p> {
    pub time: f64,
    pub rate: f64,
    pub lag: Sampler<'p>,
}

/// A constraint of a section at an instant, and at some points. It reads no rates.
#[derive(Clone, Debug)]
pub(crate) struct Stage {
    pub time: f64,
    pub rate: f64,
    pub inputs: Vec<Input>,
    /// For each of the constraint's own inputs: its place among these, and its field if it is a rate.
    pub reads: Vec<(usize, Option<usize>)>,
    pub lags: Mat<f64>,
}

impl Stage {
    pub(super) fn new(instant: &Instant<'_>, constraint: &Constraint, points: &Points) -> Self {
        let (rate, mut inputs) = (Derivative::along(&[points.point(0).len()]), Vec::new());
        let read = |&input: &Input| {
            let (input, field) = match input {
                Input::Field(field, derivative) if derivative == rate => {
                    (Input::Field(field, Derivative::VALUE), Some(field.index()))
                }
                _ => (input, None),
            };
            let place = inputs.iter().position(|known| *known == input).unwrap_or_else(|| {
                inputs.push(input);
                inputs.len() - 1
            });
            (place, field)
        };
        let reads: Vec<_> = constraint.inputs().iter().map(read).collect();
        let lagging = reads.iter().any(|read| read.1.is_some());
        let lags = if lagging { (instant.lag)(points) } else { Mat::new() };
        Self { time: instant.time, rate: instant.rate, inputs, reads, lags }
    }

    /// The place of one of the constraint's own inputs. If that is a rate, also its factor and its
    /// lags from the `first` point on.
    pub(super) fn read(&self, input: usize, first: usize) -> (usize, Option<(f64, &[f64])>) {
        let (place, field) = self.reads[input];
        (place, field.map(|field| (self.rate, &self.lags.col_as_slice(field)[first..])))
    }

    /// Sets the lags with which each rate is Σₖ weightₖ (valueₖ − start), where `values` has these
    /// inputs for one stage after another, of which this is the one with the index `own`.
    pub fn follow(
        &mut self,
        own: usize,
        weights: RowRef<'_, f64>,
        values: &Mat<f64>,
        start: &Mat<f64>,
    ) {
        for &(place, field) in &self.reads {
            let Some(field) = field else { continue };
            let of = |stage: usize| values.col_as_slice(stage * self.inputs.len() + place);
            let (lags, start) = (self.lags.col_as_slice_mut(field), start.col_as_slice(field));
            lags.iter_mut().zip(of(own)).for_each(|(lag, value)| *lag = -self.rate * value);
            for (stage, weight) in weights.iter().enumerate() {
                let pairs = lags.iter_mut().zip(of(stage).iter().zip(start));
                pairs.for_each(|(lag, (value, start))| *lag += weight * (value - start));
            }
        }
    }
}

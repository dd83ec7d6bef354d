//! The smooth part of a residual.
//!
//! Rows are weighted for errors at the network's frequency, which understates a smooth residual: an
//! equation of order k turns that into an error larger by the frequency to the power k.

use super::focus::{Focus, dot};
use super::scales::{LOWEST_FREQUENCY, responses};
use super::stage::Stage;
use crate::collocation::{Linear, Units, norm, spans};
use pde_problems::Kind;
use std::ops::Range;

/// The mean and first moments of each equation's residual, weighted for the lowest frequency.
pub(super) struct Moments {
    tests: Vec<(Range<usize>, Vec<f64>)>,
    /// The largest factor between the two weightings.
    pub softness: f64,
}

impl Moments {
    pub fn new(stage: &Stage<'_>, system: &Linear<'_>, units: &Units) -> Self {
        let (d, mut moments) = (stage.dimension(), Self { tests: Vec::new(), softness: 1.0 });
        for (index, (block, span)) in spans(&system.blocks)
            .enumerate()
            .filter(|(_, (block, _))| block.kind() == Kind::Equation)
        {
            let low = responses(
                stage,
                system,
                index,
                units,
                &vec![LOWEST_FREQUENCY; d],
                &Focus::default(),
            );
            let response = norm(&low);
            for axis in (0..=d).filter(|_| response.is_normal()) {
                let shape = |point: &[f64]| {
                    point.get(axis).map_or(1.0, |&x| stage.frame.normalize(axis, x))
                };
                let test = low
                    .iter()
                    .zip(block.points.iter())
                    .map(|(low, point)| low / response * shape(point) / response);
                moments.tests.push((span.clone(), test.collect()));
                moments.softness = moments.softness.max(1.0 / response);
            }
        }
        moments
    }

    pub fn largest(&self, rows: &[f64]) -> f64 {
        self.tests
            .iter()
            .map(|(span, test)| dot(&rows[span.clone()], test).abs())
            .fold(0.0, f64::max)
    }
}

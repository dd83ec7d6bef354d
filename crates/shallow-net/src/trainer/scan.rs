//! Finding steep places in a problem's data, where its solution will have layers too.

use super::focus::{Focus, THICKEST};
use super::stage::Stage;
use crate::collocation::{Block, Source, norm};
use crate::{Error, Network};
use pde_problems::{Constraint, Kind, Points};

/// The lines scanned along each axis, and the samples on each.
const LINES: usize = 4;
const SAMPLES: usize = 400;
/// A jump has no gradient to show its direction, so thinner features are followed only on a line.
const THINNEST_ORIENTED: f64 = 1e-5;

struct Feature {
    thickness: f64,
    point: Vec<f64>,
    normal: Vec<f64>,
    /// Which of the data are steep there, and their range along the line.
    part: usize,
    range: f64,
}

/// One constraint's residual and slopes for fixed inputs: its data, as functions of position.
struct Data<'a> {
    stage: &'a Stage<'a>,
    constraint: &'a Constraint,
    inputs: Vec<f64>,
    points: Points,
}

impl Data<'_> {
    /// `point` is in the stage's frame. `None` outside the constraint's set or domain.
    fn at(&mut self, point: &[f64]) -> Option<Vec<f64>> {
        let frame = &self.stage.frame;
        let mut to: Vec<f64> =
            point.iter().enumerate().map(|(axis, x)| frame.denormalize(axis, *x)).collect();
        if self.constraint.kind() == Kind::Initial {
            to[frame.space] = self.stage.span.0;
        }
        let mut data = vec![0.0; self.inputs.len() + 1];
        self.constraint.relocate(&mut self.points, 0, &to).then_some(())?;
        data[0] = self.constraint.evaluate(&self.points, 0, &self.inputs, &mut data[1..]).ok()?;
        Some(data)
    }

    /// Halves a step towards its steeper side until the data are nearly linear across it. Returns
    /// the point, and the length over which that slope would cross `range`.
    fn zoom(
        &mut self,
        mut point: Vec<f64>,
        axis: usize,
        part: usize,
        mut ends: [(f64, f64); 2],
        range: f64,
        thinnest: f64,
    ) -> Option<(Vec<f64>, f64)> {
        loop {
            let [(left, at_left), (right, at_right)] = ends;
            point[axis] = 0.5 * (left + right);
            let (middle, change) = (self.at(&point)?[part], (at_right - at_left).abs());
            let halves = [(middle - at_left).abs(), (at_right - middle).abs()];
            if halves[0].max(halves[1]) < 0.55 * change || right - left < thinnest {
                return Some((
                    point,
                    if right - left < thinnest {
                        thinnest
                    } else {
                        (right - left) * (range / change).max(1.0)
                    },
                ));
            }
            ends[usize::from(halves[0] > halves[1])] = (point[axis], middle);
        }
    }

    fn gradient(&mut self, point: &[f64], part: usize, step: f64) -> Option<Vec<f64>> {
        let mut difference = |axis: usize| {
            let shifted = |by: f64| {
                point
                    .iter()
                    .enumerate()
                    .map(|(k, x)| if k == axis { x + by } else { *x })
                    .collect::<Vec<_>>()
            };
            Some(self.at(&shifted(step))?[part] - self.at(&shifted(-step))?[part])
        };
        (0..point.len()).map(&mut difference).collect()
    }

    /// Appends each steep place on the line through `origin`.
    fn scan(&mut self, origin: &[f64], axis: usize, thinnest: f64, found: &mut Vec<Feature>) {
        let (mut point, step) = (origin.to_vec(), 2.0 / SAMPLES as f64);
        let mut sample = |index: usize| {
            // The ends stay just inside, where data that are singular on the boundary are finite.
            point[axis] = (index as f64 * step - 1.0) * (1.0 - 0.1 * thinnest);
            (point[axis], self.at(&point))
        };
        let line: Vec<(f64, Option<Vec<f64>>)> = (0..=SAMPLES).map(&mut sample).collect();
        for part in 0..=self.inputs.len() {
            let value = |index: usize| line[index].1.as_ref().map_or(f64::NAN, |data| data[part]);
            let (low, high) = (0..=SAMPLES)
                .map(value)
                .fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
            let change = |index: usize| {
                if index < SAMPLES { (value(index + 1) - value(index)).abs().max(0.0) } else { 0.0 }
            };
            let varies = high - low > 1e-9 * high.abs().max(low.abs());
            let peaks = (0..SAMPLES).filter(|&i| {
                varies
                    && change(i) >= change(i + 1).max(change(i.wrapping_sub(1)))
                    && change(i) * 2.0 * THICKEST > (high - low) * step
            });
            for i in peaks {
                let ends = [i, i + 1].map(|i| (line[i].0, value(i)));
                let Some((point, length)) =
                    self.zoom(origin.to_vec(), axis, part, ends, high - low, thinnest)
                else {
                    continue;
                };
                let normal = match point.len() {
                    1 => Some(vec![1.0]),
                    _ => self
                        .gradient(&point, part, 1e-3 * length)
                        .filter(|_| length > THINNEST_ORIENTED),
                };
                found.extend(normal.map(|normal| Feature {
                    thickness: 0.5 * length * normal[axis].abs() / norm(&normal),
                    point,
                    normal,
                    part,
                    range: high - low,
                }));
            }
        }
    }
}

/// The layers of the equations' sources and coefficients, and of the initial data, down to a
/// thickness that suits `tolerance`.
pub(super) fn layers(stage: &Stage<'_>, base: &Network, tolerance: f64) -> Result<Focus, Error> {
    let (d, mut found, mut focus) = (stage.dimension(), Vec::new(), Focus::default());
    for constraint in stage.context.problem.constraints() {
        let axes = match constraint.kind() {
            Kind::Equation => d,
            Kind::Initial if stage.previous.is_none() => stage.frame.space,
            _ => continue,
        };
        let block =
            Block::new(Source::Stated(constraint), constraint.sample(1, stage.context.seed())?);
        let inputs = block.values(base).row(0).iter().copied().collect();
        let mut data = Data { stage, constraint, inputs, points: block.points };
        let mut features = Vec::new();
        for origin in
            stage.probes.chunks(d).take(if constraint.dimension() == 1 { 1 } else { LINES })
        {
            (0..axes).for_each(|axis| {
                data.scan(
                    &stage.frame.inward(origin),
                    axis,
                    (0.1 * tolerance).clamp(1e-10, 1e-4),
                    &mut features,
                )
            });
        }
        // A line that only grazes a layer finds its tail steep, against a range that is next to nothing.
        let widest: Vec<f64> = (0..=data.inputs.len())
            .map(|part| {
                features
                    .iter()
                    .filter(|feature| feature.part == part)
                    .fold(0.0, |range, feature| feature.range.max(range))
            })
            .collect();
        found.extend(
            features.into_iter().filter(|feature| feature.range > 0.5 * widest[feature.part]),
        );
    }
    found.sort_by(|a, b| a.thickness.total_cmp(&b.thickness));
    found
        .iter()
        .for_each(|feature| focus.cover(&feature.point, &feature.normal, feature.thickness));
    Ok(focus)
}

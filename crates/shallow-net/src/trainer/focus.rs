//! Thin layers, and the ladders of neurons and points that resolve them.
//!
//! A layer is a plane in the network's frame. Around it, neurons and points have the density
//! 1/√(d² + h²) at distance d, where h is its thickness: equally many in each octave of distance.

use super::stage::Stage;
use crate::Network;
use crate::collocation::{Block, Linear, rms};
use pde_problems::{Derivative, Field, Input, Kind};

/// A feature thicker than this, in the frame, needs no ladder.
pub(super) const THICKEST: f64 = 0.12;
const THINNEST: f64 = 1e-11;
/// A layer's thickness over the length that its curvature gives.
const CURVED_THICKNESS: f64 = 0.5;
const MAX_LAYERS: usize = 24;
/// A layer serves a feature for which its ladder is at most this much too coarse.
const SLACK: f64 = 3.0;
/// The length over which a layer's tilt against a feature is felt.
const TILT_LENGTH: f64 = 0.15;

#[derive(Clone, Debug)]
pub(super) struct Layer {
    pub normal: Vec<f64>,
    /// The plane is normal · x = offset.
    offset: f64,
    pub thickness: f64,
}

pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl Layer {
    fn through(point: &[f64], direction: &[f64], thickness: f64) -> Self {
        let length = dot(direction, direction).sqrt();
        let normal: Vec<f64> = direction.iter().map(|x| x / length).collect();
        Self { offset: dot(&normal, point), normal, thickness: thickness.max(THINNEST) }
    }

    /// The ends of the ladder across the frame's box, in the variable in which it is even.
    fn rungs(&self, overhang: f64) -> (f64, f64) {
        let reach: f64 = self.normal.iter().map(|n| n.abs()).sum();
        let end =
            |side: f64| ((side * reach - self.offset) / self.thickness).asinh() + side * overhang;
        (end(-1.0), end(1.0))
    }

    /// normal · x at a `share` of the way up the ladder, which runs `overhang` past the box.
    pub fn position(&self, share: f64, overhang: f64) -> f64 {
        let (low, high) = self.rungs(overhang);
        self.offset + self.thickness * (low + share * (high - low)).sinh()
    }

    fn length_at(&self, point: &[f64]) -> f64 {
        (dot(&self.normal, point) - self.offset).hypot(self.thickness)
    }

    /// How many octaves, roughly, the ladder spans.
    fn height(&self) -> f64 {
        let (low, high) = self.rungs(0.0);
        high - low
    }
}

/// The layers of a solution. All ladders have the same number of rungs in an octave.
#[derive(Clone, Debug, Default)]
pub(super) struct Focus {
    layers: Vec<Layer>,
    heights: Vec<f64>,
    /// Whether boundary points also crowd towards the corners, as singular units need.
    pub corners: bool,
}

impl Focus {
    pub fn is_empty(&self) -> bool {
        self.layers.is_empty()
    }

    pub fn layers(&self) -> &[Layer] {
        &self.layers
    }

    /// The layer that a `share` of the way through all ladders falls in, and the share of its own.
    pub fn rung(&self, share: f64) -> (&Layer, f64) {
        let mut rest = share * self.heights.iter().sum::<f64>();
        for (layer, &height) in self.layers.iter().zip(&self.heights) {
            if rest < height {
                return (layer, rest / height);
            }
            rest -= height;
        }
        (&self.layers[0], 0.5)
    }

    /// The density of rungs along `direction`, where an even spread over the box has density 1.
    pub fn density(&self, point: &[f64], direction: &[f64]) -> f64 {
        let sum: f64 = self
            .layers
            .iter()
            .map(|layer| dot(&layer.normal, direction).abs() / layer.length_at(point))
            .sum();
        if self.is_empty() { 0.0 } else { 2.0 * sum / self.heights.iter().sum::<f64>() }
    }

    /// The density of points, half of which are on the rungs, over an even one.
    pub fn crowding(&self, point: &[f64]) -> f64 {
        0.5 + self.layers.iter().map(|layer| 1.0 / layer.length_at(point)).sum::<f64>()
            / self.heights.iter().sum::<f64>()
    }

    /// Slides `point` onto a rung, at right angles to `pinned`. It stays if that is too oblique.
    pub fn attract(&self, point: &mut [f64], pinned: &[f64], share: f64) {
        let (layer, share) = self.rung(share);
        let along = dot(&layer.normal, pinned) / dot(pinned, pinned).max(f64::MIN_POSITIVE);
        let path: Vec<f64> =
            layer.normal.iter().zip(pinned).map(|(n, pinned)| n - along * pinned).collect();
        let speed = dot(&path, &layer.normal);
        if speed > 0.01 {
            let distance = (layer.position(share, 0.0) - dot(&layer.normal, point)) / speed;
            point.iter_mut().zip(path).for_each(|(x, path)| *x += distance * path);
        }
    }

    /// Adds a layer at `point`, unless one that is there already serves.
    pub fn cover(&mut self, point: &[f64], direction: &[f64], thickness: f64) {
        let new = Layer::through(point, direction, thickness);
        let serves = |layer: &Layer| {
            let tilt = (1.0 - dot(&layer.normal, &new.normal).powi(2)).max(0.0).sqrt();
            layer.length_at(point).hypot(TILT_LENGTH * tilt) <= SLACK * new.thickness
        };
        if thickness < THICKEST
            && new.offset.is_finite()
            && self.layers.len() < MAX_LAYERS
            && !self.layers.iter().any(serves)
        {
            self.heights.push(new.height());
            self.layers.push(new);
        }
    }

    /// Adds the layers that `guide` shows by its curvature at `points`, thinnest first.
    pub fn follow(&mut self, stage: &Stage<'_>, guide: &Network, points: &[f64]) {
        let (d, radius) = (stage.dimension(), &stage.frame.radius);
        let mut features = Vec::new();
        for field in (0..guide.fields).map(Field::new) {
            let second = (0..d * d).map(|k| Derivative::along(&[k / d, k % d]));
            let inputs: Vec<Input> = second
                .chain([Derivative::VALUE])
                .map(|derivative| Input::Field(field, derivative))
                .collect();
            let values = guide.values(&inputs, points);
            let (low, high) = values
                .col_as_slice(d * d)
                .iter()
                .fold((f64::MAX, f64::MIN), |(low, high), &u| (low.min(u), high.max(u)));
            for (p, point) in points.chunks(d).enumerate() {
                let hessian: Vec<f64> = (0..d * d)
                    .map(|k| values[(p, k)] * radius[k / d] * radius[k % d] / (high - low))
                    .collect();
                // Across a layer the Hessian has rank one, so its largest row is the normal.
                let row = hessian
                    .chunks(d)
                    .max_by(|a, b| dot(a, a).total_cmp(&dot(b, b)))
                    .unwrap_or_default();
                let thickness = CURVED_THICKNESS * dot(&hessian, &hessian).powf(-0.25);
                if thickness < THICKEST {
                    features.push((thickness, stage.frame.inward(point), row.to_vec()));
                }
            }
        }
        stage.context.meter.add_kernel(points.len() * guide.fields, guide.effort());
        features.sort_by(|a, b| a.0.total_cmp(&b.0));
        features
            .iter()
            .for_each(|(thickness, point, normal)| self.cover(point, normal, *thickness));
    }

    /// Adds the layers that the equations allow at the sides of the box: those over which their
    /// highest derivative across a side balances a lower one.
    pub fn anticipate(&mut self, stage: &Stage<'_>, system: &Linear<'_>) {
        let d = stage.dimension();
        for (block, slopes) in system
            .blocks
            .iter()
            .zip(&system.slopes)
            .filter(|(block, _)| block.kind() == Kind::Equation)
        {
            for (axis, field) in (0..d).flat_map(|axis| {
                (0..stage.context.problem.fields().len()).map(move |field| (axis, field))
            }) {
                let mut sizes = [0.0; Derivative::MAX_ORDER + 1];
                for (index, input) in block.inputs().iter().enumerate() {
                    let Input::Field(read, derivative) = input else { continue };
                    let across = derivative.axes().iter().all(|&k| k == axis)
                        && (derivative.laplacians() == 0 || axis < stage.frame.space);
                    if read.index() == field && across {
                        sizes[derivative.order()] += rms(slopes.col_as_slice(index))
                            / stage.frame.radius[axis].powi(derivative.order() as i32);
                    }
                }
                let top = sizes.iter().rposition(|&size| size > 0.0).unwrap_or(0);
                let thickness = (0..top)
                    .map(|k| (sizes[top] / sizes[k]).powf(1.0 / (top - k) as f64))
                    .fold(f64::INFINITY, f64::min);
                let seam = |block: &Block<'_>| {
                    block.kind() == Kind::Periodic
                        && block.points.normal(0).get(axis).is_some_and(|n| *n != 0.0)
                };
                let walled = !system.blocks.iter().any(seam);
                for side in [-1.0, 1.0]
                    .into_iter()
                    .filter(|&side| walled && (side < 0.0 || axis < stage.frame.space))
                {
                    let corner: Vec<f64> =
                        (0..d).map(|k| if k == axis { side } else { 0.0 }).collect();
                    self.cover(&corner, &corner, thickness);
                }
            }
        }
    }
}

//! A plane through the domain, sampled at the middle of each pixel.

use super::lines::{Node, trace};
use super::svg::{Panel, Pixel};
use crate::solution::quantity::{Extent, last_inside};

/// The rings of pixels beyond the boundary that get values, so that colours reach the outline.
const MARGIN: usize = 2;

pub(super) struct Plane<'a> {
    pub extent: Extent<'a>,
    pub panel: Panel,
    /// The axes along the bottom and the left, and a point that has all other coordinates.
    pub axes: [usize; 2],
    pub base: Vec<f64>,
    pub inside: Raster<bool>,
}

/// Something for each pixel, row by row from the top.
pub(super) struct Raster<T> {
    pub size: [usize; 2],
    pub values: Vec<T>,
}

impl<T: Copy> Raster<T> {
    pub fn get(&self, [i, j]: Node) -> Option<T> {
        let within =
            (0..self.size[0] as isize).contains(&i) && (0..self.size[1] as isize).contains(&j);
        within.then(|| self.values[j as usize * self.size[0] + i as usize])
    }

    fn node(&self, index: usize) -> Node {
        [(index % self.size[0]) as isize, (index / self.size[0]) as isize]
    }
}

impl<'a> Plane<'a> {
    pub fn new(extent: Extent<'a>, panel: Panel, axes: [usize; 2], base: Vec<f64>) -> Self {
        let inside = Raster { size: panel.size.map(|side| side as usize), values: Vec::new() };
        let mut plane = Self { extent, panel, axes, base, inside };
        plane.inside = plane.mask(&|point| extent.contains(point));
        plane
    }

    /// The point at a place in the panel, in pixels from its corner.
    fn point(&self, [x, y]: Pixel) -> Vec<f64> {
        let (mut point, shares) =
            (self.base.clone(), [x / self.panel.size[0], 1.0 - y / self.panel.size[1]]);
        for ((axis, [low, high]), share) in self.axes.into_iter().zip(self.panel.ranges).zip(shares)
        {
            point[axis] = low + share * (high - low);
        }
        point
    }

    fn mask(&self, holds: &dyn Fn(&[f64]) -> bool) -> Raster<bool> {
        let size = self.inside.size;
        let values =
            (0..size[0] * size[1]).map(|k| holds(&self.point(middle(self.inside.node(k)))));
        Raster { size, values: values.collect() }
    }

    /// The closed lines round the part of the domain that `holds`, in pixels from the panel's corner.
    pub fn outline(&self, holds: &dyn Fn(&[f64]) -> bool) -> Vec<Vec<Pixel>> {
        let holds = |point: &[f64]| self.extent.contains(point) && holds(point);
        let mask = self.mask(&holds);
        let cross = |inner: Node, outer: Node| {
            let found = last_inside(&middle(inner), &middle(outer), |own| {
                holds(&self.point([own[0], own[1]]))
            });
            [found[0], found[1]]
        };
        trace(mask.size, |node| Some(mask.get(node) == Some(true)), cross)
    }

    /// The `values` of points, given one after another, at the pixels in the domain; NaN elsewhere.
    pub fn sample(&self, values: impl FnOnce(&[f64]) -> Vec<f64>) -> Raster<f64> {
        let inside = &self.inside;
        let held = (0..inside.values.len()).filter(|&k| inside.values[k]);
        let mut found =
            values(&held.flat_map(|k| self.point(middle(inside.node(k)))).collect::<Vec<_>>())
                .into_iter();
        let values =
            inside.values.iter().map(|own| own.then(|| found.next()).flatten().unwrap_or(f64::NAN));
        Raster { size: inside.size, values: values.collect() }
    }
}

fn middle(node: Node) -> Pixel {
    node.map(|own| own as f64 + 0.5)
}

impl Raster<f64> {
    /// Gives the pixels just outside the domain the mean of their neighbours.
    pub fn spread(&mut self, inside: &Raster<bool>) {
        let filled = |raster: &Self, index: usize| {
            let [i, j] = raster.node(index);
            let beside =
                [[i - 1, j], [i + 1, j], [i, j - 1], [i, j + 1]].map(|node| raster.get(node));
            let known = beside.into_iter().flatten().filter(|value| value.is_finite());
            known.clone().sum::<f64>() / known.count() as f64
        };
        for _ in 0..MARGIN {
            let value = |(k, &own): (usize, &f64)| {
                if own.is_nan() && !inside.values[k] { filled(self, k) } else { own }
            };
            self.values = self.values.iter().enumerate().map(value).collect();
        }
    }

    pub fn contour(&self, level: f64) -> Vec<Vec<Pixel>> {
        let value = |node: Node| self.get(node).filter(|value| value.is_finite());
        let cross = |inner: Node, outer: Node| {
            let share = value(inner).zip(value(outer)).map_or(0.5, |(a, b)| (level - a) / (b - a));
            [0, 1].map(|k| middle(inner)[k] + share * (outer[k] - inner[k]) as f64)
        };
        trace(self.size, |node| value(node).map(|value| value > level), cross)
    }

    /// The bilinear interpolant at a place; NaN beside a pixel without a value.
    pub fn at(&self, place: Pixel) -> f64 {
        let place = [0, 1].map(|k| (place[k] - 0.5).clamp(0.0, self.size[k] as f64 - 1.001));
        let ([i, j], [s, t]) = (place.map(|own| own as isize), place.map(f64::fract));
        let value = |node: Node| self.get(node).unwrap_or(f64::NAN);
        (1.0 - t) * ((1.0 - s) * value([i, j]) + s * value([i + 1, j]))
            + t * ((1.0 - s) * value([i, j + 1]) + s * value([i + 1, j + 1]))
    }
}

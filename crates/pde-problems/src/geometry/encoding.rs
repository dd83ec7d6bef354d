//! A shape as a list of numbers, for files. `docs/model-format.md` gives the layout.

use super::Domain;
use super::curve::Curve;
use super::level::Level;
use super::outline::Stroke;
use super::shape::Shape;
use super::vector::Affine;
use crate::{Error, Interpolation, Table};
use std::sync::Arc;

/// The nodes along each axis of the table that stands for a level set, by its dimension.
const NODES: [usize; 3] = [4096, 256, 48];
/// No shape that can be stated nests deeper.
const MAX_DEPTH: usize = 2100;

fn nodes(lower: f64, upper: f64, space: usize) -> Vec<f64> {
    let count = NODES[space - 1];
    (0..count).map(|k| lower + (upper - lower) * k as f64 / (count - 1) as f64).collect()
}

impl Domain {
    /// The set in space, without its names, as numbers from which [`decode`](Self::decode) gets it
    /// back. A level set becomes a table of its function, which keeps about seven digits in the plane.
    pub fn encode(&self) -> Vec<f64> {
        let mut numbers = Vec::new();
        encode(&self.shape, &mut numbers);
        numbers
    }

    /// The set of up to three dimensions that [`encode`](Self::encode) gave these numbers for.
    pub fn decode(space: usize, mut numbers: &[f64]) -> Result<Self, Error> {
        let valid = (1..=3).contains(&space) && numbers.iter().all(|x| x.is_finite());
        match valid.then(|| decode(&mut numbers, space, 0)).flatten() {
            Some(shape) if numbers.is_empty() => Ok(Self::new(space, Arc::unwrap_or_clone(shape))),
            _ => Err(Error::InvalidDomain {
                reason: "its numbers encode no shape; restore them".into(),
            }),
        }
    }
}

fn encode(shape: &Shape, out: &mut Vec<f64>) {
    let mut put = |parts: &[&[f64]], children: &[&Arc<Shape>]| {
        out.extend(parts.concat());
        children.iter().for_each(|child| encode(child, out));
    };
    match shape {
        Shape::Box { lower, upper } => put(&[&[0.0], lower, upper], &[]),
        Shape::Ball { centre, radius } => put(&[&[1.0], centre, &[*radius]], &[]),
        Shape::Polygon(vertices) => {
            put(&[&[2.0, vertices.len() as f64], vertices.as_flattened()], &[])
        }
        Shape::Outline(strokes) => {
            put(&[&[3.0, strokes.len() as f64]], &[]);
            strokes
                .iter()
                .for_each(|own| put(&[own.curve.points.as_flattened(), &own.curve.weights], &[]));
        }
        Shape::Level(level) => {
            let space = level.lower.len();
            put(&[&[4.0], &level.lower, &level.upper], &[]);
            let axes: Vec<_> =
                (0..space).map(|k| nodes(level.lower[k], level.upper[k], space)).collect();
            let count = axes[0].len();
            let node = |index: usize| {
                [0, 1, 2].map(|k| {
                    axes.get(k)
                        .map_or(0.0, |own| own[index / count.pow((space - 1 - k) as u32) % count])
                })
            };
            out.extend(
                (0..count.pow(space as u32))
                    .map(|index| level.value(node(index)).clamp(-1e300, 1e300)),
            );
        }
        Shape::Moved(map, inner) => {
            put(&[&[5.0], map.columns.as_flattened(), &map.shift], &[inner])
        }
        Shape::Prism(base, bottom, top) => put(&[&[6.0, *bottom, *top]], &[base]),
        Shape::Union(a, b, _) => put(&[&[7.0]], &[a, b]),
        Shape::Intersection(a, b) => put(&[&[8.0]], &[a, b]),
        Shape::Difference(a, b) => put(&[&[9.0]], &[a, b]),
        Shape::Named(_, inner) => put(&[], &[inner]),
    }
}

fn decode(numbers: &mut &[f64], space: usize, depth: usize) -> Option<Arc<Shape>> {
    let kind = *numbers.split_off_first().filter(|_| depth < MAX_DEPTH)? as usize;
    let sizes = [2 * space, space + 1, 1, 1, 2 * space, 12, 2, 0, 0, 0];
    let head = numbers.split_off(..*sizes.get(kind)?)?;
    let mut inner = |space: usize| decode(numbers, space, depth + 1);
    Some(Arc::new(match kind {
        5 => {
            let (rows, _) = head.as_chunks();
            Shape::Moved(
                Affine { columns: [rows[0], rows[1], rows[2]], shift: rows[3] },
                inner(space)?,
            )
        }
        6 if space == 3 => Shape::Prism(inner(2)?, head[0], head[1]),
        7 => Shape::Union(inner(space)?, inner(space)?, 0.5),
        8 => Shape::Intersection(inner(space)?, inner(space)?),
        9 => Shape::Difference(inner(space)?, inner(space)?),
        _ => primitive(kind, head, numbers, space)?,
    }))
}

fn primitive(kind: usize, head: &[f64], numbers: &mut &[f64], space: usize) -> Option<Shape> {
    let mut items = |size: usize| {
        numbers.split_off(..(head[0] as usize).max(1).checked_mul(size)?).filter(|_| space == 2)
    };
    Some(match kind {
        0 => Shape::Box { lower: head[..space].to_vec(), upper: head[space..].to_vec() },
        1 => Shape::Ball { centre: head[..space].to_vec(), radius: head[space] },
        2 => Shape::Polygon(items(2)?.as_chunks().0.to_vec()),
        3 => {
            let curve = |own: &[f64]| Curve {
                points: [0, 2, 4, 6].map(|k| [own[k], own[k + 1]]),
                weights: [8, 9, 10, 11].map(|k| own[k]),
            };
            Shape::Outline(
                items(12)?
                    .chunks(12)
                    .map(|own| Stroke { curve: curve(own), straight: false, name: None })
                    .collect(),
            )
        }
        4 => {
            let (lower, upper) = (head[..space].to_vec(), head[space..].to_vec());
            let values = numbers.split_off(..NODES[space - 1].pow(space as u32))?;
            let table = Table::grid(
                (0..space).map(|k| nodes(lower[k], upper[k], space)),
                values,
                Interpolation::Smooth,
            )
            .ok()?;
            Shape::Level(Level { function: Arc::new(move |point| table.at(point)), lower, upper })
        }
        _ => return None,
    })
}

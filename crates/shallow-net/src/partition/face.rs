//! The stretches of the domain along which two leaves meet.

use super::leaf::Leaf;
use super::polynomials;
use super::rule::{self, volume};
use super::site::Site;
use crate::Error;
use crate::dense::dot;
use crate::network::Frame;
use faer::{ColRef, Mat};
use pde_problems::{Constraint, Quadrature};
use std::sync::Arc;

/// A face, on which functions are given by their coefficients in orthonormal polynomials: modes.
#[derive(Debug)]
pub(crate) struct Face {
    pub axis: usize,
    /// Whether it joins the two sides of the root under a periodic condition.
    pub seam: bool,
    /// The number of slits that cross its line before it.
    pub stretch: usize,
    /// Its points as each leaf sees them, end to end.
    pub coordinates: [Vec<f64>; 2],
    /// The square roots of their weights, which add up to 1.
    pub roots: Vec<f64>,
    /// A column √ωᵢ q(xᵢ) for each mode q, and the modes' rising degrees.
    pub modes: Mat<f64>,
    pub degrees: Vec<usize>,
    /// The degree of its finer network, and that of the moments which both keep.
    pub degree: usize,
    pub low_degree: usize,
    /// Its share of each leaf's side, and of the root's.
    pub fractions: [f64; 2],
    pub share: f64,
    /// Equal for faces that lie alike on their leaves.
    pub keys: [u128; 2],
}

/// The faces between the upper side of `below` and the lower side of `above`: on a cut, or across
/// the root under a `periodic` condition.
pub(super) fn between(
    site: &Site<'_>,
    [below, above]: [&Leaf; 2],
    axis: usize,
    periodic: Option<&Constraint>,
) -> Result<Vec<Face>, Error> {
    let Some(cell) = &above.cell else { return Ok(Vec::new()) };
    let degree = below.trace_degree().max(above.trace_degree());
    let mut lower: Vec<f64> =
        below.lower.iter().zip(&above.lower).map(|(a, b)| a.max(*b)).collect();
    let mut upper: Vec<f64> =
        below.upper.iter().zip(&above.upper).map(|(a, b)| a.min(*b)).collect();
    (lower[axis], upper[axis]) =
        (above.lower[axis], if periodic.is_some() { above.upper[axis] } else { above.lower[axis] });
    let (cell, nodes) = (cell.within(&lower, &upper)?, degree + 2);
    let slits = site.slits.crossings(site.problem.domain(), axis, lower[axis]);
    let stretch = |index: usize| {
        let (mut lower, mut upper, along) = (lower.clone(), upper.clone(), 1 - axis);
        lower[along] = index.checked_sub(1).map_or(lower[along], |k| slits[k].max(lower[along]));
        upper[along] = slits.get(index).map_or(upper[along], |end| end.min(upper[along]));
        let long = upper[along] - lower[along] > site.slack(along);
        long.then(|| Ok((index, cell.within(&lower, &upper)?.interior(nodes)?)))
    };
    let rules: Vec<(usize, Quadrature)> = match periodic {
        Some(own) => own.quadrature(&cell, nodes)?.into_iter().map(|rule| (0, rule)).collect(),
        None if slits.is_empty() => vec![(0, cell.interior(nodes)?)],
        None => (0..=slits.len()).filter_map(stretch).collect::<Result<_, Error>>()?,
    };
    let face = |(stretch, rule): &(usize, Quadrature)| {
        let (points, area) = (rule.points(), rule.weights().iter().sum::<f64>());
        let roots: Vec<f64> = rule.weights().iter().map(|weight| (weight / area).sqrt()).collect();
        let point = |side: usize, index| {
            if side == 0 && periodic.is_some() {
                points.partner(index)
            } else {
                points.point(index)
            }
        };
        let coordinates: [Vec<f64>; 2] = [0, 1]
            .map(|side| (0..points.len()).flat_map(|index| point(side, index)).copied().collect());
        let frames = [&below.network.frame, &above.network.frame];
        let share = |frame: &Frame| area * 2.0 * frame.radius[axis] / volume(frame);
        let (modes, degrees) = modes(&coordinates[1], &roots, degree);
        Face {
            axis,
            seam: periodic.is_some(),
            stretch: *stretch,
            keys: [0, 1].map(|side| rule::key(&coordinates[side], &roots, frames[side])),
            fractions: frames.map(share),
            share: share(&site.frame),
            low_degree: below.layer.low_degree().min(above.layer.low_degree()),
            coordinates,
            degrees,
            degree,
            roots,
            modes,
        }
    };
    Ok(rules.iter().filter(|rule| !rule.1.points().is_empty()).map(face).collect())
}

fn modes(coordinates: &[f64], roots: &[f64], degree: usize) -> (Mat<f64>, Vec<usize>) {
    let terms = polynomials::terms(coordinates, coordinates.len() / roots.len(), degree);
    let (modes, terms) = polynomials::orthonormal(coordinates, roots, terms, false);
    (modes, terms.iter().map(polynomials::degree).collect())
}

impl Face {
    /// Several faces of `leaf`, which is on their `side`, as one that only that leaf sees.
    pub(super) fn union(parts: &[&Arc<Self>], side: usize, leaf: &Leaf) -> Self {
        let (share, degree) =
            (parts.iter().map(|part| part.share).sum::<f64>(), leaf.trace_degree());
        let roots = parts
            .iter()
            .flat_map(|part| part.roots.iter().map(|root| root * (part.share / share).sqrt()));
        let (roots, mut coordinates): (Vec<f64>, [Vec<f64>; 2]) =
            (roots.collect(), Default::default());
        coordinates[side].extend(parts.iter().flat_map(|part| &part.coordinates[side]));
        let (modes, degrees) = modes(&coordinates[side], &roots, degree);
        Self {
            keys: [rule::key(&coordinates[side], &roots, &leaf.network.frame); 2],
            fractions: [parts.iter().map(|part| part.fractions[side]).sum(); 2],
            low_degree: leaf.layer.low_degree(),
            axis: parts[0].axis,
            seam: parts[0].seam,
            stretch: parts[0].stretch,
            coordinates,
            roots,
            modes,
            degrees,
            degree,
            share,
        }
    }

    /// How many modes have at most this degree.
    pub fn count(&self, degree: usize) -> usize {
        self.degrees.partition_point(|&own| own <= degree)
    }

    /// The first modes of a function with these values at the points.
    pub fn modes_of(&self, values: impl Iterator<Item = f64>, count: usize) -> Vec<f64> {
        let rooted: Vec<f64> = values.zip(&self.roots).map(|(value, root)| value * root).collect();
        let mode = |k: usize| dot(self.modes.col(k), ColRef::from_slice(&rooted));
        (0..count).map(mode).collect()
    }
}

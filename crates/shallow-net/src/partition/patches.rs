//! The patches of a leaf: where each constraint is met in it.

use super::leaf::{Layer, MOST_NODES};
use super::rule::{Patch, Rule, Sample, Subject};
use super::scatter::scatter;
use super::site::Site;
use crate::network::Frame;
use crate::tuning::OVERSAMPLING;
use crate::{Error, threads};
use pde_problems::{Cell, Constraint, Kind, Quadrature};
use std::sync::Arc;

/// What to train on, with so many `nodes` along an axis, and what to check on, with one more.
fn both<T: Send>(
    rule: impl Fn(usize) -> Result<T, Error> + Sync,
    nodes: usize,
) -> Result<[T; 2], Error> {
    let [train, check] = threads::pair([nodes, nodes + 1], rule);
    Ok([train?, check?])
}

impl Site<'_> {
    /// The equations' patches come first. Periodic conditions are faces, and points belong to the tree.
    pub(super) fn gauss_patches(
        &self,
        cell: &Cell,
        frame: &Frame,
        layer: &Layer,
        multipoles: usize,
    ) -> Result<Vec<Patch>, Error> {
        let nodes = self.nodes(layer);
        // Between plain Gauss points, a source's units could make up a source of their own.
        let sources = self.enrichments[cell.region().unwrap_or(0)].sources_among_few(frame);
        let inside = |count| {
            let rule = cell.interior_around(count, &sources)?;
            Ok::<_, Error>(Sample::inside(rule, frame, &self.frame))
        };
        // In the plane, the faces of a leaf give its neurons rows enough for two lines less inside,
        // where the equations' derivatives take off a degree. In a short step of time they take none.
        let is_root = frame.radius == self.frame.radius;
        let spare = self.dimension() == 2 && !is_root && multipoles == 0;
        let lines = if self.is_section { 1 } else { 2 };
        let inner = if spare && nodes == layer.degree + 2 { nodes - lines } else { nodes };
        let [train, check] = both(inside, inner)?;
        if train.points.is_empty() || check.points.is_empty() {
            return Ok(Vec::new());
        }
        let low = Some(layer.low_degree());
        // A root has no like, and a line's polynomials cost next to nothing.
        let interior = match self.dimension() == 1 || is_root {
            true => train.into_rules(Some(check), frame, low),
            false => self.templates.rules([train, check], frame, (inner, layer.low_degree()))?,
        };
        let mut patches = Vec::new();
        let of_kind = |kinds: &'static [Kind]| {
            self.constraints().filter(|(_, constraint)| kinds.contains(&constraint.kind()))
        };
        patches.extend(
            of_kind(&[Kind::Equation])
                .map(|(index, _)| Patch::new(Subject::Stated(index), interior.clone())),
        );
        patches.extend(self.penalties(&interior[0]));
        let surface = |train: Quadrature, check: Option<Quadrature>| {
            let sample = |rule| Sample::surface(rule, &self.frame);
            sample(train).into_rules(check.map(sample), frame, low)
        };
        let nodes = (nodes + layer.beyond(multipoles)).min(MOST_NODES);
        for (index, constraint) in of_kind(&[Kind::Boundary, Kind::Initial, Kind::Terminal]) {
            let [train, check] = both(|count| Ok(constraint.quadrature(cell, count)?), nodes)?;
            let matched = train.len() == check.len();
            let mut check = check.into_iter().filter(|_| matched);
            let walls = train.into_iter().map(|train| (train, check.next()));
            patches.extend(threads::map(walls, |(train, check)| {
                Patch::new(Subject::Stated(index), surface(train, check))
            }));
        }
        let last = self.dimension() - 1;
        if self.continues && cell.lower()[last] == self.lower[last] {
            let start =
                cell.within(cell.lower(), &[&cell.upper()[..last], &self.lower[last..]].concat())?;
            let rules = surface(start.interior(nodes)?, Some(start.interior(nodes + 1)?));
            patches.extend(
                self.carried
                    .iter()
                    .map(|&input| Patch::new(Subject::Carried(input), rules.clone())),
            );
        }
        Ok(patches)
    }

    /// Penalties are taken at the equations' points, and are not checked at others.
    fn penalties(&self, inside: &Rule) -> Vec<Patch> {
        let own = self.constraints().filter(|own| own.1.kind() == Kind::Penalty);
        let rule = std::cell::LazyCell::new(|| inside.without_moments());
        let rules = || [Arc::clone(&rule), Arc::clone(&rule)];
        own.map(|(index, _)| Patch::new(Subject::Stated(index), rules())).collect()
    }

    /// Those of a root without Gauss rules.
    pub(super) fn scattered_patches(&self, layer: &Layer) -> Result<Vec<Patch>, Error> {
        /// More fresh points than this add nothing to a root mean square, and fewer are too noisy.
        const CHECKS: (usize, usize) = (256, 100_000);
        let d = self.dimension() as f64;
        let unknowns = layer.network.width as f64 * if layer.trained { d + 2.0 } else { 1.0 };
        let interior = self.options.points.unwrap_or((OVERSAMPLING * unknowns) as usize + 32);
        let rules = |constraint: &Constraint, faces: f64, spans: [(f64, f64); 2], salt: usize| {
            let sample = |interior: usize, draw: u64| {
                // Faces are as dense along each axis as the interior.
                let on_faces = (faces * (interior as f64).powf(1.0 - 1.0 / d))
                    .min(0.5 * interior as f64)
                    .max(4.0 * faces);
                let seed = self
                    .options
                    .seed
                    .wrapping_mul(0x9e37_79b9)
                    .wrapping_add(2 * salt as u64 + draw);
                let count = if faces == 0.0 { interior } else { on_faces as usize };
                Ok::<_, Error>(Sample::even(
                    scatter(constraint, count, seed, spans, Some(&self.frame))?,
                    1.0,
                ))
            };
            let draws = [(interior, 0), (interior.clamp(CHECKS.0, CHECKS.1), 1)];
            let [train, check] = threads::pair(draws, |(count, draw)| sample(count, draw));
            // With no faces to conserve across, the moments only serve the estimate.
            Ok::<_, Error>(train?.into_rules(Some(check?), &self.frame, Some(1)))
        };
        let mut stated: Vec<_> = self
            .constraints()
            .filter(|(_, constraint)| {
                !matches!(constraint.kind(), Kind::Point | Kind::Observation | Kind::Penalty)
            })
            .collect();
        stated.sort_by_key(|(_, constraint)| constraint.kind() != Kind::Equation);
        let mut patches = Vec::new();
        for &(index, constraint) in &stated {
            let faces = match constraint.kind() {
                Kind::Equation => 0.0,
                Kind::Boundary => 4.0 * self.frame.space as f64,
                _ => 4.0,
            };
            patches.push(Patch::new(
                Subject::Stated(index),
                rules(constraint, faces, self.spans(), index)?,
            ));
        }
        patches.extend(self.penalties(&patches[0].train));
        let [whole, (start, _)] = self.spans();
        for &input in &self.carried {
            patches.push(Patch::new(
                Subject::Carried(input),
                rules(stated[0].1, 4.0, [whole, (start, start)], stated.len())?,
            ));
        }
        Ok(patches)
    }
}

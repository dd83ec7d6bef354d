//! How a marked leaf is refined: widened if its error falls fast enough with the degree, else halved.

use super::cuts::{between_holes, cuts, parts, switches, towards_sources};
use super::foresight::Foresight;
use super::outcome::Level;
use super::single::Ladder;
use super::waves::phase;
use crate::Error;
use crate::assemble::System;
use crate::estimate::Indicator;
use crate::network::{Frame, Network, degree_of, width_of};
use crate::options::MAX_COLUMNS;
use crate::partition::{Holes, Layer, Leaf, Partition, Piecewise, Refinement, Site};
use crate::threads::lock;
use crate::tuning::{AT_THE_END, HOPE, REHEARSAL};
use pde_problems::{Cell, Field};
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

/// The least degree, those of the first root and of a new leaf, and the most of a leaf and of the root.
#[derive(Clone, Copy)]
pub(super) struct Degrees {
    pub least: usize,
    first: usize,
    pub usual: usize,
    pub most: usize,
    root: usize,
}

/// Below this degree, the heavy moments leave a network too little to choose.
const LEAST: usize = 6;

impl Degrees {
    /// Each digit is cheapest by about one more degree. The more axes, the dearer a degree is.
    fn new(site: &Site<'_>) -> Self {
        let (d, fields) = (site.dimension(), site.problem.fields().len());
        let orders = (0..fields)
            .flat_map(|field| (0..d).map(move |axis| site.problem.order(Field::new(field), axis)));
        let (digits, order) =
            ((-site.tolerance.log10()).round() as usize, orders.max().unwrap_or(0).max(2));
        let [first, usual, more] = match d {
            // A slab on a line changes its length instead.
            1 if site.is_slab() && site.options.slabs.is_none() => [32, 32, 0],
            1 => [24, 24, 32],
            // From a third more on, a wider leaf costs more than its quarters do.
            2 => {
                let usual = (4 + order + digits).clamp(8, 17);
                [8 + order, usual, usual / 3]
            }
            // The leaves of a slab have no neighbours in time, and so fewer faces.
            _ if site.frame.space == 2 => [3 + order, (4 + order + digits).clamp(6, 13), 4],
            _ => [3 + order, (2 + order + digits).clamp(6, 9), 5],
        };
        let limit = degree_of(MAX_COLUMNS / fields, d);
        let [first, usual, most, root] = [
            first.min(usual),
            usual,
            usual + more,
            // A wide root saves levels, but would be dear in every step of a march.
            (if site.is_section || more == 0 {
                1
            } else if d == 1 {
                4
            } else {
                2
            } * usual)
                .max(usual + more),
        ]
        .map(|degree| degree.min(limit));
        Self { least: LEAST, first, usual, most, root }
    }
}

pub(crate) struct Refiner<'a, 'p> {
    pub(super) site: &'a Site<'p>,
    pub(super) degrees: Degrees,
    pub(super) foresight: Foresight,
    layers: Mutex<BTreeMap<usize, Arc<Layer>>>,
    ladder: Ladder,
}

impl<'a, 'p> Refiner<'a, 'p> {
    pub fn new(site: &'a Site<'p>) -> Self {
        Self {
            site,
            degrees: Degrees::new(site),
            layers: Mutex::default(),
            ladder: Ladder::default(),
            foresight: Foresight::default(),
        }
    }

    /// The first tree: the leaves of a nearby solution, or each region's root, graded towards any
    /// point sources.
    pub fn first(&mut self, like: Option<&Piecewise>) -> Result<Partition, Error> {
        let (site, last) = (self.site, self.site.dimension() - 1);
        let within = |own: &&Network| {
            own.frame.centre[last] - own.frame.radius[last] < site.upper[last] - site.slack(last)
        };
        let plans = match like
            .filter(|_| site.problem.regions().len() + site.problem.sources().count() == 0)
        {
            _ if !site.divides() => vec![self.ladder.first(site, like)?],
            Some(like) => vec![self.copy(
                &like.networks.iter().filter(within).collect::<Vec<_>>(),
                [site.lower.clone(), site.upper.clone()],
            )?],
            None => {
                let graded = site.problem.sources().count() > 0;
                let layer = self
                    .layer(if graded { self.degrees.usual } else { self.degrees.first }, false)?;
                let root = |(cell, holes): (&Cell, &Holes)| {
                    let bounds = [cell.lower(), cell.upper()].map(<[f64]>::to_vec);
                    let frame = Frame::of_box(cell.lower(), cell.upper(), site.frame.space);
                    // A root with too many holes for their multipoles would be solved in vain.
                    let crowded = !graded && holes.units(&frame, self.degrees.root).is_empty();
                    let apart = if crowded { self.apart(holes, bounds.clone())? } else { None };
                    Ok(apart.unwrap_or_else(|| towards_sources(site, bounds, &layer)))
                };
                let holes = site.enrichments.iter().map(|own| &own.holes);
                site.cells.iter().zip(holes).map(root).collect::<Result<_, Error>>()?
            }
        };
        Partition::new(site, &plans)
    }

    /// A tree of equal leaves with at least this many neurons: the root, if it may be so wide.
    pub fn with_columns(&self, columns: usize) -> Result<Partition, Error> {
        let (Degrees { usual, root, .. }, d) = (self.degrees, self.site.dimension());
        let degree = (usual..=root).find(|&own| width_of(own, d) >= columns).unwrap_or(usual);
        let (plan, mut levels) = (self.layer(degree, false)?, 0);
        let mut partition = Partition::new(self.site, &vec![plan.clone(); self.site.cells.len()])?;
        while partition.leaves.iter().map(|leaf| leaf.network.width).sum::<usize>() < columns {
            let halve = |leaf: &Arc<Leaf>| {
                Some(Refinement::Cut {
                    axis: levels % d,
                    at: leaf.network.frame.centre[levels % d],
                    children: Box::new([plan.clone(), plan.clone()]),
                })
            };
            partition = partition
                .refine(self.site, &partition.leaves.iter().map(halve).collect::<Vec<_>>())?;
            levels += 1;
        }
        Ok(partition)
    }

    /// What each marked leaf becomes. One that can be neither widened nor halved stays.
    pub fn plan(
        &mut self,
        system: &System<'_, '_>,
        level: &Level,
        marks: &[Option<f64>],
    ) -> Result<Vec<Option<Refinement>>, Error> {
        if !self.site.divides() {
            let next = marks[0]
                .map(|_| self.ladder.next(self.site, &system.partition.leaves[0].layer, level));
            return Ok(vec![next.transpose()?.flatten()]);
        }
        let plan = |index: usize| {
            let leaf = &system.partition.leaves[index];
            if let Some(assessment) = &level.assessment
                && let Some(due) = self.due(&system.setting, leaf, &assessment.sizes)?
            {
                return Ok(Some(due));
            }
            let Some(factor) = marks[index] else { return Ok(None) };
            let indicator = level
                .assessment
                .as_ref()
                .map(|assessment| assessment.leaves[index])
                .unwrap_or_default();
            let smooth = |_: &usize| {
                !switches(&system.setting, &system.locals[index], &level.function.networks[index])
            };
            if marks.len() > 1
                && let Some(rings) = self.graded(leaf, indicator, factor)?
            {
                return Ok(Some(rings));
            }
            let wider =
                self.wider(leaf, indicator, (factor, phase(system, index)), marks.len() == 1);
            if let Some(degree) = wider.filter(smooth) {
                return self.layer(degree, true).map(Some);
            }
            let holes = &self.site.enrichments[leaf.region()].holes;
            if let Some(apart) = self.apart(holes, [leaf.lower.clone(), leaf.upper.clone()])? {
                return Ok(Some(apart));
            }
            let part = self.layer(self.degrees.usual, false)?;
            let known = level
                .assessment
                .as_ref()
                .filter(|_| factor > 0.0)
                .map(|own| (&own.sizes[..], indicator));
            let cuts = cuts(
                &system.setting,
                &system.locals[index],
                &level.function.networks[index],
                known,
            );
            if let Some((sizes, _)) = known
                && let Some(leaves) =
                    self.ahead((&system.setting, &system.locals[index]), &cuts, sizes)?
            {
                return Ok(Some(leaves));
            }
            let halve = |part: Refinement, &(axis, at): &(usize, f64)| Refinement::Cut {
                axis,
                at,
                children: Box::new([part.clone(), part]),
            };
            Ok((!cuts.is_empty()).then(|| cuts.iter().rfold(part, halve)))
        };
        system.map(plan).into_iter().collect()
    }

    /// The leaves that part the holes of a box, if it has several.
    fn apart(&self, holes: &Holes, bounds: [Vec<f64>; 2]) -> Result<Option<Refinement>, Error> {
        // Multipoles may leave the neurons little to do, so those leaves start narrow.
        let Degrees { least, usual, .. } = self.degrees;
        let narrow = ((REHEARSAL.1 * usual as f64) as usize).max(least).min(usual);
        let layer = holes.cut(&bounds).map(|_| self.layer(narrow, false)).transpose()?;
        Ok(layer.map(|layer| between_holes(holes, bounds, &layer)))
    }

    /// Every leaf with a wider layer.
    pub fn richer(
        &self,
        system: &System<'_, '_>,
        level: &Level,
    ) -> Result<Vec<Option<Refinement>>, Error> {
        let (leaves, d) = (&system.partition.leaves, self.site.dimension());
        if !self.site.divides() {
            return Ok(vec![self.ladder.richer(self.site, &leaves[0].layer, level)?]);
        }
        // Two degrees, since a symmetric error may have only odd or even ones. On a line, each gains less.
        let (more, limit) = (
            if d == 1 { 6 } else { 2 },
            degree_of(MAX_COLUMNS / self.site.problem.fields().len(), d),
        );
        let widen = |leaf: &Arc<Leaf>| {
            let degree = Some(leaf.layer.degree + more).filter(|&degree| degree <= limit);
            degree.map(|degree| self.layer(degree, leaf.widened)).transpose()
        };
        leaves.iter().map(widen).collect()
    }

    /// The degree at which a leaf's error would fall by `factor`, if it goes on falling as it has
    /// from the solution's variation to here, and if a leaf may have that degree.
    fn wider(
        &self,
        leaf: &Leaf,
        indicator: Indicator,
        (factor, phase): (f64, f64),
        root: bool,
    ) -> Option<usize> {
        let (degree, Degrees { usual, most, .. }) = (leaf.layer.degree, self.degrees);
        let seen = (indicator.variation / indicator.amplitude).ln() / degree as f64;
        let rate = HOPE.0.powi(if root { 3 } else { 1 }) * seen
            + if leaf.lower.len() == 3 { HOPE.1 } else { 0.0 };
        let waves = phase > 1.0 && !root;
        let rate = if waves { (2.0 * degree as f64 / phase).ln() } else { rate };
        let needed = degree as f64 + (-factor.ln() / rate).ceil().max(1.0);
        let limit = if root || waves { self.degrees.root } else { most };
        // No degree helps at a singularity, which shows as a residual at one end: two corners may share it.
        let centre = &indicator.centre[..leaf.lower.len()];
        let singular = centre.len() > 1 && centre.iter().any(|x| x.abs() > AT_THE_END);
        // A cut would pass through a hole, and its trace could not follow the multipoles.
        let untried = root || waves || !leaf.widened || (leaf.multipoles() > 0 && degree < usual);
        match rate > 0.0 && needed <= limit as f64 && untried && !singular {
            // Even steps keep the degrees few, and so leaves alike. No rate holds beyond a doubling.
            true => Some((needed as usize).next_multiple_of(2).min(limit).min(2 * degree)),
            // On a line, a wide root costs less than the leaves that it may save.
            false if root && centre.len() == 1 && factor > 0.0 && 2 * degree <= limit => {
                Some(2 * degree)
            }
            false => {
                // In the plane, a degree or two more shows nothing that the root's parts would not.
                let narrow = degree + if centre.len() == 2 { 2 } else { 0 } < usual;
                (narrow && rate > 0.0 && factor > 0.0 && root && !leaf.is_crowded())
                    .then_some(usual)
            }
        }
    }

    pub(super) fn layer(&self, degree: usize, widened: bool) -> Result<Refinement, Error> {
        Ok(Refinement::Layer(self.shared(degree)?, widened))
    }

    /// The layer of a new leaf.
    pub(super) fn usual(&self) -> Result<Arc<Layer>, Error> {
        self.shared(self.degrees.usual)
    }

    fn shared(&self, degree: usize) -> Result<Arc<Layer>, Error> {
        let mut layers = lock(&self.layers);
        let layer = layers.get(&degree).cloned().map_or_else(|| self.site.layer(degree), Ok)?;
        Ok(Arc::clone(layers.entry(degree).or_insert(layer)))
    }

    /// The cuts that part the boxes of `networks` within a box, and their degrees.
    fn copy(
        &self,
        networks: &[&Network],
        [lower, upper]: [Vec<f64>; 2],
    ) -> Result<Refinement, Error> {
        let edge =
            |frame: &Frame, axis: usize, side: f64| frame.centre[axis] + side * frame.radius[axis];
        let separates = |&(axis, at): &(usize, f64)| {
            // The boxes of a short slab, moved to a long one, bring their round-off with them.
            let slack =
                self.site.slack(axis).max(f64::EPSILON.sqrt() * (upper[axis] - lower[axis]));
            let crosses = |network: &&Network| {
                edge(&network.frame, axis, -1.0) < at - slack
                    && edge(&network.frame, axis, 1.0) > at + slack
            };
            lower[axis] + slack < at && at < upper[axis] - slack && !networks.iter().any(crosses)
        };
        let middles = (0..lower.len()).map(|axis| (axis, f64::midpoint(lower[axis], upper[axis])));
        // From the middle of the list outwards, since many strips would else make a tree as deep.
        let mut order: Vec<usize> = (0..networks.len()).collect();
        order.sort_by_key(|k| k.abs_diff(networks.len() / 2));
        let edges = order.into_iter().flat_map(|k| {
            (0..lower.len()).map(move |axis| (axis, edge(&networks[k].frame, axis, -1.0)))
        });
        let Some((axis, at)) =
            middles.chain(edges).filter(|_| !networks.is_empty()).find(separates)
        else {
            let degree = networks
                .first()
                .map_or(self.degrees.usual, |network| degree_of(network.width, lower.len()));
            return self.layer(degree.clamp(self.degrees.first, self.degrees.root), false);
        };
        let (below, above): (Vec<&Network>, Vec<&Network>) =
            networks.iter().partition(|network| network.frame.centre[axis] < at);
        let [first, second] = parts([lower, upper], axis, at);
        Ok(Refinement::Cut {
            axis,
            at,
            children: Box::new([self.copy(&below, first)?, self.copy(&above, second)?]),
        })
    }
}

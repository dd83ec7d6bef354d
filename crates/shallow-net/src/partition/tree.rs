//! The tree of boxes as a value: refining returns a new one, which shares what did not change.

use super::face::{self, Face};
use super::growth::{Growth, Node, Refinement};
use super::joint::{Joint, Mortars, joints};
use super::leaf::{Layer, Leaf};
use super::piecewise::{Cut, Piecewise, find};
use super::rule::{Patch, Sample, Subject};
use super::site::Site;
use super::ties::{self, Tie};
use crate::network::Network;
use crate::{Error, threads};
use pde_problems::{Cell, Constraint, Domain, Kind};
use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

/// Two leaves by their addresses, with the axis and whether they meet across the root.
type Pair = ([usize; 2], usize, bool);

#[derive(Clone, Debug)]
pub(crate) struct Partition {
    /// The tree of each region.
    pub roots: Vec<Node>,
    /// In the order of the tree.
    pub leaves: Vec<Arc<Leaf>>,
    /// Each face with the leaves below and above it; those of a cut follow those within its children.
    pub faces: Vec<([usize; 2], Arc<Face>)>,
    pub joints: Vec<Joint>,
    /// For each leaf, the patches that it does not have by itself: those of points and of ties.
    pub points: Vec<Vec<Patch>>,
    pub ties: Vec<Tie>,
    /// The function without its networks.
    outline: Piecewise,
    known: Known,
}

/// What the next tree may use again: the faces of each pair of neighbours, and their mortars.
#[derive(Clone, Debug, Default)]
struct Known {
    faces: HashMap<Pair, Vec<Arc<Face>>>,
    interfaces: HashMap<Pair, Vec<[Patch; 2]>>,
    mortars: Mortars,
}

impl Partition {
    /// The root of each region, refined by its plan.
    pub fn new(site: &Site<'_>, plans: &[Refinement]) -> Result<Self, Error> {
        let empty = || pde_problems::Error::InvalidDomain {
            reason: "it has no volume above round-off; widen it".into(),
        };
        let cells = (0..).map(|region: usize| site.cells.get(region).cloned());
        let roots = Growth::all(site, cells.zip(plans))?.into_iter().collect::<Option<_>>();
        Self::of(site, roots.ok_or_else(empty)?, &Known::default())
    }

    /// The tree in which each leaf that has a plan is refined by it.
    pub fn refine(&self, site: &Site<'_>, plans: &[Option<Refinement>]) -> Result<Self, Error> {
        self.change(site, plans, Vec::new())
    }

    /// The same, with each range of `merges` replaced by its one leaf, unless part of it has a plan.
    pub fn change(
        &self,
        site: &Site<'_>,
        plans: &[Option<Refinement>],
        merges: Vec<(Range<usize>, Leaf)>,
    ) -> Result<Self, Error> {
        // A root whose Gauss rules grew too long has dropped its cell.
        let cell = |leaf: &Leaf| leaf.cell.clone().or_else(|| site.cells.first().cloned());
        let pairs = || self.leaves.iter().zip(plans);
        let planned =
            pairs().filter_map(|(leaf, plan)| plan.as_ref().map(|plan| (cell(leaf), plan)));
        let mut grown = Growth::all(site, planned)?.into_iter();
        let part = |(leaf, plan): (&Arc<Leaf>, &Option<Refinement>)| {
            let own = plan.as_ref().and_then(|_| grown.next()?);
            own.or_else(|| Some(Growth::Leaf(Arc::clone(leaf))))
        };
        let mut parts: Vec<_> = pairs().map(part).collect();
        for (range, leaf) in merges {
            if plans[range.clone()].iter().all(Option::is_none) {
                parts[range.clone()].fill_with(|| None);
                parts[range.start] = Some(Growth::Leaf(Arc::new(leaf)));
            }
        }
        let mut parts = parts.into_iter();
        let graft = |root| Growth::graft(root, &mut parts).expect("a merge leaves a leaf");
        Self::of(site, self.roots.iter().map(graft).collect(), &self.known)
    }

    /// The pairs of leaves that a cut has as its two sides.
    pub fn siblings(&self) -> Vec<Range<usize>> {
        let (mut nodes, mut pairs) = (self.roots.iter().collect::<Vec<_>>(), Vec::new());
        while let Some(node) = nodes.pop() {
            match node {
                Node::Cut { .. } if node.span().len() == 2 => pairs.push(node.span()),
                Node::Cut { children, .. } => nodes.extend(&**children),
                Node::Leaf(_) => {}
            }
        }
        pairs
    }

    /// The leaf with this layer on the box around some leaves.
    pub fn around(
        &self,
        site: &Site<'_>,
        leaves: Range<usize>,
        layer: &Arc<Layer>,
    ) -> Result<Option<Leaf>, Error> {
        let (mut lower, mut upper, root) = (
            site.upper.clone(),
            site.lower.clone(),
            site.cells.get(self.leaves[leaves.start].region()),
        );
        for (leaf, axis) in self.leaves[leaves]
            .iter()
            .flat_map(|leaf| (0..site.dimension()).map(move |axis| (leaf, axis)))
        {
            (lower[axis], upper[axis]) =
                (leaf.lower[axis].min(lower[axis]), leaf.upper[axis].max(upper[axis]));
        }
        let cell = root.map(|cell| cell.within(&lower, &upper)).transpose()?;
        site.leaf(cell, layer, false)
    }

    /// The function with these networks on the leaves.
    pub fn function(&self, networks: Vec<Network>) -> Piecewise {
        self.outline.with(networks)
    }

    /// The leaf that a point belongs to.
    pub fn owner(&self, point: &[f64]) -> usize {
        let Piecewise { cuts, regions, roots, .. } = &self.outline;
        find(cuts, self.leaves.len(), roots[Domain::find(regions, point)], point)
    }

    /// Whether no leaf reaches from end to end of the last axis.
    pub fn is_sliced(&self, site: &Site<'_>) -> bool {
        let last = site.dimension() - 1;
        self.leaves
            .iter()
            .all(|leaf| leaf.upper[last] - leaf.lower[last] < site.upper[last] - site.lower[last])
    }

    /// The share of the root's box that lies in the domain.
    pub fn share(&self) -> f64 {
        self.leaves.iter().map(|leaf| leaf.share()).sum()
    }

    pub fn bytes(&self) -> usize {
        let patches = self.leaves.iter().flat_map(|leaf| &leaf.patches).map(Patch::bytes);
        let modes = self.faces.iter().map(|(_, face)| face.modes.nrows() * face.modes.ncols());
        let probes = self.leaves.iter().map(|leaf| leaf.probes.bytes());
        patches.chain(probes).sum::<usize>() + size_of::<f64>() * modes.sum::<usize>()
    }

    fn of(site: &Site<'_>, growths: Vec<Growth>, known: &Known) -> Result<Self, Error> {
        let mut leaves = Vec::new();
        let roots = growths.into_iter().map(|growth| growth.number(&mut leaves)).collect();
        let mut tree = Self {
            points: vec![Vec::new(); leaves.len()],
            outline: Piecewise {
                networks: Vec::new(),
                cuts: Vec::new(),
                regions: site.problem.regions().into(),
                roots: Vec::new(),
            },
            faces: Vec::new(),
            ties: Vec::new(),
            joints: Vec::new(),
            known: Known::default(),
            roots,
            leaves,
        };
        let mut cuts = Vec::new();
        tree.outline.roots =
            tree.roots.iter().map(|root| tree.add_cuts(site, root, &mut cuts)).collect();
        tree.outline.cuts = cuts;
        tree.add_faces(site, known)?;
        (tree.joints, tree.known.mortars) = joints(&tree.faces, &tree.leaves, &known.mortars);
        tree.add_points(site)?;
        Ok(tree)
    }

    /// Appends the cuts that lead a point to its leaf within `node`, and returns the first of them.
    fn add_cuts(&self, site: &Site<'_>, node: &Node, cuts: &mut Vec<Cut>) -> usize {
        let (&axis, &at, children) = match node {
            Node::Leaf(index) => return *index,
            Node::Cut { axis, at, children } => (axis, at, children),
        };
        let [below, above] = children.each_ref().map(|child| self.add_cuts(site, child, cuts));
        let mut push = |axis, at, below, above| {
            cuts.push(Cut { axis, at, below, above });
            self.leaves.len() + cuts.len() - 1
        };
        // A wall on the cut has the domain on one side only, so its points must go to that side.
        let mut on_cut = above;
        for index in children[0].span().filter(|&index| self.leaves[index].upper[axis] == at) {
            for [low, high] in self.leaves[index]
                .claims
                .iter()
                .filter(|claim| claim[0][axis] >= at - 4.0 * site.slack(axis))
            {
                let (otherwise, mut inner) = (on_cut, index);
                for k in (0..low.len()).filter(|&k| k != axis) {
                    inner = push(k, high[k], inner, otherwise);
                    inner = push(k, low[k], otherwise, inner);
                }
                on_cut = inner;
            }
        }
        let above =
            if on_cut == above { above } else { push(axis, at + site.slack(axis), on_cut, above) };
        push(axis, at - site.slack(axis), below, above)
    }

    /// Appends the neighbours across each cut within `node`, children first.
    fn neighbours(&self, node: &Node, found: &mut Vec<([usize; 2], usize)>) {
        let Node::Cut { axis, at, children } = node else { return };
        children.iter().for_each(|child| self.neighbours(child, found));
        self.facing([&children[0], &children[1]], *axis, [*at; 2], found);
    }

    /// Appends each leaf of the first node that ends at `at[0]` with each of the second that starts
    /// at `at[1]` opposite it.
    fn facing(
        &self,
        nodes: [&Node; 2],
        axis: usize,
        at: [f64; 2],
        found: &mut Vec<([usize; 2], usize)>,
    ) {
        let above: Vec<usize> =
            nodes[1].span().filter(|&b| self.leaves[b].lower[axis] == at[1]).collect();
        for a in nodes[0].span().filter(|&a| self.leaves[a].upper[axis] == at[0]) {
            let opposite = |&&b: &&usize| {
                let (a, b) = (&self.leaves[a], &self.leaves[b]);
                (0..a.lower.len())
                    .all(|k| k == axis || a.lower[k].max(b.lower[k]) < a.upper[k].min(b.upper[k]))
            };
            found.extend(above.iter().filter(opposite).map(|&b| ([a, b], axis)));
        }
    }

    fn add_faces(&mut self, site: &Site<'_>, known: &Known) -> Result<(), Error> {
        let (mut pairs, mut seams) = (Vec::new(), vec![None::<&Constraint>; site.dimension()]);
        self.roots.iter().for_each(|root| self.neighbours(root, &mut pairs));
        self.across_regions(&mut pairs);
        let inner = pairs.len();
        for (_, constraint) in
            site.constraints().filter(|(_, constraint)| constraint.kind() == Kind::Periodic)
        {
            let axis = periodic_axis(constraint)?;
            if seams[axis].replace(constraint).is_none() {
                for root in &self.roots {
                    self.facing([root; 2], axis, [site.upper[axis], site.lower[axis]], &mut pairs);
                }
            }
        }
        let faces = threads::map(0..pairs.len(), |index| {
            let ((pair, axis), seam) = (pairs[index], index >= inner);
            let key: Pair = (pair.map(|leaf| Arc::as_ptr(&self.leaves[leaf]).addr()), axis, seam);
            if let Some(faces) = known.faces.get(&key) {
                return Ok((
                    key,
                    faces.clone(),
                    known.interfaces.get(&key).cloned().unwrap_or_default(),
                ));
            }
            let leaves = pair.map(|leaf| &*self.leaves[leaf]);
            let apart = leaves[0].region() != leaves[1].region();
            let tied = if seam { Vec::new() } else { ties::between(site, leaves)? };
            let faces = if apart || !tied.is_empty() {
                Vec::new()
            } else {
                face::between(site, leaves, axis, seams[axis].filter(|_| seam))?
            };
            Ok::<_, Error>((key, faces.into_iter().map(Arc::new).collect(), tied))
        });
        for ((pair, _), faces) in pairs.into_iter().zip(faces) {
            let (key, faces, tied) = faces?;
            self.faces.extend(faces.iter().map(|face| (pair, Arc::clone(face))));
            tied.iter().for_each(|sides| self.tie(pair.into_iter().zip(sides.clone()), None));
            self.known.faces.insert(key, faces);
            self.known.interfaces.extend((!tied.is_empty()).then_some((key, tied)));
        }
        Ok(())
    }

    /// Appends the leaves of different regions whose boxes meet.
    fn across_regions(&self, found: &mut Vec<([usize; 2], usize)>) {
        let walled = |&leaf: &usize| {
            self.roots.len() > 1
                && self.leaves[leaf].cell.as_ref().is_some_and(Cell::is_near_boundary)
        };
        let walled: Vec<usize> = (0..self.leaves.len()).filter(walled).collect();
        for (k, &second) in walled.iter().enumerate() {
            let meets = |&&first: &&usize| {
                let (a, b) = (&self.leaves[first], &self.leaves[second]);
                let near = |k: usize| {
                    a.lower[k].max(b.lower[k]) - a.upper[k].min(b.upper[k])
                        <= 1e-6 * a.network.frame.radius[k]
                };
                a.region() != b.region() && (0..a.lower.len()).all(near)
            };
            found.extend(walled[..k].iter().filter(meets).map(|&first| ([first, second], 0)));
        }
    }

    /// Adds some patches, each to its leaf, and ties them.
    fn tie(&mut self, patches: impl IntoIterator<Item = (usize, Patch)>, total: Option<f64>) {
        let add = |(leaf, patch): (usize, Patch)| {
            self.points[leaf].push(patch);
            (leaf, self.leaves[leaf].patches.len() + self.points[leaf].len() - 1)
        };
        let members = patches.into_iter().map(add).collect();
        self.ties.push(Tie { members, total });
    }

    fn add_points(&mut self, site: &Site<'_>) -> Result<(), Error> {
        for own in site.constraints().filter(|own| own.1.kind() == Kind::Integral) {
            let patches = self
                .leaves
                .iter()
                .map(|leaf| ties::integrals(site, leaf, own))
                .collect::<Result<Vec<_>, _>>()?;
            let placed = patches
                .into_iter()
                .enumerate()
                .flat_map(|(leaf, all)| all.into_iter().map(move |patch| (leaf, patch)));
            self.tie(placed, Some(own.1.total()));
        }
        for (index, constraint) in site
            .constraints()
            .filter(|(_, constraint)| matches!(constraint.kind(), Kind::Point | Kind::Observation))
        {
            // A condition that holds at all times gets about two points for each degree along its line.
            let count =
                64 * (self.leaves.len() as f64).powf(1.0 / site.dimension() as f64) as usize;
            let (points, mut members) =
                (site.scatter(constraint, count, 0)?, vec![Vec::new(); self.leaves.len()]);
            points.iter().enumerate().for_each(|(k, point)| members[self.owner(point)].push(k));
            for (leaf, members) in
                members.iter().enumerate().filter(|(_, members)| !members.is_empty())
            {
                let weight = 1.0 / points.len() as f64;
                let sample = Sample {
                    points: points.select(members),
                    weights: vec![weight; members.len()],
                    share: weight * members.len() as f64,
                    measure: 0.0,
                };
                let moments = (constraint.kind() == Kind::Point).then_some(0);
                let rules = sample.into_rules(None, &self.leaves[leaf].network.frame, moments);
                self.points[leaf].push(Patch::new(Subject::Stated(index), rules));
            }
        }
        Ok(())
    }
}

/// The axis along which a periodic condition pairs its points.
pub(crate) fn periodic_axis(constraint: &Constraint) -> Result<usize, Error> {
    Ok(constraint.sample(1, 0)?.normal(0).iter().position(|&n| n < -0.5).unwrap_or(0))
}

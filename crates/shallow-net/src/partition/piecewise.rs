//! A function that is one network in each box of a tree.

use crate::network::{Locate, Network};
use crate::threads;
use faer::Mat;
use pde_problems::{Domain, Input, Points};
use std::sync::Arc;

/// Points with `axis` less than `at` go on to the node `below`, and others to the node `above`.
/// Nodes count the networks first, and then the cuts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Cut {
    pub axis: usize,
    pub at: f64,
    pub below: usize,
    pub above: usize,
}

/// Each cut leads only to earlier nodes, and the last node is the root. With regions, each has a root.
#[derive(Clone, Debug)]
pub(crate) struct Piecewise {
    pub networks: Vec<Network>,
    pub cuts: Vec<Cut>,
    pub regions: Arc<[Domain]>,
    pub roots: Vec<usize>,
}

/// The network of a point, among `count`, from a `node` on.
pub(super) fn find(cuts: &[Cut], count: usize, mut node: usize, point: &[f64]) -> usize {
    while let Some(index) = node.checked_sub(count) {
        let cut = cuts[index];
        node = if point[cut.axis] < cut.at { cut.below } else { cut.above };
    }
    node
}

impl From<Network> for Piecewise {
    fn from(network: Network) -> Self {
        Self { networks: vec![network], cuts: Vec::new(), regions: Arc::default(), roots: vec![0] }
    }
}

impl Piecewise {
    /// The `parts` one after another along the last axis. Each but the first starts at its break.
    pub fn stack(parts: Vec<Self>, breaks: &[f64]) -> Self {
        let count: usize = parts.iter().map(|part| part.networks.len()).sum();
        let mut all = Self { cuts: Vec::new(), ..parts[0].with(Vec::new()) };
        let mut roots = vec![Vec::new(); all.roots.len()];
        for part in parts {
            let (own, first_network, first_cut) =
                (part.networks.len(), all.networks.len(), count + all.cuts.len());
            let moved = |node: usize| {
                if node < own { first_network + node } else { first_cut + node - own }
            };
            roots.iter_mut().zip(&part.roots).for_each(|(all, &own)| all.push(moved(own)));
            all.cuts.extend(part.cuts.iter().map(|&cut| Cut {
                below: moved(cut.below),
                above: moved(cut.above),
                ..cut
            }));
            all.networks.extend(part.networks);
        }
        all.roots = roots.iter().map(|roots| all.join(roots, breaks)).collect();
        all
    }

    fn join(&mut self, roots: &[usize], breaks: &[f64]) -> usize {
        let middle = roots.len() / 2;
        if middle == 0 {
            return roots[0];
        }
        let below = self.join(&roots[..middle], &breaks[..middle - 1]);
        let above = self.join(&roots[middle..], &breaks[middle..]);
        self.cuts.push(Cut {
            axis: self.networks[0].dimension() - 1,
            at: breaks[middle - 1],
            below,
            above,
        });
        self.networks.len() + self.cuts.len() - 1
    }

    /// The same tree with other networks.
    pub fn with(&self, networks: Vec<Network>) -> Self {
        Self {
            networks,
            cuts: self.cuts.clone(),
            regions: Arc::clone(&self.regions),
            roots: self.roots.clone(),
        }
    }

    /// The (region, network, box)es that tile a box, which may be flat in time.
    pub fn boxes(&self, bounds: [Vec<f64>; 2]) -> Vec<(usize, usize, [Vec<f64>; 2])> {
        let (mut open, mut tiles): (Vec<_>, _) = (
            self.roots
                .iter()
                .enumerate()
                .map(|(region, &root)| (region, root, bounds.clone()))
                .collect(),
            Vec::new(),
        );
        while let Some((region, node, [mut lower, mut upper])) = open.pop() {
            let Some(cut) = node.checked_sub(self.networks.len()).map(|index| self.cuts[index])
            else {
                // Where a box had no neighbour, the cuts lead to it from beyond its frame.
                let frame = &self.networks[node].frame;
                for k in 0..frame.space {
                    let reach = frame.radius[k]
                        + 1024.0 * f64::EPSILON * bounds[0][k].abs().max(bounds[1][k].abs());
                    (lower[k], upper[k]) = (
                        lower[k].max(frame.centre[k] - reach),
                        upper[k].min(frame.centre[k] + reach),
                    );
                }
                tiles.push((region, node, [lower, upper]));
                continue;
            };
            let (mut end, mut start) = (upper.clone(), lower.clone());
            (end[cut.axis], start[cut.axis]) =
                (cut.at.min(upper[cut.axis]), cut.at.max(lower[cut.axis]));
            let (below, above) =
                (lower[cut.axis] < cut.at, cut.at < upper[cut.axis] || cut.at <= lower[cut.axis]);
            open.extend(below.then_some((region, cut.below, [lower, end])));
            open.extend(above.then_some((region, cut.above, [start, upper])));
        }
        tiles
    }

    /// The number of neurons in all networks.
    pub fn width(&self) -> usize {
        self.networks.iter().map(Network::width).sum()
    }

    /// The indices of `count` points, in groups that share a network, each with that network's index.
    /// Their `region` is found if it is not given.
    pub fn groups(
        &self,
        count: usize,
        locate: Locate<'_>,
        region: Option<usize>,
    ) -> Vec<(usize, Vec<usize>)> {
        let region = region.filter(|_| !self.regions.is_empty());
        let root = |point: &[f64]| {
            self.roots[region.unwrap_or_else(|| Domain::find(&self.regions, point))]
        };
        let owner = |index: usize| {
            (find(&self.cuts, self.networks.len(), root(locate(index)), locate(index)), index)
        };
        let mut owners: Vec<(usize, usize)> = (0..count).map(owner).collect();
        owners.sort_unstable();
        let group =
            |group: &[(usize, usize)]| (group[0].0, group.iter().map(|member| member.1).collect());
        owners.chunk_by(|a, b| a.0 == b.0).map(group).collect()
    }

    /// A column for each input, and a row for each of `count` points.
    pub fn values(&self, inputs: &[Input], count: usize, locate: Locate<'_>) -> Mat<f64> {
        self.values_in(None, inputs, count, locate)
    }

    /// The same at points that know their region.
    pub fn values_on(&self, inputs: &[Input], points: &Points) -> Mat<f64> {
        self.values_in(points.region(), inputs, points.len(), &|k| points.point(k))
    }

    fn values_in(
        &self,
        region: Option<usize>,
        inputs: &[Input],
        count: usize,
        locate: Locate<'_>,
    ) -> Mat<f64> {
        if let [network] = &self.networks[..] {
            return network.values_at(inputs, count, locate);
        }
        let mut out = Mat::zeros(count, inputs.len());
        let groups = self.groups(count, locate, region);
        let threads = threads::useful(count * inputs.len() * self.networks[0].effort());
        let found = lm_core::map_jobs(threads, &groups, |(network, members)| {
            self.networks[*network].values_at(inputs, members.len(), &|k| locate(members[k]))
        });
        for ((_, members), values) in groups.iter().zip(found) {
            for input in 0..inputs.len() {
                let to = out.col_as_slice_mut(input);
                members
                    .iter()
                    .zip(values.col_as_slice(input))
                    .for_each(|(&index, &value)| to[index] = value);
            }
        }
        out
    }

    /// The memory of its weights.
    pub fn bytes(&self) -> usize {
        let numbers = |network: &Network| network.parameters.len() + network.later.len();
        size_of::<f64>() * self.networks.iter().map(numbers).sum::<usize>()
    }

    /// Whether its output weights change with time.
    pub fn has_steps(&self) -> bool {
        self.networks.iter().any(|network| !network.later.is_empty())
    }

    /// The same function with one span of its last axis mapped to another.
    pub fn moved(&self, from: (f64, f64), to: (f64, f64)) -> Self {
        let (last, stretch) = (self.networks[0].dimension() - 1, (to.1 - to.0) / (from.1 - from.0));
        let (mut moved, place) = (self.clone(), |time: f64| to.0 + stretch * (time - from.0));
        for frame in moved.networks.iter_mut().map(|network| &mut network.frame) {
            (frame.centre[last], frame.radius[last]) =
                (place(frame.centre[last]), stretch * frame.radius[last]);
        }
        moved.cuts.iter_mut().filter(|cut| cut.axis == last).for_each(|cut| cut.at = place(cut.at));
        moved
    }

    /// u(x, −t).
    pub fn reversed(mut self) -> Self {
        let last = self.networks[0].dimension() - 1;
        self.networks.iter_mut().for_each(Network::reverse);
        for cut in self.cuts.iter_mut().filter(|cut| cut.axis == last) {
            (cut.at, cut.below, cut.above) = (-cut.at, cut.above, cut.below);
        }
        self
    }

    /// The function that keeps, from `time` on, the values that this one has then. It ends there.
    pub fn frozen_at(&self, time: f64) -> Self {
        self.with(self.networks.iter().map(|network| network.frozen_at(time)).collect())
    }
}

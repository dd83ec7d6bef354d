//! The order in which leaves are joined, which decides the cost of factoring them.
//!
//! The tree's own cuts serve where leaves are of like size. A cut through a point that the leaves
//! are graded towards crosses every scale, and there a ring around the point is far shorter.

use super::growth::Node;
use super::tree::Partition;
use crate::tuning::PROGRESS;

/// Fewer leaves are cheap in any order.
const FEW: usize = 8;

impl Partition {
    /// Joins the leaves by nested dissection: `leaf` gives each its value, and `join` that of two sets.
    pub fn dissect<T>(
        &self,
        leaf: &mut impl FnMut(usize) -> T,
        join: &mut impl FnMut(T, T) -> T,
    ) -> T {
        let mut neighbours = vec![Vec::new(); self.leaves.len()];
        for (&[a, b], face) in self
            .faces
            .iter()
            .map(|(pair, face)| (pair, face))
            .filter(|(pair, _)| pair[0] != pair[1])
        {
            // Small faces share the trace of the large leaf's side.
            let share =
                face.fractions[0].min(face.fractions[1]) / face.fractions[0].max(face.fractions[1]);
            let modes = (face.degrees.len() as f64 * share.sqrt()).ceil() as usize;
            neighbours[a].push((b, modes));
            neighbours[b].push((a, modes));
        }
        for tie in self.ties.iter().filter(|tie| tie.total.is_none()) {
            let ([a, b], (leaf, index)) = ([0, 1].map(|side| tie.members[side].0), tie.members[0]);
            let points =
                self.points[leaf][index - self.leaves[leaf].patches.len()].train.roots.len();
            neighbours[a].push((b, points / 2));
            neighbours[b].push((a, points / 2));
        }
        let mut graph =
            Graph { partition: self, sides: vec![Side::Outside; neighbours.len()], neighbours };
        graph.part((0..self.leaves.len()).collect(), leaf, join)
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Side {
    Outside,
    First,
    Second,
}

struct Graph<'a> {
    partition: &'a Partition,
    /// For each leaf, the leaves that it shares a face with, and that face's modes.
    neighbours: Vec<Vec<(usize, usize)>>,
    sides: Vec<Side>,
}

impl Graph<'_> {
    /// Parts leaves of several regions where that is sparsest: between regions, across an axis, or
    /// on a ring. Those of one region go on by its tree.
    fn part<T>(
        &mut self,
        members: Vec<usize>,
        leaf: &mut impl FnMut(usize) -> T,
        join: &mut impl FnMut(T, T) -> T,
    ) -> T {
        let (leaves, count) = (&self.partition.leaves, members.len());
        if leaves[members[0]].region() == leaves[members[count - 1]].region() {
            return self.dissect(
                &self.partition.roots[leaves[members[0]].region()],
                members,
                leaf,
                join,
            );
        }
        let along = |axis: usize| {
            let (mut order, centre) =
                (members.clone(), |own: usize| leaves[own].network.frame.centre[axis]);
            order.sort_by(|&a, &b| centre(a).total_cmp(&centre(b)));
            order
        };
        let orders: Vec<_> = (0..leaves[0].lower.len())
            .map(along)
            .chain([self.by_distance(&members), members.clone()])
            .collect();
        let mut best = (f64::INFINITY, 0, 1);
        for (index, order) in orders.iter().enumerate() {
            let sparsities = self.sparsities(order);
            // Uneven parts would make the recursion as deep as the leaves are many.
            let splits = (count.div_ceil(FEW)..=count - count.div_ceil(FEW))
                .map(|split| (sparsities[split], index, split));
            best = splits.fold(best, |best, own| if own.0 < best.0 { own } else { best });
        }
        let [first, second] = <[&[usize]; 2]>::from(orders[best.1].split_at(best.2)).map(|part| {
            let mut part = part.to_vec();
            part.sort_unstable();
            self.part(part, leaf, join)
        });
        join(first, second)
    }

    /// `members` are some of the leaves of `node`, in their order.
    fn dissect<T>(
        &mut self,
        node: &Node,
        mut members: Vec<usize>,
        leaf: &mut impl FnMut(usize) -> T,
        join: &mut impl FnMut(T, T) -> T,
    ) -> T {
        let children = match node {
            Node::Leaf(index) => return leaf(*index),
            Node::Cut { children, .. } => children,
        };
        let mut split = members.partition_point(|&member| member < children[1].span().start);
        if split == 0 || split == members.len() {
            return self.dissect(&children[usize::from(split == 0)], members, leaf, join);
        }
        if members.len() > FEW {
            let mut outward = self.by_distance(&members);
            let rings = self.sparsities(&outward);
            let sparsest =
                (1..members.len()).min_by(|&a, &b| rings[a].total_cmp(&rings[b])).unwrap_or(split);
            // The tree's own cut keeps like subtrees alike, so a ring has to be much sparser.
            if rings[sparsest] < PROGRESS * self.sparsities(&members)[split] {
                let (inner, outer) = outward.split_at_mut(sparsest);
                [inner, outer].into_iter().for_each(|part| part.sort_unstable());
                (members, split) = (outward, sparsest);
            }
        }
        let second = members.split_off(split);
        let first = self.dissect(node, members, leaf, join);
        let second = self.dissect(node, second, leaf, join);
        join(first, second)
    }

    /// The members from the smallest one outward.
    fn by_distance(&self, members: &[usize]) -> Vec<usize> {
        let frame = |member: usize| &self.partition.leaves[member].network.frame;
        let volume = |member: usize| frame(member).radius.iter().product::<f64>();
        let smallest =
            members.iter().copied().min_by(|&a, &b| volume(a).total_cmp(&volume(b))).unwrap_or(0);
        let distance = |member: usize| {
            let offsets = frame(member)
                .centre
                .iter()
                .enumerate()
                .map(|(axis, &x)| frame(smallest).normalize(axis, x).abs());
            (offsets.fold(0.0, f64::max), member)
        };
        let mut order: Vec<(f64, usize)> = members.iter().copied().map(distance).collect();
        order.sort_by(|a, b| a.0.total_cmp(&b.0));
        order.into_iter().map(|entry| entry.1).collect()
    }

    /// For each k, the modes between the first k of `order` and the rest, for each leaf of the
    /// smaller part.
    fn sparsities(&mut self, order: &[usize]) -> Vec<f64> {
        order.iter().for_each(|&member| self.sides[member] = Side::Second);
        let (mut between, mut sparsities) = (0, vec![f64::INFINITY]);
        for (count, &member) in (1..).zip(order) {
            let modes = |side: Side| {
                self.neighbours[member]
                    .iter()
                    .filter(|other| self.sides[other.0] == side)
                    .map(|other| other.1)
                    .sum::<usize>()
            };
            between = between + modes(Side::Second) - modes(Side::First);
            self.sides[member] = Side::First;
            sparsities.push((between + 1) as f64 / count.min(order.len() - count) as f64);
        }
        order.iter().for_each(|&member| self.sides[member] = Side::Outside);
        sparsities
    }
}

//! A mesh that follows the leaves and the true boundary: a grid in each leaf, whose cells on the
//! boundary are halved a few times and then cut along it.

use crate::solution::quantity::last_inside;
use std::collections::HashMap;

/// Nodes lie this share of their leaf inside it, so that each has its own leaf's values.
const INSET: f64 = 1e-10;
/// The simplices of a cell with one, two and three axes, by its corners' bits (Kuhn's triangulation).
const SIMPLICES: [&[&[usize]]; 3] = [
    &[&[0, 1]],
    &[&[0, 1, 3], &[0, 3, 2]],
    &[&[0, 1, 3, 7], &[0, 3, 2, 7], &[0, 2, 6, 7], &[0, 6, 4, 7], &[0, 4, 5, 7], &[0, 5, 1, 7]],
];
/// How often a cell on the boundary is halved, by the number of axes. A corner is cut off at that size.
const HALVINGS: [u32; 3] = [0, 3, 1];
/// A crossing this near to a node, as a share of its edge, is taken to be the node.
const MERGED: f64 = 1e-6;

#[derive(Default)]
pub(super) struct Mesh {
    /// All coordinates of each node, one node after another.
    pub points: Vec<f64>,
    /// The leaf and the nodes of each cell: a simplex, or a box with its corners in the order of their bits.
    pub cells: Vec<(usize, Vec<usize>)>,
}

/// A place on a leaf's finest grid.
type Index = [u32; 3];

/// One leaf while it is meshed.
struct Part<'a> {
    mesh: &'a mut Mesh,
    leaf: usize,
    bounds: &'a [Vec<f64>; 2],
    holds: &'a dyn Fn(&[f64]) -> bool,
    axes: usize,
    steps: Index,
    /// Each node's point, whether it is inside, and its number in the mesh once a cell has it.
    nodes: Vec<(Vec<f64>, Side, Option<usize>)>,
    on_grid: HashMap<Index, usize>,
    on_edges: HashMap<[usize; 2], usize>,
}

#[derive(Clone, Copy, PartialEq)]
enum Side {
    Inside,
    Outside,
    Boundary,
}

impl Mesh {
    /// Adds the part of a leaf's box that `holds`, with this many cells along each of its first axes.
    pub fn add(
        &mut self,
        leaf: usize,
        bounds: &[Vec<f64>; 2],
        counts: &[u32],
        holds: &dyn Fn(&[f64]) -> bool,
    ) {
        let (axes, size) = (counts.len(), 1 << HALVINGS[counts.len() - 1]);
        let counts = [0, 1, 2].map(|k| counts.get(k).copied().unwrap_or(1));
        let (nodes, on_grid, on_edges) = Default::default();
        let steps = counts.map(|count| count * size);
        let mut part =
            Part { mesh: self, leaf, bounds, holds, axes, steps, nodes, on_grid, on_edges };
        for cell in 0..counts.iter().product() {
            let origin =
                [cell % counts[0], cell / counts[0] % counts[1], cell / (counts[0] * counts[1])];
            part.cell(origin.map(|own| own * size), size);
        }
    }
}

impl Part<'_> {
    fn place(&self, index: [f64; 3]) -> Vec<f64> {
        let [lower, upper] = self.bounds;
        let along = |k: usize| match k < self.axes {
            true => {
                lower[k]
                    + (index[k] / f64::from(self.steps[k])).clamp(INSET, 1.0 - INSET)
                        * (upper[k] - lower[k])
            }
            false => lower[k],
        };
        (0..lower.len()).map(along).collect()
    }

    fn node(&mut self, index: Index) -> usize {
        if !self.on_grid.contains_key(&index) {
            let point = self.place(index.map(f64::from));
            let side = if (self.holds)(&point) { Side::Inside } else { Side::Outside };
            self.on_grid.insert(index, self.nodes.len());
            self.nodes.push((point, side, None));
        }
        self.on_grid[&index]
    }

    fn cell(&mut self, origin: Index, size: u32) {
        let corner =
            |bits: usize, size: u32| [0, 1, 2].map(|k| origin[k] + size * (bits as u32 >> k & 1));
        let corners: Vec<usize> =
            (0..1 << self.axes).map(|bits| self.node(corner(bits, size))).collect();
        let middle =
            (self.holds)(&self.place(origin.map(|own| f64::from(own) + 0.5 * f64::from(size))));
        if corners.iter().all(|&node| (self.nodes[node].1 == Side::Inside) == middle) {
            return if middle {
                self.keep(corners)
            };
        } else if size > 1 {
            return (0..corners.len()).for_each(|bits| self.cell(corner(bits, size / 2), size / 2));
        }
        for simplex in SIMPLICES[self.axes - 1] {
            self.cut(simplex.iter().map(|&bits| corners[bits]).collect());
        }
    }

    /// Splits a simplex at each edge that crosses the boundary, and keeps the pieces inside. The
    /// edges are taken in one order, so that neighbours split their common face alike.
    fn cut(&mut self, simplex: Vec<usize>) {
        let on =
            |side: Side| simplex.iter().copied().filter(|&node| self.nodes[node].1 == side).min();
        let (inner, outer) = match (on(Side::Inside), on(Side::Outside)) {
            (Some(inner), Some(outer)) => (inner, outer),
            (None, _) => return,
            (Some(_), None) => {
                let mean = |k: usize| {
                    simplex.iter().map(|&node| self.nodes[node].0[k]).sum::<f64>()
                        / simplex.len() as f64
                };
                let mut middle = self.bounds[0].clone();
                (0..self.axes).for_each(|k| middle[k] = mean(k));
                // One across a re-entrant corner has all its nodes inside.
                return if (self.holds)(&middle) {
                    self.keep(simplex)
                };
            }
        };
        if !self.on_edges.contains_key(&[inner, outer]) {
            let point = last_inside(&self.nodes[inner].0, &self.nodes[outer].0, self.holds);
            self.on_edges.insert([inner, outer], self.nodes.len());
            self.nodes.push((point, Side::Boundary, None));
        }
        let crossing = self.on_edges[&[inner, outer]];
        let gap = |from: usize, k: usize| (self.nodes[from].0[k] - self.nodes[inner].0[k]).abs();
        // A wall through the inner node leaves nothing between the two.
        let flat = (0..self.axes).all(|k| gap(crossing, k) <= MERGED * gap(outer, k));
        for replaced in [inner, outer].into_iter().take(if flat { 1 } else { 2 }) {
            self.cut(
                simplex
                    .iter()
                    .map(|&node| if node == replaced { crossing } else { node })
                    .collect(),
            );
        }
    }

    fn keep(&mut self, nodes: Vec<usize>) {
        let number = |node: usize| {
            let (point, _, number) = &mut self.nodes[node];
            *number.get_or_insert_with(|| {
                self.mesh.points.extend(&*point);
                self.mesh.points.len() / point.len() - 1
            })
        };
        let numbers = nodes.into_iter().map(number).collect();
        self.mesh.cells.push((self.leaf, numbers));
    }
}

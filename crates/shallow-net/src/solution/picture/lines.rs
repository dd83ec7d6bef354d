//! Outlines and contours, by marching squares.

use super::svg::Pixel;
use std::collections::{BTreeMap, BTreeSet};

/// A node of a grid, by column and row.
pub(super) type Node = [isize; 2];

/// A line may be moved by this many pixels to save points.
const SLACK: f64 = 0.12;

/// The lines between the nodes that are `inside` and those that are not, on a grid of this `size`
/// with one more node all round. A node of which that is not known ends them. `cross` gives the place
/// between an inner and an outer node.
pub(super) fn trace(
    size: [usize; 2],
    inside: impl Fn(Node) -> Option<bool>,
    cross: impl Fn(Node, Node) -> Pixel,
) -> Vec<Vec<Pixel>> {
    let mut next = BTreeMap::new();
    for (i, j) in (-1..size[1] as isize).flat_map(|j| (-1..size[0] as isize).map(move |i| (i, j))) {
        let corners = [[i, j], [i + 1, j], [i + 1, j + 1], [i, j + 1]];
        let [Some(a), Some(b), Some(c), Some(d)] = corners.map(&inside) else { continue };
        let sides = [a, b, c, d];
        // Round the cell, each edge that leaves the inside is joined to the next that enters it.
        for leaves in (0..4).filter(|&k| sides[k] && !sides[(k + 1) % 4]) {
            let enters = (leaves + 2..leaves + 5).find(|&k| sides[k % 4]).unwrap_or(leaves);
            next.insert(
                (corners[leaves], corners[(leaves + 1) % 4]),
                (corners[enters % 4], corners[(enters + 3) % 4]),
            );
        }
    }
    let reached: BTreeSet<_> = next.values().copied().collect();
    // Open lines are followed from their starts first, and closed ones from anywhere.
    let (closed, open): (Vec<_>, Vec<_>) =
        next.keys().copied().partition(|edge| reached.contains(edge));
    let follow = |start| {
        let edges = std::iter::successors(Some(start), |edge| next.remove(edge));
        Some(edges.collect::<Vec<_>>()).filter(|edges| edges.len() > 1)
    };
    let line = |edges: Vec<(Node, Node)>| {
        simplify(&edges.into_iter().map(|(a, b)| cross(a, b)).collect::<Vec<_>>())
    };
    open.into_iter().chain(closed).filter_map(follow).map(line).collect()
}

/// Douglas and Peucker's algorithm.
pub(super) fn simplify(line: &[Pixel]) -> Vec<Pixel> {
    let (mut kept, mut ends) =
        (line.first().map_or(Vec::new(), |_| vec![0]), vec![line.len().saturating_sub(1)]);
    while let (Some(&start), Some(&end)) = (kept.last(), ends.last()) {
        let ([x, y], [dx, dy]) = (line[start], [0, 1].map(|k| line[end][k] - line[start][k]));
        let off = |&k: &usize| {
            let [px, py] = [line[k][0] - x, line[k][1] - y];
            let along =
                ((px * dx + py * dy) / (dx * dx + dy * dy).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
            (px - along * dx).hypot(py - along * dy)
        };
        match (start + 1..end)
            .max_by(|a, b| off(a).total_cmp(&off(b)))
            .filter(|far| off(far) > SLACK)
        {
            Some(far) => ends.push(far),
            None => kept.extend(ends.pop()),
        }
    }
    kept.into_iter().map(|k| line[k]).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ring_has_two_closed_lines_and_its_area() {
        let radius = |[i, j]: Node| (i as f64 - 50.0).hypot(j as f64 - 50.0);
        let onto = |inner: Node, _| {
            let factor = if radius(inner) > 30.0 { 40.0 } else { 20.0 } / radius(inner);
            inner.map(|own| 50.0 + factor * (own as f64 - 50.0))
        };
        let lines = trace([100, 100], |node| Some((20.0..40.0).contains(&radius(node))), onto);
        assert!(
            lines.len() == 2
                && lines.iter().all(|line| line.first() == line.last() && line.len() < 100)
        );
        let twice: f64 = lines
            .iter()
            .flat_map(|line| line.windows(2))
            .map(|p| p[0][0] * p[1][1] - p[0][1] * p[1][0])
            .sum();
        assert!(
            (0.5 * twice.abs() / (1200.0 * std::f64::consts::PI) - 1.0).abs() < 3e-3,
            "{twice}"
        );
    }
}

//! Reference solutions of −Δu − k²u = g on the unit square, with u = 0 on the boundary.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::lu::{NumericLu, factorize_symbolic_lu};
use faer::sparse::{SparseColMat, Triplet};
use faer::{Conj, Mat, Par};

/// A multiple of 4, so that grid lines follow the jumps in the cases' data.
pub(super) const CELLS: usize = 320;

pub(super) struct Grid {
    cells: usize,
    interior: Mat<f64>,
}

impl Grid {
    /// The five-point scheme. Data are averaged over the four cells at a node, which keeps the
    /// second order across jumps.
    pub fn solve(
        cells: usize,
        squared_wavenumber: impl Fn(&[f64]) -> f64,
        source: impl Fn(&[f64]) -> f64,
    ) -> Option<Self> {
        let (side, h) = (cells - 1, 1.0 / cells as f64);
        let (mut entries, mut interior) = (Vec::new(), Mat::zeros(side * side, 1));
        for row in 0..side * side {
            let (i, j) = (row % side, row / side);
            let corners = [[0.5, 0.5], [0.5, 1.5], [1.5, 0.5], [1.5, 1.5]]
                .map(|[a, b]| [h * (i as f64 + a), h * (j as f64 + b)]);
            let mean = |data: &dyn Fn(&[f64]) -> f64| {
                0.25 * corners.iter().map(|corner| data(corner)).sum::<f64>()
            };
            interior[(row, 0)] = h * h * mean(&source);
            entries.push(Triplet::new(row, row, 4.0 - h * h * mean(&squared_wavenumber)));
            for other in
                [(i > 0).then(|| row - 1), (j > 0).then(|| row - side)].into_iter().flatten()
            {
                entries.extend([Triplet::new(row, other, -1.0), Triplet::new(other, row, -1.0)]);
            }
        }
        let matrix =
            SparseColMat::<usize, f64>::try_new_from_triplets(side * side, side * side, &entries)
                .ok()?;
        let (symbolic, mut numeric) =
            (factorize_symbolic_lu(matrix.symbolic(), Default::default()).ok()?, NumericLu::new());
        let scratch = symbolic.factorize_numeric_lu_scratch::<f64>(Par::Seq, Default::default());
        let mut memory =
            MemBuffer::new(scratch.or(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq)));
        let stack = MemStack::new(&mut memory);
        let lu = symbolic
            .factorize_numeric_lu(
                &mut numeric,
                matrix.as_ref(),
                Par::Seq,
                stack,
                Default::default(),
            )
            .ok()?;
        lu.solve_in_place_with_conj(Conj::No, interior.as_mut(), Par::Seq, stack);
        Some(Self { cells, interior })
    }

    /// Bilinear interpolation.
    pub fn at(&self, point: &[f64]) -> f64 {
        let inner = 1..self.cells;
        let node = |i: usize, j: usize| {
            if inner.contains(&i) && inner.contains(&j) {
                self.interior[((j - 1) * (self.cells - 1) + i - 1, 0)]
            } else {
                0.0
            }
        };
        let [(i, s), (j, t)] = [0, 1]
            .map(|k| point[k].clamp(0.0, 1.0) * self.cells as f64)
            .map(|x| (x as usize, x.fract()));
        (1.0 - t) * ((1.0 - s) * node(i, j) + s * node(i + 1, j))
            + t * ((1.0 - s) * node(i, j + 1) + s * node(i + 1, j + 1))
    }
}

#[cfg(test)]
mod tests {
    use super::super::paper::{central_square, four_layers, two_layers};
    use super::*;

    #[test]
    fn refinement_shows_the_references_to_be_ten_times_better_than_their_target() {
        let points = crate::Domain::unit_cube(2).sample(4000, 1).unwrap();
        for (nu, speed) in
            [(1.0, (|_| 40.0) as fn(&[f64]) -> f64), (2.0, two_layers), (2.0, four_layers)]
        {
            let wavenumber = |p: &[f64]| (std::f64::consts::TAU * nu / speed(p)).powi(2);
            let grids = [CELLS / 4, CELLS / 2, CELLS]
                .map(|cells| Grid::solve(cells, wavenumber, central_square).unwrap());
            let norm =
                |f: &dyn Fn(&[f64]) -> f64| points.iter().map(|p| f(p).powi(2)).sum::<f64>().sqrt();
            let [coarse, fine] = [0, 1].map(|k| {
                norm(&|p| grids[k].at(p) - grids[k + 1].at(p)) / norm(&|p| grids[2].at(p))
            });
            // At second order the finest grid's error is a third of the last change.
            assert!((3.5..4.5).contains(&(coarse / fine)) && fine < 1e-4, "{coarse} {fine}");
        }
    }
}

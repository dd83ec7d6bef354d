//! Smoothed aggregation (Vaněk, Mandel and Brezina, 1996): neighbouring nodes are grouped, the
//! near-null vectors on each group become its coarse unknowns, and one Jacobi step smooths those.

use crate::galerkin::product;
use crate::matrix::Pattern;
use crate::{Error, Matrix, Measure, Strength};
use faer::Mat;

/// Marks a node that is in no group, since it has no strong neighbour.
const ALONE: u32 = u32::MAX;
/// The strength thresholds for single unknowns and for nodes of several.
const THETA: (f64, f64) = (0.25, 0.08);
/// A vector of which this share is left on a group, beside the others, adds nothing there.
const DEPENDENT: f64 = 1e-10;
/// The steps of the power method, and what makes up for its falling short.
const POWER: (usize, f64) = (8, 1.1);

/// What one level hands to the next.
pub(crate) struct Nodes {
    /// The first unknown of each node, and then their number.
    pub starts: Vec<usize>,
    pub near_null: Mat<f64>,
}

impl Nodes {
    /// The strong couplings between nodes, by the norms of their blocks.
    pub fn strength(&self, matrix: &Matrix) -> Result<Strength, Error> {
        let count = self.starts.len() - 1;
        if count == matrix.nrows() {
            return Strength::new(matrix, Measure::Opposite, THETA.0);
        }
        let (mut gather, mut sizes) =
            (Matrix::with_capacity(matrix.nrows(), count, matrix.nrows()), matrix.clone());
        for (node, ends) in self.starts.windows(2).enumerate() {
            (ends[0]..ends[1]).try_for_each(|_| {
                gather.push(node as u32, 1.0);
                gather.end_row()
            })?;
        }
        // Over the diagonal's roots, since a rotation and a shift have other units.
        let roots: Vec<f64> = (0..matrix.nrows())
            .map(|i| matrix.diagonal(i).abs().sqrt().max(f64::MIN_POSITIVE))
            .collect();
        sizes
            .values
            .iter_mut()
            .zip(matrix.entries())
            .for_each(|(size, (i, j, value))| *size = (value / roots[i] / roots[j]).abs());
        Strength::new(&crate::galerkin(&sizes, &gather)?, Measure::Magnitude, THETA.1)
    }

    /// The interpolation from these groups of nodes, and the coarse level's nodes.
    pub fn interpolate(
        &self,
        matrix: &Matrix,
        strength: &Strength,
        groups: &[u32],
    ) -> Result<(Matrix, Self), Error> {
        let (tentative, coarse) = self.tentative(groups)?;
        let scalar = self.starts.len() - 1 == matrix.nrows();
        let mut jacobi =
            Matrix::with_capacity(matrix.nrows(), matrix.nrows(), matrix.entry_count());
        for i in 0..matrix.nrows() {
            // Weak entries join the diagonal, or the interpolation would spread across an anisotropy.
            let strong = if scalar { strength.pattern.row(i) } else { matrix.pattern.row(i) };
            let whole = strong.len() + 1 >= matrix.pattern.row(i).len();
            let is_kept = |j: usize| whole || j == i || strong.binary_search(&(j as u32)).is_ok();
            let own = matrix.diagonal(i);
            let lumped = own
                + matrix.row(i).filter(|entry| !is_kept(entry.0)).map(|entry| entry.1).sum::<f64>();
            let diagonal = if lumped / own > DEPENDENT { lumped } else { own };
            for (j, value) in matrix.row(i).filter(|entry| is_kept(entry.0)) {
                jacobi.push(j as u32, if j == i { 1.0 } else { value / diagonal });
            }
            jacobi.end_row()?;
        }
        let weight = 4.0 / 3.0 / radius(&jacobi);
        for i in 0..jacobi.nrows() {
            for place in jacobi.pattern.range(i) {
                jacobi.values[place] = f64::from(jacobi.pattern.columns[place] as usize == i)
                    - weight * jacobi.values[place];
            }
        }
        Ok((product(&jacobi, &tentative)?, coarse))
    }

    /// The near-null vectors, made orthonormal on each group by Gram and Schmidt's method.
    fn tentative(&self, groups: &[u32]) -> Result<(Matrix, Self), Error> {
        let (size, vectors) = self.near_null.shape();
        let count = groups
            .iter()
            .filter(|&&group| group != ALONE)
            .max()
            .map_or(0, |&last| last as usize + 1);
        let mut owners = Pattern::with_capacity(size, size);
        for (&group, ends) in groups.iter().zip(self.starts.windows(2)) {
            for _ in ends[0]..ends[1] {
                owners.columns.extend((group != ALONE).then_some(group));
                owners.end_row();
            }
        }
        let members = owners.transpose(count, |_, _| {});
        let mut columns = Matrix::with_capacity(count * vectors, size, size * vectors);
        let (mut starts, mut factors, mut basis) = (vec![0], Vec::new(), Vec::<f64>::new());
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        for rows in (0..count).map(|group| members.row(group)) {
            let first = factors.len();
            basis.clear();
            for vector in 0..vectors {
                let known = basis.len();
                basis.extend(rows.iter().map(|&row| self.near_null[(row as usize, vector)]));
                let (earlier, own) = basis.split_at_mut(known);
                let whole = dot(own, own).sqrt();
                for (k, other) in earlier.chunks(rows.len()).enumerate() {
                    let share = dot(own, other);
                    own.iter_mut().zip(other).for_each(|(own, other)| *own -= share * other);
                    factors[first + k * vectors + vector] = share;
                }
                let length = dot(own, own).sqrt();
                if length <= DEPENDENT * whole {
                    basis.truncate(known);
                    continue;
                }
                own.iter_mut().for_each(|own| *own /= length);
                rows.iter().zip(own).for_each(|(&row, value)| columns.push(row, *value));
                columns.end_row()?;
                factors.extend((0..vectors).map(|k| if k == vector { length } else { 0.0 }));
            }
            starts.push(columns.nrows());
        }
        let near_null = Mat::from_fn(columns.nrows(), vectors, |i, k| factors[i * vectors + k]);
        Ok((columns.transpose(), Self { starts, near_null }))
    }
}

/// Each node's group. A node whose strong neighbours are all free starts one with them, and the others join a neighbour's.
pub(crate) fn aggregate(strength: &Strength) -> Vec<u32> {
    let graph = &strength.pattern;
    let (mut groups, mut count) = (vec![ALONE; graph.rows()], 0);
    for i in 0..graph.rows() {
        let around = || graph.row(i).iter().map(|&j| j as usize).chain([i]);
        if !graph.row(i).is_empty() && around().all(|j| groups[j] == ALONE) {
            around().for_each(|j| groups[j] = count);
            count += 1;
        }
    }
    let joined = |i: usize| {
        let around = [i as u32].into_iter().chain(graph.row(i).iter().copied());
        around.map(|j| groups[j as usize]).find(|&group| group != ALONE).unwrap_or(ALONE)
    };
    (0..graph.rows()).map(joined).collect()
}

/// About the spectral radius. Gershgorin's bound is sharp for a matrix that is all a Laplacian's.
fn radius(matrix: &Matrix) -> f64 {
    let bound = (0..matrix.nrows())
        .map(|i| matrix.row(i).map(|entry| entry.1.abs()).sum())
        .fold(1.0, f64::max);
    if matrix.values.iter().all(|&value| value <= 0.0 || value == 1.0) {
        return bound;
    }
    // Fibonacci's hash gives a rough start without a seed.
    let rough = |i: usize| {
        f64::from((i as u32).wrapping_mul(i as u32).wrapping_mul(0x9e37_79b9) >> 8) - 8e6
    };
    let mut x: Vec<f64> = (0..matrix.nrows()).map(rough).collect();
    let (mut image, mut growth) = (x.clone(), 1.0);
    let norm = |x: &[f64]| faer::ColRef::from_slice(x).norm_l2();
    for _ in 0..POWER.0 {
        matrix.multiply(&x, &mut image);
        growth = norm(&image) / norm(&x);
        std::mem::swap(&mut x, &mut image);
    }
    (POWER.1 * growth).max(1.0).min(bound)
}

//! The Radau IIA method: collocation that ends on a node, L-stable and of order 2s − 1 there
//! (Hairer and Wanner, Solving Ordinary Differential Equations II).

use crate::dense::{Lu, product};
use crate::network::legendre;
use faer::Mat;

pub(super) struct Radau {
    /// On [0, 1]. The last is 1.
    pub nodes: Vec<f64>,
    /// The rate at node j is Σₖ rates[(j, k)] (valueₖ − start), over a step of length 1.
    pub rates: Mat<f64>,
    /// From the values at the nodes to the Legendre coefficients of their polynomial.
    pub modes: Mat<f64>,
    /// The geometric mean of the sizes of the eigenvalues of `rates`.
    pub typical_rate: f64,
}

/// As [`legendre`], for places on [0, 1].
fn basis(count: usize, order: usize, places: &[f64]) -> Mat<f64> {
    legendre(count, order, &places.iter().map(|place| 2.0 * place - 1.0).collect::<Vec<_>>())
}

impl Radau {
    pub fn new(stages: usize) -> Self {
        let gap = |order: usize, x: f64| {
            let all = legendre(stages + 1, order, &[x]);
            all[(0, stages)] - all[(0, stages - 1)]
        };
        // Newton's method from the nodes of Chebyshev's kind, which doubles their two digits each time.
        let node = |k: usize| {
            let near = (std::f64::consts::TAU * k as f64 / (2 * stages - 1) as f64).cos();
            0.5 + 0.5 * (0..8).fold(near, |x, _| x - gap(0, x) / gap(1, x))
        };
        let nodes: Vec<f64> = (0..stages).rev().map(node).collect();
        let [values, slopes] = [0, 1].map(|order| basis(stages + 1, order, &nodes));
        let start = basis(stages + 1, 0, &[0.0]);
        let changes = Mat::from_fn(stages, stages, |j, k| values[(j, k + 1)] - start[(0, k + 1)]);
        let (values, slopes) =
            (values.subcols(0, stages).cloned(), slopes.subcols(1, stages) * 2.0);
        let rates = product(slopes, Lu::new(changes).inverse());
        let typical_rate = Lu::new(rates.clone()).determinant().powf((stages as f64).recip());
        Self { modes: Lu::new(values).inverse(), nodes, rates, typical_rate }
    }

    pub fn stages(&self) -> usize {
        self.nodes.len()
    }

    /// From the values at the nodes to those at some places, by the first `terms` of their polynomial.
    pub fn sampling(&self, places: &[f64], terms: usize) -> Mat<f64> {
        product(basis(terms, 0, places), self.modes.subrows(0, terms))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use faer::linalg::solvers::Solve;

    #[test]
    fn three_stages_have_the_published_nodes_and_each_method_its_order() {
        let root = 6.0_f64.sqrt();
        let exact = [(4.0 - root) / 10.0, (4.0 + root) / 10.0, 1.0];
        assert!(Radau::new(3).nodes.iter().zip(exact).all(|(a, b)| (a - b).abs() < 1e-15));
        for stages in 3..=10 {
            // u′ = −u from 1. The error is that of Padé's approximant, (s − 1)! s!/((2s − 1)! (2s)!).
            let (radau, factorial) =
                (Radau::new(stages), |n: usize| (1..=n).map(|k| k as f64).product::<f64>());
            let matrix = &radau.rates + Mat::<f64>::identity(stages, stages);
            let values = matrix.partial_piv_lu().solve(&radau.rates * Mat::<f64>::ones(stages, 1));
            let bound = factorial(stages - 1) * factorial(stages)
                / factorial(2 * stages - 1)
                / factorial(2 * stages);
            assert!((values[(stages - 1, 0)] - (-1.0_f64).exp()).abs() < bound + 1e-14, "{stages}");
        }
    }
}

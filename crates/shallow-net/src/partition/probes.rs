//! The few points of a leaf at which the sizes of its functions are measured.

use super::rule::Rule;
use crate::dense::product;
use crate::network::{Frame, Network};
use crate::threads::lock;
use faer::{Mat, MatRef};
use std::collections::HashMap;
use std::sync::{Arc, Mutex};

/// Those of all leaves together, and the least of each.
const COUNT: (f64, usize) = (512.0, 48);

#[derive(Debug)]
pub(crate) struct Probes {
    /// End to end.
    pub coordinates: Vec<f64>,
    /// The square root of the share of the root's box that each stands for.
    pub roots: Vec<f64>,
    /// The leaf's hidden units at each. A level measures ten functions or more.
    basis: Arc<Mat<f64>>,
}

/// The bases that the whole boxes of one layer share, by the bits of their probes on [−1, 1]ᵈ.
#[derive(Debug, Default)]
pub(crate) struct Bases(Mutex<HashMap<Vec<u64>, Arc<Mat<f64>>>>);

impl Bases {
    /// Moves the `coordinates` to a grid, on which like leaves agree to the last bit. So the result
    /// does not depend on which leaf was first.
    fn get(&self, network: &Network, coordinates: &mut [f64]) -> Arc<Mat<f64>> {
        /// Its lines in half a leaf: far more than Gauss points, and far fewer than round-off moves.
        const GRID: f64 = 65_536.0;
        let (frame, d) = (&network.frame, network.dimension());
        let snap = |(k, x): (usize, &mut f64)| {
            let own = (GRID * frame.normalize(k % d, *x)).round() / GRID + 0.0;
            *x = frame.centre[k % d] + own * frame.radius[k % d];
            own
        };
        let snapped: Vec<f64> = coordinates.iter_mut().enumerate().map(snap).collect();
        let key: Vec<u64> = snapped.iter().map(|x| x.to_bits()).collect();
        let known = lock(&self.0).get(&key).cloned();
        known.unwrap_or_else(|| {
            let frame = Frame::of_box(&vec![-1.0; d], &vec![1.0; d], frame.space);
            let basis = Arc::new(Network { frame, ..network.clone() }.basis(&snapped));
            Arc::clone(lock(&self.0).entry(key).or_insert(basis))
        })
    }
}

impl Probes {
    /// Some of the points of an `interior` rule, for the functions with the hidden units of `network`.
    /// A leaf that has likes brings the `shared` bases of its layer.
    pub(super) fn new(interior: &Rule, network: &Network, shared: Option<&Bases>) -> Self {
        let step = step(interior.roots.len(), ((COUNT.0 * interior.share) as usize).max(COUNT.1));
        let picked = || interior.roots.iter().step_by(step);
        let factor = (interior.share / picked().map(|root| root * root).sum::<f64>()).sqrt();
        let roots = picked().map(|root| factor * root).collect();
        let mut coordinates: Vec<f64> =
            interior.points.iter().step_by(step).flatten().copied().collect();
        let basis = match shared {
            Some(bases) => bases.get(network, &mut coordinates),
            None => Arc::new(network.basis(&coordinates)),
        };
        Self { coordinates, roots, basis }
    }

    /// A column for each field with these `outputs` of the leaf's hidden units, times the roots.
    pub fn values(&self, outputs: &[f64]) -> Mat<f64> {
        let stride = self.basis.ncols();
        let outputs = MatRef::from_column_major_slice(outputs, stride, outputs.len() / stride);
        self.rooted(product(&*self.basis, outputs))
    }

    /// Each row of some values at the probes, times its root.
    pub fn rooted(&self, mut values: Mat<f64>) -> Mat<f64> {
        for field in 0..values.ncols() {
            let pairs = values.col_as_slice_mut(field).iter_mut().zip(&self.roots);
            pairs.for_each(|(own, root)| *own *= root);
        }
        values
    }

    /// The inner product of each hidden unit with each column of what `values` gives.
    pub fn inner_products(&self, values: Mat<f64>) -> Mat<f64> {
        product(self.basis.transpose(), self.rooted(values))
    }

    /// Its share of the memory of its basis.
    pub fn bytes(&self) -> usize {
        self.basis.nrows() * self.basis.ncols() * size_of::<f64>() / Arc::strong_count(&self.basis)
    }
}

/// A step that picks about `wanted` of `count` points, and no single line of a grid of them.
fn step(count: usize, wanted: usize) -> usize {
    let coprime = |step: usize| {
        (2..=step).all(|divisor| !step.is_multiple_of(divisor) || !count.is_multiple_of(divisor))
    };
    (1..=count / wanted).rev().find(|&step| coprime(step)).unwrap_or(1)
}

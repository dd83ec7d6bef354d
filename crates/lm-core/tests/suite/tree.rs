//! The block QR against faer's dense QR, and under the LM loop.

use lm_core::faer::linalg::solvers::{Solve, SolveLstsq};
use lm_core::faer::{Col, ColRef, Mat, MatMut, Par};
use lm_core::{BlockTree, Error, Failure, JacobianForm, LeastSquares, Solver, TreeQr};
use proptest::prelude::*;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

fn noise(a: usize, b: usize, c: usize) -> f64 {
    (((a * 7919 + b * 104_729 + c * 611 + a * b) % 100_003) as f64).powi(2).sin()
}

/// Leaves in a ring. Each has `own` columns, `shared` with each neighbour, and one that all have.
struct Ring {
    own: usize,
    shared: usize,
    keys: Vec<usize>,
}

impl Ring {
    fn columns(&self, leaf: usize) -> Vec<usize> {
        let (count, stride) = (self.keys.len(), self.own + self.shared);
        let next = (leaf + 1) % count * stride + self.own;
        let ahead = (next..next + self.shared).filter(|_| count > 1);
        (leaf * stride..(leaf + 1) * stride).chain([count * stride]).chain(ahead).collect()
    }

    fn shapes(&self, leaf: usize) -> Vec<(usize, usize)> {
        vec![(2 * self.shared + 3, self.columns(leaf).len()), (3 * self.own, self.own)]
    }

    fn tree(&self, skew: usize) -> BlockTree {
        let mut tree = BlockTree::new(self.keys.len() * (self.own + self.shared) + 1);
        let mut parts: Vec<_> = (0..self.keys.len())
            .map(|leaf| {
                tree.leaf(self.columns(leaf), self.shapes(leaf), Some(self.keys[leaf] as u128))
            })
            .collect();
        let mut at = 0;
        while parts.len() > 1 {
            at = if at + 1 < parts.len() { at } else { 0 };
            let second = parts.remove(at + 1);
            let joined = tree.join(parts.remove(at), second);
            parts.insert(at, joined);
            at += skew;
        }
        tree
    }

    fn fill(&self, leaf: usize, blocks: &mut [MatMut<'_, f64>]) {
        for (k, block) in blocks.iter_mut().enumerate() {
            let entry = |i, j| noise(i, j, 2 * self.keys[leaf] + k);
            block.copy_from(Mat::from_fn(block.nrows(), block.ncols(), entry));
        }
    }

    /// The matrix above its ridge.
    fn dense(&self, ridge: f64) -> Mat<f64> {
        let (m, n) = (self.tree(0).nrows(), self.tree(0).ncols());
        let (mut dense, mut first) =
            (Mat::from_fn(m + n, n, |i, j| ridge * f64::from(i == m + j)), 0);
        for leaf in 0..self.keys.len() {
            let mut blocks: Vec<_> =
                self.shapes(leaf).iter().map(|s| Mat::zeros(s.0, s.1)).collect();
            self.fill(leaf, &mut blocks.iter_mut().map(Mat::as_mut).collect::<Vec<_>>());
            for block in blocks {
                for (entries, j) in block.col_iter().zip(self.columns(leaf)) {
                    dense.get_mut(first..first + block.nrows(), j).copy_from(entries);
                }
                first += block.nrows();
            }
        }
        dense
    }

    /// Factors, holds two solves against the dense ones, and returns how many leaves were filled.
    fn check(&self, qr: &mut TreeQr, skew: usize, ridge: f64, par: Par) -> usize {
        let (tree, filled, dense) = (self.tree(skew), AtomicUsize::new(0), self.dense(ridge));
        let (m, n) = (tree.nrows(), tree.ncols());
        qr.analyze(tree, ridge).unwrap();
        qr.factor(par, |leaf, blocks| {
            filled.fetch_add(1, Relaxed);
            self.fill(leaf, blocks);
        })
        .unwrap();
        let agree = |found: &[f64], wanted: Col<f64>| {
            assert!((ColRef::from_slice(found) - &wanted).norm_l2() < 1e-10 * wanted.norm_l2());
        };
        for side in 0..2 {
            let right: Vec<f64> =
                (0..m + n).map(|i| noise(i, 5, side) * f64::from(i < m)).collect();
            let wanted = dense.qr().solve_lstsq(ColRef::from_slice(&right));
            // More columns than one sweep takes.
            let many = Mat::from_fn(m, 11, |i, j| right[i] * (j + 1) as f64);
            let solved = qr.solve_many(many.as_ref()).unwrap();
            for j in [0, 7, 10] {
                agree((&solved / (j + 1) as f64).col_as_slice(j), wanted.clone());
            }
            agree(&qr.solve(&right[..m]).unwrap(), wanted);
        }
        let mut right: Vec<f64> = (0..n).map(|j| noise(j, 9, 1)).collect();
        let wanted =
            (dense.transpose() * &dense).partial_piv_lu().solve(ColRef::from_slice(&right));
        qr.solve_normal(&mut right).unwrap();
        agree(&right, wanted);
        filled.into_inner()
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 60, rng_seed: proptest::test_runner::RngSeed::Fixed(2), failure_persistence: None, ..Default::default() })]

    #[test]
    fn any_tree_gives_the_dense_solution(own in 0..40_usize, shared in 0..30_usize, keys in proptest::collection::vec(0..3_usize, 1..9), skew in 0..3_usize, ridge in 0.01..1.0) {
        Ring { own, shared, keys }.check(&mut TreeQr::new(), skew, ridge, Par::Seq);
    }
}

#[test]
fn only_new_leaves_are_factored_again() {
    let (mut ring, mut qr) = (Ring { own: 9, shared: 4, keys: (0..16).collect() }, TreeQr::new());
    assert_eq!(ring.check(&mut qr, 1, 0.0, Par::Seq), 16);
    assert_eq!(qr.analyze(ring.tree(1), 0.0).unwrap().flops, 0.0);
    ring.keys[5] = 99;
    assert_eq!(ring.check(&mut qr, 1, 0.0, Par::Seq), 1);
    assert_eq!(ring.check(&mut qr, 1, 0.5, Par::Seq), 16, "another ridge");
    ring.keys.fill(7);
    assert!(
        ring.check(&mut qr, 1, 0.5, Par::Seq) <= 3,
        "like leaves, but for their columns' order"
    );
}

#[test]
fn a_join_with_more_rows_than_one_fold_takes() {
    Ring { own: 1, shared: 520, keys: vec![0, 1] }.check(&mut TreeQr::new(), 1, 0.1, Par::Seq);
}

#[cfg(feature = "rayon")]
#[test]
fn threads_share_leaves_or_the_rows_of_one() {
    for (own, keys) in [(70, (0..12).collect()), (420, vec![0])] {
        Ring { own, shared: 20, keys }.check(&mut TreeQr::new(), 1, 0.1, Par::rayon(2));
    }
}

#[test]
fn mistakes_are_errors() {
    let single = |columns: Vec<usize>, shape| {
        let mut tree = BlockTree::new(2);
        tree.leaf(columns, vec![shape], None);
        tree
    };
    let (mut apart, mut qr) = (single(vec![0], (1, 1)), TreeQr::new());
    apart.leaf(vec![1], vec![(1, 1)], None);
    let huge = single(vec![0, 1], (usize::MAX, 2));
    for tree in
        [apart, huge, single(vec![0, 0], (1, 1)), single(vec![2], (1, 1)), single(vec![0], (1, 2))]
    {
        assert!(qr.analyze(tree, 0.0).is_err() && qr.solve(&[0.0]).is_err());
    }
    qr.analyze(single(vec![1, 0], (3, 2)), 0.0).unwrap();
    assert!(qr.solve(&[0.0; 3]).is_err(), "not factored");
    let spoilt = qr.factor(Par::Seq, |_, blocks| blocks[0][(2, 0)] = f64::NAN);
    assert!(matches!(spoilt, Err(Error::NonFiniteJacobian { row: 2, column: 1, .. })));
}

#[test]
fn any_entry_that_is_not_finite_is_named() {
    let (ring, mut qr) = (Ring { own: 9, shared: 2, keys: vec![0] }, TreeQr::new());
    let values = [f64::NAN, f64::INFINITY, f64::NEG_INFINITY].into_iter().cycle();
    let places = ring.shapes(0).into_iter().enumerate().flat_map(|(block, (rows, width))| {
        (0..rows * width).map(move |k| (block, k % rows, k / rows))
    });
    for ((block, i, j), value) in places.zip(values) {
        // With zeros all around it, no reflection carries it along.
        for alone in [false, true] {
            qr.analyze(ring.tree(0), 0.0).unwrap();
            let result = qr.factor(Par::Seq, |leaf, blocks| {
                if !alone {
                    ring.fill(leaf, blocks);
                }
                blocks[block][(i, j)] = value;
            });
            let Err(Error::NonFiniteJacobian { row, column, .. }) = result else {
                panic!("{i} {j}")
            };
            assert_eq!((row, column), (block * ring.shapes(0)[0].0 + i, ring.columns(0)[j]));
        }
    }
}

#[test]
fn a_large_factor_that_failed_halfway_is_finished_by_the_next_call() {
    let ring = Ring { own: 3, shared: 75, keys: (0..64).collect() };
    let solutions = [(Par::Seq, 64), (Par::Seq, 37), (Par::rayon(2), 37)].map(|(par, guilty)| {
        let (mut qr, tree) = (TreeQr::new(), ring.tree(1));
        let right: Vec<f64> = (0..tree.nrows()).map(|row| noise(row, 1, 2)).collect();
        qr.analyze(tree, 0.0).unwrap();
        let first = qr.factor(par, |leaf, blocks| match leaf == guilty {
            true => blocks[0].fill(f64::NAN),
            false => ring.fill(leaf, blocks),
        });
        assert_eq!([first.is_err(), qr.solve(&right).is_err()], [guilty < 64; 2]);
        qr.factor(par, |leaf, blocks| ring.fill(leaf, blocks)).unwrap();
        qr.solve(&right).unwrap()
    });
    assert!(solutions[0] == solutions[1] && solutions[0] == solutions[2]);
}

/// Rosenbrock's chain, with a leaf for each link.
struct Chain(usize);

impl LeastSquares for Chain {
    fn unknown_count(&self) -> usize {
        self.0 + 1
    }

    fn residual_count(&self) -> usize {
        2 * self.0
    }

    fn residual(&mut self, x: &[f64], out: &mut [f64]) -> Result<(), Failure> {
        for (out, x) in out.chunks_mut(2).zip(x.windows(2)) {
            out.copy_from_slice(&[1.0 - x[0], 10.0 * (x[1] - x[0] * x[0])]);
        }
        Ok(())
    }

    fn jacobian_form(&self) -> JacobianForm {
        let mut tree = BlockTree::new(self.0 + 1);
        let leaves: Vec<_> =
            (0..self.0).map(|k| tree.leaf(vec![k, k + 1], vec![(2, 2)], Some(0))).collect();
        leaves.into_iter().reduce(|a, b| tree.join(a, b));
        JacobianForm::Blocks(tree)
    }

    fn block_jacobian(
        &mut self,
        x: &[f64],
        leaf: usize,
        out: &mut [MatMut<'_, f64>],
    ) -> Result<(), Failure> {
        out[0].copy_from(lm_core::faer::mat![[-1.0, 0.0], [-20.0 * x[leaf], 10.0]]);
        Ok(())
    }
}

#[test]
fn the_loop_takes_a_jacobian_in_blocks() {
    let start = [0.1; 21];
    assert!(lm_core::check_jacobian(&mut Chain(20), &start).unwrap().relative_error < 1e-6);
    for solver in [Solver::new(), Solver::new().weights([3.0; 40]).bounds([0.0; 21], [2.0; 21])] {
        let report = solver.solve(&mut Chain(20), &start).unwrap();
        assert!(
            report.converged() && report.x().iter().all(|x| (x - 1.0).abs() < 1e-8),
            "{report}"
        );
    }
}

#[test]
fn leaves_with_one_base_share_its_factor_and_give_the_dense_solution() {
    // Each leaf has 11 columns of its own and the last three. Its first two blocks are the same in all.
    let (shapes, columns) = ([(13, 11), (2, 9), (3, 12), (5, 14)], 36);
    let of_leaf = |leaf: usize| (11 * leaf..11 * leaf + 11).chain(33..columns).collect::<Vec<_>>();
    let entry =
        |leaf: usize, block: usize, i, j| noise(i, j, block + if block < 2 { 0 } else { 9 * leaf });
    let (mut tree, mut dense, mut first) =
        (BlockTree::new(columns), Mat::zeros(69 + columns, columns), 0);
    let [a, b, c] = [0, 1, 2].map(|leaf| {
        for (block, (rows, width)) in shapes.into_iter().enumerate() {
            for (i, j) in (0..rows).flat_map(|i| (0..width).map(move |j| (i, j))) {
                dense[(first + i, of_leaf(leaf)[j])] = entry(leaf, block, i, j);
            }
            first += rows;
        }
        let subtree = tree.leaf(of_leaf(leaf), shapes.to_vec(), None);
        tree.set_base(2, 7);
        subtree
    });
    let pair = tree.join(a, b);
    tree.join(pair, c);
    (0..columns).for_each(|j| dense[(69 + j, j)] = 0.1);

    let (mut qr, filled) = (TreeQr::new(), std::sync::Mutex::new(0));
    qr.analyze(tree, 0.1).unwrap();
    qr.factor(Par::Seq, |leaf, blocks| {
        for (index, block) in blocks.iter_mut().enumerate() {
            block.copy_from(Mat::from_fn(block.nrows(), block.ncols(), |i, j| {
                entry(leaf, index, i, j)
            }));
            *filled.lock().unwrap() += block.nrows();
        }
    })
    .unwrap();
    assert_eq!(filled.into_inner().unwrap(), 15 + 3 * 8);
    let right = Mat::from_fn(69 + columns, 1, |i, _| if i < 69 { noise(i, 1, 2) } else { 0.0 });
    let x = qr.solve(&right.col_as_slice(0)[..69]).unwrap();
    let residual = &dense * Mat::from_fn(columns, 1, |j, _| x[j]) - right;
    assert!((dense.transpose() * residual).norm_max() < 1e-12);
}

#[test]
fn a_large_factor_drops_passed_rows_until_it_misses_them() {
    let (mut ring, mut qr) = (Ring { own: 3, shared: 75, keys: (0..64).collect() }, TreeQr::new());
    let factor = |ring: &Ring, qr: &mut TreeQr| {
        let (tree, filled) = (ring.tree(1), AtomicUsize::new(0));
        let (rows, columns) = (tree.nrows(), tree.ncols());
        let flops = qr.analyze(tree, 0.0).unwrap().flops;
        qr.factor(Par::Seq, |leaf, blocks| {
            filled.fetch_add(1, Relaxed);
            ring.fill(leaf, blocks);
        })
        .unwrap();
        // A right side that is the image of known unknowns, and the gradient that goes with it.
        let x = Col::from_fn(columns, |j| noise(j, 3, 4));
        let (mut right, mut gradient) = (Vec::with_capacity(rows), vec![0.0; columns]);
        for leaf in 0..ring.keys.len() {
            let mut blocks: Vec<_> =
                ring.shapes(leaf).iter().map(|s| Mat::zeros(s.0, s.1)).collect();
            ring.fill(leaf, &mut blocks.iter_mut().map(Mat::as_mut).collect::<Vec<_>>());
            for (block, own) in blocks.iter().map(|block| (block, ring.columns(leaf))) {
                let image = block * Col::from_fn(block.ncols(), |j| x[own[j]]);
                let back = block.transpose() * &image;
                own.iter().zip(back.iter()).for_each(|(&j, entry)| gradient[j] += entry);
                right.extend(image.iter());
            }
        }
        qr.solve_normal(&mut gradient).unwrap();
        for found in [qr.solve(&right).unwrap(), gradient] {
            assert!((ColRef::from_slice(&found) - &x).norm_max() < 1e-10);
        }
        (flops, filled.into_inner())
    };
    let [all, _, again, path] = [0, 0, 100, 101].map(|key| {
        ring.keys[0] = key;
        factor(&ring, &mut qr)
    });
    assert_eq!([all.1, again.1, path.1], [64, 1, 1]);
    assert!(path.0 < 0.3 * again.0 && again.0 < all.0, "{all:?} {again:?} {path:?}");
}

#[cfg(feature = "rayon")]
#[test]
fn sides_by_leaves_are_refused_if_too_many_and_pass_on_an_error_or_a_panic() {
    let (ring, mut qr) = (Ring { own: 3, shared: 2, keys: (0..8).collect() }, TreeQr::new());
    qr.analyze(ring.tree(1), 1e-3).unwrap();
    qr.factor(Par::rayon(2), |leaf, blocks| ring.fill(leaf, blocks)).unwrap();
    assert!(matches!(
        qr.solve_by_leaves(usize::MAX, |_, _| Ok(()), |_, x| x),
        Err(Error::TooLarge { .. })
    ));
    let fails =
        |leaf: usize, _: MatMut<'_, f64>| -> Result<(), Box<dyn std::error::Error + Send + Sync>> {
            if leaf < 3 { Ok(()) } else { Err(leaf.to_string().into()) }
        };
    assert_eq!(qr.solve_by_leaves(1, fails, |_, x| x).unwrap_err().to_string(), "3");
    for guilty in [0, 7, 8] {
        let fill = |leaf: usize, _: MatMut<'_, f64>| {
            assert_ne!(leaf, guilty);
            Ok::<(), Error>(())
        };
        let solve = || qr.solve_by_leaves(9, fill, |_, x| x).unwrap();
        let parts = std::panic::catch_unwind(std::panic::AssertUnwindSafe(solve));
        let shape = parts.ok().map(|parts| (parts.len(), parts[3].shape(), parts[3].norm_max()));
        assert_eq!(shape, (guilty == 8).then(|| (8, (ring.columns(3).len(), 9), 0.0)));
    }
}

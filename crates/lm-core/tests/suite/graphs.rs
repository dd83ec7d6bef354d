//! Graphs against the same problems with dense, differenced Jacobians.

use approx::assert_relative_eq;
use lm_core::rotation::{about, rotate};
use lm_core::{Block, Error, Graph, LinearSolver, Loss, Problem, Real, Solver, Term};
use std::array::from_fn;

/// Reads a block of W values, and then one of 2.
#[derive(Clone, Copy)]
struct Mix(f64);

impl<const N: usize> Term<3, N> for Mix {
    fn residuals<T: Real>(&self, x: &[T; N]) -> [T; 3] {
        let term = |i: usize, j: usize| {
            (x[j] + (x[j] * x[N - 1]).sin() * 0.1) * (self.0 * ((i + 2) * (j * j + 1)) as f64).sin()
        };
        from_fn(|i| (0..N).map(|j| term(i, j)).sum::<T>() - (self.0 + i as f64).cos())
    }
}

/// Three hubs of N − 2 values, the first of them fixed, and `count` pairs that each meet all hubs twice.
fn against_dense<const N: usize>(count: usize, loss: Loss) {
    let (mut graph, width) = (Graph::new(), N - 2);
    let hubs: Vec<Block> = (0..3).map(|_| graph.block(vec![0.0; width])).collect();
    let pairs: Vec<Block> = (0..count).map(|_| graph.block([0.0; 2])).collect();
    let terms: Vec<_> = (0..6 * count).map(|k| (k % 3, k / 6, Mix(1.0 + k as f64))).collect();
    graph.fix(hubs[0], true).unwrap();
    terms.iter().for_each(|&(hub, pair, term)| {
        graph.add::<_, 3, N>(term, &[hubs[hub], pairs[pair]], loss).unwrap()
    });
    let mut dense = Problem::new(2 * (width + count), 3 * terms.len(), |x, out| {
        let x = [&vec![0.0; width], x].concat();
        for (&(hub, pair, term), out) in terms.iter().zip(out.chunks_mut(3)) {
            let own = term.residuals::<f64>(&from_fn::<_, N, _>(|j| {
                if j < width { x[hub * width + j] } else { x[2 * width + 2 * pair + j] }
            }));
            let square: f64 = own.iter().map(|own| own * own).sum();
            let factor = if loss == Loss::Squared {
                1.0
            } else {
                (4.0 * (square / 4.0).ln_1p() / square).sqrt()
            };
            out.copy_from_slice(&own.map(|own| factor * own));
        }
    });
    let (report, solver) = (graph.solve(&Solver::new()).unwrap(), Solver::new());
    let expected = solver.solve(&mut dense, &vec![0.0; report.x().len()]).unwrap();
    assert!(
        report.converged() && report.work().iterations() <= expected.work().iterations() + 2,
        "{report}"
    );
    assert_relative_eq!(report.x(), expected.x(), epsilon = 1e-5);
    let all = solver.covariance(&mut dense, report.x()).unwrap();
    let (part, rows) = (
        graph.covariance(&[pairs[1], hubs[1], hubs[0]]).unwrap(),
        [2 * width + 2, 2 * width + 3, 0],
    );
    for (i, j) in (0..9).map(|k| (k / 3, k % 3)) {
        assert_relative_eq!(
            part[(i, j)] * all.residual_variance(),
            all.matrix()[(rows[i], rows[j])],
            epsilon = 1e-8
        );
    }
    assert_eq!(part.col(2 + width).norm_max(), 0.0);
    let iterative = graph.solve(&solver.linear_solver(LinearSolver::Cgls)).unwrap();
    assert_relative_eq!(iterative.cost(), expected.cost(), max_relative = 1e-9);
}

#[test]
fn steps_and_covariances_are_those_of_the_dense_problem() {
    // With many pairs they are eliminated, and with few they are not.
    for (count, loss) in [(30, Loss::Squared), (4, Loss::Squared), (30, Loss::Cauchy(2.0))] {
        against_dense::<5>(count, loss);
        against_dense::<7>(count, loss);
        against_dense::<11>(count, loss);
    }
}

struct Moved([f64; 3], [f64; 3]);

impl Term<3, 7> for Moved {
    fn residuals<T: Real>(&self, x: &[T; 7]) -> [T; 3] {
        let turned = rotate(from_fn(|k| x[k]), self.0.map(T::from));
        from_fn(|k| turned[k] + x[4 + k] - self.1[k])
    }
}

#[test]
fn a_rotation_is_found_from_far_away_and_stays_one() {
    for angle in [0.0, 0.3, 2.0, 3.1] {
        let (mut graph, (sin, cos)) = (Graph::new(), f64::sin_cos(angle));
        let pose = graph.rotation(about([0.1, 0.0, 0.0]).map(|own| 3.0 * own), [0.0; 3]);
        for [x, y, z] in [[1.0, 0.0, 0.0], [0.0, 2.0, 0.0], [0.0, 0.0, 3.0], [1.0, 1.0, 1.0]] {
            graph
                .add(
                    Moved([x, y, z], [cos * x - sin * y + 5.0, sin * x + cos * y, z]),
                    &[pose],
                    Loss::Squared,
                )
                .unwrap();
        }
        assert!(graph.solve(&Solver::new()).unwrap().converged());
        let (found, (sin, cos)) = (graph.values(pose).unwrap(), (0.5 * angle).sin_cos());
        let found: Vec<f64> = found.iter().map(|own| own.abs()).collect();
        assert_relative_eq!(found[..], [cos, 0.0, 0.0, sin, 5.0, 0.0, 0.0], epsilon = 1e-9);
    }
}

#[test]
fn a_wrong_graph_is_named() {
    let (mut graph, term) = (Graph::new(), || Moved([1.0; 3], [0.0; 3]));
    let (pose, point) = (graph.rotation([1.0, 0.0, 0.0, 0.0], [0.0; 3]), graph.block([0.0; 3]));
    assert!(matches!(graph.solve(&Solver::new()), Err(Error::Empty { .. })));
    assert!(matches!(
        graph.add(term(), &[point], Loss::Squared),
        Err(Error::WrongLength { expected: 7, found: 3, .. })
    ));
    assert!(
        graph.add(term(), &[point, point], Loss::Squared).is_err()
            && graph.add(term(), &[pose], Loss::Huber(0.0)).is_err()
    );
    assert!(Graph::new().values(point).is_err());
    graph.add(term(), &[pose], Loss::Squared).unwrap();
    assert!(graph.solve(&Solver::new()).unwrap().cost() < 1e-20);
    assert_eq!(graph.covariance(&[pose]), Err(Error::Undetermined));
    graph.rotation([0.0; 4], []);
    assert!(matches!(graph.solve(&Solver::new()), Err(Error::NonFiniteStart { .. })));
}

//! The kernels against finite differences and the scalar version.

use crate::scalar::Scalar;
use proptest::prelude::*;
use shallow_net::faer::Mat;
use shallow_net::lm_core::{LeastSquares, check_jacobian};
use shallow_net::prelude::*;
use shallow_net::{Activation, Network, Residuals};

const ACTIVATIONS: [Activation; 5] = [
    Activation::Sigmoid,
    Activation::Tanh,
    Activation::Logistic,
    Activation::Softplus,
    Activation::Sine,
];

/// Two fields and an unknown, with every kind of derivative and of constraint.
fn everything(space: usize, time: bool) -> Problem {
    let (cube, last) = (Domain::unit_cube(space), space - usize::from(!time));
    Problem::on(if time { cube.during(0.0, 0.5) } else { cube })
        .unknown("k", 0.7)
        .equation(move |at| {
            at.laplacian(U) * at.value(V).sin()
                + at.unknown("k") * at.derivative(V, &[0, last, last])
                + at.dx(U).powi(2)
        })
        .equation(move |at| {
            at.bilaplacian(V)
                + at.derivative(U, &[0, 0, last, last])
                + at.apply(U, Derivative::LAPLACIAN.then(last))
        })
        .condition(Boundary::All, |at| {
            at.normal_derivative(U) * at.unknown("k") - at.value(U).powi(3)
        })
        .periodic(V, 0)
        .observations(V, [(vec![0.25; last + 1], 1.0)])
        .build()
        .unwrap()
}

proptest! {
    #![proptest_config(crate::seeded(4))]

    #[test]
    fn every_jacobian_block_matches_finite_differences(seed: u64, width in 1..6_usize, time: bool) {
        for (activation, space) in ACTIVATIONS.into_iter().flat_map(|activation| (1..=3).map(move |space| (activation, space))) {
            let problem = everything(space, time);
            let network = Network::random(&problem, activation, width, seed).unwrap();
            let check = check_jacobian(&mut Residuals::new(&problem, &network, 6, seed).unwrap(), network.parameters()).unwrap();
            prop_assert!(check.relative_error < 2e-6, "{activation:?} in {space} dimensions: {check}");
        }
    }

    #[test]
    fn the_vector_kernels_match_the_scalar_version(seed: u64, space in 1..4_usize, points in 500..1100_usize) {
        let problem = everything(space, true);
        for activation in ACTIVATIONS {
            let mut network = Network::random(&problem, activation, 9, seed).unwrap();
            // Neuron 1 is a quarter turn ahead of neuron 0, which the sine kernel takes a short cut for.
            let mut x = network.parameters().to_vec();
            x[21..].chunks_mut(9).enumerate().for_each(|(axis, w)| (w[0], w[1]) = if axis > space { (0.0, std::f64::consts::FRAC_PI_2) } else { (w[0], w[0]) });
            network = network.with_parameters(&x).unwrap();
            let mut residuals = Residuals::new(&problem, &network, points, seed).unwrap();
            let (m, n) = (residuals.residual_count(), x.len());
            let (mut rows, mut jacobian, mut plain_rows, mut plain) = (vec![0.0; m], Mat::zeros(m, n), vec![0.0; m], Mat::zeros(n, m));
            residuals.residual(&x, &mut rows).unwrap();
            residuals.jacobian(&x, jacobian.as_mut()).unwrap();
            Scalar::new(&problem, &network, points, seed).evaluate(&mut plain_rows, plain.as_mut());
            prop_assert!((jacobian - plain.transpose()).norm_max() < 1e-12 * plain.norm_max());
            prop_assert!(rows.iter().zip(plain_rows).all(|(a, b)| (a - b).abs() < 1e-11 * (1.0 + b.abs())));
        }
    }
}

#[test]
fn a_jacobian_does_not_depend_on_the_calls_before_it() {
    let problem = everything(2, true);
    let [here, there] =
        [0, 1].map(|seed| Network::random(&problem, Activation::Tanh, 5, seed).unwrap());
    let mut used = Residuals::new(&problem, &here, 40, 0).unwrap();
    let (unused, mut rows) = (used.clone(), vec![0.0; used.residual_count()]);
    let jacobian = |residuals: &mut Residuals<'_>, at: &Network| {
        let mut out = Mat::full(residuals.residual_count(), at.parameters().len(), f64::NAN);
        residuals.jacobian(at.parameters(), out.as_mut()).unwrap();
        out
    };
    for (before, at) in [(&here, &here), (&there, &here), (&here, &there), (&here, &here)] {
        used.residual(before.parameters(), &mut rows).unwrap();
        assert_eq!(jacobian(&mut used, at), jacobian(&mut unused.clone(), at));
    }
}

/// The network has scaled coordinates, and singular units of both kinds.
#[test]
fn each_derivative_of_a_solution_is_the_slope_of_the_one_below() {
    let notched = Domain::cuboid([0.0, 0.0], [3.0, 2.0])
        .difference(Domain::cuboid([1.0, 0.8], [1.5, 1.2]))
        .difference(Domain::ball([2.3, 1.0], 0.2));
    let problem = Problem::on(notched)
        .equation(|at| at.laplacian(U) + 1.0)
        .dirichlet(Boundary::All, U, |_| 0.0)
        .build()
        .unwrap();
    let solution = Solver::new().tolerance(1e-3).solve(&problem).unwrap();
    let at = |derivative, point: [f64; 2]| solution.evaluate(U, derivative, [point]).unwrap()[0];
    let below = [&[][..], &[0], &[1, 0], &[1, 1, 0], &[0, 0, 0]].map(Derivative::along);
    for (derivative, [x, y]) in below
        .into_iter()
        .chain([Derivative::LAPLACIAN])
        .flat_map(|derivative| [[0.81, 0.67], [1.93, 1.07]].map(|point| (derivative, point)))
    {
        let slopes = [
            (at(derivative, [x + 1e-4, y]) - at(derivative, [x - 1e-4, y])) / 2e-4,
            (at(derivative, [x, y + 1e-4]) - at(derivative, [x, y - 1e-4])) / 2e-4,
        ];
        for (axis, slope) in slopes.into_iter().enumerate() {
            approx::assert_relative_eq!(
                at(derivative.then(axis), [x, y]),
                slope,
                max_relative = 1e-4,
                epsilon = 1e-3
            );
        }
    }
}

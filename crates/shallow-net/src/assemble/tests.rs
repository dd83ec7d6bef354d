//! A level on an uneven tree around a hole, and its rows against finite differences.

use super::{Setting, System};
use crate::network::Network;
use crate::options::Options;
use crate::partition::{Partition, Piecewise, Refinement, Site};
use faer::{ColRef, Mat};
use pde_problems::prelude::*;

pub(crate) fn exact(p: &[f64]) -> f64 {
    (2.0 * p[0]).exp() * (3.0 * p[1]).cos() / 4.0
}

/// Δu = `cubic` u³ + g, which `exact` solves.
pub(crate) fn problem(cubic: f64) -> Problem {
    Problem::on(Domain::unit_cube(2).difference(Domain::ball([0.45, 0.55], 0.17)))
        .equation(move |at| {
            let u = exact(&[at.x(), at.y()]);
            at.laplacian(U) + 5.0 * u - cubic * (at.value(U).powi(3) - u.powi(3))
        })
        .dirichlet(Boundary::All, U, exact)
        .build()
        .unwrap()
}

/// Runs `test` on four leaves of these degrees, two of which meet the side of a larger one.
pub(crate) fn with_level(
    problem: &Problem,
    degrees: [usize; 4],
    test: impl FnOnce(
        &dyn for<'f> Fn(Option<&'f Piecewise>, &mut dyn FnMut(&System<'_, '_>, &Piecewise)),
    ),
) {
    let options = Options::default();
    let site = Site::new(problem, &options, (0.0, 1.0), 1e-8).unwrap();
    let [a, b, c, d] = degrees.map(|degree| Refinement::Layer(site.layer(degree).unwrap(), false));
    let cut = |axis, at, children| Refinement::Cut { axis, at, children: Box::new(children) };
    let partition =
        Partition::new(&site, &[cut(0, 0.5, [a, cut(1, 0.5, [b, cut(0, 0.75, [c, d])])])]).unwrap();
    let zero =
        partition.function(partition.leaves.iter().map(|leaf| leaf.network.clone()).collect());
    test(&|about, visit| {
        let about = about.unwrap_or(&zero);
        visit(
            &System::new(Setting::new(&site, None, false), partition.clone(), about, None).unwrap(),
            about,
        );
    });
}

/// The whole matrix of a level.
pub(crate) fn dense(system: &System<'_, '_>) -> Mat<f64> {
    let (mut matrix, mut first) = (Mat::zeros(system.tree().nrows(), system.columns), 0);
    for leaf in 0..system.locals.len() {
        let (columns, shapes) = system.pattern(leaf);
        let mut blocks: Vec<_> =
            shapes.iter().map(|&(rows, width)| Mat::zeros(rows, width)).collect();
        system.fill(leaf, None, &mut blocks.iter_mut().map(Mat::as_mut).collect::<Vec<_>>());
        for block in blocks {
            for (entries, &column) in block.col_iter().zip(&columns) {
                matrix.col_mut(column).subrows_mut(first, block.nrows()).copy_from(entries);
            }
            first += block.nrows();
        }
    }
    matrix
}

/// The relative error of a level's networks at random points.
pub(crate) fn error(system: &System<'_, '_>, networks: &[Network]) -> f64 {
    let points = system.setting.site.problem.domain().sample(4000, 5).unwrap();
    let (function, inputs) =
        (system.partition.function(networks.to_vec()), networks[0].field_inputs());
    let values = function.values(&inputs, points.len(), &|k| points.point(k));
    let gaps = points.iter().enumerate().map(|(k, point)| values[(k, 0)] - exact(point));
    gaps.fold(0.0, f64::hypot) / points.iter().map(exact).fold(0.0, f64::hypot)
}

#[test]
fn the_matrix_is_the_slope_of_the_residual_and_the_targets_complete_it() {
    with_level(&problem(3.0), [6, 8, 7, 9], |level| {
        let (mut x, mut function) = (Vec::new(), None);
        level(None, &mut |system, _| {
            x = (0..system.columns).map(|k| 0.05 * (k as f64).sin()).collect();
            function = Some(system.partition.function(system.networks(&x)));
        });
        level(function.as_ref(), &mut |system, _| {
            let (matrix, step) = (dense(system), 1e-5);
            let residual = |column: usize, by: f64| {
                let mut moved = x.clone();
                moved[column] += by;
                ColRef::from_slice(&system.residual(&moved).unwrap()).to_owned()
            };
            for column in 0..system.columns {
                // The constants' columns are far larger than the others.
                let step = step / matrix.col(column).norm_l2().max(1.0);
                let slope = (residual(column, step) - residual(column, -step)) / (2.0 * step);
                assert!(
                    (&slope - matrix.col(column)).norm_l2() < 1e-4 * slope.norm_l2(),
                    "column {column}"
                );
            }
            let linear = &matrix * ColRef::from_slice(&x) - ColRef::from_slice(&system.targets());
            assert!((&linear - residual(0, 0.0)).norm_l2() < 1e-12 * linear.norm_l2());
        });
    });
}

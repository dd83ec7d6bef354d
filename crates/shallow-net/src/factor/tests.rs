//! The factor against a dense one, and Newton's method against a closed form.

use super::{Factor, Newton, solve};
use crate::assemble::tests::{dense, error, problem, with_level};
use crate::meter::Meter;
use crate::tuning::RIDGE;
use faer::linalg::solvers::SolveLstsq;
use faer::{Col, ColRef, Mat};

#[test]
fn the_block_factor_solves_what_a_dense_one_does() {
    with_level(&problem(0.0), [6, 8, 7, 9], |level| {
        level(None, &mut |system, _| {
            let (matrix, targets, ridge) = (dense(system), system.targets(), 1e-4);
            let (rows, columns) = matrix.shape();
            let entry =
                |i, j| if i < rows { matrix[(i, j)] } else { f64::from(i - rows == j) * ridge };
            let right = Col::from_fn(rows + columns, |i| *targets.get(i).unwrap_or(&0.0));
            let expected = Mat::from_fn(rows + columns, columns, entry).qr().solve_lstsq(&right);
            let (mut factor, meter) = (Factor::default(), Meter::new(1));
            factor.analyze(system, ridge).unwrap();
            factor.factor(system, &meter).unwrap();
            let found = factor.solve(&targets, &meter).unwrap();
            assert!((ColRef::from_slice(&found) - &expected).norm_l2() < 1e-6 * expected.norm_l2());
        });
    });
}

#[test]
fn newton_steps_reach_the_solution_of_a_nonlinear_problem() {
    with_level(&problem(3.0), [14; 4], |level| {
        let (mut function, mut last) = (None, (f64::MAX, Newton::Astray(1.0)));
        for _ in 0..4 {
            level(function.clone().as_ref(), &mut |system, about| {
                let (mut factor, meter) = (Factor::default(), Meter::new(1));
                factor.analyze(system, RIDGE).unwrap();
                factor.factor(system, &meter).unwrap();
                let fit = solve(system, &factor, about, (1e-12, 1e-9, true), &meter).unwrap();
                last = (error(system, &fit.networks), fit.newton);
                function = Some(system.partition.function(fit.networks));
            });
        }
        assert!(
            last.0 < 1e-9 && matches!(last.1, Newton::Contracting(next) if next < 1e-9),
            "{last:?}"
        );
    });
}

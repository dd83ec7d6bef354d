//! The estimate against true errors: those of a solve, and planted ones.

use super::{Assessment, Demand, assess};
use crate::assemble::tests::{error, problem, with_level};
use crate::factor::Factor;
use crate::meter::Meter;
use crate::network::Network;
use crate::tuning::RIDGE;

/// The assessment of a level's solution after `spoil`, with its true error.
fn assessed(degrees: [usize; 4], spoil: impl Fn(&mut [Network])) -> (Assessment, f64) {
    let mut result = None;
    with_level(&problem(0.0), degrees, |level| {
        level(None, &mut |system, _| {
            let (mut factor, meter) = (Factor::default(), Meter::new(1));
            factor.analyze(system, RIDGE).unwrap();
            factor.factor(system, &meter).unwrap();
            let mut networks = system.networks(&factor.solve(&system.targets(), &meter).unwrap());
            spoil(&mut networks);
            let assessment = assess(
                system,
                &factor,
                &networks,
                Demand { tolerance: 1.0, unique: true, ..Demand::default() },
                &meter,
            )
            .unwrap();
            result = Some((assessment, error(system, &networks)));
        });
    });
    result.unwrap()
}

#[test]
fn the_estimate_follows_the_error_over_many_digits() {
    let totals = [6, 8, 10, 12].map(|degree| {
        let (assessment, total) = assessed([degree; 4], |_| ());
        assert!(
            (0.5..10.0).contains(&(assessment.error() / total)),
            "{degree}: {total:e}, {assessment:?}"
        );
        total
    });
    assert!(totals[3] < 1e-4 * totals[0]);
}

#[test]
fn the_leaf_that_causes_the_error_is_found() {
    let cured = assessed([13; 4], |_| ()).1;
    for poor in 0..4 {
        let (assessment, total) =
            assessed([0, 1, 2, 3].map(|leaf| if leaf == poor { 6 } else { 13 }), |_| ());
        let errors = assessment.leaves.iter().map(|leaf| leaf.error).enumerate();
        assert_eq!(errors.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap().0, poor);
        assert!(total > 100.0 * cured && (0.3..10.0).contains(&(assessment.error() / total)));
    }
}

#[test]
fn a_smooth_planted_error_is_not_understated() {
    // An offset leaves a residual that is small against a leaf's own waves.
    for spoiled in [0..4, 3..4] {
        let (assessment, total) = assessed([13; 4], |networks| {
            for network in &mut networks[spoiled.clone()] {
                let offset = network.stride() - 1;
                network.parameters[offset] += 1e-4;
            }
        });
        assert!(
            total > 1e-5 && (0.7..10.0).contains(&(assessment.error() / total)),
            "{total:e}, {assessment:?}"
        );
    }
}

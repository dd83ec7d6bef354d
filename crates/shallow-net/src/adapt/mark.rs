//! Which leaves to refine, and by how much their errors have to fall.

use super::outcome::Level;
use super::waves::{oscillates, phase};
use crate::assemble::System;
use crate::estimate::Indicator;
use crate::tuning::{CAUTION, NEGLIGIBLE, RECOGNISABLE, SAFETY, SOURCES};

/// For each leaf, the factor below 1 that its error has to fall by, or `None` to leave it. Zero asks
/// for halving.
pub(crate) fn mark(system: &System<'_, '_>, level: &Level, tolerance: f64) -> Vec<Option<f64>> {
    let count = system.locals.len();
    let mut marks = match &level.assessment {
        Some(_) if level.unfinished => return vec![None; count],
        Some(assessment) if !level.doubtful => {
            let mut beside = vec![0.0_f64; count];
            let ties = system.partition.ties.iter().filter(|tie| tie.total.is_none());
            let across = ties.map(|tie| [0, 1].map(|side| tie.members[side].0));
            for pair in system.partition.faces.iter().map(|face| face.0).chain(across) {
                (0..2).for_each(|side| {
                    beside[pair[side]] =
                        beside[pair[side]].max(assessment.leaves[pair[1 - side]].amplitude)
                });
            }
            // In space a needless cut is dearer. So neighbours weigh double.
            if system.setting.site.dimension() == 3 {
                beside.iter_mut().for_each(|amplitude| *amplitude *= 2.0);
            }
            let mut marks = by_error(&assessment.leaves, &beside, level.error, tolerance);
            // A large leaf can lose flux to a thin layer that hardly shows in its own error.
            if assessment.imbalance >= assessment.error() {
                let most = assessment.leaves.iter().map(|leaf| leaf.imbalance).fold(0.0, f64::max);
                for (mark, leaf) in marks.iter_mut().zip(&assessment.leaves) {
                    let loses = leaf.imbalance >= SOURCES * most && !is_noise(leaf);
                    *mark = mark.or(loses.then_some(SAFETY * tolerance / level.error));
                }
            }
            marks
        }
        _ => vec![Some(0.0); count],
    };
    // Least squares damps a wave that it cannot follow, so the leaves behind show no error. And one
    // that it can follow carries the error of any leaf to all others.
    let waves: Vec<f64> = (0..count).map(|leaf| phase(system, leaf)).collect();
    let marked = (0..count).filter(|&leaf| waves[leaf] > 1.0 && marks[leaf].is_some()).count();
    let together = 3 * marked > waves.iter().filter(|&&phase| phase > 1.0).count();
    for leaf in (0..count).filter(|&leaf| waves[leaf] > 1.0) {
        if oscillates(system, leaf) && (together || level.error > RECOGNISABLE) && count > 1 {
            marks[leaf] = Some(0.0);
        } else if together && !level.doubtful {
            marks[leaf] = Some(SAFETY * tolerance / level.error);
        }
    }
    marks
}

fn is_noise(leaf: &Indicator) -> bool {
    leaf.amplitude <= leaf.round_off
}

/// `beside` has the largest amplitude among each leaf's neighbours.
fn by_error(leaves: &[Indicator], beside: &[f64], error: f64, tolerance: f64) -> Vec<Option<f64>> {
    let mut order: Vec<usize> = (0..leaves.len()).collect();
    order.sort_by(|&a, &b| leaves[a].error.total_cmp(&leaves[b].error));
    let largest = |of: fn(&Indicator) -> f64| {
        leaves.iter().filter(|leaf| !is_noise(leaf)).map(of).fold(0.0, f64::max)
    };
    let (most_error, most_amplitude) = (largest(|leaf| leaf.error), largest(|leaf| leaf.amplitude));
    let (mut marks, mut local) = (vec![None; leaves.len()], 0.0_f64);
    let goal = SAFETY * tolerance / (leaves.len() as f64).sqrt();
    for index in order {
        local = local.hypot(leaves[index].error);
        let Indicator { error: own, amplitude, .. } = leaves[index];
        let is_cause = amplitude >= SOURCES * beside[index] || own >= SAFETY * most_error;
        // A leaf whose error is negligible waits, as its neighbours may be the cause.
        if local > SAFETY * tolerance && own >= NEGLIGIBLE * most_error && is_cause {
            marks[index] = Some(goal / leaves[index].error);
        }
    }
    // What the leaves' own errors do not account for has spread: from corners, which are too small
    // to count by themselves, or by the problem's amplification.
    let spreading = error > CAUTION * local;
    for (mark, leaf) in marks.iter_mut().zip(leaves) {
        if spreading
            && (leaf.amplitude >= SOURCES * most_amplitude || leaf.error >= SOURCES * most_error)
        {
            *mark = Some(mark.unwrap_or(1.0).min(SAFETY * tolerance / error));
        }
        *mark = mark.filter(|_| !is_noise(leaf));
    }
    marks
}

#[cfg(test)]
mod tests {
    use super::*;

    fn leaf(amplitude: f64, weight: f64) -> Indicator {
        Indicator {
            amplitude,
            error: amplitude * weight,
            round_off: 4.0 * f64::EPSILON,
            variation: 1.0,
            ..Indicator::default()
        }
    }

    fn marked(leaves: &[Indicator], error: f64, tolerance: f64) -> Vec<usize> {
        let marks = by_error(leaves, &vec![0.0; leaves.len()], error, tolerance);
        assert!(marks.iter().flatten().all(|factor| (0.0..=1.0).contains(factor)));
        (0..leaves.len()).filter(|&index| marks[index].is_some()).collect()
    }

    #[test]
    fn the_fewest_leaves_are_marked_that_leave_half_the_tolerance() {
        let leaves: Vec<_> =
            [3.0, 40.0, 1.0, 25.0, 2.0, 9.0].map(|error| leaf(error * 1e-7, 1.0)).into();
        // Against every subset.
        let left = |set: u32| {
            (0..6).filter(|k| set >> k & 1 == 0).map(|k| leaves[k].error).fold(0.0, f64::hypot)
        };
        let fewest =
            (0..64).filter(|&set| left(set) <= 0.5e-6).min_by_key(|set| set.count_ones()).unwrap();
        assert_eq!(
            marked(&leaves, left(0), 1e-6),
            (0..6).filter(|k| fewest >> k & 1 == 1).collect::<Vec<_>>()
        );
    }

    #[test]
    fn a_corner_is_marked_only_for_error_that_spreads_and_round_off_never() {
        let leaves = [leaf(1e-7, 0.7), leaf(1e-3, 1e-6), leaf(1e-9, 0.7), leaf(1e-16, 0.1)];
        assert_eq!(marked(&leaves, 7e-8, 1e-8), [0]);
        assert_eq!(marked(&leaves, 1e-5, 1e-8), [0, 1]);
        assert!(marked(&leaves[3..], 1e-13, 1e-20).is_empty());
    }
}

//! The polynomials of a whole box's Gauss rules, which all such leaves of one degree share.

use super::rule::{Rule, Sample};
use crate::Error;
use crate::network::Frame;
use crate::threads::lock;
use pde_problems::Domain;
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

/// Points that are this close in their frames differ by the round-off of a tiny leaf's coordinates.
const ALIKE: f64 = 1e-9;

/// To train on, and to check on.
type Rules = [Arc<Rule>; 2];

/// The rules of [−1, 1]ᵈ, by their nodes along an axis and the degree of their moments. They come from
/// no leaf's own points, or the result would depend on which thread was first.
#[derive(Default)]
pub(crate) struct Templates(Mutex<BTreeMap<(usize, usize), Rules>>);

impl Templates {
    /// The rules to train on and to check on, from samples with `nodes` along an axis and one more.
    pub(super) fn rules(
        &self,
        [train, check]: [Sample; 2],
        frame: &Frame,
        (nodes, degree): (usize, usize),
    ) -> Result<Rules, Error> {
        let d = frame.radius.len();
        if train.points.len() == nodes.pow(d as u32) {
            let [first, second] = self.get(d, nodes, degree)?;
            if is_like(&train, frame, &first) && is_like(&check, frame, &second) {
                return Ok([
                    train.into_rule(frame, &first.tests),
                    check.into_rule(frame, &second.tests),
                ]);
            }
        }
        Ok(train.into_rules(Some(check), frame, Some(degree)))
    }

    fn get(&self, d: usize, nodes: usize, degree: usize) -> Result<Rules, Error> {
        let mut known = lock(&self.0);
        if let Some(rules) = known.get(&(nodes, degree)) {
            return Ok(rules.clone());
        }
        let [lower, upper] = [-1.0, 1.0].map(|end| vec![end; d]);
        let (cell, frame) =
            (Domain::cuboid(&lower, &upper).cell()?, Frame::of_box(&lower, &upper, d));
        let inside = |count| Ok::<_, Error>(Sample::inside(cell.interior(count)?, &frame, &frame));
        let rules = inside(nodes)?.into_rules(Some(inside(nodes + 1)?), &frame, Some(degree));
        known.insert((nodes, degree), rules.clone());
        Ok(rules)
    }
}

fn is_like(sample: &Sample, frame: &Frame, template: &Rule) -> bool {
    let same = |(own, other): (&[f64], &[f64])| {
        (0..own.len()).all(|k| (frame.normalize(k, own[k]) - other[k]).abs() < ALIKE)
    };
    sample.points.len() == template.points.len()
        && sample.points.iter().zip(template.points.iter()).all(same)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn whole_boxes_share_the_polynomials_that_each_would_have_made() {
        let (templates, root) = (Templates::default(), Frame::of_box(&[0.0; 2], &[4.0; 2], 2));
        let domain = Domain::cuboid([0.0; 2], [4.0; 2]).difference(Domain::ball([4.0, 2.0], 1.0));
        let tests = |lower: [f64; 2], upper: [f64; 2]| {
            let cell = domain.cell().unwrap().within(&lower, &upper).unwrap();
            let frame = Frame::of_box(&lower, &upper, 2);
            let inside = |count| Sample::inside(cell.interior(count).unwrap(), &frame, &root);
            let found = templates.rules([9, 10].map(inside), &frame, (9, 3)).unwrap();
            for (found, own) in
                found.iter().zip(inside(9).into_rules(Some(inside(10)), &frame, Some(3)))
            {
                assert!((&*found.tests - &*own.tests).norm_max() < 1e-12 && found.key == own.key);
            }
            Arc::clone(&found[0].tests)
        };
        let whole = tests([0.0; 2], [1.0; 2]);
        assert!(Arc::ptr_eq(&whole, &tests([1.0, 0.5], [1.25, 3.0])));
        assert!(!Arc::ptr_eq(&whole, &tests([2.5, 1.8], [3.5, 2.2])));
    }
}

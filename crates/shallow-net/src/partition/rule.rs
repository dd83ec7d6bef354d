//! The points at which a leaf meets its constraints.

use super::fingerprint::Fingerprint;
use super::polynomials::{self, Term};
use crate::network::Frame;
use crate::threads;
use faer::Mat;
use pde_problems::{Input, Points, Quadrature};
use std::sync::Arc;

/// Weighted points on one smooth piece of a constraint's set.
#[derive(Debug)]
pub(crate) struct Rule {
    pub points: Arc<Points>,
    /// The square root of each point's weight. The weights of a whole box add up to 1, and so do
    /// those of any wall, so that a small hole is heeded from the start.
    pub roots: Vec<f64>,
    /// A column √ωᵢ q(xᵢ) for each orthonormal polynomial q of low degree.
    pub tests: Arc<Mat<f64>>,
    /// The set's measure, as a share of the root's box or of one of its sides.
    pub share: f64,
    /// Its length, area or volume.
    pub measure: f64,
    pub key: u128,
}

/// What is asked for on a patch.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Subject {
    /// The problem's constraint with this index.
    Stated(usize),
    /// That this input starts where the last slab of time left it.
    Carried(Input),
    /// That the problem's interface condition with this index is as on the other side.
    Interface(usize),
}

/// One constraint on one piece of its set within a leaf.
#[derive(Clone, Debug)]
pub(crate) struct Patch {
    pub subject: Subject,
    pub train: Arc<Rule>,
    /// Other points with the same polynomials, to judge a solution by.
    pub check: Arc<Rule>,
}

/// Points with their weights, before they are a rule.
pub(super) struct Sample {
    pub points: Points,
    pub weights: Vec<f64>,
    pub share: f64,
    pub measure: f64,
}

impl Sample {
    /// Points that stand for equal parts of a set, which has this `share` of the root.
    pub fn even(points: Points, share: f64) -> Self {
        Self { weights: vec![1.0 / points.len() as f64; points.len()], points, share, measure: 0.0 }
    }

    /// The part of a leaf's box that lies in the domain. `root` is the root's frame.
    pub fn inside(rule: Quadrature, leaf: &Frame, root: &Frame) -> Self {
        let (points, weights) = rule.into_parts();
        let share = weights.iter().sum::<f64>() / volume(root);
        Self {
            weights: weights.iter().map(|weight| weight / volume(leaf)).collect(),
            points,
            share,
            measure: share * volume(root),
        }
    }

    /// A wall, or a section of the box at one time.
    pub fn surface(rule: Quadrature, root: &Frame) -> Self {
        let ((points, weights), last) = (rule.into_parts(), root.radius.len() - 1);
        let depth = |p: usize| match points.normal(p) {
            [] => 2.0 * root.radius[last],
            normal => normal
                .iter()
                .zip(&root.radius)
                .map(|(n, r)| (2.0 * n * r).powi(2))
                .sum::<f64>()
                .sqrt(),
        };
        let share = weights.iter().enumerate().map(|(p, weight)| weight * depth(p)).sum::<f64>()
            / volume(root);
        let total: f64 = weights.iter().sum();
        Self {
            weights: weights.iter().map(|weight| weight / total).collect(),
            points,
            share,
            measure: total,
        }
    }

    /// A piece of an interface. As on a face, it counts by its share of the leaf's side, or a large
    /// leaf would bend to follow a small one.
    pub fn interface(rule: &Quadrature, leaf: &Frame, root: &Frame) -> Self {
        let (mut sample, share) =
            (Self::surface(rule.clone(), root), Self::surface(rule.clone(), leaf).share);
        sample.weights.iter_mut().for_each(|weight| *weight *= share.min(1.0));
        sample
    }

    fn roots(&self) -> Vec<f64> {
        self.weights.iter().map(|weight| weight.sqrt()).collect()
    }

    /// The rule with these `tests`.
    pub fn into_rule(self, frame: &Frame, tests: &Arc<Mat<f64>>) -> Arc<Rule> {
        let (roots, Self { points, share, measure, .. }) = (self.roots(), self);
        let (key, tests) = (key(points.coordinates(), &roots, frame), Arc::clone(tests));
        Arc::new(Rule { points: Arc::new(points), roots, tests, share, measure, key })
    }

    fn tests(&self, terms: &[Term], all: bool) -> (Mat<f64>, Vec<Term>) {
        polynomials::orthonormal(self.points.coordinates(), &self.roots(), terms.to_vec(), all)
    }

    /// The rules to train on and to check on, with moments up to `degree` if it is given. Without
    /// other points, one serves for both.
    pub fn into_rules(
        self,
        check: Option<Self>,
        frame: &Frame,
        degree: Option<usize>,
    ) -> [Arc<Rule>; 2] {
        let terms = degree
            .map(|degree| polynomials::terms(self.points.coordinates(), frame.radius.len(), degree))
            .unwrap_or_default();
        // A large set seldom has a dependent term, so a helper may as well begin on the other.
        let shared = threads::useful(self.points.len() * terms.len()) > 1;
        let ((tests, kept), early) = match check.as_ref().filter(|_| shared) {
            Some(check) => {
                let jobs = [(&self, false), (check, true)];
                let [train, check] = threads::pair(jobs, |(own, all)| own.tests(&terms, all));
                (train, Some(check))
            }
            None => (self.tests(&terms, false), None),
        };
        let train = self.into_rule(frame, &Arc::new(tests));
        let check = check.map_or(Arc::clone(&train), |check| {
            let tests =
                early.filter(|own| own.1 == kept).unwrap_or_else(|| check.tests(&kept, true));
            check.into_rule(frame, &Arc::new(tests.0))
        });
        [train, check]
    }
}

impl Rule {
    /// Whether it is the rule inside a box of which a part is outside the domain.
    pub fn is_partial(&self) -> bool {
        self.roots.iter().map(|root| root * root).sum::<f64>() < 1.0 - f64::EPSILON.sqrt()
    }

    /// The same points and weights.
    pub fn without_moments(&self) -> Arc<Self> {
        let (points, roots) = (Arc::clone(&self.points), self.roots.clone());
        Arc::new(Self { points, tests: Arc::new(Mat::zeros(roots.len(), 0)), roots, ..*self })
    }

    /// One to evaluate on, with no moments.
    pub fn plain(points: Points, roots: Vec<f64>) -> Self {
        Self {
            points: Arc::new(points),
            roots,
            tests: Arc::new(Mat::new()),
            share: 0.0,
            measure: 0.0,
            key: 0,
        }
    }
}

impl Patch {
    pub(super) fn new(subject: Subject, [train, check]: [Arc<Rule>; 2]) -> Self {
        Self { subject, train, check }
    }

    /// The memory of its points, with the rows that are made on them.
    pub fn bytes(&self) -> usize {
        /// A point's coordinates, weights, slopes and target.
        const NUMBERS: usize = 10;
        let bytes =
            |rule: &Rule| rule.roots.len() * (NUMBERS + rule.tests.ncols()) * size_of::<f64>();
        bytes(&self.train) + bytes(&self.check)
    }
}

pub(super) fn volume(frame: &Frame) -> f64 {
    frame.radius.iter().map(|radius| 2.0 * radius).product()
}

/// Equal for points that lie alike in their frames.
pub(super) fn key(coordinates: &[f64], roots: &[f64], frame: &Frame) -> u128 {
    let mut key = Fingerprint::default();
    for point in coordinates.chunks(frame.radius.len()) {
        key.places(point.iter().enumerate().map(|(axis, &x)| frame.normalize(axis, x)));
    }
    key.sizes(roots.iter().copied());
    key.finish()
}

//! The tree of boxes, its leaves and faces, and their points.

mod corners;
mod dissection;
mod face;
mod fingerprint;
mod joint;
mod leaf;
mod piecewise;
mod polynomials;
mod rule;
mod scatter;
mod ties;
mod tree;

pub(crate) use face::Face;
pub(crate) use fingerprint::Fingerprint;
pub(crate) use joint::Joint;
pub(crate) use leaf::{Layer, Leaf, Site};
pub(crate) use piecewise::{Cut, Piecewise};
pub(crate) use rule::{Patch, Rule, Subject};
pub(crate) use scatter::scatter;
pub(crate) use ties::Tie;
pub(crate) use tree::{Partition, Refinement, periodic_axis};

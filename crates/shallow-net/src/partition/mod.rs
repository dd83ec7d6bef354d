//! The tree of boxes, its leaves and faces, and their points.

mod dissection;
mod enrichment;
mod face;
mod fingerprint;
mod growth;
mod joint;
mod leaf;
mod patches;
mod piecewise;
mod polynomials;
mod rule;
mod scatter;
mod site;
mod slits;
mod template;
mod ties;
mod tree;
mod wedge;

pub(crate) use enrichment::is_reentrant;
pub(crate) use face::Face;
pub(crate) use fingerprint::Fingerprint;
pub(crate) use growth::Refinement;
pub(crate) use joint::Joint;
pub(crate) use leaf::{Layer, Leaf};
pub(crate) use piecewise::{Cut, Piecewise};
pub(crate) use rule::{Patch, Rule, Subject};
pub(crate) use scatter::scatter;
pub(crate) use site::Site;
pub(crate) use template::Templates;
pub(crate) use ties::Tie;
pub(crate) use tree::{Partition, periodic_axis};

//! Domains, their boundaries, and points on both.

mod boundary;
mod curve;
mod curved;
mod domain;
mod encoding;
mod face;
mod features;
mod halton;
mod level;
mod outline;
mod polygon;
mod shape;
pub(crate) mod vector;

pub use boundary::Boundary;
pub(crate) use boundary::Predicate;
pub use domain::Domain;
pub(crate) use face::{Face, Surface};
pub use features::Corner;
pub(crate) use halton::Halton;
pub use outline::Outline;
pub(crate) use shape::Shape;

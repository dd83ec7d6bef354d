//! Domains, their boundaries, and points on both.

mod boundary;
mod domain;
mod face;
mod features;
mod halton;
mod polygon;
mod shape;

pub use boundary::Boundary;
pub(crate) use boundary::Predicate;
pub use domain::Domain;
pub(crate) use face::{Face, Surface};
pub use features::Corner;
pub(crate) use halton::Halton;
pub(crate) use shape::Shape;

//! A problem, linearised about a function, as weighted rows for each leaf.

mod blend;
mod block;
mod continuity;
mod gauge;
mod instant;
mod knots;
mod linear;
mod local;
mod rows;
mod system;
mod traces;
mod values;

pub(crate) use block::{Block, Source, fill_rows, inputs_of, row_count, spans};
pub(crate) use gauge::{Gauge, Units, norm, ratio, rms};
pub(crate) use instant::{Instant, Sampler};
pub(crate) use knots::untie;
pub(crate) use linear::{Linear, add_products};
pub(crate) use local::{Local, Setting};
pub(crate) use rows::Rows;
pub(crate) use system::{Measure, System};
pub(crate) use traces::FaceValues;
pub(crate) use values::Values;

#[cfg(test)]
pub(crate) mod tests;

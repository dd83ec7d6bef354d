//! Telling when two leaves have the same matrix, so that one factor serves both.

use pde_problems::Input;
use xxhash_rust::xxh3::xxh3_128;

/// The low bits that are dropped: numbers that agree to 10⁻¹² differ only by how they were rounded.
const DROPPED_BITS: u32 = 12;

#[derive(Default)]
pub(crate) struct Fingerprint(Vec<u8>);

impl Fingerprint {
    pub fn exact(&mut self, value: u128) {
        self.0.extend(value.to_le_bytes());
    }

    /// Numbers that matter relative to their own size.
    pub fn sizes(&mut self, values: impl IntoIterator<Item = f64>) {
        for value in values {
            let rounded =
                (value + 0.0).to_bits().wrapping_add(1 << (DROPPED_BITS - 1)) >> DROPPED_BITS;
            self.0.extend(rounded.to_le_bytes());
        }
    }

    /// Coordinates in [−1, 1], which matter relative to 1.
    pub fn places(&mut self, values: impl IntoIterator<Item = f64>) {
        self.sizes(values.into_iter().map(|value| value + 3.0));
    }

    /// Returns the input's order.
    pub fn input(&mut self, input: &Input) -> usize {
        let (numbers, order) = match input {
            Input::Field(field, derivative) => (
                [&[field.index(), derivative.laplacians()], derivative.axes()].concat(),
                derivative.order(),
            ),
            Input::Unknown(index) => (vec![*index], 0),
            _ => (Vec::new(), 0),
        };
        self.sizes([numbers.len()].into_iter().chain(numbers).map(|number| number as f64));
        order
    }

    pub fn finish(&self) -> u128 {
        xxh3_128(&self.0)
    }
}

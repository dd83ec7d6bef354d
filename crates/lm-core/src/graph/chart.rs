//! The unknowns of a graph. A rotation's are the vector by which it has turned from its start, which
//! reaches every rotation well before it stops being smooth, so the solver needs no other geometry.

use super::rotation::{about, compose};
use crate::autodiff::{seeded, slopes};

/// A block that is not fixed.
pub(super) struct Free {
    /// Its first value, and its first unknown.
    pub place: usize,
    pub column: usize,
    pub width: usize,
    pub rotation: Option<Box<Turn>>,
}

pub(super) struct Turn {
    pub start: [f64; 4],
    /// Those of the quaternion.
    pub slopes: [[f64; 3]; 4],
}

impl Free {
    /// From slopes for its values to those for its unknowns.
    #[inline]
    pub fn pull_back(&self, slopes: &[f64], out: &mut [f64]) {
        let Some(turn) = &self.rotation else { return out.copy_from_slice(&slopes[..self.width]) };
        (0..3).for_each(|j| out[j] = (0..4).map(|k| slopes[k] * turn.slopes[k][j]).sum());
        out[3..].copy_from_slice(&slopes[4..=self.width]);
    }
}

pub(super) struct Chart {
    pub free: Vec<Free>,
    /// Those of all blocks at the last x.
    pub values: Vec<f64>,
}

impl Chart {
    /// The x of the values that it was made with.
    pub fn start(&self) -> Vec<f64> {
        let of_block = |block: &Free| {
            let (turned, skipped) = if block.rotation.is_some() { (3, 4) } else { (0, 0) };
            std::iter::repeat_n(0.0, turned)
                .chain(self.values[block.place + skipped..][..block.width - turned].iter().copied())
        };
        self.free.iter().flat_map(of_block).collect()
    }

    pub fn move_to(&mut self, x: &[f64]) {
        for block in &mut self.free {
            let (mut own, mut values) =
                (&x[block.column..][..block.width], &mut self.values[block.place..]);
            if let Some(turn) = &mut block.rotation {
                let turned = compose(
                    about([0, 1, 2].map(|k| seeded::<3>(own[k], k))),
                    turn.start.map(Into::into),
                );
                values[..4].copy_from_slice(&turned.map(|entry| entry.re));
                (turn.slopes, own, values) =
                    (turned.each_ref().map(slopes), &own[3..], &mut values[4..]);
            }
            values[..own.len()].copy_from_slice(own);
        }
    }
}

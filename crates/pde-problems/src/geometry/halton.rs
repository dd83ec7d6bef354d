use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// The Halton sequence, with its digits permuted and its coordinates shifted by a seed.
pub(crate) struct Halton {
    /// For each axis: the permutation of its base's digits, and its shift.
    axes: Vec<(Vec<u32>, f64)>,
    index: u32,
    point: Vec<f64>,
}

impl Halton {
    pub fn new(dimension: usize, seed: u64) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let primes = (2_u32..).filter(|&n| (2..=n.isqrt()).all(|divisor| n % divisor != 0));
        let axis = |base: u32| {
            let mut digits: Vec<u32> = (0..base).collect();
            digits[1..].shuffle(&mut rng);
            (digits, rng.random())
        };
        Self {
            axes: primes.take(dimension).map(axis).collect(),
            index: 0,
            point: vec![0.0; dimension],
        }
    }

    /// The next point of the open unit cube.
    pub fn next(&mut self) -> &[f64] {
        for ((digits, shift), coordinate) in self.axes.iter().zip(&mut self.point) {
            let base = digits.len() as u32;
            let (mut rest, mut unit, mut sum, step) =
                (self.index, 1.0, *shift, 1.0 / f64::from(base));
            while rest > 0 {
                unit *= step;
                sum += unit * f64::from(digits[(rest % base) as usize]);
                rest /= base;
            }
            *coordinate = if sum < 1.0 { sum } else { sum - 1.0 }.max(f64::EPSILON);
        }
        self.index = self.index.wrapping_add(1);
        &self.point
    }
}

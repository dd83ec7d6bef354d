use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// The Halton sequence, with its digits permuted and its coordinates shifted by a seed.
pub(crate) struct Halton {
    axes: Vec<Axis>,
    point: Vec<f64>,
}

struct Axis {
    /// The permutation of the base's digits.
    images: Vec<f64>,
    shift: f64,
    /// The next index in that base, lowest digit first, with the unit that each digit is mirrored to.
    digits: Vec<(usize, f64)>,
}

impl Axis {
    fn next(&mut self) -> f64 {
        let sum = self
            .digits
            .iter()
            .fold(self.shift, |sum, &(digit, unit)| sum + unit * self.images[digit]);
        let base = self.images.len();
        let carried = self.digits.iter_mut().all(|(digit, _)| {
            *digit = if *digit + 1 == base { 0 } else { *digit + 1 };
            *digit == 0
        });
        if carried {
            let unit = self.digits.last().map_or(1.0, |last| last.1);
            self.digits.push((1, unit * (1.0 / base as f64)));
        }
        if sum < 1.0 { sum } else { sum - 1.0 }.max(f64::EPSILON)
    }
}

impl Halton {
    pub fn new(dimension: usize, seed: u64) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let primes = (2_u32..).filter(|&n| (2..=n.isqrt()).all(|divisor| n % divisor != 0));
        let axis = |base: u32| {
            let mut images: Vec<f64> = (0..base).map(f64::from).collect();
            images[1..].shuffle(&mut rng);
            Axis { images, shift: rng.random(), digits: Vec::new() }
        };
        Self { axes: primes.take(dimension).map(axis).collect(), point: vec![0.0; dimension] }
    }

    /// The next point of the open unit cube.
    pub fn next(&mut self) -> &[f64] {
        self.point.iter_mut().zip(&mut self.axes).for_each(|(x, axis)| *x = axis.next());
        &self.point
    }
}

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
    /// The next index in that base, lowest digit first. Each digit comes with the unit that it is
    /// mirrored to, and with the sum of the shift and of all from it on.
    digits: Vec<(usize, f64, f64)>,
}

impl Axis {
    fn next(&mut self) -> f64 {
        let (sum, base) = (self.digits.first().map_or(self.shift, |own| own.2), self.images.len());
        let place = self.digits.iter().position(|own| own.0 + 1 < base).unwrap_or_else(|| {
            let unit = self.digits.last().map_or(1.0, |last| last.1);
            self.digits.push((0, unit / base as f64, self.shift));
            self.digits.len() - 1
        });
        let above = self.digits.get(place + 1).map_or(self.shift, |own| own.2);
        let (digit, unit, _) = self.digits[place];
        let next = above + unit * self.images[digit + 1];
        self.digits[place] = (digit + 1, unit, next);
        self.digits[..place].iter_mut().for_each(|own| *own = (0, own.1, next));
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

//! The solution of −Δu − k(x)²u = 1 on a central square and 0 elsewhere, with u = 0 on the unit
//! square's boundary and k constant in layers: sines in y, and closed forms in x.

use faer::linalg::solvers::Solve;
use faer::{Col, Mat};
use std::f64::consts::PI;

/// The sines that are needed on an edge of a layer, where the series converges slowest.
pub(super) const TERMS: usize = 6000;
/// The series ends where two terms in a row are bounded by this.
const NEGLIGIBLE: f64 = 1e-15;

/// An interval of x in which the data are constant.
struct Layer {
    start: f64,
    end: f64,
    squared_wavenumber: f64,
    source: f64,
}

impl Layer {
    /// μ² in −X″ + μ²X = source, for the sine of this frequency.
    fn stiffness(&self, frequency: f64) -> f64 {
        frequency * frequency - self.squared_wavenumber
    }

    /// The (value, slope) at `x` of two bounded solutions without the source.
    fn basis(&self, frequency: f64, x: f64) -> [(f64, f64); 2] {
        let rate = self.stiffness(frequency).abs().sqrt();
        if self.stiffness(frequency) < 0.0 {
            let (sin, cos) = (rate * x).sin_cos();
            return [(sin, rate * cos), (cos, -rate * sin)];
        }
        let [left, right] = [self.start - x, x - self.end].map(|way| (rate * way).exp());
        [(left, -rate * left), (right, rate * right)]
    }
}

pub(super) struct Series {
    layers: Vec<Layer>,
    square: (f64, f64),
    /// For each sine, the weights of each layer's basis.
    weights: Vec<Col<f64>>,
}

impl Series {
    /// `edges` are where the wavenumber jumps, and `square` is the source's span along both axes.
    pub fn new(
        edges: &[f64],
        squared_wavenumber: impl Fn(f64) -> f64,
        square: (f64, f64),
        terms: usize,
    ) -> Self {
        let mut ends = [edges, &[0.0, square.0, square.1, 1.0]].concat();
        ends.sort_by(f64::total_cmp);
        ends.dedup();
        let layer = |ends: &[f64]| {
            let middle = f64::midpoint(ends[0], ends[1]);
            let source = f64::from((square.0..square.1).contains(&middle));
            Layer {
                start: ends[0],
                end: ends[1],
                squared_wavenumber: squared_wavenumber(middle),
                source,
            }
        };
        let layers: Vec<Layer> = ends.windows(2).map(layer).collect();
        let weights = (1..=terms).map(|n| join(&layers, n as f64 * PI)).collect();
        Self { layers, square, weights }
    }

    /// The part 1/frequency² of each term is summed in closed form, so the rest falls fast.
    pub fn at(&self, point: &[f64]) -> f64 {
        let (x, y, (a, b)) = (point[0].clamp(0.0, 1.0), point[1], self.square);
        let index = self.layers.partition_point(|layer| layer.end < x);
        let (layer, ramp) =
            (&self.layers[index], |y: f64, from: f64| 0.5 * (y - from).max(0.0).powi(2));
        let mut sum = layer.source * (y * (ramp(1.0, a) - ramp(1.0, b)) - ramp(y, a) + ramp(y, b));
        let mut before = f64::INFINITY;
        for (n, weights) in (1..).zip(&self.weights) {
            let frequency = f64::from(n) * PI;
            let [left, right] = layer.basis(frequency, x);
            let rest = weights[2 * index] * left.0
                + weights[2 * index + 1] * right.0
                + layer.source * layer.squared_wavenumber
                    / (layer.stiffness(frequency) * frequency.powi(2));
            sum += rest * 2.0 * ((frequency * a).cos() - (frequency * b).cos()) / frequency
                * (frequency * y).sin();
            if rest.abs().max(std::mem::replace(&mut before, rest.abs())) < NEGLIGIBLE * frequency {
                break;
            }
        }
        sum
    }
}

/// The weights that make X vanish at both ends, and keep X and X′ continuous.
fn join(layers: &[Layer], frequency: f64) -> Col<f64> {
    let size = 2 * layers.len();
    let (mut matrix, mut right) = (Mat::zeros(size, size), Col::zeros(size));
    for (index, layer) in layers.iter().enumerate() {
        // Rows 2e − 1 and 2e match the value and the slope at edge e. The ends have only a value.
        for (edge, x, sign) in [(index, layer.start, -1.0), (index + 1, layer.end, 1.0)] {
            let row = (2 * edge).saturating_sub(1);
            right[row] -= sign * layer.source / layer.stiffness(frequency);
            for (column, (value, slope)) in (2 * index..).zip(layer.basis(frequency, x)) {
                matrix[(row, column)] = sign * value;
                if (1..layers.len()).contains(&edge) {
                    matrix[(row + 1, column)] = sign * slope / frequency;
                }
            }
        }
    }
    matrix.partial_piv_lu().solve(right)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn more_terms_change_the_series_by_less_than_a_tenth_of_the_target() {
        let points = crate::Domain::unit_cube(2).sample(4000, 1).unwrap();
        let [usual, finer] = [TERMS, 3 * TERMS].map(|terms| {
            Series::new(&[0.5], |x| if x < 0.5 { 0.4 } else { 0.1 }, (0.25, 0.75), terms)
        });
        let norm = |f: &dyn Fn(&[f64]) -> f64| points.iter().map(f).fold(0.0, f64::hypot);
        assert!(norm(&|p| usual.at(p) - finer.at(p)) < 1e-9 * norm(&|p| finer.at(p)));
        for y in [0.1, 0.3, 0.5] {
            assert!((usual.at(&[0.25 - 1e-12, y]) - usual.at(&[0.25 + 1e-12, y])).abs() < 1e-11);
        }
    }
}

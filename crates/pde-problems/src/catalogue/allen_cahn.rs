//! A reference for `allen-cahn`, by differences of fourth order and the classical Runge-Kutta method.
//!
//! The initial state has a kink at x = ±1. Its part of the solution, a heat kernel's second
//! integral, is taken out in closed form, so that the grid sees a function with three derivatives.

use std::f64::consts::PI;

const DIFFUSION: f64 = 1e-4;
/// The cells on [0, 1], over which the solution is even at both ends, and the frames that are kept.
const CELLS: usize = 2000;
const FRAMES: usize = 200;
/// The nodes of an interpolation, along each axis.
const STENCIL: usize = 6;

/// The smooth part of the solution, at times that are even in √t.
pub(super) struct Grid(Vec<Vec<f64>>);

/// The solution of the heat equation from 2|x − 1|, which has the initial state's kink.
fn kink(x: f64, t: f64) -> f64 {
    let (gap, width) = ((1.0 - x).abs(), (4.0 * DIFFUSION * t).sqrt());
    if gap >= 6.0 * width {
        return 2.0 * gap;
    }
    let s = gap / width;
    2.0 * (gap * libm::erf(s) + width * (-s * s).exp() / PI.sqrt())
}

/// The index that even continuation gives a node beyond the ends.
fn mirrored(node: isize, cells: usize) -> usize {
    cells - cells.abs_diff(node.unsigned_abs())
}

impl Grid {
    /// With `fineness` times the usual cells and frames.
    pub fn new(fineness: usize) -> Self {
        let (cells, frames) = (CELLS * fineness, FRAMES * fineness);
        let h = (cells as f64).recip();
        let rate = |w: &[f64], t: f64| -> Vec<f64> {
            let of_node = |node: usize| {
                // The kink's part has the slope −2 at x = 0, which the rest makes up for.
                let at = |shift: isize| {
                    let other = node as isize + shift;
                    w[mirrored(other, cells)] + 4.0 * h * other.min(0) as f64
                };
                let second = 16.0 * (at(-1) + at(1)) - at(-2) - at(2) - 30.0 * w[node];
                let u = w[node] + kink(node as f64 * h, t);
                DIFFUSION * second / (12.0 * h * h) + 5.0 * (u - u * u * u)
            };
            (0..=cells).map(of_node).collect()
        };
        let start = |x: f64| x * x * (PI * x).cos() - kink(x, 0.0);
        let mut all = vec![(0..=cells).map(|node| start(node as f64 * h)).collect::<Vec<_>>()];
        for frame in 0..frames {
            let [from, to] = [frame, frame + 1].map(|k| (k as f64 / frames as f64).powi(2));
            // Within the method's limit of stability, 0.52 h²/D.
            let steps = ((to - from) * DIFFUSION / (0.5 * h * h)).ceil();
            let (dt, mut w) = ((to - from) / steps, all[frame].clone());
            for t in (0..steps as usize).map(|step| from + step as f64 * dt) {
                let (before, mut slope) = (w.clone(), vec![0.0; w.len()]);
                for (share, weight) in [(0.0, 1.0), (0.5, 2.0), (0.5, 2.0), (1.0, 1.0)] {
                    let stage = before.iter().zip(&slope).map(|(w, slope)| w + share * dt * slope);
                    slope = rate(&stage.collect::<Vec<_>>(), t + share * dt);
                    w.iter_mut().zip(&slope).for_each(|(w, slope)| *w += weight * dt / 6.0 * slope);
                }
            }
            all.push(w);
        }
        Self(all)
    }

    pub fn value(&self, x: f64, t: f64) -> f64 {
        let across =
            |frame: usize| interpolate(x.abs(), self.0[0].len(), |node| self.0[frame][node]);
        interpolate(t.sqrt(), self.0.len(), across) + kink(x.abs(), t)
    }
}

/// Lagrange's polynomial through the nearest of `count` even nodes on [0, 1].
fn interpolate(x: f64, count: usize, value: impl Fn(usize) -> f64) -> f64 {
    let place = x * (count - 1) as f64;
    let first = (place as usize).saturating_sub(STENCIL / 2 - 1).min(count - STENCIL);
    let nodes = || first..first + STENCIL;
    let weight = |j: usize| {
        nodes()
            .filter(|&k| k != j)
            .map(|k| (place - k as f64) / (j as f64 - k as f64))
            .product::<f64>()
    };
    nodes().map(|j| weight(j) * value(j)).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn refining_the_grid_changes_it_by_a_tenth_of_the_target_at_most() {
        let [usual, fine] = [1, 2].map(Grid::new);
        let (mut gap, mut size) = (0.0_f64, 0.0_f64);
        for k in (0..20_000).map(f64::from) {
            let (x, t) = ((k * 0.754_877_666).fract(), (k * 0.569_840_291).fract());
            (gap, size) =
                (gap.hypot(usual.value(x, t) - fine.value(x, t)), size.hypot(fine.value(x, t)));
        }
        assert!(gap < 1e-7 * size, "{:e}", gap / size);
    }
}

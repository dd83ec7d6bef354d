//! The least and the greatest value of a quantity, by a pattern search from the best of many points.

use super::Solution;
use super::quantity::{Extent, Probe, Quantity, last_inside};
use crate::Error;
use pde_problems::Problem;

/// The even points that are tried, and the best of them that a search starts from.
const TRIED: (usize, usize) = (8192, 6);
/// A search ends at steps of this share of the domain, or after this many.
const FINISH: (f64, usize) = (1e-11, 600);

/// A value and its place.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Extremum {
    /// The value.
    pub value: f64,
    /// Where it lies, with time last.
    pub point: Vec<f64>,
}

impl Solution {
    /// The least and the greatest value of a field or an expression over the domain and all of the
    /// solution's time, boundary included. The search starts from every leaf and from even points, so
    /// only a peak that the solution does not need a leaf for can be missed.
    ///
    /// ```
    /// # use shallow_net::prelude::*;
    /// let disk = Problem::on(Domain::ball([0.0, 0.0], 1.0))
    ///     .equation(|at| at.laplacian(U))
    ///     .dirichlet(Boundary::All, U, |p| 3.0 * p[0] + 4.0 * p[1])
    ///     .build()?;
    /// let [_, greatest] = Solver::new().solve(&disk)?.extremes(&disk, U)?;
    /// assert!((greatest.value - 5.0).abs() < 1e-7 && (greatest.point[0] - 0.6).abs() < 1e-3);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn extremes(
        &self,
        problem: &Problem,
        quantity: impl Into<Quantity>,
    ) -> Result<[Extremum; 2], Error> {
        let (probe, extent) =
            (Probe::new(self, problem, &quantity.into())?, Extent { solution: self, problem });
        let (d, domain) = (self.lower.len(), problem.domain());
        let (mut points, mut reaches) = (Vec::new(), Vec::new());
        let mut add = |point: Vec<f64>, reach: f64| {
            if extent.contains(&point) {
                points.extend(point);
                reaches.push(reach);
            }
        };
        for point in domain.sample(TRIED.0, 0)?.iter() {
            // A solution that ends early covers only some of the time.
            let share =
                |k: usize| (point[k] - domain.lower()[k]) / (domain.upper()[k] - domain.lower()[k]);
            let moved = (0..d).map(|k| self.lower[k] + share(k) * (self.upper[k] - self.lower[k]));
            add(moved.collect(), (TRIED.0 as f64).powf(-1.0 / d as f64));
        }
        for (_, _, [lower, upper]) in self.function.boxes([self.lower.clone(), self.upper.clone()])
        {
            let reach = (0..d)
                .map(|k| (upper[k] - lower[k]) / (self.upper[k] - self.lower[k]))
                .fold(0.0, f64::max);
            for shares in directions(d) {
                add(
                    (0..d)
                        .map(|k| lower[k] + (0.5 + 0.45 * shares[k]) * (upper[k] - lower[k]))
                        .collect(),
                    0.25 * reach,
                );
            }
        }
        let values = probe.finite_at(&points)?;
        let best = |sign: f64| {
            let mut order: Vec<usize> = (0..values.len()).collect();
            order.sort_by(|&a, &b| (sign * values[b]).total_cmp(&(sign * values[a])));
            let (mut starts, point) = (Vec::<usize>::new(), |k: usize| &points[k * d..][..d]);
            // Starts that are close together would only climb the same hill.
            let apart = |a: usize, b: usize| {
                (0..d).any(|k| {
                    (point(a)[k] - point(b)[k]).abs()
                        > 4.0 * reaches[a].min(reaches[b]) * (self.upper[k] - self.lower[k])
                })
            };
            for index in order {
                if starts.len() < TRIED.1 && starts.iter().all(|&other| apart(index, other)) {
                    starts.push(index);
                }
            }
            let climbed = starts.into_iter().map(|k| {
                climb(
                    extent,
                    &probe,
                    Extremum { value: values[k], point: point(k).to_vec() },
                    (sign, reaches[k]),
                )
            });
            climbed.max_by(|a, b| (sign * a.value).total_cmp(&(sign * b.value)))
        };
        let found = best(-1.0).zip(best(1.0)).map(Into::into);
        found.ok_or_else(|| Error::query("the solution covers none of this problem's domain"))
    }
}

/// The steps of a pattern: all neighbours on a grid with few axes, and those along the axes with more.
fn directions(d: usize) -> Vec<Vec<f64>> {
    match d {
        ..=4 => {
            let digits = |code: usize| {
                (0..d).map(|k| (code / 3usize.pow(k as u32) % 3) as f64 - 1.0).collect()
            };
            (0..3usize.pow(d as u32)).map(digits).collect()
        }
        _ => {
            let unit = |code: usize| {
                (0..d).map(|k| f64::from(k == code / 2) * [1.0, -1.0][code % 2]).collect()
            };
            (0..=2 * d).map(unit).collect()
        }
    }
}

/// Steps to the best neighbour, and shortens the steps where there is none. A neighbour outside is
/// drawn back to the boundary, along which the search then slides.
fn climb(
    extent: Extent<'_>,
    probe: &Probe<'_>,
    mut best: Extremum,
    (sign, mut reach): (f64, f64),
) -> Extremum {
    let ((lower, upper), d) = (extent.solution.bounds(), best.point.len());
    let pattern = directions(d);
    for _ in 0..FINISH.1 {
        let step = |own: &Vec<f64>| -> Vec<f64> {
            (0..d)
                .map(|k| {
                    (best.point[k] + reach * own[k] * (upper[k] - lower[k]))
                        .clamp(lower[k], upper[k])
                })
                .collect()
        };
        let (inner, outer): (Vec<_>, Vec<_>) =
            pattern.iter().map(step).partition(|own| extent.contains(own));
        let pairs = inner.iter().flat_map(|inner| outer.iter().map(move |outer| (inner, outer)));
        let beside = pairs.filter(|(a, b)| (0..d).filter(|&k| a[k] != b[k]).count() == 1);
        let walls =
            beside.map(|(inner, outer)| last_inside(inner, outer, |point| extent.contains(point)));
        let points: Vec<f64> = inner.iter().cloned().chain(walls).flatten().collect();
        let better = probe
            .at(&points)
            .into_iter()
            .zip(points.chunks(d))
            .filter(|own| sign * own.0 > sign * best.value);
        match better.max_by(|a, b| (sign * a.0).total_cmp(&(sign * b.0))) {
            Some((value, point)) => best = Extremum { value, point: point.to_vec() },
            None if reach < FINISH.0 => break,
            None => reach *= 0.5,
        }
    }
    best
}

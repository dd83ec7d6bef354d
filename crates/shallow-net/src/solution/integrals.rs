//! Expressions on a solution: at points, and integrated.

use super::{Solution, check_shape};
use crate::Error;
use crate::assemble::{Block, Source};
use crate::network::{Frame, Singularity, degree_of};
use pde_problems::{At, Cell, Constraint, Dual, Kind, Over, Points, Problem};
use std::collections::VecDeque;

/// The share of an integral, or of the coordinates, below which a cell is not halved any further.
const UNSEEN: f64 = 1e-11;

impl Solution {
    /// The integral of an expression over the domain, a region or a part of the boundary, and over
    /// all of the solution's time. The domain has at most three axes in space.
    ///
    /// ```
    /// # use shallow_net::prelude::*;
    /// let rod = Problem::on(Domain::interval(0.0, 1.0))
    ///     .equation(|at| at.dxx(U) + 12.0)
    ///     .fixed(Boundary::All, U, 0.0)
    ///     .build()?;
    /// let solution = Solver::new().solve(&rod)?;
    /// assert!((solution.integral(&rod, Over::Domain, |at| at.value(U))? - 1.0).abs() < 1e-9);
    /// assert!((solution.integral(&rod, Boundary::All, |at| at.normal_derivative(U))? + 12.0).abs() < 1e-9);
    /// # Ok::<(), shallow_net::Error>(())
    /// ```
    pub fn integral(
        &self,
        problem: &Problem,
        over: impl Into<Over>,
        expression: impl Fn(&At<'_>) -> Dual + Send + Sync + 'static,
    ) -> Result<f64, Error> {
        self.integrate(problem, &problem.expression(over, expression)?, None)
    }

    /// The same over space alone, at one time.
    pub fn integral_at(
        &self,
        problem: &Problem,
        time: f64,
        over: impl Into<Over>,
        expression: impl Fn(&At<'_>) -> Dual + Send + Sync + 'static,
    ) -> Result<f64, Error> {
        self.integrate(problem, &problem.expression(over, expression)?, Some(time))
    }

    /// Either of those, for one of the problem's [expressions](Problem::expression).
    pub fn integrate(
        &self,
        problem: &Problem,
        expression: &Constraint,
        time: Option<f64>,
    ) -> Result<f64, Error> {
        check_shape(problem, &self.networks()[0], "problem")?;
        let (mut bounds, last) = ([self.lower.clone(), self.upper.clone()], self.lower.len() - 1);
        if let Some(time) = time {
            self.check_time(problem, time)?;
            bounds.iter_mut().for_each(|corner| corner[last] = time);
        }
        if expression.kind() != Kind::Expression {
            return Err(Error::query("make the integrand with `Problem::expression`"));
        } else if expression.dimension() == 0 && expression.sample(1, 0)?.normal(0).is_empty() {
            return Ok(self.expression_values(expression, expression.sample(1, 0)?)?[0]);
        }
        let (cells, mut sum) = (problem.cells()?, 0.0);
        for (region, network, [lower, upper]) in self.function.boxes(bounds) {
            let cell = cells.get(region).ok_or_else(|| {
                Error::query("give the problem that was solved, with its regions")
            })?;
            let inner = |corner: Vec<f64>| -> Vec<f64> {
                (0..=last).map(|k| corner[k].clamp(cell.lower()[k], cell.upper()[k])).collect()
            };
            let (lower, upper, network) = (inner(lower), inner(upper), &self.networks()[network]);
            if (0..=last).any(|k| lower[k] >= upper[k] && (k < last || time.is_none())) {
                continue;
            }
            // Enough for the square of the network's polynomials.
            let axes = if network.later.is_empty() { last + 1 } else { last };
            let count = (degree_of(network.width, axes) + 4).min(u8::MAX.into());
            // The poles of a cavity lie well within it.
            let is_met = |own: &&Singularity| match own {
                Singularity::Pole(pole) => problem.domain().contains(&pole.origin),
                own => matches!(own, Singularity::Harmonic(_)),
            };
            let mut origins: Vec<_> =
                network.singularities.iter().filter(is_met).map(Singularity::origin).collect();
            origins.dedup();
            let (mut parts, mut seen) = (VecDeque::from([cell.within(&lower, &upper)?]), 0.0);
            while let Some(part) = parts.pop_front() {
                let (own, size) = self.gauss_sum(expression, &part, count)?;
                match self.halves(&part, &origins)?.filter(|_| size > UNSEEN * seen) {
                    Some(halves) => parts.extend(halves),
                    None => (sum, seen) = (sum + own, seen + size),
                }
            }
        }
        Ok(sum)
    }

    /// The sum of one cell's rules, and that of the integrand's absolute value.
    fn gauss_sum(
        &self,
        expression: &Constraint,
        cell: &Cell,
        count: usize,
    ) -> Result<(f64, f64), Error> {
        let (mut sum, mut size) = (0.0, 0.0);
        for rule in expression.quadrature(cell, count)? {
            let (points, weights) = rule.into_parts();
            for (value, weight) in self.expression_values(expression, points)?.iter().zip(weights) {
                (sum, size) = (sum + value * weight, size + value.abs() * weight);
            }
        }
        Ok((sum, size))
    }

    /// Those of a cell that is too close to a singular point for Gauss's rule, unless it is tiny.
    fn halves(&self, cell: &Cell, origins: &[&[f64]]) -> Result<Option<[Cell; 2]>, Error> {
        /// From this distance on, in lengths of a cell, each point of a rule gains almost a digit.
        const CLEAR: f64 = 0.3;
        let (lower, upper) = (cell.lower(), cell.upper());
        let side = |k: &usize| upper[*k] - lower[*k];
        let axes = 0..origins.first().map_or(0, |own| own.len());
        let Some(axis) = axes.rev().max_by(|a, b| side(a).total_cmp(&side(b))) else {
            return Ok(None);
        };
        let (length, frame) = (side(&axis), Frame::of_box(lower, upper, lower.len()));
        let tiny = UNSEEN * self.lower[axis].abs().max(self.upper[axis].abs());
        if length < tiny || origins.iter().all(|point| frame.gap(point) > 2.0 * CLEAR) {
            return Ok(None);
        }
        let (mut end, mut start) = (upper.to_vec(), lower.to_vec());
        [end[axis], start[axis]] = [lower[axis] + 0.5 * length; 2];
        Ok(Some([cell.within(lower, &end)?, cell.within(&start, upper)?]))
    }

    /// An expression at each of `points`, such as a stress or a speed.
    pub fn expression(
        &self,
        problem: &Problem,
        expression: impl Fn(&At<'_>) -> Dual + Send + Sync + 'static,
        points: impl IntoIterator<Item = impl AsRef<[f64]>>,
    ) -> Result<Vec<f64>, Error> {
        check_shape(problem, &self.networks()[0], "problem")?;
        let coordinates =
            self.networks()[0].check_query(pde_problems::U, Default::default(), points)?;
        self.expression_values(
            &problem.expression(Over::Domain, expression)?,
            Points::from_coordinates(self.lower.len(), coordinates),
        )
    }

    pub(crate) fn expression_values(
        &self,
        expression: &Constraint,
        points: Points,
    ) -> Result<Vec<f64>, Error> {
        points.iter().try_for_each(|point| self.check_within(point))?;
        let (mut out, block) =
            (vec![0.0; points.len()], Block::new(Source::Stated(expression), points));
        block.residuals(0, block.values_of(&self.function).as_ref(), &mut out, None)?;
        Ok(out)
    }
}

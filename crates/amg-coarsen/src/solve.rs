//! Krylov methods with the V-cycle as their preconditioner, judged by the true residual.
//!
//! faer's own keep neither the best x nor a history, and stop on the residual that they update.

use crate::error::{check_match, check_threshold};
use crate::{Cause, Error, Hierarchy, Matrix, Solved, pages};
use faer::{ColRef, MatRef};

/// Far more iterations than a hierarchy that suits its matrix needs.
const MAX_ITERATIONS: usize = 1000;
/// The directions that GCR keeps before it starts again.
const DIRECTIONS: usize = 20;
/// The iterations within which the residual has to reach a new low.
const PATIENCE: usize = 100;
/// A curvature below this share of the diagonal's is that of a null vector.
const FLAT: f64 = 1e3 * f64::EPSILON;

/// The options of a solve with a [`Hierarchy`].
#[derive(Clone, Debug)]
#[must_use]
pub struct Solver<'a> {
    hierarchy: &'a Hierarchy,
    tolerance: f64,
    max_iterations: usize,
    start: Option<&'a [f64]>,
}

impl Hierarchy {
    /// Solves A x = b from zero, until the true residual has ‖b − Ax‖ ≤ tolerance · ‖b‖. Returns x and
    /// the number of iterations. [`solver`](Self::solver) has more options.
    pub fn solve(&self, b: &[f64], tolerance: f64) -> Result<(Vec<f64>, usize), Error> {
        match self.solver(tolerance).solve(b) {
            Ok(Solved { x, history, .. }) => Ok((x, history.len())),
            Err(Error::Unsolved { cause: Cause::Iterations, best }) => {
                Err(Error::NoConvergence { residual: best.residual })
            }
            Err(error) => Err(error),
        }
    }

    /// Conjugate gradients for a symmetric matrix, which has to be positive semidefinite, and
    /// generalised conjugate residuals for any other.
    pub fn solver(&self, tolerance: f64) -> Solver<'_> {
        Solver { hierarchy: self, tolerance, max_iterations: MAX_ITERATIONS, start: None }
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    let (a, b) = (ColRef::from_slice(a).transpose(), ColRef::from_slice(b));
    faer::linalg::matmul::dot::inner_prod(a, faer::Conj::No, b, faer::Conj::No)
}

fn norm(a: &[f64]) -> f64 {
    ColRef::from_slice(a).norm_l2()
}

fn add_scaled(y: &mut [f64], factor: f64, x: &[f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y += factor * x);
}

/// A solve under way, on a right side of length 1.
struct Run<'a> {
    solver: &'a Solver<'a>,
    residual: Vec<f64>,
    /// What has been added to x since its true residual was last taken.
    change: Vec<f64>,
    history: Vec<f64>,
    scratch: Vec<f64>,
}

impl<'a> Solver<'a> {
    /// The x to start from.
    pub fn start(self, x: &'a [f64]) -> Self {
        Self { start: Some(x), ..self }
    }

    /// The most iterations; 1,000 by default.
    pub fn max_iterations(self, limit: usize) -> Self {
        Self { max_iterations: limit, ..self }
    }

    /// Solves for each column of `b` in turn.
    pub fn solve_many(&self, b: MatRef<'_, f64>) -> Vec<Result<Solved, Error>> {
        b.col_iter().map(|column| self.solve(&column.iter().copied().collect::<Vec<_>>())).collect()
    }

    /// Solves A x = b. Short of the tolerance, [`Error::Unsolved`] has the best x and the history.
    pub fn solve(&self, b: &[f64]) -> Result<Solved, Error> {
        let (matrix, n) = (self.hierarchy.finest(), b.len());
        check_threshold("the tolerance", self.tolerance)?;
        for (what, vector) in [("the right-hand side", b), ("the start", self.start.unwrap_or(b))] {
            check_match(what, matrix.nrows(), vector.len())?;
            if let Some(row) = vector.iter().position(|value| !value.is_finite()) {
                return Err(Error::NonFinite { row, column: 0, value: vector[row] });
            }
        }
        let (size, scratch) = (norm(b), pages::zeros(self.hierarchy.scratch_length()));
        let mut run = Run {
            solver: self,
            residual: pages::zeros(n),
            change: pages::zeros(n),
            history: Vec::new(),
            scratch,
        };
        if size == 0.0 {
            return Ok(Solved { x: run.change, residual: 0.0, history: run.history });
        }
        let measure = |x: &[f64], out: &mut [f64]| {
            if x.iter().any(|&own| own != 0.0) {
                matrix.multiply(x, out)
            } else {
                out.fill(0.0)
            }
            out.iter_mut().zip(b).for_each(|(own, b)| *own = (b - *own) / size);
            norm(out)
        };
        let mut x = self.start.map_or_else(|| pages::zeros(n), <[f64]>::to_vec);
        let mut residual = measure(&x, &mut run.residual);
        // The residual that a method updates drifts from the true one, so it goes on from that.
        while residual > self.tolerance || residual.is_nan() {
            let ended = if self.hierarchy.symmetric {
                run.conjugate_gradients()?
            } else {
                run.conjugate_residuals()
            };
            run.change.iter_mut().zip(&x).for_each(|(own, x)| *own = x + size * *own);
            let (before, now) = (residual, measure(&run.change, &mut run.residual));
            if now < before {
                std::mem::swap(&mut x, &mut run.change);
                residual = now;
            }
            run.change.fill(0.0);
            let stalled = if run.history.last().is_some_and(|&own| own < 0.5 * residual) {
                Cause::RoundOff
            } else {
                Cause::Stalled
            };
            let gained = now < if stalled == Cause::RoundOff { 0.5 } else { 1.0 } * before;
            if let Some(cause) = ended
                .or((!gained).then_some(stalled))
                .filter(|_| residual > self.tolerance || residual.is_nan())
            {
                let cause = if is_inconsistent(matrix, b, self.tolerance * size) {
                    Cause::Inconsistent
                } else {
                    cause
                };
                return Err(Error::Unsolved {
                    cause,
                    best: Box::new(Solved { x, residual, history: run.history }),
                });
            }
        }
        Ok(Solved { x, residual, history: run.history })
    }
}

impl Run<'_> {
    fn precondition(&mut self, out: &mut [f64]) {
        self.solver.hierarchy.cycle(0, out, &self.residual, &mut self.scratch);
    }

    /// Takes a step, and returns whether the residual seems to be within the tolerance.
    fn step(&mut self, length: f64, direction: &[f64], image: &[f64]) -> bool {
        add_scaled(&mut self.change, length, direction);
        add_scaled(&mut self.residual, -length, image);
        let residual = dot(&self.residual, &self.residual).sqrt();
        self.history.push(residual);
        residual <= self.solver.tolerance.max(f64::EPSILON.powi(2))
    }

    fn is_over(&self) -> Option<Cause> {
        let (early, late) = self.history.split_at(self.history.len().saturating_sub(PATIENCE));
        let least = |part: &[f64]| part.iter().copied().fold(f64::INFINITY, f64::min);
        let stalled = !early.is_empty() && least(late) >= least(early);
        (self.history.len() >= self.solver.max_iterations)
            .then_some(Cause::Iterations)
            .or(stalled.then_some(Cause::Stalled))
    }

    /// Runs until the residual seems small enough, or for a cause.
    fn conjugate_gradients(&mut self) -> Result<Option<Cause>, Error> {
        let (matrix, mut last) = (self.solver.hierarchy.finest(), f64::INFINITY);
        let [mut direction, mut work] = [(); 2].map(|()| pages::zeros(self.residual.len()));
        while self.is_over().is_none() {
            self.precondition(&mut work);
            let now = dot(&self.residual, &work);
            direction.iter_mut().zip(&work).for_each(|(own, new)| *own = new + now / last * *own);
            self.solver.hierarchy.multiply(&direction, &mut work);
            let curvature = dot(&direction, &work);
            if !(curvature > 0.0 && now > 0.0 && (now / curvature).is_finite()) {
                let terms = direction
                    .iter()
                    .enumerate()
                    .map(|(i, own)| own * matrix.diagonal(i).abs() * own);
                return if curvature < -FLAT * terms.sum::<f64>() {
                    Err(Error::NotPositiveDefinite)
                } else {
                    Ok(Some(Cause::Stalled))
                };
            } else if self.step(now / curvature, &direction, &work) {
                return Ok(None);
            }
            last = now;
        }
        Ok(self.is_over())
    }

    /// Eisenstat, Elman and Schultz's GCR, up to a restart. Its residual never rises.
    fn conjugate_residuals(&mut self) -> Option<Cause> {
        let mut earlier: Vec<[Vec<f64>; 2]> = Vec::new();
        while earlier.len() < DIRECTIONS && self.is_over().is_none() {
            let [mut direction, mut image] = [(); 2].map(|()| pages::zeros(self.residual.len()));
            self.precondition(&mut direction);
            self.solver.hierarchy.finest().multiply(&direction, &mut image);
            for [old, old_image] in &earlier {
                let share = dot(&image, old_image);
                add_scaled(&mut image, -share, old_image);
                add_scaled(&mut direction, -share, old);
            }
            let factor = norm(&image).recip();
            if !factor.is_normal() {
                return Some(Cause::Stalled);
            }
            direction.iter_mut().chain(&mut image).for_each(|own| *own *= factor);
            if self.step(dot(&self.residual, &image), &direction, &image) {
                return None;
            }
            earlier.push([direction, image]);
        }
        self.is_over()
    }
}

/// Whether the rows of some connected part add up to zero while b does not, by more than `allowed`.
fn is_inconsistent(matrix: &Matrix, b: &[f64], allowed: f64) -> bool {
    let (transposed, mut seen) = (matrix.transpose(), vec![false; b.len()]);
    (0..b.len()).any(|start| {
        let mut part =
            Vec::from_iter((!std::mem::replace(&mut seen[start], true)).then_some(start));
        let mut next = 0;
        while let Some(&i) = part.get(next) {
            part.extend(
                matrix
                    .row(i)
                    .chain(transposed.row(i))
                    .map(|entry| entry.0)
                    .filter(|&j| !std::mem::replace(&mut seen[j], true)),
            );
            next += 1;
        }
        let cancels = |&j: &usize| {
            transposed.row(j).map(|entry| entry.1).sum::<f64>().abs()
                <= FLAT * matrix.diagonal(j).abs()
        };
        let (sum, size) =
            part.iter().fold((0.0, 0.0), |(sum, size), &i| (sum + b[i], size + b[i].abs()));
        f64::abs(sum) > (allowed * (part.len() as f64).sqrt()).max(FLAT * size)
            && part.iter().all(cancels)
    })
}

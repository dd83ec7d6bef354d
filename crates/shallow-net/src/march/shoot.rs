//! Fitting unknown scalars by shooting: every trial is a march from the initial state, so the
//! equations and conditions hold as they do without data, however fast the solution grows.

use super::forward::{evolves, forward, whole};
use crate::Error;
use crate::adapt::{Run, Task};
use crate::assemble::{Block, Source, norm, ratio, rms};
use crate::dense::{least_singular_value, product, thin_qr};
use crate::partition::Piecewise;
use crate::solution::{Findings, Reason};
use crate::tuning::{PROGRESS, RECOGNISABLE, SAFETY};
use faer::linalg::triangular_solve::solve_upper_triangular_in_place;
use faer::{Mat, MatMut, Par};
use lm_core::{Failure, LeastSquares};
use pde_problems::{Field, Kind, Problem};

/// Whether the unknowns alone decide a problem's solution, by a march, and observations decide them.
pub(super) fn suits(problem: &Problem) -> Result<bool, Error> {
    if !problem.unknown_fields().is_empty() {
        return Ok(false);
    }
    let starts: Vec<f64> = problem.unknowns().iter().map(|unknown| unknown.1).collect();
    let (given, last) = (problem.given(&starts)?, problem.domain().dimension() - 1);
    let count = |kinds: &[Kind]| {
        problem.constraints().iter().filter(|own| kinds.contains(&own.kind())).count()
    };
    let states: usize =
        (0..problem.fields().len()).map(|field| problem.order(Field::new(field), last)).sum();
    let started = count(if last == 0 {
        &[Kind::Initial, Kind::Point, Kind::Boundary]
    } else {
        &[Kind::Initial]
    });
    let observed = count(&[Kind::Observation]);
    let kept = given.constraints().len() + observed == problem.constraints().len();
    Ok(!starts.is_empty() && observed > 0 && kept && started == states && evolves(&given))
}

struct Shots<'a, 'r> {
    run: &'a mut Run<'r>,
    problem: &'a Problem,
    /// The observations up to the `horizon`, each set with its weight.
    blocks: Vec<(Block<'a>, f64)>,
    horizon: f64,
    tolerance: f64,
    /// What each unknown's differences are measured against.
    scales: Vec<f64>,
}

impl Shots<'_, '_> {
    /// Keeps the observations up to a time, at which marches then end.
    fn look(&mut self, horizon: f64) -> Result<(), Error> {
        (self.horizon, self.blocks) = (horizon, Vec::new());
        for own in self.problem.constraints().iter().filter(|own| own.kind() == Kind::Observation) {
            let all = Block::new(Source::Stated(own), own.sample(1, 0)?);
            let mut data = vec![0.0; all.len()];
            all.residuals(0, Mat::zeros(all.len(), 1).as_ref(), &mut data, None)?;
            // As on a tree, each set counts by its mean square, relative to its size.
            let weight = self.run.options.gain(own)
                / (all.len() as f64).sqrt()
                / Some(rms(&data)).filter(|size| size.is_normal()).unwrap_or(1.0);
            let early: Vec<usize> =
                (0..all.len()).filter(|&k| all.points.point(k).last() <= Some(&horizon)).collect();
            self.blocks.push((Block::new(Source::Stated(own), all.points.select(&early)), weight));
        }
        Ok(())
    }

    /// The relative step that balances the error of central differences against that of the marches.
    fn step(&self) -> f64 {
        RECOGNISABLE * self.tolerance.cbrt()
    }

    fn march(&mut self, values: &[f64]) -> Result<Findings, Error> {
        let given = self.problem.given(values)?;
        let task = whole(&given, self.tolerance)?;
        forward(self.run, Task { span: (task.span.0, self.horizon), ..task })
    }

    fn misfit(&self, function: &Piecewise, mut out: &mut [f64]) -> Result<(), pde_problems::Error> {
        for (block, weight) in &self.blocks {
            let own;
            (own, out) = out.split_at_mut(block.len());
            block.residuals(0, block.values_of(function).as_ref(), own, None)?;
            own.iter_mut().for_each(|misfit| *misfit *= weight);
        }
        Ok(())
    }

    /// The march with these unknowns. Its misfit goes to `out`.
    fn shoot(&mut self, x: &[f64], out: &mut [f64]) -> Result<Findings, Failure> {
        if let Some(reason) = self.run.halts(0) {
            return Err(Failure::new(reason.to_string()));
        }
        let shot = self.march(x).map_err(Failure::new)?;
        if !shot.complete || shot.error > RECOGNISABLE {
            return Err(Failure::new("the march failed"));
        }
        self.misfit(&shot.function, out).map_err(Failure::new)?;
        Ok(shot)
    }

    /// `None` if a march fails.
    fn left(&mut self, values: &[f64]) -> Option<Left> {
        let rows = self.residual_count();
        let (mut jacobian, mut misfit) = (Mat::zeros(rows, values.len()), Mat::zeros(rows, 1));
        let shot = self.shoot(values, misfit.col_as_slice_mut(0)).ok()?;
        self.jacobian(values, jacobian.as_mut()).ok()?;
        let unit = Mat::from_fn(rows, values.len(), |i, j| {
            ratio(jacobian[(i, j)], jacobian.col(j).norm_l2())
        });
        let [q, r] = thin_qr(jacobian);
        let mut step = product(q.transpose(), &misfit);
        let explained = step.norm_l2();
        solve_upper_triangular_in_place(r.as_ref(), step.as_mut(), Par::Seq);
        let relative = |j: usize| ratio(step[(j, 0)].abs(), values[j].abs().max(self.scales[j]));
        Some(Left {
            values: values.to_vec(),
            shot,
            next: (0..values.len()).map(|j| values[j] - step[(j, 0)]).collect(),
            error: (0..values.len()).map(relative).fold(explained, f64::max),
            least: least_singular_value(&unit).unwrap_or(0.0),
        })
    }
}

/// The Gauss-Newton step that is left at some values of the unknowns.
struct Left {
    values: Vec<f64>,
    /// The march with those.
    shot: Findings,
    /// Where the step leads.
    next: Vec<f64>,
    /// Its size beside the unknowns, or in its effect on the readings if that is larger.
    error: f64,
    /// The Jacobian's least singular value, with columns of unit norm.
    least: f64,
}

impl LeastSquares for Shots<'_, '_> {
    fn unknown_count(&self) -> usize {
        self.scales.len()
    }

    fn residual_count(&self) -> usize {
        self.blocks.iter().map(|own| own.0.len()).sum()
    }

    fn residual(&mut self, x: &[f64], out: &mut [f64]) -> Result<(), Failure> {
        self.shoot(x, out).map(drop)
    }

    fn jacobian(&mut self, x: &[f64], mut out: MatMut<'_, f64>) -> Result<(), Failure> {
        for (j, &value) in x.iter().enumerate() {
            let step = self.step() * value.abs().max(self.scales[j]);
            let mut sides = [vec![0.0; out.nrows()], vec![0.0; out.nrows()]];
            for (side, sign) in sides.iter_mut().zip([-1.0, 1.0]) {
                self.residual(&[&x[..j], &[value + sign * step], &x[j + 1..]].concat(), side)?;
            }
            (0..out.nrows())
                .for_each(|row| out[(row, j)] = (sides[1][row] - sides[0][row]) / (2.0 * step));
        }
        Ok(())
    }
}

/// The fit, from that of one tree for all of time, which is kept if shooting cannot better it.
pub(super) fn fit(run: &mut Run<'_>, task: Task<'_>, tree: Findings) -> Result<Findings, Error> {
    let problem = task.problem;
    let stated: Vec<f64> = problem.unknowns().iter().map(|unknown| unknown.1).collect();
    let scales = stated
        .iter()
        .map(|start| if *start == 0.0 { RECOGNISABLE } else { RECOGNISABLE * start.abs() })
        .collect();
    let tolerance = (RECOGNISABLE * task.tolerance).max(f64::EPSILON.powf(0.75));
    let mut shots =
        Shots { run, problem, blocks: Vec::new(), horizon: task.span.1, tolerance, scales };
    let solver = lm_core::Solver::new()
        .step_tolerance(tolerance)
        .decrease_tolerance(tolerance)
        .residual_tolerance(tolerance);
    let mut found = None::<lm_core::Report>;
    // Far from the fit, a long span has many minima and a short one few. So if the tree's fit leaves
    // much unexplained, the stated start is followed through spans that double.
    let starts = [(tree.function.networks[0].scalars(), 0), (&stated[..], f64::DIGITS as i32 / 2)];
    for (start, most) in starts.into_iter().skip(usize::from(tree.error > RECOGNISABLE)) {
        let (mut values, mut report) = (start.to_vec(), None);
        for halvings in (0..=most).rev() {
            shots
                .look(task.span.1 - (1.0 - 0.5_f64.powi(halvings)) * (task.span.1 - task.span.0))?;
            if halvings == 0 || shots.residual_count() > 2 * values.len() {
                report = solver.solve(&mut shots, &values).ok();
                values = report.as_ref().map_or(values, |report| report.x().to_vec());
            }
        }
        found = found.into_iter().chain(report).min_by(|a, b| a.cost().total_cmp(&b.cost()));
        if found.as_ref().is_some_and(|report| norm(report.residual()) < RECOGNISABLE) {
            break;
        }
    }
    let Some(report) = found else { return Ok(tree) };
    let Ok(covariance) = solver.covariance(&mut shots, report.x()) else { return Ok(tree) };
    let Some(mut left) = shots.left(report.x()) else { return Ok(tree) };
    // Differences of marches cannot show that columns are independent by less than their own error.
    if covariance.is_rank_deficient() || (!tree.unique && left.least < tolerance / shots.step()) {
        return Ok(tree);
    }
    // The marches' errors hide the last decrease of a large misfit. So the last steps are judged by
    // their lengths instead, as in Deuflhard's natural monotonicity test.
    while left.error > SAFETY * task.tolerance {
        let Some(next) = shots.left(&left.next).filter(|next| next.error < PROGRESS * left.error)
        else {
            break;
        };
        left = next;
    }
    let Left { values, mut shot, error, .. } = left;
    shot.error = shot.error.hypot(error);
    shot.function.networks.iter_mut().for_each(|network| *network = network.with_scalars(&values));
    let reason = shots.run.halts(0).unwrap_or(if report.converged() {
        Reason::Growth
    } else {
        Reason::Diverged
    });
    let shot = Findings { standard_errors: covariance.standard_errors(), reason, ..shot };
    Ok(if shot.error <= task.tolerance || shot.error < tree.error || !tree.unique {
        shot
    } else {
        tree
    })
}

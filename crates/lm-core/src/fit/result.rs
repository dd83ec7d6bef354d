//! What a fitted curve says: its parameters' errors and intervals, and its bands.

use super::Curve;
use crate::evaluate::{Jacobian, Objective};
use crate::{Covariance, Error, Report, Solver};
use statrs::distribution::{ContinuousCDF, Normal, StudentsT};
use std::fmt;

/// From this many degrees of freedom on, Student's quantiles are the normal ones to five digits.
const MANY: usize = 1_000_000;
/// The summary lists correlations from this size on.
const NOTABLE: f64 = 0.1;

/// A fitted curve. Print it for a summary. Intervals and bands are those of the linearised model.
#[derive(Debug)]
pub struct Fit<'a, X = f64> {
    pub(super) curve: Curve<'a, X>,
    pub(super) report: Report,
    pub(super) covariance: Covariance,
}

/// The curve at one x, with a range about it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Band {
    /// The curve.
    pub value: f64,
    /// The lower end.
    pub lower: f64,
    /// The upper end.
    pub upper: f64,
}

impl<'a, X: Copy + 'a> Fit<'a, X> {
    /// Whether a stopping test held.
    pub fn converged(&self) -> bool {
        self.report.converged()
    }

    /// The solver's report, with all parameters and the residuals.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// The covariance of all parameters, with their correlations and the degrees of freedom.
    pub fn covariance(&self) -> &Covariance {
        &self.covariance
    }

    /// The sum of the squared weighted residuals for each degree of freedom. Under a robust loss, the
    /// variance that it estimates.
    pub fn reduced_chi_squared(&self) -> f64 {
        self.covariance.residual_variance()
    }

    fn index(&self, name: &str) -> Result<usize, Error> {
        let names = || self.curve.parameters.iter().map(|own| &own.name);
        names().position(|own| own == name).ok_or_else(|| {
            Error::option(
                "parameter",
                format!("none is named `{name}`; choose from {:?}", names().collect::<Vec<_>>()),
            )
        })
    }

    /// A parameter's value and its standard error.
    pub fn parameter(&self, name: &str) -> Result<(f64, f64), Error> {
        let index = self.index(name)?;
        Ok((self.report.x()[index], self.covariance.matrix()[(index, index)].sqrt()))
    }

    /// A parameter's confidence interval at a level such as 0.95, within its bounds.
    pub fn interval(&self, name: &str, level: f64) -> Result<[f64; 2], Error> {
        let ((value, error), [lower, upper]) =
            (self.parameter(name)?, self.curve.parameters[self.index(name)?].bounds);
        let reach = self.reach(level, error * error)?;
        Ok([(value - reach).max(lower), (value + reach).min(upper)])
    }

    /// Where the true curve lies at each x, at this level.
    pub fn confidence_band(&self, x: &[X], level: f64) -> Result<Vec<Band>, Error> {
        self.band(x, level, 0.0)
    }

    /// Where a new reading will lie at each x. Its standard deviation is `sigma`, or else that of the
    /// readings, which then have to be alike.
    pub fn prediction_band(
        &self,
        x: &[X],
        level: f64,
        sigma: Option<f64>,
    ) -> Result<Vec<Band>, Error> {
        let solver = &self.curve.solver;
        let mut weights = solver.weights.iter().flatten().filter(|&&weight| weight > 0.0);
        let weight = weights.next().copied().unwrap_or(1.0);
        let variance = match sigma {
            Some(sigma) if sigma >= 0.0 => sigma * sigma,
            None if weights.all(|&own| own == weight) => {
                (if solver.known_sigmas { 1.0 } else { self.covariance.residual_variance() })
                    / (weight * weight)
            }
            _ => {
                return Err(Error::option(
                    "sigma",
                    "give that of a new reading, as a number of at least zero",
                ));
            }
        };
        self.band(x, level, variance)
    }

    fn band(&self, x: &[X], level: f64, noise: f64) -> Result<Vec<Band>, Error> {
        if x.is_empty() {
            return Ok(Vec::new());
        }
        let (count, matrix) = (self.report.x().len(), self.covariance.matrix());
        let mut problem = (self.curve.build)(count, x.iter().map(|&x| (x, 0.0)).collect());
        let solver =
            Solver { weights: None, loss: crate::Loss::Squared, ..self.curve.solver.clone() };
        let mut objective = Objective::new(&mut problem, &solver);
        let (point, mut jacobian) = (objective.start(self.report.x())?, Jacobian::new(&objective)?);
        jacobian.update(&mut objective, &point)?;
        let slopes = jacobian.densify(&mut objective)?;
        let band = |(row, &value): (usize, &f64)| {
            // A parameter that is not determined spoils only the points that depend on it.
            let felt = || (0..count).filter(|&j| slopes[(row, j)] != 0.0);
            let terms = felt().flat_map(|i| {
                felt().map(move |j| slopes[(row, i)] * matrix[(i, j)] * slopes[(row, j)])
            });
            let reach = self.reach(level, terms.sum::<f64>().max(0.0) + noise)?;
            Ok(Band { value, lower: value - reach, upper: value + reach })
        };
        point.raw.iter().enumerate().map(band).collect()
    }

    /// Half the width of an interval for this variance: by Student's t, unless σ is known.
    fn reach(&self, level: f64, variance: f64) -> Result<f64, Error> {
        if !(level > 0.0 && level < 1.0) {
            return Err(Error::option(
                "level",
                format!("it is {level}, but must lie between 0 and 1, such as 0.95"),
            ));
        }
        let (share, freedom) = (0.5 + 0.5 * level, self.covariance.degrees_of_freedom());
        let quantile = match StudentsT::new(0.0, 1.0, freedom as f64) {
            _ if self.curve.solver.known_sigmas || freedom >= MANY => {
                Normal::standard().inverse_cdf(share)
            }
            Ok(student) => student.inverse_cdf(share),
            Err(_) => f64::INFINITY,
        };
        Ok(if variance == 0.0 { 0.0 } else { quantile * variance.sqrt() })
    }
}

impl<'a, X: Copy + 'a> fmt::Display for Fit<'a, X> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (all, freedom) = (&self.curve.parameters, self.covariance.degrees_of_freedom());
        write!(
            f,
            "{}\n{freedom} degrees of freedom, reduced χ² = {:.4e}",
            self.report,
            self.reduced_chi_squared()
        )?;
        let width = all.iter().map(|own| own.name.chars().count()).max().unwrap_or(0);
        for ((own, value), error) in
            all.iter().zip(self.report.x()).zip(self.covariance.standard_errors())
        {
            write!(f, "\n  {:width$} = {value:13.6e}", own.name)?;
            match self.interval(&own.name, 0.95) {
                _ if own.bounds[0] == own.bounds[1] => write!(f, ", fixed")?,
                Ok([lower, upper]) if error.is_finite() => {
                    write!(f, " ± {error:.2e}, 95% from {lower:.4e} to {upper:.4e}")?
                }
                _ => write!(f, ", not determined by the data")?,
            }
            if own.bounds[0] < own.bounds[1] && own.bounds.contains(value) {
                write!(f, ", on its bound")?;
            }
        }
        let correlations = self.covariance.correlations();
        let pairs = (0..all.len()).flat_map(|i| (i + 1..all.len()).map(move |j| (i, j)));
        pairs.filter(|&pair| correlations[pair].abs() >= NOTABLE).try_for_each(|(i, j)| {
            write!(
                f,
                "\n  correlation of {} and {}: {:.4}",
                all[i].name,
                all[j].name,
                correlations[(i, j)]
            )
        })
    }
}

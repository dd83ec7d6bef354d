//! What the caller has asked of the default solver, and its checks.

use crate::error::{Error, check_count, check_positive};
use crate::network::{Activation, Subtracted};
use pde_problems::{Constraint, Field, Kind, Problem};
use std::sync::Arc;

/// The most threads that may be asked for.
pub(crate) const MAX_THREADS: usize = 1024;
/// The most linear parameters of one network. Their triangular factor then takes 200 MB.
pub(crate) const MAX_COLUMNS: usize = 5000;
/// The most points for each equation.
const MAX_POINTS: usize = 1 << 24;
/// The most slabs of time.
pub(crate) const MAX_SLABS: usize = 4096;

#[derive(Clone, Debug)]
pub(crate) struct Options {
    pub tolerance: f64,
    pub seed: u64,
    pub threads: usize,
    pub effort: f64,
    pub memory: usize,
    pub activation: Option<Activation>,
    pub width: Option<usize>,
    pub points: Option<usize>,
    pub frequency: Option<Vec<f64>>,
    pub train_hidden: Option<bool>,
    pub slabs: Option<usize>,
    pub condition_weight: f64,
    pub weights: Vec<(String, f64)>,
    pub field_scales: Vec<(Field, f64)>,
    /// Whether the residuals are taken to be convex, so that every full Newton step is safe.
    pub convex: bool,
    /// The first weight of observations in a fit that is judged by held-out readings, and not by its
    /// distance from the best one.
    pub trust: Option<f64>,
    /// The part of the solution that the networks leave out.
    pub subtracted: Option<Arc<Subtracted>>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            tolerance: 1e-8,
            seed: 0,
            threads: 1,
            effort: 1.0,
            memory: usize::try_from(8_000_000_000_u64).unwrap_or(usize::MAX),
            activation: None,
            width: None,
            points: None,
            frequency: None,
            train_hidden: None,
            slabs: None,
            condition_weight: 1.0,
            weights: Vec::new(),
            field_scales: Vec::new(),
            convex: false,
            trust: None,
            subtracted: None,
        }
    }
}

impl Options {
    /// Whether the caller has described one network, so that the root gets no children.
    pub fn is_single(&self) -> bool {
        self.width.is_some()
            || self.points.is_some()
            || self.frequency.is_some()
            || self.train_hidden == Some(true)
    }

    /// The caller's frequency along each axis.
    pub fn frequency(&self, dimension: usize) -> Option<Vec<f64>> {
        self.frequency.as_ref().map(|given| given.iter().cycle().take(dimension).copied().collect())
    }

    /// What the caller multiplies a constraint's weight by.
    pub fn gain(&self, constraint: &Constraint) -> f64 {
        let named = self.weights.iter().filter(|(name, _)| name == constraint.name());
        let condition =
            !matches!(constraint.kind(), Kind::Equation | Kind::Observation | Kind::Penalty);
        named.map(|weight| weight.1).product::<f64>()
            * if condition { self.condition_weight } else { 1.0 }
    }

    pub fn validate(&self, problem: &Problem) -> Result<(), Error> {
        let (fields, dimension) = (problem.fields().len(), problem.domain().dimension());
        check_positive("tolerance", self.tolerance)?;
        check_positive("effort", self.effort)?;
        check_positive("condition weight", self.condition_weight)?;
        check_count("number of threads", self.threads, MAX_THREADS)?;
        check_count(
            "width",
            self.width.unwrap_or(1),
            MAX_COLUMNS
                / if self.train_hidden == Some(true) { fields + dimension + 1 } else { fields },
        )?;
        check_count("memory", self.memory, usize::MAX)?;
        check_count("number of points", self.points.unwrap_or(1), MAX_POINTS)?;
        check_count("number of slabs", self.slabs.unwrap_or(1), MAX_SLABS)?;
        if let Some(frequency) = &self.frequency {
            frequency.iter().try_for_each(|&frequency| check_positive("frequency", frequency))?;
            if ![1, dimension].contains(&frequency.len()) {
                return Err(Error::option(
                    "frequency",
                    format!("give one number or {dimension}, not {}", frequency.len()),
                ));
            }
        }
        for (name, weight) in &self.weights {
            check_positive("weight", *weight)?;
            let names: Vec<&str> =
                problem.constraints().iter().map(|constraint| constraint.name()).collect();
            if !names.contains(&name.as_str()) {
                return Err(Error::option(
                    "weight",
                    format!("nothing is named `{name}`; choose from {names:?}"),
                ));
            }
        }
        for &(field, size) in &self.field_scales {
            check_positive("field scale", size)?;
            if field.index() >= fields {
                return Err(Error::option(
                    "field scale",
                    format!(
                        "there is no field {}; the {fields} fields count from 0",
                        field.index()
                    ),
                ));
            }
        }
        Ok(())
    }
}

//! Fitting a curve to points.

mod result;

pub use result::{Band, Fit};

use crate::error::check_length;
use crate::{Error, Loss, Problem, Solver};

/// The residuals of a model at some x against some y.
type Build<'a, X> = Box<dyn Fn(usize, Vec<(X, f64)>) -> Problem<'a> + 'a>;

/// Fits `model(x, parameters)` to y from `start`. [`Curve`] has names, bounds and σ.
pub fn curve_fit<'a, X: Copy + 'a>(
    model: impl Fn(X, &[f64]) -> f64 + 'a,
    x: &[X],
    y: &[f64],
    start: &[f64],
) -> Result<Fit<'a, X>, Error> {
    let add = |curve: Curve<'a, X>, (index, &start)| curve.parameter(format!("p{index}"), start);
    start.iter().enumerate().fold(Curve::new(model), add).fit(x, y)
}

/// A curve that is written once for any number type, for [`Curve::exact`].
#[cfg(feature = "autodiff")]
pub trait Model<X = f64> {
    /// The curve at `x`.
    fn at<T: crate::Real>(&self, x: X, parameters: &[T]) -> T;
}

/// A model with its parameters, in the order in which it reads them. Its x is any type, such as an
/// array of several predictors.
#[must_use]
pub struct Curve<'a, X = f64> {
    build: Build<'a, X>,
    parameters: Vec<Parameter>,
    sigmas: Option<Vec<f64>>,
    solver: Solver,
}

struct Parameter {
    name: String,
    start: f64,
    bounds: [f64; 2],
}

impl<X> std::fmt::Debug for Curve<'_, X> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_list().entries(self.parameters.iter().map(|own| &own.name)).finish()
    }
}

impl<'a, X: Copy + 'a> Curve<'a, X> {
    /// The curve `model(x, parameters)`, whose derivatives are differenced.
    pub fn new(model: impl Fn(X, &[f64]) -> f64 + 'a) -> Self {
        let model = std::rc::Rc::new(model);
        Self::of(Box::new(move |count, points| {
            let model = std::rc::Rc::clone(&model);
            Problem::new(count, points.len(), move |p, out| {
                out.iter_mut().zip(&points).for_each(|(out, &(x, y))| *out = model(x, p) - y);
            })
        }))
    }

    /// A curve with exact derivatives. Needs the feature `autodiff`.
    #[cfg(feature = "autodiff")]
    pub fn exact(model: impl Model<X> + 'a) -> Self {
        struct Misfits<M, X>(std::rc::Rc<M>, Vec<(X, f64)>);
        impl<M: Model<X>, X: Copy> crate::Residuals for Misfits<M, X> {
            fn residuals<T: crate::Real>(&self, p: &[T], out: &mut [T]) {
                out.iter_mut().zip(&self.1).for_each(|(out, &(x, y))| *out = self.0.at(x, p) - y);
            }
        }
        let model = std::rc::Rc::new(model);
        Self::of(Box::new(move |count, points| {
            Problem::exact(count, points.len(), Misfits(model.clone(), points))
        }))
    }

    fn of(build: Build<'a, X>) -> Self {
        Self { build, parameters: Vec::new(), sigmas: None, solver: Solver::new() }
    }

    /// The next parameter, and its start.
    pub fn parameter(self, name: impl Into<String>, start: f64) -> Self {
        self.bounded(name, start, f64::NEG_INFINITY..=f64::INFINITY)
    }

    /// The next parameter, which stays within bounds.
    pub fn bounded(
        mut self,
        name: impl Into<String>,
        start: f64,
        bounds: std::ops::RangeInclusive<f64>,
    ) -> Self {
        self.parameters.push(Parameter {
            name: name.into(),
            start,
            bounds: [*bounds.start(), *bounds.end()],
        });
        self
    }

    /// The next parameter, which is held at a value.
    pub fn fixed(self, name: impl Into<String>, value: f64) -> Self {
        self.bounded(name, value, value..=value)
    }

    /// The known standard deviation of each y, or one for all. Without, it is estimated from the
    /// residuals. An infinite one leaves its point out.
    pub fn sigmas(self, sigmas: impl Into<Vec<f64>>) -> Self {
        Self { sigmas: Some(sigmas.into()), ..self }
    }

    /// A robust loss, against outliers.
    pub fn loss(self, loss: Loss) -> Self {
        Self { solver: self.solver.clone().loss(loss), ..self }
    }

    /// The solver, with any other options: weights that are only relative, for one. The parameters'
    /// bounds take the place of its own.
    pub fn solver(self, solver: Solver) -> Self {
        let loss = if solver.loss == Loss::Squared { self.solver.loss } else { solver.loss };
        Self { solver: solver.loss(loss), ..self }
    }

    /// Fits the curve. Check [`Fit::converged`].
    pub fn fit(self, x: &[X], y: &[f64]) -> Result<Fit<'a, X>, Error> {
        check_length("y", x.len(), y.len())?;
        let (mut solver, all) = (self.solver.clone(), &self.parameters);
        if let Some(twice) =
            (0..all.len()).find(|&k| all[..k].iter().any(|own| own.name == all[k].name))
        {
            return Err(Error::option(
                "parameter",
                format!("two are named `{}`; rename one", all[twice].name),
            ));
        } else if all.iter().flat_map(|own| own.bounds).any(|bound| !bound.is_infinite()) {
            let [lower, upper] =
                [0, 1].map(|side| all.iter().map(|own| own.bounds[side]).collect::<Vec<_>>());
            solver = solver.bounds(lower, upper);
        }
        if let Some(sigmas) = &self.sigmas {
            solver = solver.sigmas(if let [one] = sigmas[..] {
                vec![one; x.len()]
            } else {
                sigmas.clone()
            });
        }
        let mut problem =
            (self.build)(all.len(), x.iter().copied().zip(y.iter().copied()).collect());
        let report =
            solver.solve(&mut problem, &all.iter().map(|own| own.start).collect::<Vec<_>>())?;
        let covariance = solver.covariance(&mut problem, report.x())?;
        Ok(Fit { curve: Self { solver, ..self }, report, covariance })
    }
}

//! What a solve returns: the function, the report on it, and its file.

mod events;
#[cfg(any(feature = "csv", feature = "vtk"))]
mod export;
mod extremes;
mod file;
mod findings;
mod integrals;
#[cfg(feature = "pictures")]
mod picture;
mod quantity;
mod reason;
mod report;
mod write;

pub use events::Crossing;
pub(crate) use events::crossings;
#[cfg(feature = "csv")]
pub use export::Sheet;
#[cfg(feature = "vtk")]
pub use export::Vtk;
pub use extremes::Extremum;
pub(crate) use findings::Findings;
#[cfg(feature = "pictures")]
pub use picture::{Chart, Plot};
pub use quantity::Quantity;
pub use reason::Reason;
pub(crate) use report::place;
pub use report::{Estimate, Misfit, Progress, Report, Verdict};

use crate::assemble::{Block, Source, rms};
use crate::partition::{Piecewise, scatter};
use crate::{Error, Network};
use pde_problems::{Constraint, Derivative, Field, Input, Kind, Problem};

/// How far outside its bounding box a solution may be evaluated, as a share of the box's size.
const MARGIN: f64 = 1e-3;

/// The fields as functions on the domain. It holds no reference to its problem.
#[derive(Clone, Debug)]
pub struct Solution {
    fields: Vec<String>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    pub(crate) function: Piecewise,
    pub(crate) report: Report,
}

/// Checks that `network` has the coordinates, fields and unknowns of `problem`.
pub(crate) fn check_shape(
    problem: &Problem,
    network: &Network,
    option: &'static str,
) -> Result<(), Error> {
    let domain = problem.domain();
    let wanted = [
        domain.dimension(),
        domain.space_dimension(),
        problem.fields().len(),
        problem.unknowns().len(),
    ];
    let found = [network.dimension(), network.frame.space, network.fields, network.unknowns];
    if wanted == found {
        return Ok(());
    }
    Err(Error::option(
        option,
        format!(
            "its numbers of coordinates, space axes, fields and unknowns are {found:?}, but the problem's are {wanted:?}"
        ),
    ))
}

impl Solution {
    pub(crate) fn new(
        problem: &Problem,
        findings: Findings,
        tolerance: f64,
        seed: u64,
    ) -> Result<Self, Error> {
        let domain = problem.domain();
        if findings
            .function
            .networks
            .iter()
            .flat_map(Network::parameters)
            .any(|value| !value.is_finite())
        {
            return Err(Error::option(
                "problem",
                "its numbers overflow double precision; state it in other units",
            ));
        }
        let report = Report::new(problem, &findings, tolerance);
        let (lower, upper) = (domain.lower().to_vec(), domain.upper().to_vec());
        let mut solution = Self {
            fields: problem.fields().to_vec(),
            lower,
            upper,
            function: findings.function,
            report,
        };
        solution.end(problem, findings.reached, findings.backwards)?;
        solution.measure(problem, seed)?;
        solution.report.blame(findings.culprit);
        Ok(solution)
    }

    /// Finds the events, and ends the box at the first that stops it, or at the time `reached`.
    fn end(
        &mut self,
        problem: &Problem,
        reached: Option<f64>,
        backwards: bool,
    ) -> Result<(), Error> {
        let last = self.lower.len() - 1;
        let (start, end) = if backwards {
            (self.upper[last], self.lower[last])
        } else {
            (self.lower[last], self.upper[last])
        };
        let reached = reached.unwrap_or(end);
        let mut events = crossings(
            problem.events().iter(),
            &self.function,
            (start.min(reached), start.max(reached)),
            start,
        )?;
        let stops = |own: &Crossing| {
            problem.events().iter().any(|event| event.stops() && event.name() == own.name)
        };
        let stop = events.iter().position(stops);
        let reached = stop.map_or(reached, |stop| events[stop].time);
        events.truncate(stop.map_or(usize::MAX, |stop| stop + 1));
        (if backwards { &mut self.lower } else { &mut self.upper })[last] = reached;
        (self.report.events, self.report.ended_at) = (events, (reached != end).then_some(reached));
        Ok(())
    }

    /// The verdict, the error estimate and the residuals.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// The fields' names.
    pub fn fields(&self) -> &[String] {
        &self.fields
    }

    /// The lower and upper corners of the box on which it can be evaluated.
    pub fn bounds(&self) -> (&[f64], &[f64]) {
        (&self.lower, &self.upper)
    }

    /// The networks, one for each leaf. Each holds only in its own box.
    pub fn networks(&self) -> &[Network] {
        &self.function.networks
    }

    pub(crate) fn function(&self) -> &Piecewise {
        &self.function
    }

    /// The number of neurons in all networks together.
    pub fn width(&self) -> usize {
        self.function.width()
    }

    /// The memory that its weights take.
    pub fn bytes(&self) -> usize {
        self.function.bytes()
    }

    /// The value of a field at a point, with time last.
    pub fn value(&self, field: Field, point: impl AsRef<[f64]>) -> Result<f64, Error> {
        self.derivative(field, &[], point.as_ref())
    }

    /// A partial derivative at a point, with one differentiation for each of up to four `axes`.
    pub fn derivative(&self, field: Field, axes: &[usize], point: &[f64]) -> Result<f64, Error> {
        Ok(self.evaluate(field, Derivative::along(axes), [point])?[0])
    }

    /// The value of a field at each of `points`: much faster than one at a time.
    pub fn values(
        &self,
        field: Field,
        points: impl IntoIterator<Item = impl AsRef<[f64]>>,
    ) -> Result<Vec<f64>, Error> {
        self.evaluate(field, Derivative::VALUE, points)
    }

    /// Any derivative of a field at each of `points`.
    ///
    /// A point outside the domain's bounding box is an error. One inside the box but outside the
    /// domain, as in a hole, gets a value that means nothing.
    pub fn evaluate(
        &self,
        field: Field,
        derivative: Derivative,
        points: impl IntoIterator<Item = impl AsRef<[f64]>>,
    ) -> Result<Vec<f64>, Error> {
        let coordinates = self.networks()[0].check_query(field, derivative, points)?;
        let points: Vec<&[f64]> = coordinates.chunks(self.lower.len()).collect();
        points.iter().try_for_each(|point| self.check_within(point))?;
        let values =
            self.function.values(&[Input::Field(field, derivative)], points.len(), &|k| points[k]);
        let out = values.col_as_slice(0).to_vec();
        match out.iter().position(|value| !value.is_finite()) {
            Some(index) => {
                Err(Error::query(format!("the result overflows at {:?}", points[index])))
            }
            None => Ok(out),
        }
    }

    fn check_within(&self, point: &[f64]) -> Result<(), Error> {
        let outside = |((x, lower), upper): ((&f64, &f64), &f64)| {
            (lower - x).max(x - upper) > MARGIN * (upper - lower)
        };
        if point.iter().zip(&self.lower).zip(&self.upper).any(outside) {
            return Err(Error::query(format!(
                "the point {point:?} is outside the solution's box, from {:?} to {:?}",
                self.lower, self.upper
            )));
        }
        Ok(())
    }

    /// The fitted value and standard error of the unknown scalar of this name.
    pub fn unknown(&self, name: &str) -> Result<&Estimate, Error> {
        let names = || self.report.unknowns.iter().map(|unknown| &unknown.name).collect::<Vec<_>>();
        self.report.unknowns.iter().find(|unknown| unknown.name == name).ok_or_else(|| {
            Error::query(format!("there is no unknown `{name}`; choose from {:?}", names()))
        })
    }

    /// The residual of one of `problem`'s constraints at each of its `points`; NaN where the
    /// solution leaves the residual's domain.
    pub fn residuals(
        &self,
        problem: &Problem,
        constraint: &Constraint,
        points: &pde_problems::Points,
    ) -> Result<Vec<f64>, Error> {
        check_shape(problem, &self.networks()[0], "problem")?;
        let own = problem.constraints().iter().any(|own| std::ptr::eq(own, constraint));
        let paired = constraint.kind() != Kind::Periodic
            || points.is_empty()
            || !points.partner(0).is_empty();
        if !own || !paired || points.iter().any(|point| point.len() != self.lower.len()) {
            return Err(Error::query(
                "take the constraint from the problem, and the points from the constraint",
            ));
        }
        Ok(self.values_or_nan(constraint, points.clone()))
    }

    fn values_or_nan(&self, constraint: &Constraint, points: pde_problems::Points) -> Vec<f64> {
        let (mut out, block) =
            (vec![f64::NAN; points.len()], Block::new(Source::Stated(constraint), points));
        let values = block.values_of(&self.function);
        if block.residuals(0, values.as_ref(), &mut out, None).is_ok() {
            return out;
        }
        for index in 0..out.len() {
            // A failure leaves the NaN in place.
            block.residuals(index, values.subrows(index, 1), &mut out[index..=index], None).ok();
        }
        out
    }

    fn check_time(&self, problem: &Problem, time: f64) -> Result<(), Error> {
        let last = self.lower.len() - 1;
        match problem.domain().has_time() && (self.lower[last]..=self.upper[last]).contains(&time) {
            true => Ok(()),
            false => {
                Err(Error::query(format!("the solution has no time {time}; see its `bounds`")))
            }
        }
    }

    /// Fills in the report's residuals, on points of their own.
    pub(crate) fn measure(&mut self, problem: &Problem, seed: u64) -> Result<(), Error> {
        let misfit = |constraint: &Constraint| {
            let count = (256 * constraint.dimension().clamp(1, 2)).max(4 * self.networks().len());
            let (domain, last) = (problem.domain(), self.lower.len() - 1);
            let spans = [
                (domain.lower()[last], domain.upper()[last]),
                (self.lower[last], self.upper[last]),
            ];
            let points = scatter(constraint, count, !seed, spans, None)?;
            let residuals: Vec<f64> = self
                .residuals(problem, constraint, &points)?
                .into_iter()
                .map(|r| if r.is_nan() { f64::INFINITY } else { r.abs() })
                .collect();
            let worst = (0..points.len())
                .max_by(|&a, &b| residuals[a].total_cmp(&residuals[b]))
                .unwrap_or(0);
            let largest = residuals.get(worst).copied().unwrap_or(0.0);
            let rms = if largest.is_finite() { rms(&residuals) } else { largest };
            Ok(Misfit {
                name: constraint.name().into(),
                rms,
                largest,
                worst_point: points.point(worst).to_vec(),
            })
        };
        // An integrand need not vanish at any point.
        let pointwise = problem.constraints().iter().filter(|own| own.kind() != Kind::Integral);
        self.report.residuals =
            crate::threads::map(pointwise, misfit).into_iter().collect::<Result<_, Error>>()?;
        Ok(())
    }
}

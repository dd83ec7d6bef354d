//! A drawn problem, stated in its own units. Each residual is an expression in the fields, less the
//! same expression in the known solution.

use crate::draw::{Draw, Flaw, Operator, Shape, Term, Unit, Wall};
use crate::exact::Place;
use shallow_net::ProblemBuilder;
use shallow_net::prelude::*;
use std::f64::consts::PI;
use std::sync::Arc;

/// The derivatives of the fields on the unit cube, by field and axes.
type Fields<'a> = &'a dyn Fn(usize, &[usize]) -> Dual;

/// Bratu's problem has no solution beyond this coefficient, on a line or on a square.
const FOLD: f64 = 6.81;

impl Draw {
    fn unit(&self, axis: usize) -> Unit {
        if axis < self.space { self.lengths } else { self.times }
    }

    fn place(&self, point: &[f64]) -> Place {
        let on_cube = |axis: usize, x: &f64| (x - self.unit(axis).origin) / self.unit(axis).size;
        [0, 1, 2].map(|axis| point.get(axis).map_or(0.0, |x| on_cube(axis, x)))
    }

    fn point(&self, place: &[f64]) -> Vec<f64> {
        place[..self.space].iter().map(|x| self.lengths.origin + self.lengths.size * x).collect()
    }

    /// The known solution, in the user's units.
    pub fn reference(&self, field: usize, point: &[f64]) -> f64 {
        let (exact, unit) = &self.fields[field];
        unit.origin + unit.size * exact.derivative(self.place(point), &[], None)
    }

    fn found(&self, at: &At<'_>, field: usize, axes: &[usize]) -> Dual {
        let (unit, value) = (self.fields[field].1, at.derivative(Field::new(field), axes));
        let stretch: f64 = axes.iter().map(|&axis| self.unit(axis).size).product();
        if axes.is_empty() {
            (value - unit.origin) / unit.size
        } else {
            value * stretch / unit.size
        }
    }

    fn inside(&self, at: &At<'_>) -> Option<bool> {
        (self.operator == Operator::Materials).then(|| at.is_in("inclusion"))
    }

    fn known(&self, at: &At<'_>, field: usize, axes: &[usize]) -> Dual {
        self.fields[field].0.derivative(self.place(at.point()), axes, self.inside(at)).into()
    }

    /// The residual that is zero where `expression` has the known solution's value.
    fn matching<F: Fn(&Self, &At<'_>, Fields<'_>) -> Dual>(
        self: &Arc<Self>,
        expression: F,
    ) -> impl Fn(&At<'_>) -> Dual + use<F> {
        let draw = Arc::clone(self);
        move |at| {
            expression(&draw, at, &|field, axes| draw.found(at, field, axes))
                - expression(&draw, at, &|field, axes| draw.known(at, field, axes))
        }
    }

    fn laplacian(&self, u: Fields<'_>, field: usize) -> Dual {
        (0..self.space).map(|axis| u(field, &[axis, axis])).sum()
    }

    /// The terms of lower order.
    fn lower(&self, u: Fields<'_>, field: usize) -> Dual {
        let own = match self.term {
            Term::None => 0.0.into(),
            Term::Linear => u(field, &[]),
            Term::Cubic => u(field, &[]).powi(3),
            Term::Sinh => u(field, &[]).sinh(),
            Term::Transport => u(field, &[]) * u(field, &[0]),
            Term::Rectifier => (u(field, &[]) - 0.8).max(0.0),
        };
        let mut sum = self.strength * own;
        if self.drift != 0.0 {
            sum += self.drift * u(field, &[0]);
        }
        if self.fields.len() == 2 && self.operator != Operator::Elasticity {
            sum += [self.coupling, -self.coupling][field] * u(1 - field, &[]);
        }
        sum
    }

    fn equation(&self, u: Fields<'_>, field: usize) -> Dual {
        let (t, lower) = (self.space, self.lower(u, field));
        match self.operator {
            Operator::First => u(field, &[0]) + lower,
            Operator::Oscillator => u(0, &[t, t]) + 100.0 * self.coupling * u(0, &[]) + lower,
            Operator::Wave => u(0, &[t, t]) - self.coupling * u(0, &[0, 0]) + lower,
            Operator::Third => u(0, &[0, 0, 0]) + u(0, &[]),
            Operator::Fourth if t == 1 => u(0, &[0; 4]) + lower,
            Operator::Fourth => u(0, &[0; 4]) + 2.0 * u(0, &[0, 0, 1, 1]) + u(0, &[1; 4]) + lower,
            Operator::Elasticity => {
                let pressure = u(field, &[field, field]) + u(1 - field, &[0, 1]);
                self.laplacian(u, field) + self.coupling * pressure
            }
            _ if self.time => u(field, &[t]) + self.pace * (lower - self.laplacian(u, field)),
            _ => lower - self.laplacian(u, field),
        }
    }

    fn domain(&self) -> Domain {
        let (start, end) = (self.times.origin, self.times.origin + self.times.size);
        if self.space == 0 {
            return Domain::time(start, end);
        }
        let ball = |radius: f64| Domain::ball(self.point(&[0.5; 3]), radius * self.lengths.size);
        let polygon = |corners: &[[f64; 2]]| {
            let corners = corners.iter().map(|corner| self.point(corner));
            Domain::polygon(corners.map(|point| [point[0], point[1]]).collect::<Vec<_>>())
        };
        let cube = Domain::cuboid(self.point(&[0.0; 3]), self.point(&[1.0; 3]));
        let shape = match self.shape {
            Shape::Cube => cube,
            Shape::Ball => ball(0.5),
            Shape::Holed(radius) => cube.difference(ball(radius)),
            Shape::Ell => {
                polygon(&[[0.0, 0.0], [1.0, 0.0], [1.0, 0.5], [0.5, 0.5], [0.5, 1.0], [0.0, 1.0]])
            }
            Shape::Triangle => polygon(&[[0.0, 0.2], [1.0, 0.0], [0.6, 1.0]]),
        };
        if self.time { shape.during(start, end) } else { shape }
    }

    /// The outward slope.
    fn slope(&self, at: &At<'_>, u: Fields<'_>, field: usize) -> Dual {
        (0..self.space).map(|axis| at.normal(axis) * u(field, &[axis])).sum()
    }

    fn materials(self: &Arc<Self>, builder: ProblemBuilder) -> ProblemBuilder {
        let (draw, (exact, unit)) = (Arc::clone(self), &self.fields[0]);
        let Some(own) = exact.inclusion else { return builder };
        let conductivity =
            move |at: &At<'_>| if at.is_in("inclusion") { own.conductivity } else { 1.0 };
        let factor = self.factor * self.lengths.size.powi(2) / unit.size;
        let lower = self.matching(|draw, _, u| draw.lower(u, 0));
        builder
            .region(
                "inclusion",
                Domain::ball(self.point(&own.centre), own.radius * self.lengths.size),
            )
            .remaining_region("matrix")
            .flux(U, move |at| factor * conductivity(at) * at.gradient(U))
            .balance(U, move |at| {
                let known = draw.laplacian(&|field, axes| draw.known(at, field, axes), 0);
                -draw.factor * (conductivity(at) * known + lower(at))
            })
    }

    fn conditions(self: &Arc<Self>, builder: ProblemBuilder, field: usize) -> ProblemBuilder {
        let value = || self.matching(move |_, _, u| u(field, &[]));
        let slope = || self.matching(move |draw, at, u| draw.slope(at, u, field));
        let (left, others) = (Boundary::Left, Boundary::All.except(Boundary::Left));
        let builder = match (self.operator, self.wall) {
            _ if self.space == 0 => builder,
            (Operator::First, _) => builder.condition(left, value()),
            (Operator::Third, _) => {
                builder.condition(Boundary::All, value()).condition(left, slope())
            }
            (Operator::Fourth, Wall::Slope) if self.space == 1 => builder
                .condition(others.clone(), value())
                .condition(others, slope())
                .condition(left.clone(), self.matching(|_, _, u| u(0, &[0; 2])))
                .condition(left, self.matching(|_, _, u| u(0, &[0; 3]))),
            (Operator::Fourth, _) => {
                builder.condition(Boundary::All, value()).condition(Boundary::All, slope())
            }
            (Operator::Elasticity, _) | (_, Wall::Value) => {
                builder.condition(Boundary::All, value())
            }
            (_, Wall::Slope) => builder.condition(others, value()).condition(left, slope()),
            (_, Wall::Mixed) => {
                let (value_part, slope) = (value(), slope());
                builder
                    .condition(others, value())
                    .condition(left, move |at| 3.0 * value_part(at) + slope(at))
            }
        };
        let rate = self.matching(|draw, _, u| u(0, &[draw.space]));
        match self.operator {
            Operator::Oscillator | Operator::Wave => {
                builder.initial_condition(value()).initial_condition(rate)
            }
            _ if self.time => builder.initial_condition(value()),
            _ => builder,
        }
    }

    fn flawed(self: &Arc<Self>, builder: ProblemBuilder, flaw: Flaw) -> ProblemBuilder {
        let (draw, factor) = (Arc::clone(self), self.factor);
        let waves = (self.coupling / 3.0).ceil() * PI;
        let eigenvalue = match flaw {
            Flaw::Resonant | Flaw::Driven => waves * waves * self.space as f64,
            _ => 0.0,
        };
        let equation =
            self.matching(move |draw, _, u| draw.equation(u, 0) - eigenvalue * u(0, &[]));
        let value = self.matching(|_, _, u| u(0, &[]));
        let slope = self.matching(|draw, at, u| draw.slope(at, u, 0));
        if flaw == Flaw::Explosive {
            let origin = self.fields[0].1.origin;
            return builder.fixed(Boundary::All, U, origin).equation(move |at| {
                let u = |field: usize, axes: &[usize]| draw.found(at, field, axes);
                factor * (draw.laplacian(&u, 0) + (FOLD + draw.coupling) * u(0, &[]).exp())
            });
        }
        let builder = builder.equation(move |at| {
            let mode = draw.place(at.point()).map(|x| (waves * x).sin());
            let extra = match flaw {
                Flaw::Unbalanced => 1.0,
                Flaw::Driven => eigenvalue * mode[..draw.space].iter().product::<f64>(),
                _ => 0.0,
            };
            factor * (equation(at) - extra)
        });
        match flaw {
            Flaw::Floating | Flaw::Unbalanced => builder.condition(Boundary::All, slope),
            Flaw::Loose => builder.condition(Boundary::All.except(Boundary::Left), value),
            Flaw::Overdone => builder
                .condition(Boundary::All, value)
                .condition(Boundary::Left, move |at| slope(at) - 1.0),
            _ => builder.condition(Boundary::All, value),
        }
    }

    pub fn problem(self: &Arc<Self>) -> Result<Problem, Error> {
        let builder =
            Problem::on(self.domain()).fields(["u", "v"].into_iter().take(self.fields.len()));
        let state = |builder: ProblemBuilder, field: usize| {
            let equation = self.matching(move |draw, _, u| draw.factor * draw.equation(u, field));
            let materials = self.operator == Operator::Materials;
            self.conditions(
                if materials { self.materials(builder) } else { builder.equation(equation) },
                field,
            )
        };
        Ok(match self.flaw {
            Some(flaw) => self.flawed(builder, flaw),
            None => (0..self.fields.len()).fold(builder, state),
        }
        .build()?)
    }
}

//! The terms of a problem that lead at a corner, in the sense of Agmon, Douglis and Nirenberg
//! (Comm. Pure Appl. Math. 17, 1964).

use faer::c64;
use pde_problems::{Cell, Constraint, Corner, Derivative, Domain, Input, Kind, Points, Problem};
use std::f64::consts::FRAC_PI_2;

/// A row this close to the span of others differs from it by round-off.
const DEPENDENT: f64 = 1e-9;

/// How close to a corner a problem is read.
pub(in crate::partition) fn near(domain: &Domain) -> f64 {
    /// Its share of the domain's size.
    const NEAR: f64 = 1e-7;
    let sides = domain.upper().iter().zip(domain.lower()).map(|(high, low)| high - low);
    NEAR * sides.fold(0.0, f64::max)
}

/// The cell of all that is within `reach` of a point.
pub(in crate::partition) fn around(domain: &Domain, point: [f64; 2], reach: f64) -> Option<Cell> {
    let root = domain.cell().ok()?;
    let end = |step: f64| [0, 1].map(|k| (point[k] + step).clamp(root.lower()[k], root.upper()[k]));
    root.within(&end(-reach), &end(reach)).ok()
}

/// A constraint at one point, linearised where all its inputs are zero.
#[derive(Clone)]
pub(super) struct Row {
    /// The field, derivative and slope of each term.
    pub terms: Vec<(usize, Derivative, f64)>,
    /// The order of its leading terms, counting their fields' deficits.
    pub weight: usize,
    /// Whether it reads anything of one order less, and of two.
    lower: [bool; 2],
    residual: f64,
}

impl Row {
    fn new(constraint: &Constraint, points: &Points) -> Option<Self> {
        let zeros = vec![0.0; constraint.inputs().len()];
        let mut slopes = zeros.clone();
        let residual = constraint.evaluate(points, 0, &zeros, &mut slopes).ok()?;
        let term = |(input, slope): (&Input, f64)| match *input {
            Input::Field(field, derivative) => Some((field.index(), derivative, slope)),
            _ => None,
        };
        let terms = constraint.inputs().iter().zip(slopes).filter_map(term).collect();
        Some(Self { terms, weight: 0, lower: [false; 2], residual })
    }

    /// Its leading terms, for fields in their scales, with the largest slope at 1.
    fn leading(mut self, (deficits, scales): (&[usize], &[f64])) -> Option<Self> {
        self.terms.iter_mut().for_each(|term| term.2 *= scales[term.0]);
        let weight = |term: &(usize, Derivative, f64)| term.1.order() + deficits[term.0];
        self.weight = self.terms.iter().filter(|term| term.2 != 0.0).map(weight).max()?;
        self.lower =
            [1, 2].map(|less| self.terms.iter().any(|term| weight(term) + less == self.weight));
        self.terms.retain(|term| weight(term) == self.weight && term.2 != 0.0);
        let most = self.most(|_| true);
        self.terms.iter_mut().for_each(|term| term.2 /= most);
        self.residual /= most;
        Some(self)
    }

    /// The largest slope of some fields.
    fn most(&self, among: impl Fn(usize) -> bool) -> f64 {
        self.terms.iter().filter(|term| among(term.0)).map(|term| term.2.abs()).fold(0.0, f64::max)
    }
}

pub(super) struct Leading {
    /// The highest order of any field in the equations, and by how much each field's is lower.
    pub order: usize,
    pub deficits: Vec<usize>,
    /// For each field, the size at which it counts as much as those of the highest order.
    pub scales: Vec<f64>,
    pub equations: Vec<Row>,
    /// The conditions on the edge to the right of the bisector, and on that to its left.
    pub edges: [Vec<Row>; 2],
    /// Whether the values that the two edges ask for differ at the corner.
    pub jumps: bool,
}

impl Leading {
    /// `None` unless there is an equation for each field, and all can be evaluated there.
    pub fn new(problem: &Problem, corner: &Corner) -> Option<Self> {
        let (near, fields) = (near(problem.domain()), problem.fields().len());
        let inside = [0, 1].map(|k| corner.point[k] + near * corner.bisector[k]);
        let inside = Points::from_coordinates(2, inside.to_vec());
        let stated = problem.constraints().iter().filter(|own| own.kind() == Kind::Equation);
        let rows: Vec<Row> = stated.map(|own| Row::new(own, &inside)).collect::<Option<_>>()?;
        let order_of = |field: usize| {
            let terms = rows.iter().flat_map(|row| &row.terms);
            terms.filter(|term| term.0 == field && term.2 != 0.0).map(|term| term.1.order()).max()
        };
        let orders: Vec<usize> = (0..fields).map(order_of).collect::<Option<_>>()?;
        let order = *orders.iter().max().filter(|_| rows.len() == fields)?;
        let deficits: Vec<usize> = orders.iter().map(|own| order - own).collect();
        let lead = |scales: &[f64]| -> Option<Vec<Row>> {
            rows.iter().map(|row| row.clone().leading((&deficits, scales))).collect()
        };
        let plain = lead(&vec![1.0; fields])?;
        let scale = |field: usize| {
            let against =
                |row: &Row| row.most(|own| deficits[own] == 0) / row.most(|own| own == field);
            let ratios =
                plain.iter().map(against).filter(|own| own.is_normal() && deficits[field] > 0);
            ratios.reduce(f64::min).unwrap_or(1.0)
        };
        let scales: Vec<f64> = (0..fields).map(scale).collect();
        let equations = lead(&scales)?;
        let edges = conditions(problem, corner, near, (&deficits, &scales))?;
        // Data that are continuous differ in proportion to the distance.
        let further = conditions(problem, corner, 16.0 * near, (&deficits, &scales))?;
        let jumps = 2.0 * mismatch(&edges, fields) > mismatch(&further, fields);
        Some(Self { order, deficits, scales, equations, edges, jumps })
    }

    /// Whether any equation or condition has terms of one order below its leading ones.
    pub fn has_next(&self) -> bool {
        self.equations.iter().chain(self.edges.iter().flatten()).any(|row| row.lower[0])
    }

    /// Whether it is one equation of second order.
    pub fn is_scalar(&self) -> bool {
        self.equations.len() == 1 && self.order == 2
    }

    /// Whether any equation has terms of two orders below its leading ones, as Helmholtz's does.
    pub fn has_mass(&self) -> bool {
        self.equations.iter().any(|row| row.lower[1])
    }
}

/// The direction that is turned by an angle from a corner's bisector.
pub(super) fn turned(corner: &Corner, angle: f64) -> c64 {
    c64::new(corner.bisector[0], corner.bisector[1]) * c64::cis(angle)
}

/// Those on each edge within `reach` of the corner.
fn conditions(
    problem: &Problem,
    corner: &Corner,
    reach: f64,
    fields: (&[usize], &[f64]),
) -> Option<[Vec<Row>; 2]> {
    let cell = around(problem.domain(), corner.point, reach)?;
    let mut edges = [Vec::new(), Vec::new()];
    for constraint in problem.constraints().iter().filter(|own| own.kind() == Kind::Boundary) {
        let mut seen = [false; 2];
        for rule in
            constraint.quadrature(&cell, 1).ok()?.iter().filter(|own| !own.points().is_empty())
        {
            let (point, normal) = (rule.points().point(0), rule.points().normal(0));
            let way = c64::new(point[0] - corner.point[0], point[1] - corner.point[1]) / reach;
            // The edges of a crack differ only in their normals, and those of a straight wall only in place.
            let likeness = |side: f64| {
                let along = turned(corner, 0.5 * side * corner.angle).conj();
                (along * (way + c64::new(normal[0], normal[1]) * c64::cis(-side * FRAC_PI_2))).re
            };
            let side = usize::from(likeness(1.0) > likeness(-1.0));
            if !std::mem::replace(&mut seen[side], true) {
                edges[side].push(Row::new(constraint, rule.points())?.leading(fields)?);
            }
        }
    }
    Some(edges)
}

/// By how much the conditions on values alone fail to admit one value of each field.
fn mismatch(edges: &[Vec<Row>; 2], fields: usize) -> f64 {
    let (mut basis, mut worst): (Vec<Vec<f64>>, f64) = (Vec::new(), 0.0);
    for row in edges.iter().flatten().filter(|row| row.weight == 0) {
        let mut own = vec![0.0; fields];
        row.terms.iter().for_each(|term| own[term.0] += term.2);
        own.push(row.residual);
        for other in &basis {
            let share: f64 = (0..fields).map(|k| own[k] * other[k]).sum();
            own.iter_mut().zip(other).for_each(|(own, other)| *own -= share * other);
        }
        let size = own[..fields].iter().copied().fold(0.0, f64::hypot);
        if size > DEPENDENT {
            basis.push(own.iter().map(|own| own / size).collect());
        } else if own[fields].abs() > DEPENDENT * row.residual.abs() {
            worst = worst.max(own[fields].abs());
        }
    }
    worst
}

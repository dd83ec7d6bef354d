//! How well polynomials follow the sources in a box, which bounds a leaf's error there from below.
//!
//! This is the data oscillation of Morin, Nochetto and Siebert (SIAM J. Numer. Anal. 38, 2000).

use crate::assemble::{Block, Gauge, Setting, Source, norm, ratio};
use crate::dense::product;
use crate::network::Frame;
use faer::{Mat, MatRef};
use pde_problems::{Cell, Constraint, Input, Kind, Points};
use std::f64::consts::{PI, SQRT_2};

/// The Chebyshev coefficients of the source of each equation, in one rectangle.
pub(super) struct Spectrum<'a> {
    frame: Frame,
    setting: &'a Setting<'a, 'a>,
    /// The nodes along each axis.
    count: usize,
    equations: Vec<Equation<'a>>,
}

struct Equation<'a> {
    inputs: &'a [Input],
    slopes: Vec<f64>,
    /// The root mean square of the terms from each total degree on, and of those of half the nodes'
    /// degree or more along each axis.
    tails: Vec<f64>,
    along: [f64; 2],
}

/// The cosine transform on `count` Chebyshev nodes that keeps the root mean square.
pub(super) fn transform(count: usize) -> Mat<f64> {
    Mat::from_fn(count, count, |node, degree| {
        let factor = if degree == 0 { 1.0 } else { SQRT_2 } / count as f64;
        factor * (PI * degree as f64 * (node as f64 + 0.5) / count as f64).cos()
    })
}

impl<'a> Spectrum<'a> {
    /// `None` if part of the box is outside the domain, or if a coefficient varies in it: the
    /// solution may then be smoother than its source.
    pub fn new(setting: &'a Setting<'a, 'a>, cell: &Cell, transform: &Mat<f64>) -> Option<Self> {
        let (site, count) = (setting.site, transform.nrows());
        let frame = Frame::of_box(cell.lower(), cell.upper(), site.frame.space);
        let along = |axis: usize, node: usize| {
            frame.centre[axis] + frame.radius[axis] * transform[(node, 1)] * count as f64 / SQRT_2
        };
        let grid = (0..count * count).flat_map(|k| [along(0, k % count), along(1, k / count)]);
        let points = std::sync::Arc::new(Points::from_coordinates(2, grid.collect()));
        let inside = |point| site.problem.domain().contains(point);
        if !(if cell.is_near_boundary() {
            points.iter().all(inside)
        } else {
            inside(&frame.centre)
        }) {
            return None;
        }
        let equation = |constraint: &'a Constraint| {
            let (block, inputs) =
                (Block::new(Source::Stated(constraint), points.clone()), constraint.inputs());
            let (zeros, mut values) =
                (Mat::zeros(block.len(), inputs.len()), vec![0.0; block.len()]);
            let mut slopes = zeros.clone();
            block.residuals(0, zeros.as_ref(), &mut values, Some(slopes.as_mut())).ok()?;
            let constant = |k: usize| {
                let all = slopes.col_as_slice(k);
                all.iter().all(|own| *own == all[0]).then_some(all[0])
            };
            let slopes = (0..inputs.len()).map(constant).collect::<Option<_>>()?;
            let (tails, along) = tails(&values, transform);
            Some(Equation { inputs, slopes, tails, along })
        };
        let equations = site.constraints().filter(|own| own.1.kind() == Kind::Equation);
        let equations = equations.map(|own| equation(own.1)).collect::<Option<_>>()?;
        Some(Self { frame, setting, count, equations })
    }

    /// The error, in the fields' units, that the sources leave in a leaf of this degree.
    pub fn error(&self, degree: usize) -> f64 {
        let gauge = Gauge::new(&self.frame, degree, self.setting.units.clone());
        let of_equation = |own: &Equation<'_>| {
            let terms = own.inputs.iter().zip(&own.slopes);
            let parts: Vec<f64> =
                terms.map(|(input, slope)| slope * gauge.response(input)).collect();
            // Each derivative takes a degree from what the network gives the equation.
            let order =
                own.inputs.iter().zip(&parts).max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
            let order = match order {
                Some((Input::Field(_, derivative), _)) => derivative.order(),
                _ => 0,
            };
            ratio(own.tails[(degree + 1).saturating_sub(order).min(self.count - 1)], norm(&parts))
        };
        self.equations.iter().map(of_equation).fold(0.0, f64::max)
    }

    /// For each axis, how fast the sources vary along it, as a share of the fastest.
    pub fn roughness(&self) -> [f64; 2] {
        let share = |own: &Equation<'_>, axis: usize| {
            ratio(own.along[axis], norm(&own.along)).powf(2.0 / self.count as f64)
        };
        let of_axis = |axis| self.equations.iter().map(|own| share(own, axis)).fold(0.0, f64::max);
        [0, 1].map(of_axis)
    }
}

/// The two kinds of tail of [`Equation`], for values on the grid.
fn tails(values: &[f64], transform: &Mat<f64>) -> (Vec<f64>, [f64; 2]) {
    let (count, size) = (transform.nrows(), norm(values).max(f64::MIN_POSITIVE));
    let terms = product(
        product(transform.transpose(), MatRef::from_column_major_slice(values, count, count)),
        transform,
    );
    let (mut tails, mut along) = (vec![0.0; count], [0.0; 2]);
    for degrees in (0..count * count).map(|k| [k % count, k / count]) {
        let square = (terms[(degrees[0], degrees[1])] / size).powi(2);
        tails[(degrees[0] + degrees[1]).min(count - 1)] += square;
        (0..2).filter(|&k| 2 * degrees[k] >= count).for_each(|k| along[k] += square);
    }
    (1..count).rev().for_each(|k| tails[k - 1] += tails[k]);
    tails.iter_mut().chain(&mut along).for_each(|own| *own = size * own.sqrt());
    (tails, along)
}

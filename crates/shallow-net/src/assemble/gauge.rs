//! Units for the fields, and the responses by which rows are divided, so that a problem's own units
//! do not matter.
//!
//! A row is divided by its response to a wave of one unit that its leaf can just resolve. Its
//! weighted residual then reads as the size of the error that could hide behind it.

use crate::network::{Frame, Network};
use crate::options::Options;
use crate::tuning::{DRIFT, FREE_CONSTANT, HEAVY};
use pde_problems::{Field, Input, Problem};
use std::f64::consts::FRAC_PI_2;

/// The root mean square; zero of nothing.
pub(crate) fn rms(values: &[f64]) -> f64 {
    norm(values) / (values.len().max(1) as f64).sqrt()
}

pub(crate) fn norm(values: &[f64]) -> f64 {
    faer::ColRef::from_slice(values).norm_l2()
}

/// a/b, where nothing of nothing is nothing, and no number is infinite.
pub(crate) fn ratio(a: f64, b: f64) -> f64 {
    match a / b {
        _ if a == 0.0 => 0.0,
        ratio if ratio.is_nan() => f64::INFINITY,
        ratio => ratio,
    }
}

/// Scaling by a power of two adds no round-off.
fn power_of_two(value: f64) -> f64 {
    value.log2().round().exp2()
}

/// The size of one unit of each field and unknown.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Units {
    pub fields: Vec<f64>,
    pub unknowns: Vec<f64>,
    /// The weight of low moments.
    pub heavy: f64,
}

impl Units {
    /// Ones, but for the caller's sizes.
    pub fn new(problem: &Problem, options: &Options) -> Self {
        let ones = vec![1.0; problem.fields().len()];
        let mut units = Self {
            fields: ones.clone(),
            unknowns: vec![1.0; problem.unknowns().len()],
            heavy: HEAVY,
        };
        units.follow(&ones, options);
        units
    }

    /// Brings the fields' units into the ratios of their sizes, where the caller has not fixed them.
    pub fn follow(&mut self, sizes: &[f64], options: &Options) {
        let (anchor, unit) =
            options.field_scales.first().map_or((0, 1.0), |given| (given.0.index(), given.1));
        let wanted: Vec<f64> = sizes.iter().map(|size| unit * size / sizes[anchor]).collect();
        adopt(&mut self.fields, &wanted);
        options.field_scales.iter().for_each(|(field, size)| self.fields[field.index()] = *size);
    }

    /// Gives each unknown the unit at which its column has a norm near 1. Returns whether any changed.
    pub fn balance(&mut self, column_norms: &[f64]) -> bool {
        let wanted: Vec<f64> =
            self.unknowns.iter().zip(column_norms).map(|(unit, norm)| unit / norm).collect();
        adopt(&mut self.unknowns, &wanted)
    }

    pub fn of(&self, input: &Input) -> f64 {
        match *input {
            Input::Field(field, _) => self.fields[field.index()],
            Input::Unknown(index) => self.unknowns[index],
            _ => 1.0,
        }
    }

    /// The unit of each linear parameter.
    pub fn of_columns(&self, network: &Network) -> Vec<f64> {
        let field = |&unit: &f64| {
            std::iter::repeat_n(unit, network.stride() - 1).chain([FREE_CONSTANT * unit])
        };
        self.fields.iter().flat_map(field).chain(self.unknowns.iter().copied()).collect()
    }
}

fn adopt(units: &mut [f64], wanted: &[f64]) -> bool {
    let off = |(unit, wanted): &(&mut f64, &f64)| {
        wanted.is_normal() && !(1.0 / DRIFT..=DRIFT).contains(&(**wanted / **unit))
    };
    units
        .iter_mut()
        .zip(wanted)
        .filter(off)
        .map(|(unit, &wanted)| *unit = power_of_two(wanted))
        .count()
        > 0
}

/// The waves by which one leaf's rows are measured.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Gauge {
    pub units: Units,
    wavenumbers: Vec<f64>,
    space: usize,
}

impl Gauge {
    /// For a network of this degree. Its error is like a wave of half that frequency.
    /// Degree 0 gives the smoothest mode of the frame's box.
    pub fn new(frame: &Frame, degree: usize, units: Units) -> Self {
        let frequency = (0.5 * degree as f64).max(FRAC_PI_2);
        Self {
            units,
            wavenumbers: frame.radius.iter().map(|radius| frequency / radius).collect(),
            space: frame.space,
        }
    }

    /// The size of an input for waves of one unit.
    pub fn response(&self, input: &Input) -> f64 {
        let Input::Field(_, derivative) = input else { return self.units.of(input) };
        let laplacian: f64 = self.wavenumbers[..self.space].iter().map(|k| k * k).sum();
        self.units.of(input)
            * derivative.axes().iter().map(|&axis| self.wavenumbers[axis]).product::<f64>()
            * laplacian.powi(derivative.laplacians() as i32)
    }

    /// Raises each field's unit until it leads in some equation, as a pressure must in a small
    /// leaf. `responses` are those of each equation to each field. Fields that are `fitted` to
    /// readings keep theirs, or they could break up at a corner and take on its residual.
    pub fn equilibrate(&mut self, mut responses: Vec<Vec<f64>>, fitted: &[Field]) {
        let fields = self.units.fields.iter_mut().enumerate();
        for (field, unit) in fields.filter(|own| !fitted.contains(&Field::new(own.0))) {
            let share = |row: &Vec<f64>| ratio(row[field], row.iter().copied().fold(0.0, f64::max));
            let raise = Some(responses.iter().map(share).fold(0.0, f64::max).recip())
                .filter(|raise| raise.is_normal());
            let raise = raise.map_or(1.0, power_of_two);
            responses.iter_mut().for_each(|row| row[field] *= raise);
            *unit *= raise;
        }
    }
}

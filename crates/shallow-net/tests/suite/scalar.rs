//! Residuals and Jacobians written the plain way, a point and a neuron at a time with `std`'s
//! functions. It is the oracle of the tests and the baseline of the kernel benchmark.

use shallow_net::faer::MatMut;
use shallow_net::pde_problems::{Constraint, Input, Kind, Points};
use shallow_net::{Activation, Derivative, Network, Problem};

/// σ and its first five derivatives.
fn sigma(activation: Activation, z: f64) -> [f64; 6] {
    let tanh = |rate: f64, size: f64| {
        let t = (rate * z).tanh();
        let (s, tt) = (size * rate * (1.0 - t * t), t * t);
        let rates = [rate, rate * rate, rate.powi(3), rate.powi(4)];
        [
            size * t,
            s,
            -2.0 * t * s * rates[0],
            (6.0 * tt - 2.0) * s * rates[1],
            t * (16.0 - 24.0 * tt) * s * rates[2],
            (16.0 - 120.0 * tt + 120.0 * tt * tt) * s * rates[3],
        ]
    };
    match activation {
        Activation::Tanh => tanh(1.0, 1.0),
        Activation::Sigmoid => tanh(0.5, 1.0),
        Activation::Sine => {
            let (sin, cos) = z.sin_cos();
            [sin, cos, -sin, -cos, sin, cos]
        }
        _ => {
            let [a, b, c, d, e, f] = tanh(0.5, 0.5);
            if activation == Activation::Logistic {
                [0.5 + a, b, c, d, e, f]
            } else {
                [z.exp().ln_1p(), 0.5 + a, b, c, d, e]
            }
        }
    }
}

/// The factor w^α ‖w‖^(2l) of a derivative, or its slope along one weight.
fn factor(derivative: &Derivative, w: &[f64], space: usize, along: Option<usize>) -> f64 {
    let (axes, power) = (derivative.axes(), derivative.laplacians() as i32);
    let norm = || w[..space].iter().map(|w| w * w).sum::<f64>();
    let raised = |power: i32| (0..power).map(|_| norm()).product::<f64>();
    let without =
        |skip: usize| (0..axes.len()).filter(|&k| k != skip).map(|k| w[axes[k]]).product::<f64>();
    let Some(axis) = along else { return without(usize::MAX) * raised(power) };
    let own = if power > 0 && axis < space {
        2.0 * f64::from(power) * w[axis] * raised(power - 1) * without(usize::MAX)
    } else {
        0.0
    };
    own + (0..axes.len()).filter(|&k| axes[k] == axis).map(without).sum::<f64>() * raised(power)
}

/// The rows of `Residuals::new` with the same arguments.
pub struct Scalar<'a> {
    network: &'a Network,
    blocks: Vec<(&'a Constraint, Points)>,
    space: usize,
    fields: usize,
    hidden: usize,
}

impl<'a> Scalar<'a> {
    pub fn new(problem: &'a Problem, network: &'a Network, points: usize, seed: u64) -> Self {
        let blocks = problem
            .constraints()
            .iter()
            .map(|constraint| (constraint, constraint.sample(points, seed).unwrap()))
            .collect();
        let fields = problem.fields().len();
        Self {
            network,
            blocks,
            space: problem.domain().space_dimension(),
            fields,
            hidden: fields * (network.width() + 1) + problem.unknowns().len(),
        }
    }

    /// Calls `visit(neuron, weights, derivatives of σ)` for each neuron at `point`.
    fn each_neuron(&self, point: &[f64], mut visit: impl FnMut(usize, &[f64], [f64; 6])) {
        let (hidden, width, mut w) =
            (&self.network.parameters()[self.hidden..], self.network.width(), point.to_vec());
        for neuron in 0..width {
            w.iter_mut().enumerate().for_each(|(axis, w)| *w = hidden[axis * width + neuron]);
            let z = hidden[point.len() * width + neuron]
                + w.iter().zip(point).map(|(w, x)| w * x).sum::<f64>();
            visit(neuron, &w, sigma(self.network.activation(), z));
        }
    }

    /// The parameter that an input holds as a plain term.
    fn constant(&self, input: &Input) -> Option<usize> {
        let stride = self.network.width() + 1;
        match *input {
            Input::Field(field, Derivative::VALUE) => Some(field.index() * stride + stride - 1),
            Input::Unknown(index) => Some(self.fields * stride + index),
            _ => None,
        }
    }

    /// Writes the residuals, and the transposed Jacobian so that each point's row is contiguous.
    pub fn evaluate(&self, residuals: &mut [f64], mut transposed: MatMut<'_, f64>) {
        let (parameters, width) = (self.network.parameters(), self.network.width());
        let rows = self.blocks.iter().flat_map(|(constraint, points)| {
            (0..points.len()).map(move |index| (constraint, points, index))
        });
        for (row, (constraint, points, index)) in rows.enumerate() {
            let (inputs, weight) = (constraint.inputs(), 1.0 / (points.len() as f64).sqrt());
            let sides = &[(points.point(index), 1.0), (points.partner(index), -1.0)]
                [..1 + usize::from(constraint.kind() == Kind::Periodic)];
            let terms = || {
                inputs.iter().enumerate().filter_map(|(s, input)| {
                    if let Input::Field(field, d) = input {
                        Some((s, field.index() * (width + 1), d))
                    } else {
                        None
                    }
                })
            };
            let (mut values, mut slopes) = (vec![0.0; inputs.len()], vec![0.0; inputs.len()]);
            for &(point, sign) in sides {
                self.each_neuron(point, |i, w, sigma| {
                    terms().for_each(|(s, v, d)| {
                        values[s] += sign
                            * parameters[v + i]
                            * factor(d, w, self.space, None)
                            * sigma[d.order()]
                    })
                });
                values.iter_mut().zip(inputs).for_each(|(value, input)| {
                    *value += self.constant(input).map_or(0.0, |k| sign * parameters[k])
                });
            }
            residuals[row] =
                weight * constraint.evaluate(points, index, &values, &mut slopes).unwrap();
            let out =
                transposed.as_mut().col_mut(row).try_as_col_major_mut().unwrap().as_slice_mut();
            out.fill(0.0);
            for &(point, sign) in sides {
                self.each_neuron(point, |i, w, sigma| {
                    for (s, v, d) in terms() {
                        let (slope, size) =
                            (sign * weight * slopes[s], factor(d, w, self.space, None));
                        let (output, by_bias) =
                            (slope * parameters[v + i], size * sigma[d.order() + 1]);
                        out[v + i] += slope * size * sigma[d.order()];
                        out[self.hidden + point.len() * width + i] += output * by_bias;
                        for (axis, x) in point.iter().enumerate() {
                            out[self.hidden + axis * width + i] += output
                                * (by_bias * x
                                    + factor(d, w, self.space, Some(axis)) * sigma[d.order()]);
                        }
                    }
                });
                inputs.iter().zip(&slopes).for_each(|(input, slope)| {
                    self.constant(input).into_iter().for_each(|k| out[k] += sign * weight * slope)
                });
            }
        }
    }
}

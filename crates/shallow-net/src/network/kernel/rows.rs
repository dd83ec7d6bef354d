//! The kernel for rows of the Jacobian.

use super::sweep::Sweep;
use super::{Batch, CHUNK, Kernel, column};
use crate::network::activation::{Form, Sigma};
use crate::network::lanes::Lanes;
use faer::{MatMut, MatRef};
use pulp::Simd;
use std::ops::Range;

/// Where the entries go.
pub(super) trait Sink {
    /// Takes the entries of one column, from `row` on.
    fn put<S: Simd>(&mut self, simd: S, row: usize, column: usize, entries: Lanes<S>);
    /// Readies a column that gets its entries one at a time, or none.
    fn clear(&mut self, rows: Range<usize>, column: usize);
    fn add(&mut self, row: usize, column: usize, entry: f64);
}

/// The matrix itself.
pub(super) struct Entries<'a> {
    pub out: MatMut<'a, f64>,
    pub overwrite: bool,
}

impl Sink for Entries<'_> {
    #[inline(always)]
    fn put<S: Simd>(&mut self, simd: S, row: usize, index: usize, entries: Lanes<S>) {
        let out = &mut column(&mut self.out, index)[row..];
        if self.overwrite { entries } else { entries + Lanes::load(simd, out) }.store(out);
    }

    fn clear(&mut self, rows: Range<usize>, index: usize) {
        if self.overwrite {
            column(&mut self.out, index)[rows].fill(0.0);
        }
    }

    #[inline(always)]
    fn add(&mut self, row: usize, column: usize, entry: f64) {
        self.out[(row, column)] += entry;
    }
}

/// The sum of each column.
pub(super) struct Totals<'a>(pub &'a mut [f64]);

impl Sink for Totals<'_> {
    #[inline(always)]
    fn put<S: Simd>(&mut self, _: S, _: usize, column: usize, entries: Lanes<S>) {
        self.0[column] += entries.sum();
    }

    fn clear(&mut self, _: Range<usize>, _: usize) {}

    #[inline(always)]
    fn add(&mut self, _: usize, column: usize, entry: f64) {
        self.0[column] += entry;
    }
}

pub(super) struct Rows<'a, T> {
    pub slopes: MatRef<'a, f64>,
    pub units: &'a [f64],
    /// Whether the hidden weights' columns are wanted.
    pub hidden: bool,
    pub sink: T,
}

/// One term's part in a column: factor · slope · σ.
#[derive(Clone, Copy)]
struct Part {
    term: usize,
    factor: f64,
    form: Form,
}

#[inline(always)]
fn add_parts<S: Simd, const SINE: bool>(
    mut sum: Lanes<S>,
    parts: &[Part],
    slopes: &[Lanes<S>],
    sigma: Sigma<S>,
) -> Lanes<S> {
    for part in parts {
        sum = (slopes[part.term] * part.factor).mul_add(sigma.get::<SINE>(part.form), sum);
    }
    sum
}

/// The columns of one neuron or pair, each with the range of its parts.
#[derive(Default)]
struct Plan {
    parts: Vec<Part>,
    /// The output weights of the fields that are read.
    outputs: Vec<(usize, Range<usize>)>,
    /// For each neuron its bias, then its weights. These also take the bias's column times a coordinate.
    hidden: Vec<(usize, Range<usize>)>,
}

impl<T: Sink> Rows<'_, T> {
    #[inline(always)]
    fn unit(&self, column: usize) -> f64 {
        self.units.get(column).copied().unwrap_or(1.0)
    }

    #[inline(always)]
    fn plan<S: Simd>(
        &self,
        plan: &mut Plan,
        sweep: &Sweep<'_, S>,
        batch: Batch<'_>,
        neurons: Range<usize>,
    ) {
        let (network, Plan { parts, outputs, hidden }) = (batch.network, plan);
        parts.clear();
        outputs.clear();
        hidden.clear();
        for (turns, neuron) in neurons.enumerate() {
            for (k, term) in sweep.terms.iter().enumerate() {
                let (column, (scale, form)) =
                    (network.output_index(term.field, neuron), term.orders[turns]);
                parts.push(Part {
                    term: k,
                    factor: scale * sweep.factor(term) * self.unit(column),
                    form,
                });
                match outputs.last_mut() {
                    Some((last, range)) if *last == column => range.end += 1,
                    _ => outputs.push((column, parts.len() - 1..parts.len())),
                }
            }
            if !self.hidden {
                continue;
            }
            let d = network.dimension();
            for axis in std::iter::once(d).chain(0..d) {
                let first = parts.len();
                for (k, term) in sweep.terms.iter().enumerate() {
                    let output = network.parameters[network.output_index(term.field, neuron)];
                    let (factor, (scale, form)) = if axis == d {
                        (sweep.factor(term), term.orders[turns + 1])
                    } else {
                        (sweep.factor_slope(&term.derivative, axis), term.orders[turns])
                    };
                    if factor != 0.0 {
                        parts.push(Part { term: k, factor: scale * output * factor, form });
                    }
                }
                hidden.push((network.hidden_index(axis, neuron), first..parts.len()));
            }
        }
    }

    /// The columns that no neuron has written: those of singular units, biases, unknowns, and
    /// fields that are not read.
    #[inline(always)]
    fn finish_chunk<S: Simd>(
        &mut self,
        simd: S,
        batch: Batch<'_>,
        sweep: &Sweep<'_, S>,
        slopes: &[Lanes<S>],
        rows: Range<usize>,
    ) {
        let (network, terms, mut singular) = (batch.network, &sweep.terms, sweep.singular());
        (0..network.fields)
            .filter(|&field| terms.iter().all(|term| term.field != field))
            .flat_map(|field| {
                network.output_index(field, 0)..network.output_index(field, network.width)
            })
            .chain(network.shared_indices())
            .for_each(|column| self.sink.clear(rows.clone(), column));
        for (group, row) in rows.clone().step_by(Lanes::<S>::COUNT).enumerate() {
            for (unit, parts) in sweep.singular_parts(group, &mut singular).enumerate() {
                let mut sum = Lanes::new(simd, 0.0);
                for (k, (term, &part)) in terms.iter().zip(parts).enumerate() {
                    sum = slopes[group * terms.len() + k].mul_add(part, sum);
                    if terms.get(k + 1).is_none_or(|next| next.field != term.field) {
                        let column = network.output_index(term.field, network.width + unit);
                        self.sink.put(simd, row, column, sum * (batch.sign * self.unit(column)));
                        sum = sum.all(0.0);
                    }
                }
            }
        }
        for (input, column) in batch.constants() {
            for row in rows.clone() {
                self.sink.add(
                    row,
                    column,
                    batch.sign * self.slopes[(row, input)] * self.unit(column),
                );
            }
        }
    }
}

impl<T: Sink> Kernel for Rows<'_, T> {
    #[inline(always)]
    fn run<S: Simd, const SINE: bool>(mut self, simd: S, batch: Batch<'_>) {
        let (network, mut sweep) = (batch.network, Sweep::new(simd, batch));
        let (terms, zero) = (sweep.terms.len(), Lanes::new(simd, 0.0));
        let (mut plan, mut slopes) = (Plan::default(), Vec::new());
        for start in (0..self.slopes.nrows()).step_by(CHUNK) {
            let rows = start..self.slopes.nrows().min(start + CHUNK);
            sweep.load(start, rows.len());
            slopes.clear();
            for row in rows.clone().step_by(Lanes::<S>::COUNT) {
                for term in &sweep.terms {
                    let all =
                        self.slopes.col(term.input).try_as_col_major().expect("contiguous columns");
                    slopes.push(Lanes::load(simd, &all.as_slice()[row..]));
                }
            }
            let mut neuron = 0;
            while neuron < network.width {
                let neurons = neuron..neuron + sweep.select::<SINE>(neuron);
                self.plan(&mut plan, &sweep, batch, neurons.clone());
                for group in 0..sweep.groups {
                    let (row, slopes) =
                        (start + group * Lanes::<S>::COUNT, &slopes[group * terms..][..terms]);
                    let sigma = sweep.activate::<SINE>(group);
                    for (column, range) in &plan.outputs {
                        let entries =
                            add_parts::<S, SINE>(zero, &plan.parts[range.clone()], slopes, sigma);
                        self.sink.put(simd, row, *column, entries);
                    }
                    let (mut by_bias, mut axes) = (zero, [].iter());
                    for (column, range) in &plan.hidden {
                        let x = axes.next();
                        let first = if let Some(&x) = x { by_bias * x } else { zero };
                        let entries =
                            add_parts::<S, SINE>(first, &plan.parts[range.clone()], slopes, sigma);
                        if x.is_none() {
                            (by_bias, axes) = (entries, sweep.coordinates(group).iter());
                        }
                        self.sink.put(simd, row, *column, entries);
                    }
                }
                neuron = neurons.end;
            }
            self.finish_chunk(simd, batch, &sweep, &slopes, rows);
        }
    }
}

//! The kernel for the inputs' values.

use super::sweep::Sweep;
use super::{Batch, CHUNK, Kernel, column};
use crate::network::activation::Form;
use crate::network::lanes::Lanes;
use faer::MatMut;
use pulp::Simd;

pub(super) struct Values<'a> {
    pub out: MatMut<'a, f64>,
}

impl Kernel for Values<'_> {
    #[inline(always)]
    fn run<S: Simd, const SINE: bool>(mut self, simd: S, batch: Batch<'_>) {
        let (network, mut sweep) = (batch.network, Sweep::new(simd, batch));
        let (terms, stride) = (sweep.terms.len(), network.stride());
        // What each term takes of σ. With sines, the factors are those of the sine and the cosine.
        let mut shares = vec![([0.0; 2], Form::Odd); terms];
        let (mut sums, mut singular) = (Vec::new(), sweep.singular());
        for start in (0..self.out.nrows()).step_by(CHUNK) {
            let count = CHUNK.min(self.out.nrows() - start);
            sweep.load(start, count);
            sums.clear();
            sums.resize(sweep.groups * terms, Lanes::new(simd, 0.0));
            let mut neuron = 0;
            while neuron < network.width {
                let neurons = sweep.select::<SINE>(neuron);
                for (term, share) in sweep.terms.iter().zip(&mut shares) {
                    let (factor, outputs) =
                        (sweep.factor(term), &network.parameters[term.field * stride + neuron..]);
                    let [(own, form), (next, _), _] = term.orders;
                    let (own, next) = (own * outputs[0] * factor, next * outputs[1] * factor);
                    let next = if neurons == 2 { next } else { 0.0 };
                    let turned = SINE && matches!(form, Form::Even);
                    *share = (if turned { [next, own] } else { [own, next] }, form);
                }
                for group in 0..sweep.groups {
                    let sigma = sweep.activate::<SINE>(group);
                    for (sum, &([first, second], form)) in
                        sums[group * terms..].iter_mut().zip(&shares)
                    {
                        *sum = if SINE {
                            let sum = sigma.get::<SINE>(Form::Odd).mul_add(first, *sum);
                            sigma.get::<SINE>(Form::Even).mul_add(second, sum)
                        } else {
                            sigma.get::<SINE>(form).mul_add(first, *sum)
                        };
                    }
                }
                neuron += neurons;
            }
            for group in 0..sweep.groups {
                for (unit, parts) in sweep.singular_parts(group, &mut singular).enumerate() {
                    for ((sum, part), term) in
                        sums[group * terms..].iter_mut().zip(parts).zip(&sweep.terms)
                    {
                        let output = network.parameters
                            [network.output_index(term.field, network.width + unit)];
                        *sum = part.mul_add(batch.sign * output, *sum);
                    }
                }
            }
            for (k, term) in sweep.terms.iter().enumerate() {
                let out = &mut column(&mut self.out, term.input)[start..start + count];
                for (group, out) in out.chunks_mut(Lanes::<S>::COUNT).enumerate() {
                    (Lanes::load(simd, out) + sums[group * terms + k]).store(out);
                }
            }
        }
        for (input, parameter) in batch.constants() {
            let constant = batch.sign * network.parameters[parameter];
            column(&mut self.out, input).iter_mut().for_each(|out| *out += constant);
        }
    }
}

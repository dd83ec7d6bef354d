//! One network as the file holds it.

use super::checks::{name_of, named, require};
use crate::network::{Frame, Harmonic, Pole, Singularity, Thermal};
use crate::{Activation, Error, Network};
use serde::{Deserialize, Serialize};

const ACTIVATIONS: [(&str, Activation); 5] = [
    ("sigmoid", Activation::Sigmoid),
    ("tanh", Activation::Tanh),
    ("logistic", Activation::Logistic),
    ("softplus", Activation::Softplus),
    ("sine", Activation::Sine),
];

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Layer {
    activation: String,
    centre: Vec<f64>,
    radius: Vec<f64>,
    weights: Vec<Vec<f64>>,
    biases: Vec<f64>,
    outputs: Vec<Vec<f64>>,
    offsets: Vec<f64>,
    singularities: Vec<Singular>,
    /// For each degree from 1 on, and each field: its outputs and then its offset.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    in_time: Vec<Vec<Vec<f64>>>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, tag = "kind", rename_all = "lowercase")]
enum Singular {
    Harmonic {
        origin: [f64; 2],
        unit: [f64; 2],
        #[serde(default, skip_serializing_if = "Option::is_none")]
        slope: Option<[f64; 2]>,
        bend: f64,
        power: f64,
        #[serde(default, skip_serializing_if = "is_zero")]
        twist: f64,
        #[serde(default, skip_serializing_if = "is_zero")]
        conjugate: f64,
        logarithm: bool,
        imaginary: bool,
        outputs: Vec<f64>,
    },
    Pole {
        origin: [f64; 3],
        unit: f64,
        outputs: Vec<f64>,
    },
    Thermal {
        origin: [f64; 2],
        unit: [f64; 2],
        order: u8,
        outputs: Vec<f64>,
    },
}

fn is_zero(value: &f64) -> bool {
    *value == 0.0
}

impl Singular {
    fn new(unit: &Singularity, outputs: Vec<f64>) -> Self {
        match *unit {
            Singularity::Harmonic(Harmonic {
                origin,
                unit,
                slope,
                bend,
                power,
                twist,
                conjugate,
                logarithm,
                imaginary,
            }) => {
                let slope = (slope != Harmonic::UPRIGHT).then_some(slope);
                Self::Harmonic {
                    origin,
                    unit,
                    slope,
                    bend,
                    power,
                    twist,
                    conjugate,
                    logarithm,
                    imaginary,
                    outputs,
                }
            }
            Singularity::Pole(Pole { origin, unit }) => Self::Pole { origin, unit, outputs },
            Singularity::Thermal(Thermal { origin, unit, order }) => {
                Self::Thermal { origin, unit, order, outputs }
            }
        }
    }

    fn parts(&self) -> (Singularity, &[f64]) {
        match *self {
            Self::Harmonic {
                origin,
                unit,
                slope,
                bend,
                power,
                twist,
                conjugate,
                logarithm,
                imaginary,
                ref outputs,
            } => {
                let slope = slope.unwrap_or(Harmonic::UPRIGHT);
                let own = Harmonic {
                    origin,
                    unit,
                    slope,
                    bend,
                    power,
                    twist,
                    conjugate,
                    logarithm,
                    imaginary,
                };
                (Singularity::Harmonic(own), outputs)
            }
            Self::Pole { origin, unit, ref outputs } => {
                (Singularity::Pole(Pole { origin, unit }), outputs)
            }
            Self::Thermal { origin, unit, order, ref outputs } => {
                (Singularity::Thermal(Thermal { origin, unit, order }), outputs)
            }
        }
    }
}

impl Layer {
    pub fn new(network: &Network) -> Self {
        let mut blocks = network
            .neuron_blocks()
            .map(|start| network.parameters[start..][..network.width].to_vec());
        let outputs = |unit: usize| {
            (0..network.fields)
                .map(|field| network.parameters[network.output_index(field, unit)])
                .collect()
        };
        let singular = |(unit, index)| Singular::new(unit, outputs(index));
        Self {
            activation: name_of(&ACTIVATIONS, network.activation),
            centre: network.frame.centre.clone(),
            radius: network.frame.radius.clone(),
            outputs: blocks.by_ref().take(network.fields).collect(),
            weights: blocks.by_ref().take(network.dimension()).collect(),
            biases: blocks.next().unwrap_or_default(),
            offsets: outputs(network.stride() - 1),
            in_time: (network.later.chunks(network.outputs().len()))
                .map(|term| term.chunks(network.stride()).map(<[f64]>::to_vec).collect())
                .collect(),
            singularities: network
                .singularities
                .iter()
                .zip(network.width..)
                .map(singular)
                .collect(),
        }
    }

    /// `unknowns` are the values of the model's scalars.
    pub fn network(
        &self,
        dimension: usize,
        fields: usize,
        has_time: bool,
        unknowns: &[f64],
    ) -> Result<Network, Error> {
        let width = self.biases.len();
        require(
            [self.centre.len(), self.radius.len(), self.weights.len()] == [dimension; 3],
            "a network does not have the model's axes",
        )?;
        require(
            [self.outputs.len(), self.offsets.len()] == [fields; 2],
            "a network does not have the model's fields",
        )?;
        require(
            self.outputs.iter().chain(&self.weights).all(|block| block.len() == width),
            "a network's arrays differ in width",
        )?;
        require(
            self.radius.iter().all(|radius| radius.is_normal() && *radius > 0.0),
            "a network's radius is not positive",
        )?;

        let frame = Frame {
            centre: self.centre.clone(),
            radius: self.radius.clone(),
            space: dimension - usize::from(has_time),
        };
        let fits = |(unit, outputs): (Singularity, &[f64])| {
            dimension == 2 + usize::from(matches!(unit, Singularity::Pole(_)))
                && has_time == matches!(unit, Singularity::Thermal(_))
                && outputs.len() == fields
        };
        require(
            self.singularities.iter().map(Singular::parts).all(fits),
            "a singular unit does not fit the model",
        )?;
        let is_whole = |term: &Vec<Vec<f64>>| {
            let timeless = self.weights[dimension - 1].iter().all(|weight| *weight == 0.0);
            has_time
                && timeless
                && self.singularities.is_empty()
                && term.len() == fields
                && term.iter().all(|own| own.len() == width + 1)
        };
        require(self.in_time.iter().all(is_whole), "a network's terms in time do not fit it")?;
        let singularities = self.singularities.iter().map(|unit| unit.parts().0).collect();
        let outputs = (0..fields).flat_map(|field| {
            self.outputs[field]
                .iter()
                .chain(self.singularities.iter().map(move |unit| &unit.parts().1[field]))
                .chain([&self.offsets[field]])
        });
        let scalars = unknowns.iter();
        let parameters = outputs
            .chain(scalars)
            .chain(self.weights.iter().flatten())
            .chain(&self.biases)
            .copied()
            .collect();
        Ok(Network {
            activation: named(&ACTIVATIONS, &self.activation)?,
            frame,
            width,
            singularities,
            fields,
            unknowns: unknowns.len(),
            later: self.in_time.concat().concat(),
            parameters,
        })
    }
}

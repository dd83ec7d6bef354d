//! Traces: the unknown modes on a joint, which the networks on both sides must match.

use super::continuity::Continuity;
use super::local::Local;
use crate::dense::{add_product, dot};
use crate::network::{Batch, Network};
use crate::partition::{Face, Fingerprint, Joint, Partition};
use crate::tuning::FREE_MODES;
use faer::{ColRef, Mat, MatMut};
use pde_problems::Input;

/// For each face, what the network on each side gives the continuous inputs at its points.
pub(crate) type FaceValues = Vec<[Mat<f64>; 2]>;

/// Where one leaf meets a joint. The first of a joint is the large leaf's, on the whole mortar.
#[derive(Clone, Copy)]
pub(crate) struct Port<'a> {
    pub leaf: usize,
    number: usize,
    face: &'a Face,
    side: usize,
    /// The faces that it is made of.
    parts: &'a [usize],
    transfer: Option<&'a (Mat<f64>, u128)>,
}

impl<'a> Port<'a> {
    pub fn new(partition: &'a Partition, joint: &'a Joint, number: usize) -> Self {
        let Some(index) = number.checked_sub(1) else {
            let (side, parts) = (joint.coarse, &joint.faces[..]);
            return Self {
                leaf: partition.faces[parts[0]].0[side],
                number,
                face: &joint.mortar.whole,
                side,
                parts,
                transfer: None,
            };
        };
        let ((pair, face), side) = (&partition.faces[joint.faces[index]], 1 - joint.coarse);
        Self {
            leaf: pair[side],
            number,
            face,
            side,
            parts: &joint.faces[index..=index],
            transfer: joint.mortar.transfers.get(index),
        }
    }

    /// The first `count` modes of the continuous input with this index, on the port's leaf.
    fn modes(&self, values: &FaceValues, index: usize, count: usize) -> Vec<f64> {
        let values =
            self.parts.iter().flat_map(|&part| values[part][self.side].col_as_slice(index));
        self.face.modes_of(values.copied(), count)
    }
}

/// One derivative of one field on one joint.
#[derive(Clone, Debug)]
pub(crate) struct Trace {
    input: Input,
    /// Its place among the continuous inputs.
    index: usize,
    /// Its first column, and their number.
    pub column: usize,
    pub modes: usize,
    /// For each port: its rows, how many of those are heavy, and their weight.
    rows: Vec<(usize, usize, f64)>,
    /// Of its unknowns.
    unit: f64,
    heavy: f64,
}

impl Trace {
    pub(super) fn new(
        (index, continuity): (usize, &Continuity),
        ports: &[Port<'_>],
        locals: &[std::sync::Arc<Local<'_>>],
        column: usize,
    ) -> Self {
        let &Continuity { input, order, normal, gain } = continuity;
        let shared = ports.len() > 2;
        let rows = |port: &Port<'_>| {
            let (face, low) = (port.face, port.face.count(port.face.low_degree));
            // Each derivative lowers the degree by one. One along the face follows from the others,
            // so only its heavy modes count, unless they have to be passed on to parts of the face.
            let full = normal || (shared && port.number == 0);
            let drop =
                if shared && port.number == 0 { 0 } else { FREE_MODES.max(face.low_degree - 1) };
            let count = if full {
                face.count(face.degree.saturating_sub(order + drop)).max(low)
            } else {
                low
            };
            (
                count,
                low,
                gain * face.fractions[port.side].sqrt() / locals[port.leaf].gauge.response(&input),
            )
        };
        let rows: Vec<_> = ports.iter().map(rows).collect();
        Self {
            input,
            index,
            column,
            modes: rows[0].0,
            unit: rows[0].2.recip(),
            heavy: locals[0].gauge.units.heavy,
            rows,
        }
    }

    pub(super) fn height(&self, port: &Port<'_>) -> usize {
        self.rows[port.number].0
    }

    fn weight(&self, port: &Port<'_>, mode: usize) -> f64 {
        let (_, low, weight) = self.rows[port.number];
        if mode < low { self.heavy * weight } else { weight }
    }

    /// The unknowns that match the large leaf, whose port is given.
    pub(super) fn unknowns(&self, first: &Port<'_>, values: &FaceValues) -> Vec<f64> {
        first.modes(values, self.index, self.modes).iter().map(|mode| mode / self.unit).collect()
    }

    /// Appends a port's residual: all of it, or its heavy part and zeros.
    pub(super) fn residual(
        &self,
        port: &Port<'_>,
        values: &FaceValues,
        unknowns: &[f64],
        all: bool,
        out: &mut Vec<f64>,
    ) {
        let ((height, low, _), unknowns) = (self.rows[port.number], &unknowns[..self.modes]);
        let traced = |mode: usize| match port.transfer {
            Some((matrix, _)) => {
                dot(matrix.get(mode, ..self.modes).transpose(), ColRef::from_slice(unknowns))
            }
            None => unknowns[mode],
        };
        let (end, own) =
            (out.len() + height, port.modes(values, self.index, if all { height } else { low }));
        out.extend(
            own.iter()
                .enumerate()
                .map(|(mode, own)| self.weight(port, mode) * (own - self.unit * traced(mode))),
        );
        out.resize(end, 0.0);
    }

    /// Writes a port's rows over zeros: for its network's linear parameters, and for the trace's unknowns.
    pub(super) fn fill(
        &self,
        port: &Port<'_>,
        network: &Network,
        units: &[f64],
        own: MatMut<'_, f64>,
        mut traces: MatMut<'_, f64>,
    ) {
        let (d, inputs, face) = (network.dimension(), [self.input], port.face);
        let (mut rows, locate) = (Mat::zeros(face.roots.len(), own.ncols()), |k: usize| {
            &face.coordinates[port.side][k * d..][..d]
        });
        Batch::new(network, &inputs, &locate).add_jacobian(
            ColRef::from_slice(&face.roots).as_mat(),
            units,
            rows.as_mut(),
        );
        let weights: Vec<f64> = (0..own.nrows()).map(|mode| self.weight(port, mode)).collect();
        let tests = Mat::from_fn(own.nrows(), face.roots.len(), |mode, p| {
            weights[mode] * face.modes[(p, mode)]
        });
        add_product(own, tests.as_ref(), rows.as_ref(), 1.0);
        for (mode, weight) in weights.iter().enumerate() {
            match port.transfer {
                Some((matrix, _)) => (0..self.modes)
                    .for_each(|k| traces[(mode, k)] = -weight * self.unit * matrix[(mode, k)]),
                None => traces[(mode, mode)] = -weight * self.unit,
            }
        }
    }

    pub(super) fn fingerprint(&self, port: &Port<'_>, local: &Local<'_>, key: &mut Fingerprint) {
        let (height, low, weight) = self.rows[port.number];
        key.exact(port.face.keys[port.side]);
        key.exact(port.transfer.map_or(0, |transfer| transfer.1));
        key.input(&self.input);
        key.sizes([height, low, self.modes].map(|count| count as f64));
        key.sizes([weight * self.unit, weight * local.gauge.response(&self.input)]);
    }
}

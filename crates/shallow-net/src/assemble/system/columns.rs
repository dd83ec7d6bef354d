//! From the values of a system's columns to networks, and back.

use super::System;
use crate::network::Network;
use faer::MatRef;

impl System<'_, '_> {
    /// The networks of a change `x`, whose scalars are changes too.
    pub fn changes(&self, x: &[f64]) -> Vec<Network> {
        let network = |leaf: usize| {
            let local = &self.locals[leaf];
            let mut network = local.leaf.network.clone();
            network.set_linear(
                &local.parameters(self.parameters(leaf).map(|column| x[column]).collect()),
                &local.units,
            );
            network
        };
        self.map(network)
    }

    /// A leaf's network with a group of fields for each column of its `own` unknowns. Scalars are zero.
    pub fn stacked(&self, leaf: usize, own: MatRef<'_, f64>) -> Network {
        self.locals[leaf].leaf.network.with_outputs(self.outputs(leaf, own))
    }

    /// That network's outputs.
    pub fn outputs(&self, leaf: usize, own: MatRef<'_, f64>) -> Vec<f64> {
        let local = &self.locals[leaf];
        // With room for the hidden weights that follow.
        let room = own.ncols() * local.units.len() + local.leaf.network.parameters.len();
        let (mut outputs, mut parameters) = (Vec::with_capacity(room), Vec::new());
        for own in own.col_iter() {
            parameters.clear();
            parameters.extend(own.iter());
            parameters = local.parameters(parameters);
            outputs.extend(parameters.iter().zip(&local.units).map(|(x, unit)| x * unit));
        }
        outputs
    }

    /// The networks of a solution `x`.
    pub fn networks(&self, x: &[f64]) -> Vec<Network> {
        let mut networks = self.changes(x);
        for network in &mut networks {
            network
                .scalars_mut()
                .iter_mut()
                .zip(&self.origin)
                .for_each(|(change, origin)| *change += origin);
        }
        networks
    }

    /// The inverse of that for networks whose scalars are at their origin and whose corners' units
    /// have no weight, with matching traces.
    pub fn encode(&self, networks: &[Network]) -> Vec<f64> {
        let mut x = vec![0.0; self.columns];
        for (leaf, (local, network)) in self.locals.iter().zip(networks).enumerate() {
            let outputs = network.outputs().iter().zip(&local.units);
            let own: Vec<f64> = outputs.map(|(value, unit)| value / unit).collect();
            let own = local.blends.as_ref().map(|blends| blends.select(&own)).unwrap_or(own);
            x[self.firsts[leaf]..self.firsts[leaf + 1]].copy_from_slice(&own);
            for knot in &self.knots[leaf] {
                let rows = &local.rows[knot.index];
                let values = rows.misfit_of(&rows.block.values(network)).unwrap_or_default();
                let values =
                    if knot.count == values.len() { values } else { vec![rows.mean(&values)] };
                x[knot.column..]
                    .iter_mut()
                    .zip(values)
                    .for_each(|(x, value)| *x = value / knot.unit);
            }
        }
        self.match_traces(x, &self.face_values(networks))
    }
}

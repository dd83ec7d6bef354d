//! The rows of all leaves as one least-squares problem in blocks.
//!
//! The columns are each leaf's output weights, then the unknown scalars, then those of ties and
//! the traces. A leaf has
//! rows for its points, for its low moments, and for its faces.

mod columns;
mod matrix;
mod order;
mod unknowns;

use super::block::inputs_of;
use super::continuity::{Continuities, Continuity};
use super::knots::{Knot, Sum, knots};
use super::local::{Local, Setting};
use super::traces::{FaceValues, Port, Trace};
use crate::network::Network;
use crate::partition::{Leaf, Partition, Piecewise};
use crate::{Error, threads};
use faer::{Mat, MatMut};
use order::Order;
use pde_problems::Input;
use std::collections::HashMap;
use std::sync::Arc;

pub(crate) use unknowns::Measure;

pub(crate) struct System<'a, 'p> {
    pub setting: Setting<'a, 'p>,
    pub partition: Partition,
    pub locals: Vec<Arc<Local<'p>>>,
    continuities: Continuities,
    /// For each joint its traces; and for each leaf its (joint, port)s in the order of their
    /// elimination, and its (face, side)s.
    traces: Vec<Vec<Trace>>,
    ports: Vec<Vec<(usize, usize)>>,
    pub sides: Vec<Vec<(usize, usize)>>,
    knots: Vec<Vec<Knot>>,
    sums: Vec<Sum>,
    order: Order,
    /// The first column of each leaf, and then that of the scalars.
    firsts: Vec<usize>,
    pub columns: usize,
    /// The unknown scalars, from which their columns count.
    origin: Vec<f64>,
}

impl<'a, 'p> System<'a, 'p> {
    /// Linearises about a function. Leaves that `old` has too keep their slopes where they can.
    pub fn new(
        mut setting: Setting<'a, 'p>,
        partition: Partition,
        about: &Piecewise,
        old: Option<&Self>,
    ) -> Result<Self, Error> {
        // The unknowns keep the units that they were last given.
        if let Some(old) = old {
            setting.units.unknowns.clone_from(&old.setting.units.unknowns);
        }
        let mut locals = locals(&setting, &partition, about, old)?;
        if setting.units.balance(&unknowns::column_norms(&locals)) {
            locals = self::locals(&setting, &partition, about, None)?;
        }
        let mut firsts = vec![0];
        locals.iter().for_each(|local| firsts.push(firsts[firsts.len() - 1] + local.own_count()));
        let origin = about.networks[0].scalars().to_vec();
        let (mut columns, continuities) =
            (firsts[locals.len()] + origin.len(), Continuities::new(setting.site)?);
        let (knots, sums) = knots(&partition.ties, &locals, &mut columns);
        let (mut traces, mut ports, mut sides) =
            (Vec::new(), vec![Vec::new(); locals.len()], vec![Vec::new(); locals.len()]);
        for (index, joint) in partition.joints.iter().enumerate() {
            let own: Vec<Port<'_>> = (0..=joint.faces.len())
                .map(|number| Port::new(&partition, joint, number))
                .collect();
            own.iter()
                .enumerate()
                .for_each(|(number, port)| ports[port.leaf].push((index, number)));
            let mut trace = |continuity| {
                let trace = Trace::new(continuity, &own, &locals, columns);
                columns += trace.modes;
                trace
            };
            traces.push(
                continuities.of(&joint.mortar.whole).iter().enumerate().map(&mut trace).collect(),
            );
        }
        let order = Order::new(&partition, &ports);
        ports.iter_mut().for_each(|own| own.sort_by_key(|port| order.homes[port.0]));
        for (index, (pair, _)) in partition.faces.iter().enumerate() {
            (0..2).for_each(|side| sides[pair[side]].push((index, side)));
        }
        Ok(Self {
            setting,
            partition,
            locals,
            continuities,
            traces,
            ports,
            sides,
            knots,
            sums,
            order,
            firsts,
            columns,
            origin,
        })
    }

    /// What is continuous across a face.
    pub fn continuous(&self, face: usize) -> &[Continuity] {
        self.continuities.of(&self.partition.faces[face].1)
    }

    fn port(&self, joint: usize, number: usize) -> Port<'_> {
        Port::new(&self.partition, &self.partition.joints[joint], number)
    }

    /// `work(leaf)` for each leaf, on the caller's threads.
    pub fn map<T: Send>(&self, work: impl Fn(usize) -> T + Sync) -> Vec<T> {
        threads::map(0..self.locals.len(), work)
    }

    /// Each trace of a leaf, with its joint and the leaf's port there.
    fn links(&self, leaf: usize) -> impl Iterator<Item = (usize, Port<'_>, &Trace)> {
        self.ports[leaf].iter().flat_map(|&(joint, number)| {
            let port = self.port(joint, number);
            self.traces[joint].iter().map(move |trace| (joint, port, trace))
        })
    }

    fn knot(&self, leaf: usize, index: usize) -> Option<&Knot> {
        self.knots[leaf].iter().find(|knot| knot.index == index)
    }

    /// The columns of a leaf's unknowns, and of the scalars.
    pub fn parameters(&self, leaf: usize) -> impl Iterator<Item = usize> + use<> {
        let scalars = self.firsts[self.locals.len()];
        (self.firsts[leaf]..self.firsts[leaf + 1]).chain(scalars..scalars + self.origin.len())
    }

    /// A vector with an entry for each row. `patch(leaf, index, body, low)` appends a patch's entries,
    /// and `link(joint, port, trace, low)` those of a trace. `sum` gives that of an integral.
    fn gather<E: Send>(
        &self,
        patch: impl Fn(usize, usize, &mut Vec<f64>, &mut Vec<f64>) -> Result<(), E> + Sync,
        link: impl Fn(usize, &Port<'_>, &Trace, &mut Vec<f64>) + Sync,
        sum: impl Fn(&Sum) -> f64,
    ) -> Result<Vec<f64>, E> {
        let parts = self.map(|leaf| {
            let (mut body, mut low) = (Vec::new(), Vec::new());
            (0..self.locals[leaf].rows.len())
                .try_for_each(|index| patch(leaf, index, &mut body, &mut low))?;
            self.links(leaf).for_each(|(joint, port, trace)| link(joint, &port, trace, &mut low));
            body.append(&mut low);
            Ok(body)
        });
        let sums = Ok(self.sums.iter().map(sum).collect());
        Ok(parts.into_iter().chain([sums]).collect::<Result<Vec<_>, E>>()?.concat())
    }

    /// The right side of the linearised problem.
    pub fn targets(&self) -> Vec<f64> {
        let patch = |leaf: usize, index: usize, body: &mut _, low: &mut _| {
            let rows = &self.locals[leaf].rows[index];
            rows.project(&rows.targets, body, low);
            Ok::<(), std::convert::Infallible>(())
        };
        let Ok(targets) = self.gather(
            patch,
            |_, port, trace, low| low.resize(low.len() + trace.height(port), 0.0),
            |sum| sum.target,
        );
        targets
    }

    /// Writes a leaf's rows of the right sides with no jumps, and with the columns of `values[patch]`
    /// at its points.
    pub fn write_sides(&self, leaf: usize, values: &[Mat<f64>], out: MatMut<'_, f64>) {
        let patches = &self.locals[leaf].rows;
        let (mut body, mut low) =
            out.split_at_row_mut(patches.iter().map(|rows| rows.height).sum());
        for (rows, values) in patches.iter().zip(values) {
            let (own, moments);
            ((own, body), (moments, low)) =
                (body.split_at_row_mut(rows.height), low.split_at_row_mut(rows.moment_count()));
            rows.project_columns(values.as_ref(), own, moments);
        }
    }

    /// The true residual of the function and traces `x`.
    pub fn residual(&self, x: &[f64]) -> Result<Vec<f64>, pde_problems::Error> {
        let networks = self.networks(x);
        let values = self.face_values(&networks);
        let inputs = self.map(|leaf| {
            inputs_of(self.locals[leaf].rows.iter().map(|rows| &rows.block), &networks[leaf])
        });
        let patch = |leaf: usize, index: usize, body: &mut _, low: &mut _| {
            let rows = &self.locals[leaf].rows[index];
            let mut misfit = rows.misfit_of(&inputs[leaf][index])?;
            if let Some(knot) = self.knot(leaf, index) {
                misfit.iter_mut().zip(knot.values(x)).for_each(|(misfit, value)| *misfit -= value);
            }
            rows.project(&misfit, body, low);
            Ok(())
        };
        self.gather(
            patch,
            |_, port, trace, low| trace.residual(port, &values, &x[trace.column..], true, low),
            |sum| {
                sum.terms.iter().map(|&(column, weight)| weight * x[column]).sum::<f64>()
                    - sum.target
            },
        )
    }

    /// A right side with the low modes of the jumps in `values`, and what `patch` appends as for `gather`.
    pub fn with_low_jumps(
        &self,
        values: &FaceValues,
        patch: impl Fn(usize, usize, &mut Vec<f64>, &mut Vec<f64>) + Sync,
    ) -> Vec<f64> {
        let traces = self.match_traces(vec![0.0; self.columns], values);
        let patch = |leaf, index, body: &mut _, low: &mut _| {
            patch(leaf, index, body, low);
            Ok::<(), std::convert::Infallible>(())
        };
        let Ok(right) = self.gather(
            patch,
            |_, port, trace, low| trace.residual(port, values, &traces[trace.column..], false, low),
            |_| 0.0,
        );
        right
    }

    /// `x` with the traces that match the large leaves' `values`.
    fn match_traces(&self, mut x: Vec<f64>, values: &FaceValues) -> Vec<f64> {
        let found = threads::map(self.traces.iter().enumerate(), |(joint, traces)| {
            let port = self.port(joint, 0);
            traces.iter().flat_map(|trace| trace.unknowns(&port, values)).collect::<Vec<_>>()
        });
        // The traces have the last columns, in their order.
        let found = found.concat();
        x[self.columns - found.len()..].copy_from_slice(&found);
        x
    }

    pub fn face_values(&self, networks: &[Network]) -> FaceValues {
        threads::map(0..self.partition.faces.len(), |index| {
            let (pair, face) = &self.partition.faces[index];
            let inputs: Vec<Input> = self.continuous(index).iter().map(|own| own.input).collect();
            [0, 1].map(|side| networks[pair[side]].values(&inputs, &face.coordinates[side]))
        })
    }

    /// The points of all leaves, and those times their neurons: the work of one pass over them.
    pub fn pass(&self) -> (usize, usize) {
        let of_leaf = |local: &Arc<Local<'_>>| {
            let points: usize = local.rows.iter().map(|rows| rows.block.len()).sum();
            (points, points * local.leaf.network.effort())
        };
        self.locals.iter().map(of_leaf).fold((0, 0), |sum, own| (sum.0 + own.0, sum.1 + own.1))
    }
}

fn locals<'p>(
    setting: &Setting<'_, 'p>,
    partition: &Partition,
    about: &Piecewise,
    old: Option<&System<'_, 'p>>,
) -> Result<Vec<Arc<Local<'p>>>, pde_problems::Error> {
    let address = |leaf: &Arc<Leaf>| Arc::as_ptr(leaf).addr();
    let known: HashMap<usize, &Arc<Local<'p>>> =
        old.iter().flat_map(|old| &old.locals).map(|local| (address(&local.leaf), local)).collect();
    let unchanged = old.is_some_and(|old| {
        setting.linear && old.setting.units == setting.units && old.setting.trust == setting.trust
    });
    let local = |index: usize| match known.get(&address(&partition.leaves[index])) {
        Some(&old) if unchanged && old.has(&partition.points[index]) => Ok(Arc::clone(old)),
        old => Local::new(
            setting,
            &partition.leaves[index],
            &partition.points[index],
            about,
            old.map(|old| &***old).filter(|old| old.has(&partition.points[index])),
        )
        .map(Arc::new),
    };
    threads::map(0..partition.leaves.len(), local).into_iter().collect()
}

//! A function's residuals at points that it was not trained on, and what they amount to.

use crate::Error;
use crate::assemble::{FaceValues, Gauge, Rows, Source, System, inputs_of, norm, ratio, untie};
use crate::factor::Factor;
use crate::meter::Meter;
use crate::network::Network;
use faer::Mat;
use pde_problems::{Input, Kind};

/// Where the largest part of an error is made.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Culprit {
    /// The name of the equation or condition.
    pub constraint: String,
    /// The place, with time last.
    pub point: Vec<f64>,
}

/// For each leaf and patch, a number at each fresh point; and the networks' values on the faces.
pub(super) struct Misfits {
    pub patches: Vec<Vec<Vec<f64>>>,
    pub faces: FaceValues,
}

/// The problem linearised about a solution at the fresh points.
pub(super) struct Evidence<'s, 'p> {
    pub system: &'s System<'s, 'p>,
    pub rows: Vec<Vec<Rows<'p>>>,
    pub misfits: Misfits,
}

fn is_strict(rows: &Rows<'_>) -> bool {
    !matches!(rows.block.kind(), Kind::Observation | Kind::Penalty)
}

/// The root mean square of a residual over its patch's box, in the units that `rows` are weighed for.
pub(super) fn weighted_norm(rows: &Rows<'_>, misfit: &[f64]) -> f64 {
    let weighted = misfit.iter().zip(&rows.rule.roots).zip(&rows.inverses);
    norm(&weighted.map(|((misfit, root), inverse)| misfit * root * inverse).collect::<Vec<_>>())
}

/// Adds to each field's squared error its part in a weighted residual of this size.
pub(super) fn attribute(rows: &Rows<'_>, gauge: &Gauge, size: f64, errors: &mut [f64]) {
    let responses = rows.responses(gauge);
    let total = norm(&responses);
    for ((error, response), unit) in errors.iter_mut().zip(responses).zip(&gauge.units.fields) {
        // A residual that no field moves counts against all of them.
        *error = error.hypot(size * unit * if total > 0.0 { response / total } else { 1.0 });
    }
}

impl<'s, 'p> Evidence<'s, 'p> {
    pub fn new(
        system: &'s System<'s, 'p>,
        networks: &[Network],
    ) -> Result<Self, pde_problems::Error> {
        let rows = system.map(|leaf| {
            let local = &system.locals[leaf];
            let patches = || local.leaf.patches.iter().chain(&system.partition.points[leaf]);
            let blocks: Vec<_> =
                patches().map(|own| system.setting.block(own, &own.check)).collect();
            let values = inputs_of(&blocks, &networks[leaf]);
            let mut all = Rows::all(blocks, patches().map(|patch| &patch.check), &values)?;
            all.iter_mut()
                .for_each(|own| own.weigh(&local.gauge, 1.0, local.leaf.network.stride()));
            Ok(all)
        });
        let mut rows = rows.into_iter().collect::<Result<Vec<_>, pde_problems::Error>>()?;
        let patches = rows
            .iter_mut()
            .map(|rows| rows.iter_mut().map(|rows| std::mem::take(&mut rows.misfit)).collect());
        let mut misfits =
            Misfits { patches: patches.collect(), faces: system.face_values(networks) };
        untie(&system.partition.ties, &rows, &mut misfits.patches, true);
        Ok(Self { system, rows, misfits })
    }

    /// What a change of the solution does to the residuals, to first order.
    pub fn image(&self, change: &[Network]) -> Misfits {
        let mut patches = self.system.map(|leaf| {
            let values = inputs_of(self.rows[leaf].iter().map(|rows| &rows.block), &change[leaf]);
            self.rows[leaf].iter().zip(&values).map(|(rows, own)| rows.apply_to(own)).collect()
        });
        untie(&self.system.partition.ties, &self.rows, &mut patches, false);
        Misfits { patches, faces: self.system.face_values(change) }
    }

    /// For each field, the size in a leaf of the error that would leave its residuals and jumps.
    pub fn amplitudes(&self, misfits: &Misfits, leaf: usize) -> Vec<f64> {
        let (system, gauge) = (self.system, &self.system.locals[leaf].gauge);
        let mut errors = vec![0.0_f64; gauge.units.fields.len()];
        for (rows, misfit) in
            self.rows[leaf].iter().zip(&misfits.patches[leaf]).filter(|(rows, _)| is_strict(rows))
        {
            attribute(rows, gauge, weighted_norm(rows, misfit), &mut errors);
        }
        for &(face, side) in &system.sides[leaf] {
            for (index, trace) in
                system.continuous(face).iter().enumerate().filter(|(_, trace)| trace.normal)
            {
                let Input::Field(field, _) = trace.input else { continue };
                // Each side answers for half of the jump.
                let jump = 0.5
                    * self.jump(&misfits.faces, face, index)
                    * system.partition.faces[face].1.fractions[side].sqrt();
                errors[field.index()] = errors[field.index()]
                    .hypot(jump * gauge.units.of(&trace.input) / gauge.response(&trace.input));
            }
        }
        errors
    }

    /// The same for each leaf, over all fields and in their units.
    pub fn sizes(&self, misfits: &Misfits) -> Vec<f64> {
        self.system.map(|leaf| {
            let units = &self.system.locals[leaf].gauge.units.fields;
            let errors = self.amplitudes(misfits, leaf).into_iter().zip(units);
            errors.map(|(error, unit)| error / unit).fold(0.0, f64::hypot)
        })
    }

    /// For each field, the size in a leaf that its equations' data stand for. A field that is a small
    /// difference of those has their round-off.
    pub fn terms(&self, leaf: usize) -> Vec<f64> {
        let local = &self.system.locals[leaf];
        let mut sizes = vec![0.0; local.gauge.units.fields.len()];
        for rows in local.rows.iter().filter(|rows| rows.block.kind() == Kind::Equation) {
            attribute(rows, &local.gauge, weighted_norm(rows, &rows.targets), &mut sizes);
        }
        sizes
    }

    /// The centre of a leaf's squared residuals in its frame, along the first three axes.
    pub fn centre(&self, leaf: usize) -> [f64; 3] {
        let (frame, mut sums, mut total) =
            (&self.system.locals[leaf].leaf.network.frame, [0.0; 3], 0.0);
        for (rows, misfit) in self.rows[leaf]
            .iter()
            .zip(&self.misfits.patches[leaf])
            .filter(|(rows, _)| is_strict(rows))
        {
            for (p, point) in rows.block.points.iter().enumerate() {
                let weight = (misfit[p] * rows.rule.roots[p] * rows.inverses[p]).powi(2);
                sums.iter_mut()
                    .zip(point)
                    .enumerate()
                    .for_each(|(axis, (sum, &x))| *sum += weight * frame.normalize(axis, x));
                total += weight;
            }
        }
        sums.map(|sum| if total > 0.0 { sum / total } else { 0.0 })
    }

    /// The stated constraint with the largest weighted residual in a leaf, and its worst point.
    pub fn culprit(&self, leaf: usize) -> Option<Culprit> {
        let stated =
            self.rows[leaf].iter().zip(&self.misfits.patches[leaf]).filter_map(|(rows, misfit)| {
                let Source::Stated(constraint) = rows.block.source else { return None };
                is_strict(rows).then(|| (weighted_norm(rows, misfit), constraint, rows, misfit))
            });
        let (_, constraint, rows, misfit) = stated.max_by(|a, b| a.0.total_cmp(&b.0))?;
        let weighted = |p: usize| (misfit[p] * rows.inverses[p]).abs();
        let worst = (0..misfit.len()).max_by(|&a, &b| weighted(a).total_cmp(&weighted(b)))?;
        let time = self.system.setting.instant.as_ref().map(|own| own.time);
        let point = rows.block.points.point(worst).iter().copied().chain(time).collect();
        Some(Culprit { constraint: constraint.name().into(), point })
    }

    /// The root mean square of the jump in one trace's input.
    fn jump(&self, values: &FaceValues, face: usize, index: usize) -> f64 {
        let [below, above] =
            values[face].each_ref().map(|values: &Mat<f64>| values.col_as_slice(index));
        let jumps = below.iter().zip(above).zip(&self.system.partition.faces[face].1.roots);
        norm(&jumps.map(|((a, b), root)| (a - b) * root).collect::<Vec<_>>())
    }

    /// The change that would remove the residuals' low moments: the part of the error that does not
    /// stay where it is made.
    pub fn correction(&self, factor: &Factor, meter: &Meter) -> Result<Vec<Network>, Error> {
        let system = self.system;
        let patch = |leaf: usize, index: usize, body: &mut Vec<f64>, low: &mut Vec<f64>| {
            let (train, check) = (&system.locals[leaf].rows[index], &self.rows[leaf][index]);
            body.resize(body.len() + train.height, 0.0);
            let moments = check.moments(&self.misfits.patches[leaf][index]);
            low.extend(moments.iter().map(|moment| train.moment_factor() * moment));
        };
        let right = system.with_low_jumps(&self.misfits.faces, patch);
        Ok(system.changes(&factor.solve(&right, meter)?))
    }

    /// The size in units of a function across the whole root that would leave such residuals, if
    /// they all pulled one way. `of_patch(leaf, index)` and `of_trace(face, index)` give their root
    /// mean squares. Unlike the rows' own norm, this does not shrink as leaves do. Each leaf has a part of the sum.
    fn spread(
        &self,
        of_patch: impl Fn(usize, usize) -> f64 + Sync,
        of_trace: impl Fn(usize, usize) -> f64 + Sync,
    ) -> Vec<f64> {
        let system = self.system;
        let of_leaf = |leaf: usize| {
            let gauge =
                Gauge::new(&system.setting.site.frame, 0, system.locals[leaf].gauge.units.clone());
            let patches = self.rows[leaf].iter().enumerate().map(|(index, rows)| {
                rows.rule.share * rows.inverse_response(&gauge) * of_patch(leaf, index)
            });
            let faces =
                system.sides[leaf].iter().filter(|side| side.1 == 0).flat_map(|&(face, _)| {
                    let (share, gauge, of_trace) =
                        (system.partition.faces[face].1.share, &gauge, &of_trace);
                    system.continuous(face).iter().enumerate().map(move |(index, trace)| {
                        share * of_trace(face, index) / gauge.response(&trace.input)
                    })
                });
            patches.chain(faces).sum::<f64>()
        };
        system.map(of_leaf)
    }

    /// The spread of any residuals, those of observations included.
    pub fn spread_of(&self, misfits: &Misfits) -> f64 {
        self.spread(
            |leaf, index| mean(&self.rows[leaf][index], &misfits.patches[leaf][index]),
            |face, index| self.jump(&misfits.faces, face, index),
        )
        .iter()
        .sum()
    }

    /// The spread of the problem's data.
    pub fn data(&self) -> f64 {
        let of_patch = |leaf: usize, index: usize| {
            let rows = &self.system.locals[leaf].rows[index];
            mean(rows, &rows.targets)
        };
        self.spread(of_patch, |_, _| 0.0).iter().sum()
    }

    /// The spread of the low moments that `explained` leaves. It stays large if the constraints
    /// contradict each other, however thinly the contradiction is shared out among the leaves.
    pub fn imbalance(&self, explained: Option<&Misfits>) -> Vec<f64> {
        let gap = |own: Vec<f64>, other: Option<Vec<f64>>| {
            norm(
                &own.iter()
                    .enumerate()
                    .map(|(k, own)| own - other.as_ref().map_or(0.0, |other| other[k]))
                    .collect::<Vec<_>>(),
            )
        };
        let of_patch = |leaf: usize, index: usize| {
            let (rows, moments) = (&self.rows[leaf][index], |of: &Misfits| {
                self.rows[leaf][index].moments(&of.patches[leaf][index])
            });
            ratio(gap(moments(&self.misfits), explained.map(moments)), norm(&rows.rule.roots))
        };
        // A large leaf can follow its small neighbours only as a whole, so their joint is one.
        let mut joints = vec![None; self.system.partition.faces.len()];
        self.system.partition.joints.iter().for_each(|joint| joints[joint.faces[0]] = Some(joint));
        self.spread(of_patch, |face, index| {
            let Some(joint) = joints[face] else { return 0.0 };
            let (whole, first) = (&joint.mortar.whole, &self.system.partition.faces[face].1);
            let jump = |of: &Misfits| {
                let sides = joint
                    .faces
                    .iter()
                    .map(|&face| of.faces[face].each_ref().map(|side| side.col_as_slice(index)));
                whole.modes_of(
                    sides.flat_map(|[below, above]| below.iter().zip(above).map(|(a, b)| a - b)),
                    whole.count(1),
                )
            };
            gap(jump(&self.misfits), explained.map(jump)) * whole.share / first.share
        })
    }

    /// The weighted misfit of the observations.
    pub fn noise(&self) -> f64 {
        let patches = self.rows.iter().flatten().zip(self.misfits.patches.iter().flatten());
        patches
            .filter(|(rows, _)| rows.block.kind() == Kind::Observation)
            .map(|(rows, misfit)| weighted_norm(rows, misfit))
            .fold(0.0, f64::hypot)
    }
}

/// The root mean square over a patch's own set.
fn mean(rows: &Rows<'_>, values: &[f64]) -> f64 {
    let rooted: Vec<f64> =
        values.iter().zip(&rows.rule.roots).map(|(value, root)| value * root).collect();
    ratio(norm(&rooted), norm(&rows.rule.roots))
}

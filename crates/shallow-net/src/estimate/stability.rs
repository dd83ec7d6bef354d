//! How strongly a solution answers its data: whether it is unique, and how sure its unknowns are.

use super::evidence::Evidence;
use crate::Error;
use crate::assemble::{Source, System, norm, ratio};
use crate::factor::{Factor, field_norms};
use crate::meter::Meter;
use crate::network::Network;
use faer::Mat;
use pde_problems::Kind;

/// How the problem answers residuals, as the function that its rows see least shows it.
pub(super) struct Stability {
    /// That function's size over the size of its residual at the fresh points. About 1 is usual.
    pub amplification: f64,
    /// For each leaf, the error over the whole domain that a rough residual of one unit there can
    /// cause. The function's residual is the solution of the dual problem, so this is the weight of
    /// Becker and Rannacher's dual-weighted residual.
    pub influences: Vec<f64>,
}

/// Finds that function by inverse iteration.
pub(super) fn stability(
    evidence: &Evidence<'_, '_>,
    factor: &Factor,
    meter: &Meter,
) -> Result<Stability, Error> {
    /// A function that the problem cannot see gains 10¹⁴ on the others each time.
    const ITERATIONS: usize = 2;
    let (system, units) = (evidence.system, &evidence.system.setting.units);
    let size = |change: &[Network]| {
        let fields = field_norms(system, change, None).into_iter().zip(&units.fields);
        let all = fields.chain(change[0].scalars().iter().copied().zip(&units.unknowns));
        all.map(|(size, unit)| size / unit).fold(0.0, f64::hypot)
    };
    let (mut change, mut length): (Option<Vec<Network>>, f64) = (None, 1.0);
    for _ in 0..ITERATIONS {
        let mut right = vec![0.0; system.columns];
        let parts = system
            .map(|leaf| weigh(system, leaf, change.as_ref().map(|change| &change[leaf]), length));
        for (leaf, part) in parts.into_iter().enumerate() {
            system.parameters(leaf).zip(part).for_each(|(column, entry)| right[column] += entry);
        }
        factor.solve_normal(&mut right, meter)?;
        length = size(change.insert(system.changes(&right)));
    }
    meter.add_pass(system.pass());
    let image = evidence.image(&change.unwrap_or_default());
    let share = system.partition.share();
    Ok(Stability {
        amplification: ratio(length, evidence.spread_of(&image)),
        influences: evidence.sizes(&image).into_iter().map(|size| size / share).collect(),
    })
}

/// The inner products, in units, of a leaf's basis with `change`/`length` or with a rough function.
/// An unknown scalar counts like a field that has its value everywhere.
fn weigh(system: &System<'_, '_>, index: usize, change: Option<&Network>, length: f64) -> Vec<f64> {
    let (local, units) = (&system.locals[index], &system.setting.units);
    let (leaf, roots) = (&local.leaf, &local.leaf.probes.roots);
    let rough = |k: usize| 1.0 + ((k + 31 * index) as f64).powi(2).sin();
    let values = change.map(|change| leaf.probes.values(change.outputs()));
    let values = Mat::from_fn(roots.len(), leaf.network.fields, |p, field| {
        let unit = units.fields[field];
        let own = values.as_ref().map(|values| values[(p, field)] / unit / length);
        own.unwrap_or_else(|| roots[p] * rough(p * (field + 2))) / unit
    });
    let (products, mut out) = (leaf.probes.inner_products(values), local.units.clone());
    let products = products.col_iter().flat_map(|field| field.iter());
    out.iter_mut().zip(products).for_each(|(unit, product)| *unit *= product);
    let mut out = local.row(out);
    for (k, out) in out[local.own_count()..].iter_mut().enumerate() {
        *out = leaf.share()
            * change
                .map_or(rough(k + 1), |change| change.scalars()[k] / units.unknowns[k] / length);
    }
    out
}

/// The standard error of each unknown scalar, from the scatter of the observations about the fit.
pub(crate) fn standard_errors(
    system: &System<'_, '_>,
    factor: &Factor,
    networks: &[Network],
    meter: &Meter,
) -> Result<Vec<f64>, Error> {
    let (unknowns, constraints) =
        (&system.setting.units.unknowns, system.setting.site.problem.constraints());
    // For each observed patch: its constraint, its leaf, its rows, and its weighted misfit.
    let mut observed = Vec::new();
    for (leaf, local) in system.locals.iter().enumerate().filter(|_| !unknowns.is_empty()) {
        for rows in local.rows.iter().filter(|rows| rows.block.kind() == Kind::Observation) {
            let Source::Stated(constraint) = rows.block.source else { continue };
            let misfit = rows.misfit_of(&rows.block.values(&networks[leaf]))?;
            observed.push((
                constraints.iter().position(|own| std::ptr::eq(own, constraint)).unwrap_or(0),
                leaf,
                rows,
                misfit,
            ));
        }
    }
    let count: usize = observed.iter().map(|patch| patch.3.len()).sum();
    let spare = count as f64 / (count as f64 - unknowns.len() as f64).max(0.0);
    let standard_error = |(unknown, unit): (usize, &f64)| {
        let mut right = vec![0.0; system.columns];
        right[system.parameters(0).nth(system.locals[0].own_count() + unknown).unwrap_or(0)] = 1.0;
        factor.solve_normal(&mut right, meter)?;
        // The unknown's response to each observation, whose noise is taken from its own constraint.
        let (change, mut sums) =
            (system.changes(&right), vec![(0.0_f64, 0.0_f64, 0); constraints.len()]);
        for (constraint, leaf, rows, misfit) in &observed {
            let weighted = rows.apply(&change[*leaf]).into_iter().enumerate();
            let response: Vec<f64> = weighted
                .map(|(p, value)| value * (rows.factor(p) * rows.rule.roots[p]).powi(2))
                .collect();
            let sum = &mut sums[*constraint];
            *sum = (sum.0.hypot(norm(&response)), sum.1.hypot(norm(misfit)), sum.2 + misfit.len());
        }
        let spread = sums
            .iter()
            .map(|sum| sum.0 * ratio(sum.1, (sum.2 as f64).sqrt()))
            .fold(0.0, f64::hypot);
        Ok(match count {
            0 => 0.0,
            _ if spare.is_finite() => spread * spare.sqrt() * unit,
            _ => f64::INFINITY,
        })
    };
    unknowns.iter().enumerate().map(standard_error).collect()
}

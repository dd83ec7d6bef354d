//! The unknowns of ties. On an interface each point has one, which both sides must match. Each patch
//! of an integral has one for its mean, and a last row adds those up.

use super::gauge::norm;
use super::local::Local;
use super::rows::Rows;
use crate::partition::Tie;
use faer::{Mat, MatMut};
use std::sync::Arc;

/// The unknowns that one patch has to match.
#[derive(Clone, Copy, Debug)]
pub(super) struct Knot {
    /// The patch's place among its leaf's rows.
    pub index: usize,
    pub column: usize,
    pub count: usize,
    pub unit: f64,
}

impl Knot {
    /// What the patch's points have to be, for the unknowns `x`.
    pub fn values<'a>(&'a self, x: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
        x[self.column..][..self.count].iter().cycle().map(|x| self.unit * x)
    }

    /// Writes its columns of a patch's rows.
    pub fn fill(&self, rows: &Rows<'_>, body: MatMut<'_, f64>, low: MatMut<'_, f64>) {
        let values = Mat::from_fn(rows.block.len(), self.count, |p, k| {
            if p % self.count == k { -self.unit } else { 0.0 }
        });
        rows.project_columns(values.as_ref(), body, low);
    }
}

/// The row of an integral: a weight for each of some columns, and its target.
#[derive(Clone, Debug)]
pub(super) struct Sum {
    pub terms: Vec<(usize, f64)>,
    pub target: f64,
}

/// How strongly a patch's rows answer a misfit of 1.
fn weight(rows: &Rows<'_>) -> f64 {
    rows.inverse * norm(&rows.rule.roots)
}

/// For each leaf its knots, and for each integral its row. Their columns count on from `columns`.
pub(super) fn knots(
    ties: &[Tie],
    locals: &[Arc<Local<'_>>],
    columns: &mut usize,
) -> (Vec<Vec<Knot>>, Vec<Sum>) {
    let (mut knots, mut sums) = (vec![Vec::new(); locals.len()], Vec::new());
    for tie in ties {
        let members =
            || tie.members.iter().map(|&(leaf, index)| (leaf, index, &locals[leaf].rows[index]));
        let Some(total) = tie.total else {
            let (unit, count) = (
                members().map(|own| weight(own.2).recip()).fold(f64::MAX, f64::min),
                members().map(|own| own.2.block.len()).sum::<usize>() / 2,
            );
            members().for_each(|(leaf, index, _)| {
                knots[leaf].push(Knot { index, column: *columns, count, unit })
            });
            *columns += count;
            continue;
        };
        let mut terms = Vec::new();
        for (leaf, index, rows) in members() {
            knots[leaf].push(Knot {
                index,
                column: *columns,
                count: 1,
                unit: rows.inverse.recip(),
            });
            terms.push((*columns, rows.rule.measure / rows.inverse));
            *columns += 1;
        }
        let factor = locals[0].gauge.units.heavy
            / terms.iter().map(|term| term.1).sum::<f64>().max(f64::MIN_POSITIVE);
        sums.push(Sum {
            terms: terms.into_iter().map(|(column, own)| (column, factor * own)).collect(),
            target: factor * total,
        });
    }
    (knots, sums)
}

/// Turns the `values` that tied patches have at the points of `rows` into their misfits. Without
/// `totals`, they are those of a change.
pub(crate) fn untie(
    ties: &[Tie],
    rows: &[Vec<Rows<'_>>],
    values: &mut [Vec<Vec<f64>>],
    totals: bool,
) {
    for tie in ties {
        let of = |&(leaf, index): &(usize, usize)| &rows[leaf][index];
        if let (None, &[a, b]) = (tie.total, &tie.members[..]) {
            // Least squares leaves a jump mostly to the side that feels it least.
            let share = 1.0 / (1.0 + (weight(of(&a)) / weight(of(&b))).powi(2));
            for p in 0..values[a.0][a.1].len() {
                let jump = values[a.0][a.1][p] - values[b.0][b.1][p];
                (values[a.0][a.1][p], values[b.0][b.1][p]) = (share * jump, (share - 1.0) * jump);
            }
            continue;
        }
        let integral =
            |own: &(usize, usize)| of(own).rule.measure * of(own).mean(&values[own.0][own.1]);
        let excess = tie.members.iter().map(integral).sum::<f64>()
            - tie.total.filter(|_| totals).unwrap_or(0.0);
        let measure: f64 = tie.members.iter().map(|own| of(own).rule.measure).sum();
        tie.members.iter().for_each(|own| values[own.0][own.1].fill(excess / measure));
    }
}

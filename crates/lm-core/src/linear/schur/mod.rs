//! The normal equations of a Jacobian in links. Independent blocks are eliminated one by one, and
//! their Schur complement is factored as a sparse matrix (Triggs and others, Bundle Adjustment, 2000).

mod plan;
mod small;

use super::llt::Llt;
use super::{Breakdown, LinearModel, Linearization};
use crate::Error;
use crate::evaluate::{Links, Storage};
use faer::sparse::SparseColMat;
use plan::Plan;

/// The diagonal entry that holds an unknown still. Its root can still be squared.
const HELD: f64 = 1e200;

pub(crate) struct Schur {
    plan: Plan,
    reduced: SparseColMat<u32, f64>,
    /// None if every block is eliminated.
    llt: Option<Llt<u32>>,
    /// The factors of the eliminated blocks, one after another.
    factors: Vec<f64>,
    /// Scratch space: a number for each residual, and for each kept unknown.
    rows: Vec<f64>,
    right: Vec<f64>,
}

/// The work of [`Schur::assemble`], for which `pulp` chooses the instructions.
struct Assembly<'a, D>(&'a mut Schur, &'a Links, &'a [f64], D);

impl<D: Fn(usize) -> f64> pulp::WithSimd for Assembly<'_, D> {
    type Output = Result<(), Breakdown>;

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) -> Self::Output {
        self.0.assemble(self.1, self.2, self.3)
    }
}

impl Schur {
    pub fn new(links: &Links, residuals: usize) -> Result<Self, Error> {
        let plan = Plan::new(links)?;
        let (pattern, width) =
            (plan.pattern(), |block: &usize| links.columns[block + 1] - links.columns[*block]);
        Ok(Self {
            llt: (pattern.ncols() > 0).then(|| Llt::new(pattern.as_ref())).transpose()?,
            factors: vec![0.0; plan.eliminated.iter().map(|block| width(block).pow(2)).sum()],
            rows: vec![0.0; residuals],
            right: vec![0.0; pattern.ncols()],
            reduced: SparseColMat::new(pattern.clone(), vec![0.0; pattern.row_idx().len()]),
            plan,
        })
    }

    /// Factors JᵀJ with `shift(j)` added to its diagonal.
    pub fn prepare(
        &mut self,
        links: &Links,
        values: &[f64],
        shift: impl Fn(usize) -> f64,
    ) -> Result<(), Breakdown> {
        pulp::Arch::new().dispatch(Assembly(self, links, values, shift))?;
        self.llt.as_mut().map_or(Ok(()), |llt| llt.factor(self.reduced.as_ref()))
    }

    #[inline(always)]
    fn assemble(
        &mut self,
        links: &Links,
        values: &[f64],
        shift: impl Fn(usize) -> f64,
    ) -> Result<(), Breakdown> {
        let (plan, out, mut factors) = (&self.plan, self.reduced.val_mut(), &mut self.factors[..]);
        out.fill(0.0);
        for (rank, (panel, &block)) in plan.panels.iter().zip(&plan.kept).enumerate() {
            let corner = panel.place(rank as u32);
            (0..panel.width).for_each(|j| {
                out[corner + j * (panel.height + 1)] = shift(links.columns[block] + j)
            });
        }
        // For each kept link of the present term or block: its rank, its width and its entries.
        let (mut parts, mut entries, mut whitened) = (Vec::new(), Vec::new(), Vec::new());
        for term in 0..links.terms.len() - 1 {
            parts.clear();
            for link in links.of_term(term) {
                parts.extend(
                    plan.ranks[link.block as usize]
                        .map(|rank| (rank, link.width.into(), link.entries())),
                );
            }
            add_pairs(plan, out, &parts, values, 1.0);
        }
        for &block in &plan.eliminated {
            let (first, n) =
                (links.columns[block], links.columns[block + 1] - links.columns[block]);
            let factor = factors.split_off_mut(..n * n).ok_or(Breakdown)?;
            factor.fill(0.0);
            (0..n).for_each(|j| factor[j * (n + 1)] = shift(first + j));
            for own in plan.of_block(block) {
                small::add_product(
                    factor,
                    n,
                    (&values[own.entries()], n),
                    (&values[own.entries()], n),
                    1.0,
                );
            }
            small::factor(factor, n).then_some(()).ok_or(Breakdown)?;
            parts.clear();
            entries.clear();
            for own in plan.of_block(block) {
                whitened.clear();
                whitened.extend_from_slice(&values[own.entries()]);
                whitened.chunks_exact_mut(n).for_each(|row| small::forward(factor, row));
                for link in links.of_term(own.term as usize) {
                    let Some(rank) = plan.ranks[link.block as usize] else { continue };
                    let (start, width) = (entries.len(), usize::from(link.width));
                    entries.resize(start + width * n, 0.0);
                    small::add_product(
                        &mut entries[start..],
                        width,
                        (&values[link.entries()], width),
                        (&whitened, n),
                        1.0,
                    );
                    parts.push((rank, width, start..entries.len()));
                }
            }
            add_pairs(plan, out, &parts, &entries, -1.0);
        }
        Ok(())
    }

    /// Overwrites g with the solution for it.
    pub fn solve(&mut self, links: &Links, values: &[f64], g: &mut [f64]) {
        let (plan, range) =
            (&self.plan, |block: usize| links.columns[block]..links.columns[block + 1]);
        let (rows, mut part) = (&mut self.rows, Vec::new());
        let is_kept = |link: &&crate::evaluate::Link| plan.ranks[link.block as usize].is_some();
        let with_factors = || {
            let mut rest = &self.factors[..];
            plan.eliminated.iter().filter_map(move |&block| {
                Some((block, rest.split_off(..range(block).len().pow(2))?))
            })
        };
        rows.fill(0.0);
        for (block, factor) in with_factors() {
            part.clear();
            part.extend(g[range(block)].iter().map(|entry| -entry));
            small::solve(factor, &mut part);
            for own in plan.of_block(block) {
                own.add_product(values, &part, &mut rows[own.rows()]);
                let others = links.of_term(own.term as usize).iter().filter(is_kept);
                others.for_each(|link| {
                    link.add_transposed(values, &rows[own.rows()], &mut g[link.columns()])
                });
            }
        }
        let panels = || {
            plan.kept
                .iter()
                .zip(&plan.panels)
                .map(|(&block, own)| (range(block), own.column..own.column + own.width))
        };
        panels().for_each(|(whole, own)| self.right[own].copy_from_slice(&g[whole]));
        self.llt.iter_mut().for_each(|llt| llt.solve(&mut self.right));
        panels().for_each(|(whole, own)| g[whole].copy_from_slice(&self.right[own]));
        rows.fill(0.0);
        for (block, factor) in with_factors() {
            part.clear();
            part.resize(range(block).len(), 0.0);
            for own in plan.of_block(block) {
                let others = links.of_term(own.term as usize).iter().filter(is_kept);
                others.for_each(|link| {
                    link.add_product(values, &g[link.columns()], &mut rows[own.rows()])
                });
                own.add_transposed(values, &rows[own.rows()], &mut part);
            }
            g[range(block)].iter_mut().zip(&part).for_each(|(entry, known)| *entry -= known);
            small::solve(factor, &mut g[range(block)]);
        }
    }
}

/// Adds sign · A Bᵀ to the upper triangle for each pair of `parts`.
#[inline(always)]
fn add_pairs(
    plan: &Plan,
    out: &mut [f64],
    parts: &[(u32, usize, std::ops::Range<usize>)],
    entries: &[f64],
    sign: f64,
) {
    for (column, width, b) in parts {
        let (panel, b) = (&plan.panels[*column as usize], &entries[b.clone()]);
        for (row, height, a) in parts {
            if row <= column {
                small::add_product(
                    &mut out[panel.place(*row)..],
                    panel.height,
                    (&entries[a.clone()], *height),
                    (b, *width),
                    sign,
                );
            }
        }
    }
}

impl LinearModel for Schur {
    /// With z = S y, the damping goes to the diagonal of JᵀJ itself.
    fn factor(
        &mut self,
        at: &mut Linearization<'_>,
        scale: &[f64],
        damping: f64,
    ) -> Result<(), Breakdown> {
        let Storage::Links(links, values) = &at.jacobian.storage else { return Err(Breakdown) };
        at.objective.work.factorization_flops += self.llt.as_ref().map_or(0.0, |llt| llt.flops().0);
        self.prepare(links, values, |j| (damping / scale[j] / scale[j]).min(HELD))
    }

    fn solve_normal(
        &mut self,
        at: &mut Linearization<'_>,
        scale: &[f64],
        g: &mut [f64],
    ) -> Result<(), Breakdown> {
        let Storage::Links(links, values) = &at.jacobian.storage else { return Err(Breakdown) };
        let unscale = |g: &mut [f64]| {
            g.iter_mut().zip(scale).for_each(|(g, &s)| *g = if s == 0.0 { 0.0 } else { *g / s })
        };
        at.objective.work.factorization_flops += self.llt.as_ref().map_or(0.0, |llt| llt.flops().1);
        unscale(g);
        self.solve(links, values, g);
        unscale(g);
        Ok(())
    }
}

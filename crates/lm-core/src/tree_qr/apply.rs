//! A front's reflections and triangle, applied to `N` right sides at once. Each entry of a vector
//! holds all of them, so the factor is read once, and that reading is most of a solve's time.

use super::front::{Fold, Front, LINE, zeros};
use crate::streaming_qr::dot;
use pulp::{Arch, Simd, WithSimd};

impl Front {
    /// Qᵀb in the triangle's rows, for a leaf whose blocks have these right sides.
    pub fn project_leaf<const N: usize>(
        &self,
        right: Vec<&[[f64; N]]>,
        memory: &mut Vec<f64>,
    ) -> Vec<[f64; N]> {
        let mut top = vec![[0.0; N]; self.size];
        for fold in &self.folds {
            let (below, _) = zeros(memory, N * fold.vectors.nrows()).as_chunks_mut();
            below.copy_from_slice(right[fold.block]);
            Arch::new().dispatch(Reflect { fold, top: &mut top, below });
        }
        top
    }

    /// The same for a join, given what its children pass on.
    pub fn project_join<const N: usize>(
        &self,
        passed: [&[[f64; N]]; 2],
        memory: &mut Vec<f64>,
    ) -> Vec<[f64; N]> {
        let fold = &self.folds[0];
        let (mut top, (below, _)) =
            (vec![[0.0; N]; self.size], zeros(memory, N * fold.vectors.nrows()).as_chunks_mut());
        for (entries, rows) in passed.into_iter().zip(&self.destinations) {
            for (&entry, &row) in entries.iter().zip(rows) {
                match (row as usize).checked_sub(self.size) {
                    None => top[row as usize] = entry,
                    Some(row) => below[row] = entry,
                }
            }
        }
        Arch::new().dispatch(Reflect { fold, top: &mut top, below });
        top
    }

    /// Turns the eliminated part of `x` from right sides into unknowns, given the other unknowns.
    pub fn substitute_back<const N: usize>(&self, x: &mut [[f64; N]]) {
        Arch::new().dispatch(Substitute { front: self, x, transposed: false });
    }

    /// The transpose of that: solves for the eliminated part, and takes its share from the rest.
    pub fn substitute_forward<const N: usize>(&self, x: &mut [[f64; N]]) {
        Arch::new().dispatch(Substitute { front: self, x, transposed: true });
    }
}

/// The columns that are fetched from memory at a time.
const AHEAD: usize = 32;

/// Brings numbers into the cache. Loads that nothing waits for overlap, which those between the
/// arithmetic of several right sides hardly do.
#[inline(always)]
fn fetch(numbers: &[f64]) {
    std::hint::black_box(
        numbers.iter().step_by(LINE).fold(0, |bits, number| bits ^ number.to_bits()),
    );
}

/// sum + factor · entry. `N` is 1, or a multiple of every vector's length.
#[inline(always)]
fn mul_add<S: Simd, const N: usize>(simd: S, factor: f64, entry: &[f64; N], sum: &mut [f64; N]) {
    let ((entry, entry_tail), (sum, sum_tail)) = (S::as_simd_f64s(entry), S::as_mut_simd_f64s(sum));
    for (sum, &entry) in sum.iter_mut().zip(entry) {
        *sum = simd.mul_add_e_f64s(simd.splat_f64s(factor), entry, *sum);
    }
    sum_tail.iter_mut().zip(entry_tail).for_each(|(sum, entry)| *sum += factor * entry);
}

/// The inner product of `vector` with each right side.
#[inline(always)]
fn dots<S: Simd, const N: usize>(simd: S, vector: &[f64], sides: &[[f64; N]]) -> [f64; N] {
    /// The sums that keep the multipliers busy while each waits for its last result.
    const CHAINS: usize = 8;
    if N == 1 {
        return [dot(simd, vector, sides.as_flattened()); N];
    }
    let ((vector, vector_tail), (sides, sides_tail)) =
        (vector.as_chunks::<CHAINS>(), sides.as_chunks::<CHAINS>());
    let (mut sums, mut total) = ([[0.0; N]; CHAINS], [0.0; N]);
    for (factors, entries) in vector.iter().zip(sides) {
        for k in 0..CHAINS {
            mul_add(simd, factors[k], &entries[k], &mut sums[k]);
        }
    }
    for (&factor, entry) in vector_tail.iter().zip(sides_tail) {
        mul_add(simd, factor, entry, &mut total);
    }
    for sum in &sums {
        mul_add(simd, 1.0, sum, &mut total);
    }
    total
}

/// Takes a multiple of `vector` from each right side.
#[inline(always)]
fn subtract<S: Simd, const N: usize>(
    simd: S,
    amounts: [f64; N],
    vector: &[f64],
    sides: &mut [[f64; N]],
) {
    let amounts = amounts.map(|amount| -amount);
    for (entry, &factor) in sides.iter_mut().zip(vector) {
        // A copy keeps the compiler from reading the amounts anew after every store.
        let mut own = *entry;
        mul_add(simd, factor, &amounts, &mut own);
        *entry = own;
    }
}

struct Substitute<'a, const N: usize> {
    front: &'a Front,
    x: &'a mut [[f64; N]],
    transposed: bool,
}

impl<const N: usize> WithSimd for Substitute<'_, N> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { front, x, transposed } = self;
        for step in 0..front.size {
            let j = if transposed { step } else { front.size - 1 - step };
            if N > 1 && step % AHEAD == 0 {
                ((j + 1).saturating_sub(AHEAD)..=j).for_each(|j| fetch(front.column(j)));
            }
            let (column, above) = (front.column(j), j.min(front.eliminated));
            if transposed {
                mul_add(simd, -1.0, &dots(simd, &column[..above], &x[..above]), &mut x[j]);
            }
            if j < front.eliminated {
                x[j] = x[j].map(|entry| entry / column[j]);
            }
            if !transposed {
                subtract(simd, x[j], column, &mut x[..above]);
            }
        }
    }
}

/// Applies a fold's reflections.
struct Reflect<'a, const N: usize> {
    fold: &'a Fold,
    top: &'a mut [[f64; N]],
    below: &'a mut [[f64; N]],
}

impl<const N: usize> WithSimd for Reflect<'_, N> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        if self.below.iter().chain(&*self.top).flatten().all(|&entry| entry == 0.0) {
            return;
        }
        for (rows, scales) in &self.fold.parts {
            let below = &mut self.below[rows.clone()];
            for (j, (top, &scale)) in self.top.iter_mut().zip(scales).enumerate() {
                let column = |j: usize| &self.fold.vectors.col_as_slice(j)[rows.clone()];
                if N > 1 && j % AHEAD == 0 {
                    (j..scales.len().min(j + AHEAD)).for_each(|j| fetch(column(j)));
                }
                let vector = column(j);
                let mut amounts = dots(simd, vector, below);
                for (amount, top) in amounts.iter_mut().zip(top) {
                    *amount = scale * (*top + *amount);
                    *top -= *amount;
                }
                subtract(simd, amounts, vector, below);
            }
        }
    }
}

//! The Householder reflections of one panel of columns.

use crate::vector::SAFE_SQUARES;
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, ColMut, ColRef, Mat, MatMut, MatRef, Par};
use pulp::{Arch, Simd, WithSimd};

/// Panels this narrow are reflected one column at a time.
const LEAF: usize = 8;

/// The columns in a panel of a triangle of this size: a multiple of the height of faer's kernels.
pub(super) fn width(size: usize) -> usize {
    if size <= 500 { 24 } else { 48 }
}

/// One thread's memory for the panels of a triangle.
#[derive(Clone, Debug)]
pub(crate) struct Workspace {
    /// The inverse of a panel's block reflector factor: VᵀV above the diagonal, half of it on it.
    gram: Mat<f64>,
    update: Mat<f64>,
}

impl Workspace {
    pub fn new(size: usize) -> Self {
        let width = if size <= LEAF { 0 } else { width(size) };
        Self { gram: Mat::zeros(width, width), update: Mat::zeros(width, size) }
    }

    /// Reflects the leading columns of `block` into `band`: some rows of the triangle, from their
    /// diagonal on. The block has the same columns.
    pub fn reflect(&mut self, band: MatMut<'_, f64>, block: MatMut<'_, f64>) {
        let width = band.nrows();
        if band.ncols() <= LEAF {
            return Arch::new().dispatch(Leaf { triangle: band, block, gram: None });
        }
        let ((head, top), (mut vectors, rest)) =
            (band.split_at_col_mut(width), block.split_at_col_mut(width));
        let mut gram = self.gram.get_mut(..width, ..width);
        factor_panel(head, vectors.rb_mut(), gram.rb_mut(), self.update.as_mut());
        apply_panel(vectors.rb(), gram.rb(), top, rest, self.update.as_mut());
    }
}

/// Reflects `block` into `triangle`, leaving the reflectors' lower parts in `block`.
fn factor_panel(
    triangle: MatMut<'_, f64>,
    block: MatMut<'_, f64>,
    gram: MatMut<'_, f64>,
    mut update: MatMut<'_, f64>,
) {
    if block.ncols() <= LEAF {
        return Arch::new().dispatch(Leaf { triangle, block, gram: Some(gram) });
    }
    let half = (block.ncols() / 2).next_multiple_of(LEAF);
    let (head, top, _, tail) = triangle.split_at_mut(half, half);
    let (mut head_gram, cross, _, tail_gram) = gram.split_at_mut(half, half);
    let (mut left, mut right) = block.split_at_col_mut(half);
    factor_panel(head, left.rb_mut(), head_gram.rb_mut(), update.rb_mut());
    apply_panel(left.rb(), head_gram.rb(), top, right.rb_mut(), update.rb_mut());
    factor_panel(tail, right.rb_mut(), tail_gram, update);
    matmul(cross, Accum::Replace, left.rb().transpose(), right.rb(), 1.0, Par::Seq);
}

/// Applies the reflectors [I; vectors] to the columns [top; rest].
fn apply_panel(
    vectors: MatRef<'_, f64>,
    gram: MatRef<'_, f64>,
    mut top: MatMut<'_, f64>,
    rest: MatMut<'_, f64>,
    update: MatMut<'_, f64>,
) {
    let mut update = update.get_mut(..top.nrows(), ..top.ncols());
    matmul(update.rb_mut(), Accum::Replace, vectors.transpose(), rest.rb(), 1.0, Par::Seq);
    for_each_pair(update.rb_mut(), top.rb_mut(), |update, top| *update += *top);
    solve_lower_triangular_in_place(gram.transpose(), update.rb_mut(), Par::Seq);
    for_each_pair(update.rb_mut(), top, |update, top| *top -= *update);
    matmul(rest, Accum::Add, vectors, update.rb(), -1.0, Par::Seq);
}

fn contiguous(column: ColMut<'_, f64>) -> &mut [f64] {
    column.try_as_col_major_mut().expect("contiguous columns").as_slice_mut()
}

/// The triangle comes from far memory here, and wide loads keep more of it on its way.
fn for_each_pair(a: MatMut<'_, f64>, b: MatMut<'_, f64>, visit: impl Fn(&mut f64, &mut f64)) {
    Arch::new().dispatch(
        #[inline(always)]
        || {
            for (a, b) in a.col_iter_mut().zip(b.col_iter_mut()) {
                for (a, b) in contiguous(a).iter_mut().zip(contiguous(b)) {
                    visit(a, b);
                }
            }
        },
    );
}

/// A panel narrow enough to stay in cache while it is reflected column by column.
struct Leaf<'a, 'b, 'c> {
    triangle: MatMut<'a, f64>,
    block: MatMut<'b, f64>,
    gram: Option<MatMut<'c, f64>>,
}

impl WithSimd for Leaf<'_, '_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { mut triangle, block, mut gram } = self;
        let width = block.ncols();
        let mut columns: [&mut [f64]; LEAF] = Default::default();
        for (slot, column) in columns.iter_mut().zip(block.col_iter_mut()) {
            *slot = contiguous(column);
        }
        for j in 0..width {
            let (earlier, rest) = columns[..width].split_at_mut(j);
            let (vector, later) = rest.split_first_mut().expect("j is below the width");
            let head = triangle[(j, j)];
            let squares = head * head + dot(simd, vector, vector);
            let length = if SAFE_SQUARES.contains(&squares) {
                squares.sqrt()
            } else {
                head.hypot(ColRef::from_slice(vector).norm_l2())
            };
            // A vanishing column gets the reflector that only flips the sign of its row.
            let signed = length.copysign(head);
            let (scale, tau) = if length < f64::MIN_POSITIVE {
                (0.0, 2.0)
            } else {
                (1.0 / (head + signed), (head + signed) / signed)
            };
            triangle[(j, j)] = -signed;
            for entry in vector.iter_mut() {
                *entry *= scale;
            }
            for (k, other) in (j + 1..).zip(later) {
                let amount = tau * (triangle[(j, k)] + dot(simd, vector, other));
                triangle[(j, k)] -= amount;
                for (other, vector) in other.iter_mut().zip(vector.iter()) {
                    *other -= amount * vector;
                }
            }
            if let Some(gram) = &mut gram {
                gram[(j, j)] = 1.0 / tau;
                for (i, other) in earlier.iter().enumerate() {
                    gram[(i, j)] = dot(simd, other, vector);
                }
            }
        }
    }
}

/// An inner product that inlines into the leaf, whose instruction set is already chosen.
#[inline(always)]
pub(crate) fn dot<S: Simd>(simd: S, a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_tail), (b, b_tail)) = (S::as_simd_f64s(a), S::as_simd_f64s(b));
    let ((a_fours, a_rest), (b_fours, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let mut sums = [simd.splat_f64s(0.0); 4];
    for (a, b) in a_fours.iter().zip(b_fours) {
        for lane in 0..4 {
            sums[lane] = simd.mul_add_e_f64s(a[lane], b[lane], sums[lane]);
        }
    }
    let mut sum = simd.add_f64s(simd.add_f64s(sums[0], sums[1]), simd.add_f64s(sums[2], sums[3]));
    for (&a, &b) in a_rest.iter().zip(b_rest) {
        sum = simd.mul_add_e_f64s(a, b, sum);
    }
    let mut total = simd.reduce_sum_f64s(sum);
    for (a, b) in a_tail.iter().zip(b_tail) {
        total += a * b;
    }
    total
}

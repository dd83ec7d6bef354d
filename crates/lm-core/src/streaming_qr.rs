//! Householder QR that takes its matrix a block of rows at a time.
//!
//! faer's own QR needs the whole matrix, and skips a column once it is within 16·m·ε of the span
//! of the earlier ones, which would discard a ridge smaller than that. Here each block is reflected
//! into the triangle, by recursive panels whose updates are faer's matrix products.

use crate::Error;
use crate::error::{check_length, check_size};
use crate::vector::{SAFE_SQUARES, column_mut};
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, ColMut, ColRef, Mat, MatMut, MatRef, Par};
use pulp::{Arch, Simd, WithSimd};

/// Panels this narrow are reflected one column at a time.
const LEAF: usize = 8;
/// Products with fewer flops than this lose more to waking threads than they gain.
const PARALLEL_FLOPS: usize = 4_000_000;

/// The threads worth using for a product of this many flops.
pub(crate) fn threads_for(flops: usize, par: Par) -> Par {
    if flops < PARALLEL_FLOPS { Par::Seq } else { par }
}

/// The linear least-squares problem min ‖A x − b‖² + ridge² ‖x‖², in memory that does not depend
/// on the number of rows.
///
/// ```
/// use lm_core::{StreamingQr, faer::{Par, mat}};
///
/// let mut qr = StreamingQr::new(2, 0.0)?;
/// qr.fold(mat![[1.0, 0.0, 1.0], [1.0, 1.0, 3.0]].as_mut(), Par::Seq)?; // rows of [A | b]
/// qr.fold(mat![[1.0, 2.0, 5.0]].as_mut(), Par::Seq)?;
/// assert!((qr.solve()[1] - 2.0).abs() < 1e-14);
/// # Ok::<(), lm_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct StreamingQr {
    /// The triangular factor of [A | b].
    triangle: Mat<f64>,
    /// The inverse of a panel's block reflector factor: VᵀV above the diagonal, half of it on it.
    gram: Mat<f64>,
    update: Mat<f64>,
}

impl StreamingQr {
    /// Blocks of about this many rows fold fastest.
    pub const BLOCK_ROWS: usize = 1024;

    /// A problem with no rows yet. At most 16,383 unknowns.
    pub fn new(unknowns: usize, ridge: f64) -> Result<Self, Error> {
        let size = unknowns.saturating_add(1);
        check_size("the triangular factor", size, size)?;
        if !(ridge.is_finite() && ridge >= 0.0) {
            return Err(Error::option("ridge", format!("{ridge} is not a finite number ≥ 0")));
        }
        // Multiples of the heights of faer's product kernels.
        let panel = match size {
            _ if size <= LEAF => 0,
            0..=500 => 24,
            _ => 48,
        };
        let mut triangle = Mat::zeros(size, size);
        (0..unknowns).for_each(|i| triangle[(i, i)] = ridge);
        Ok(Self { triangle, gram: Mat::zeros(panel, panel), update: Mat::zeros(panel, size) })
    }

    /// Adds the rows [A | b] of `block`, which is overwritten. Its columns must be contiguous.
    pub fn fold(&mut self, block: MatMut<'_, f64>, par: Par) -> Result<(), Error> {
        check_length("a row of the block", self.triangle.ncols(), block.ncols())?;
        if block.nrows() > 1 && block.row_stride() != 1 {
            return Err(Error::option(
                "block",
                "its columns are not contiguous; copy it to a `Mat`",
            ));
        }
        self.reflect(block, false, par);
        Ok(())
    }

    /// Adds the rows and the ridge of another problem of the same size, such as one that another
    /// thread has folded.
    pub fn merge(&mut self, mut other: Self, par: Par) -> Result<(), Error> {
        check_length("a row of the other factor", self.triangle.ncols(), other.triangle.ncols())?;
        self.reflect(other.triangle.as_mut(), true, par);
        Ok(())
    }

    /// The minimiser. It is not finite if A has dependent columns and the ridge is zero.
    pub fn solve(&self) -> Vec<f64> {
        let mut x = vec![0.0; self.unknowns()];
        self.solve_into(&mut x);
        x
    }

    /// The square root of the minimum, the ridge's term included.
    pub fn residual_norm(&self) -> f64 {
        self.triangle[(self.unknowns(), self.unknowns())].abs()
    }

    /// The upper triangular R with RᵀR = AᵀA + ridge² I.
    pub fn factor(&self) -> MatRef<'_, f64> {
        self.triangle.get(..self.unknowns(), ..self.unknowns())
    }

    /// Overwrites `right` with (RᵀR)⁻¹ `right`.
    pub fn solve_normal(&self, right: &mut [f64]) -> Result<(), Error> {
        check_length("the right-hand side", self.unknowns(), right.len())?;
        solve_lower_triangular_in_place(self.factor().transpose(), column_mut(right), Par::Seq);
        solve_upper_triangular_in_place(self.factor(), column_mut(right), Par::Seq);
        Ok(())
    }

    fn unknowns(&self) -> usize {
        self.triangle.ncols() - 1
    }

    /// Qᵀb, without the part that no x can fit.
    pub(crate) fn projected(&self) -> &[f64] {
        &self.triangle.col_as_slice(self.unknowns())[..self.unknowns()]
    }

    pub(crate) fn solve_into(&self, x: &mut [f64]) {
        x.copy_from_slice(self.projected());
        solve_upper_triangular_in_place(self.factor(), column_mut(x), Par::Seq);
    }

    pub(crate) fn clear(&mut self) {
        self.triangle.fill(0.0);
    }

    /// Becomes `source` with its columns scaled and a ridge added. `scratch` is n × (n + 1).
    pub(crate) fn set_damped(
        &mut self,
        source: &Self,
        scale: &[f64],
        ridge: f64,
        scratch: &mut Mat<f64>,
        par: Par,
    ) {
        for (j, &scale) in scale.iter().chain(&[1.0]).enumerate() {
            let from = &source.triangle.col_as_slice(j)[..=j];
            self.triangle
                .col_as_slice_mut(j)
                .iter_mut()
                .zip(from)
                .for_each(|(to, from)| *to = scale * from);
            let ridge_column = scratch.col_as_slice_mut(j);
            ridge_column.fill(0.0);
            if let Some(diagonal) = ridge_column.get_mut(j) {
                *diagonal = ridge;
            }
        }
        self.reflect(scratch.as_mut(), true, par);
    }

    /// With `upper`, the block is zero below its diagonal, which saves two thirds of the work.
    fn reflect(&mut self, mut block: MatMut<'_, f64>, upper: bool, par: Par) {
        let size = self.triangle.ncols();
        if block.nrows() == 0 {
            return;
        }
        if size <= LEAF {
            return Arch::new().dispatch(Leaf {
                triangle: self.triangle.as_mut(),
                block,
                gram: None,
            });
        }
        let panel = self.gram.ncols();
        for start in (0..size).step_by(panel) {
            let width = panel.min(size - start);
            let rows = if upper { block.nrows().min(start + width) } else { block.nrows() };
            let (mut vectors, rest) =
                block.rb_mut().get_mut(..rows, start..).split_at_col_mut(width);
            let (head, top) =
                self.triangle.get_mut(start..start + width, start..).split_at_col_mut(width);
            let mut gram = self.gram.get_mut(..width, ..width);
            factor_panel(head, vectors.rb_mut(), gram.rb_mut(), self.update.as_mut());
            apply_panel(vectors.rb(), gram.rb(), top, rest, self.update.as_mut(), par);
        }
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
    apply_panel(left.rb(), head_gram.rb(), top, right.rb_mut(), update.rb_mut(), Par::Seq);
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
    par: Par,
) {
    let mut update = update.get_mut(..top.nrows(), ..top.ncols());
    // Columns are independent, so each thread takes some through both products without waiting.
    #[cfg(feature = "rayon")]
    if let threads @ 2.. =
        threads_for(vectors.nrows() * vectors.ncols() * rest.ncols(), par).degree()
    {
        let (half, columns) = (threads / 2, rest.ncols() * (threads / 2) / threads);
        let ((top, other_top), (rest, other_rest)) =
            (top.split_at_col_mut(columns), rest.split_at_col_mut(columns));
        let (update, other_update) = update.split_at_col_mut(columns);
        return rayon::in_place_scope(|scope| {
            scope.spawn(|_| apply_panel(vectors, gram, top, rest, update, Par::rayon(half)));
            apply_panel(
                vectors,
                gram,
                other_top,
                other_rest,
                other_update,
                Par::rayon(threads - half),
            );
        });
    }
    #[cfg(not(feature = "rayon"))]
    let _ = par;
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
fn dot<S: Simd>(simd: S, a: &[f64], b: &[f64]) -> f64 {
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

//! Householder QR that takes its matrix a block of rows at a time.

use crate::Error;
use crate::error::{check_length, check_ridge, check_size};
use crate::householder::{Fold, Pool, Shape, Triangle};
use crate::vector::{column_mut, column_of};
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::{Mat, MatMut, MatRef, Par};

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
    /// The same in panels, and the rows that go into it, in memory that every fold uses again.
    workspace: (Triangle, Fold),
}

impl StreamingQr {
    /// The height of the equal blocks in which this many rows fold fastest: at least 1, and about a
    /// thousand for each thread at most. Shorter blocks are no faster, and each adds its round-off.
    pub fn block_rows(rows: usize, par: Par) -> usize {
        let blocks = rows.div_ceil(1024 * par.degree().min(8));
        rows.div_ceil(blocks.max(1)).max(1)
    }

    /// A problem with no rows yet. At most 16,383 unknowns.
    pub fn new(unknowns: usize, ridge: f64) -> Result<Self, Error> {
        let size = unknowns.saturating_add(1);
        check_size("the triangular factor", size, size)?;
        check_ridge(ridge)?;
        let mut triangle = Mat::zeros(size, size);
        (0..unknowns).for_each(|i| triangle[(i, i)] = ridge);
        Ok(Self {
            triangle,
            workspace: (Triangle::new(size, (&Pool::default(), Par::Seq)), Fold::default()),
        })
    }

    /// Adds the rows [A | b] of `block`, which may be overwritten. Its columns must be contiguous.
    pub fn fold(&mut self, block: MatMut<'_, f64>, par: Par) -> Result<(), Error> {
        check_length("a row of the block", self.triangle.ncols(), block.ncols())?;
        if block.nrows() > 1 && block.row_stride() != 1 {
            return Err(Error::option(
                "block",
                "its columns are not contiguous; copy it to a `Mat`",
            ));
        }
        self.reflect((block.nrows(), false), |j| column_of(block.as_ref(), j), par);
        Ok(())
    }

    /// The same for rows of A and of b that stand apart, and have the right sizes.
    pub(crate) fn fold_apart(&mut self, left: MatRef<'_, f64>, right: &[f64], par: Par) {
        let column = |j: usize| column_of(left, j).or((j == left.ncols()).then_some(right));
        self.reflect((right.len(), false), column, par);
    }

    /// Adds the rows and the ridge of another problem of the same size.
    pub fn merge(&mut self, other: Self, par: Par) -> Result<(), Error> {
        check_length("a row of the other factor", self.triangle.ncols(), other.triangle.ncols())?;
        let rows = other.triangle.as_ref();
        self.reflect((rows.nrows(), true), |j| column_of(rows, j), par);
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

    /// Becomes `source` with its columns scaled and a ridge added. `zeros` has 2n + 1 entries,
    /// of which the middle one is overwritten.
    pub(crate) fn set_damped(
        &mut self,
        source: &Self,
        scale: &[f64],
        ridge: f64,
        zeros: &mut [f64],
        par: Par,
    ) {
        for (j, &scale) in scale.iter().chain(&[1.0]).enumerate() {
            let from = &source.triangle.col_as_slice(j)[..=j];
            let pairs = self.triangle.col_as_slice_mut(j).iter_mut().zip(from);
            pairs.for_each(|(to, from)| *to = scale * from);
        }
        // Each column of the ridge's rows is a window onto the zeros.
        let n = scale.len();
        zeros[n] = ridge;
        self.reflect((n, true), |j| (j < n).then(|| &zeros[n - j..][..n]), par);
    }

    /// Adds so many `rows` with these columns. Row i of a `staircase` is zero before column i.
    fn reflect<'a>(
        &mut self,
        (rows, staircase): (usize, bool),
        column: impl Fn(usize) -> Option<&'a [f64]> + Sync,
        par: Par,
    ) {
        let (triangle, fold) = &mut self.workspace;
        fold.reset(Shape { rows, width: self.triangle.ncols(), staircase });
        fold.read(column, par);
        triangle.read(self.triangle.as_ref());
        fold.reflect(triangle, par);
        triangle.write(self.triangle.as_mut());
    }
}

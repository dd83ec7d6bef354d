//! The Jacobian at one point, in whichever form the problem supplies it.

use super::blocks::Blocks;
use super::{Differences, Links, Objective, Point};
use crate::error::{check_length, check_size};
use crate::vector::{column, column_mut, dot, first_non_finite, multiply, norm};
use crate::{Error, Failure, JacobianForm, StreamingQr};
use faer::linalg::matmul::matmul;
use faer::reborrow::{IntoConst, Reborrow, ReborrowMut};
use faer::sparse::SparseColMat;
use faer::sparse::linalg::matmul::{dense_sparse_matmul, sparse_dense_matmul};
use faer::{Accum, Mat, MatMut, MatRef, Par};
use std::sync::Arc;

/// Up to this many columns of a matrix-free Jacobian are measured one by one.
const MEASURED_COLUMNS: usize = 100;

pub(crate) enum Storage {
    Dense(Mat<f64>),
    Sparse(SparseColMat<usize, f64>),
    /// Only the triangular factor is kept.
    RowBlocks,
    MatrixFree,
    Blocks(Blocks),
    Links(Arc<Links>, Vec<f64>),
}

/// The triangular factor of [J | r], and the block through which rows pass unless J is kept.
struct Compressed {
    qr: StreamingQr,
    block: Mat<f64>,
    current: bool,
}

pub(crate) struct Jacobian {
    pub storage: Storage,
    pub gradient: Vec<f64>,
    pub column_norms: Vec<f64>,
    /// The cost of the residuals that the last proposed step moves. One that is constant, however
    /// large, then has no part in any test.
    pub live_cost: f64,
    x: Vec<f64>,
    /// What weights and loss multiply each row by; empty without them.
    row_scale: Vec<f64>,
    rows_scratch: Vec<f64>,
    image: Vec<f64>,
    differences: Option<Differences>,
    compressed: Option<Compressed>,
    block_rows: usize,
}

impl Jacobian {
    pub fn new(objective: &Objective<'_>) -> Result<Self, Error> {
        let (m, n) = (objective.problem.residual_count(), objective.problem.unknown_count());
        let storage = match objective.problem.jacobian_form() {
            JacobianForm::Dense => {
                check_size("the dense Jacobian", m, n)?;
                Storage::Dense(Mat::zeros(m, n))
            }
            JacobianForm::Sparse(pattern) => {
                check_length("a column of the sparsity pattern", m, pattern.nrows())?;
                check_length("a row of the sparsity pattern", n, pattern.ncols())?;
                let values = vec![0.0; pattern.row_idx().len()];
                Storage::Sparse(SparseColMat::new(pattern, values))
            }
            JacobianForm::RowBlocks => Storage::RowBlocks,
            JacobianForm::MatrixFree => Storage::MatrixFree,
            JacobianForm::Blocks(tree) => {
                Storage::Blocks(Blocks::new(tree, (m, n), objective.options.par.degree())?)
            }
            JacobianForm::Graph(pattern) => {
                Storage::Links(Arc::clone(&pattern.0), vec![0.0; pattern.0.entries])
            }
        };
        let scaled_rows = if objective.reweighs() { m } else { 0 };
        let mut jacobian = Self {
            storage,
            gradient: vec![0.0; n],
            column_norms: vec![0.0; n],
            live_cost: 0.0,
            x: vec![0.0; n],
            row_scale: vec![0.0; scaled_rows],
            rows_scratch: vec![0.0; scaled_rows],
            image: vec![0.0; m],
            differences: None,
            compressed: None,
            block_rows: StreamingQr::block_rows(m, objective.options.par),
        };
        if matches!(jacobian.storage, Storage::RowBlocks) {
            jacobian.reserve_triangle()?;
        }
        Ok(jacobian)
    }

    /// (residuals, unknowns).
    pub fn shape(&self) -> (usize, usize) {
        (self.image.len(), self.x.len())
    }

    /// The norm of the residual's noise, as far as differences have shown it.
    pub fn noise(&self) -> f64 {
        let weight = self.row_scale.iter().copied().reduce(f64::max).unwrap_or(1.0);
        self.differences.as_ref().map_or(0.0, |own| weight * own.noise)
    }

    /// Evaluates the Jacobian, the gradient and the column norms at `point`.
    pub fn update(&mut self, objective: &mut Objective<'_>, point: &Point) -> Result<(), Error> {
        objective.work.jacobian_evaluations += 1;
        self.x.copy_from_slice(&point.x);
        self.live_cost = point.cost;
        for (row, scale) in self.row_scale.iter_mut().enumerate() {
            *scale = objective.reweigh(row, point.raw[row]).1;
        }
        if let Some(compressed) = &mut self.compressed {
            compressed.current = false;
        }
        self.fill(objective, point)?;
        let mut gradient = std::mem::take(&mut self.gradient);
        let result = match (&self.storage, &self.compressed) {
            (Storage::RowBlocks, Some(Compressed { qr, .. })) => {
                product(&mut gradient, Accum::Replace, qr.factor().transpose(), qr.projected());
                Ok(())
            }
            _ => self.apply_transpose(objective, &point.residual, &mut gradient),
        };
        self.gradient = gradient;
        result?;
        if let Some((index, value)) = first_non_finite(&self.gradient) {
            return Err(Error::NonFiniteGradient { index, value });
        }
        if matches!(self.storage, Storage::MatrixFree) {
            self.estimate_column_norms(objective)?;
        }
        Ok(())
    }

    fn fill(&mut self, objective: &mut Objective<'_>, point: &Point) -> Result<(), Error> {
        let (m, n) = self.shape();
        match &mut self.storage {
            Storage::Dense(matrix) => {
                let given = match self.differences {
                    Some(_) => Err(Failure::NotProvided("jacobian")),
                    None => {
                        (0..n).for_each(|column| matrix.col_as_slice_mut(column).fill(0.0));
                        objective.problem.jacobian(&point.x, matrix.as_mut())
                    }
                };
                match given {
                    Err(Failure::NotProvided("jacobian")) => {
                        self.differences
                            .get_or_insert_with(|| Differences::new(m, n))
                            .fill(objective, point, matrix)?;
                    }
                    result => result?,
                }
                for column in 0..n {
                    let entries = matrix.col_as_slice_mut(column);
                    multiply(entries, &self.row_scale);
                    self.column_norms[column] = checked_norm(entries, column, |row| row)?;
                }
            }
            Storage::Sparse(matrix) => {
                let (pattern, values) = matrix.parts_mut();
                objective.problem.sparse_jacobian(&point.x, values)?;
                for column in 0..n {
                    let rows = pattern.row_idx_of_col_raw(column);
                    let entries = &mut values[pattern.col_range(column)];
                    if !self.row_scale.is_empty() {
                        entries.iter_mut().zip(rows).for_each(|(entry, &row)| {
                            multiply(std::slice::from_mut(entry), &self.row_scale[row..=row])
                        });
                    }
                    self.column_norms[column] = checked_norm(entries, column, |at| rows[at])?;
                }
            }
            Storage::RowBlocks => {
                self.triangle(objective, point)?;
                let factor = self.compressed.as_ref().expect("just compressed").qr.factor();
                self.column_norms
                    .iter_mut()
                    .zip(factor.col_iter())
                    .for_each(|(norm, column)| *norm = column.norm_l2());
            }
            Storage::Blocks(blocks) => {
                blocks.fill(
                    objective.problem,
                    &point.x,
                    &self.row_scale,
                    &mut self.column_norms,
                )?;
            }
            Storage::Links(links, values) => {
                objective.problem.sparse_jacobian(&point.x, values)?;
                links.finish(values, &self.row_scale, &mut self.column_norms)?;
            }
            Storage::MatrixFree => {}
        }
        Ok(())
    }

    fn estimate_column_norms(&mut self, objective: &mut Objective<'_>) -> Result<(), Error> {
        match objective.problem.column_norms(&self.x, &mut self.column_norms) {
            Err(Failure::NotProvided(_)) => {}
            result => return Ok(result?),
        }
        let (m, n) = self.shape();
        let (mut direction, mut image) = (vec![0.0; n], vec![0.0; m]);
        if n > MEASURED_COLUMNS {
            direction.copy_from_slice(&self.gradient);
            self.apply(objective, &direction, &mut image)?;
            self.column_norms.fill(
                checked_norm(&image, 0, |row| row)? / norm(&direction).max(f64::MIN_POSITIVE),
            );
            return Ok(());
        }
        for column in 0..n {
            direction[column] = 1.0;
            self.apply(objective, &direction, &mut image)?;
            direction[column] = 0.0;
            self.column_norms[column] = checked_norm(&image, column, |row| row)?;
        }
        Ok(())
    }

    pub fn reserve_triangle(&mut self) -> Result<(), Error> {
        let n = self.x.len();
        if self.compressed.is_none() {
            let qr = StreamingQr::new(n, 0.0)?;
            let rows = if matches!(self.storage, Storage::Dense(_)) { 0 } else { self.block_rows };
            self.compressed = Some(Compressed { qr, block: Mat::zeros(rows, n), current: false });
        }
        Ok(())
    }

    /// The triangular factor of [J | r], computed once a point. Not for sparse or matrix-free forms.
    pub fn triangle(
        &mut self,
        objective: &mut Objective<'_>,
        point: &Point,
    ) -> Result<&StreamingQr, Error> {
        let ((m, n), height) = (self.shape(), self.block_rows);
        self.reserve_triangle()?;
        let Compressed { qr, block, current } = self.compressed.as_mut().expect("just reserved");
        if !*current {
            qr.clear();
            for (right, first) in point.residual.chunks(height).zip((0..).step_by(height)) {
                let left = match &self.storage {
                    Storage::Dense(matrix) => matrix.subrows(first, right.len()),
                    _ => {
                        let mut rows = block.subrows_mut(0, right.len());
                        fetch_rows(objective, &self.x, &self.row_scale, first, rows.rb_mut())?;
                        rows.into_const()
                    }
                };
                qr.fold_apart(left, right, objective.options.par);
            }
            objective.work.factorization_flops += 2.0 * m as f64 * (n * n) as f64;
            *current = true;
        }
        Ok(qr)
    }

    /// out = J v.
    pub fn apply(
        &mut self,
        objective: &mut Objective<'_>,
        v: &[f64],
        out: &mut [f64],
    ) -> Result<(), Error> {
        objective.work.product_flops += self.product_flops();
        match &self.storage {
            Storage::Dense(matrix) => product(out, Accum::Replace, matrix.as_ref(), v),
            Storage::Sparse(matrix) => {
                sparse_dense_matmul(
                    column_mut(out),
                    Accum::Replace,
                    matrix.as_ref(),
                    column(v),
                    1.0,
                    Par::Seq,
                );
            }
            Storage::RowBlocks => self.for_each_block(objective, |first, rows| {
                product(&mut out[first..first + rows.nrows()], Accum::Replace, rows, v);
            })?,
            Storage::Blocks(blocks) => blocks.apply(v, out),
            Storage::Links(links, values) => links.apply(values, v, out),
            Storage::MatrixFree => {
                out.fill(0.0);
                objective.problem.apply(&self.x, v, out)?;
                multiply(out, &self.row_scale);
            }
        }
        Ok(())
    }

    /// out = Jᵀ v.
    pub fn apply_transpose(
        &mut self,
        objective: &mut Objective<'_>,
        v: &[f64],
        out: &mut [f64],
    ) -> Result<(), Error> {
        objective.work.product_flops += self.product_flops();
        out.fill(0.0);
        match &self.storage {
            Storage::Dense(matrix) => product(out, Accum::Add, matrix.transpose(), v),
            Storage::Sparse(matrix) => {
                let (out, v) = (column_mut(out).transpose_mut(), column(v).transpose());
                dense_sparse_matmul(out, Accum::Add, v, matrix.as_ref(), 1.0, Par::Seq);
            }
            Storage::RowBlocks => self.for_each_block(objective, |first, rows| {
                product(out, Accum::Add, rows.transpose(), &v[first..first + rows.nrows()]);
            })?,
            Storage::Blocks(blocks) => blocks.add_transposed(v, out),
            Storage::Links(links, values) => links.add_transposed(values, v, out),
            Storage::MatrixFree if self.row_scale.is_empty() => {
                objective.problem.apply_transpose(&self.x, v, out)?
            }
            Storage::MatrixFree => {
                self.rows_scratch.copy_from_slice(v);
                multiply(&mut self.rows_scratch, &self.row_scale);
                objective.problem.apply_transpose(&self.x, &self.rows_scratch, out)?;
            }
        }
        Ok(())
    }

    /// ½‖r‖² − ½‖r + J step‖², without the cancellation of that form.
    pub fn decrease(
        &mut self,
        objective: &mut Objective<'_>,
        point: &Point,
        step: &[f64],
    ) -> Result<f64, Error> {
        let decrease =
            |residual: &[f64], image: &[f64]| -dot(residual, image) - 0.5 * dot(image, image);
        if let (Storage::RowBlocks, Some(Compressed { qr, .. })) = (&self.storage, &self.compressed)
        {
            let mut image = vec![0.0; step.len()];
            product(&mut image, Accum::Replace, qr.factor(), step);
            return Ok(decrease(qr.projected(), &image));
        }
        let mut image = std::mem::take(&mut self.image);
        let result =
            self.apply(objective, step, &mut image).map(|()| decrease(&point.residual, &image));
        self.live_cost = point.cost;
        if image.iter().fold(false, |still, moved| still | (*moved == 0.0)) {
            image
                .iter_mut()
                .zip(&point.residual)
                .for_each(|(moved, own)| *moved = if *moved == 0.0 { 0.0 } else { *own });
            self.live_cost =
                Some(0.5 * dot(&image, &image)).filter(|&own| own > 0.0).unwrap_or(point.cost);
        }
        self.image = image;
        result
    }

    /// Replaces any form by the dense one, at the current point.
    pub fn densify(&mut self, objective: &mut Objective<'_>) -> Result<MatRef<'_, f64>, Error> {
        let (m, n) = self.shape();
        if !matches!(self.storage, Storage::Dense(_)) {
            check_size("the dense Jacobian", m, n)?;
            let (mut matrix, mut unit) = (Mat::zeros(m, n), vec![0.0; n]);
            for column in 0..n {
                unit[column] = 1.0;
                self.apply(objective, &unit, matrix.col_as_slice_mut(column))?;
                unit[column] = 0.0;
            }
            self.storage = Storage::Dense(matrix);
        }
        let Storage::Dense(matrix) = &self.storage else { unreachable!("made dense above") };
        Ok(matrix.as_ref())
    }

    fn product_flops(&self) -> f64 {
        match &self.storage {
            Storage::Dense(matrix) => 2.0 * (matrix.nrows() * matrix.ncols()) as f64,
            Storage::RowBlocks => 2.0 * self.image.len() as f64 * self.x.len() as f64,
            Storage::Sparse(matrix) => 2.0 * matrix.val().len() as f64,
            Storage::Blocks(blocks) => 2.0 * blocks.entry_count() as f64,
            Storage::Links(_, values) => 2.0 * values.len() as f64,
            Storage::MatrixFree => 0.0,
        }
    }

    fn for_each_block(
        &mut self,
        objective: &mut Objective<'_>,
        mut visit: impl FnMut(usize, MatRef<'_, f64>),
    ) -> Result<(), Error> {
        let (m, n) = self.shape();
        let block = &mut self.compressed.as_mut().expect("reserved for row blocks").block;
        for first in (0..m).step_by(block.nrows()) {
            let mut rows = block.get_mut(..block.nrows().min(m - first), ..n);
            fetch_rows(objective, &self.x, &self.row_scale, first, rows.rb_mut())?;
            visit(first, rows.rb());
        }
        Ok(())
    }
}

fn product(out: &mut [f64], accumulate: Accum, matrix: MatRef<'_, f64>, v: &[f64]) {
    matmul(column_mut(out), accumulate, matrix, column(v), 1.0, Par::Seq);
}

fn fetch_rows(
    objective: &mut Objective<'_>,
    x: &[f64],
    row_scale: &[f64],
    first: usize,
    mut out: MatMut<'_, f64>,
) -> Result<(), Error> {
    out.fill(0.0);
    objective.problem.jacobian_rows(x, first, out.rb_mut())?;
    for (column, entries) in out.col_iter_mut().enumerate() {
        let entries = entries.try_as_col_major_mut().expect("a block of a `Mat`").as_slice_mut();
        multiply(entries, row_scale.get(first..).unwrap_or_default());
        checked_norm(entries, column, |row| first + row)?;
    }
    Ok(())
}

/// The norm of a column, or the error that names its first entry that is not finite.
fn checked_norm(
    entries: &[f64],
    column: usize,
    row_of: impl Fn(usize) -> usize,
) -> Result<f64, Error> {
    let norm = norm(entries);
    if norm.is_finite() {
        return Ok(norm);
    }
    let (at, value) = first_non_finite(entries).unwrap_or((0, norm));
    Err(Error::NonFiniteJacobian { row: row_of(at), column, value })
}

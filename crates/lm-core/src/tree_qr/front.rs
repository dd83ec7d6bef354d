//! The QR factor of one node: a triangle, and the reflections that made it.

use super::analysis::Recipe;
use crate::StreamingQr;
use crate::streaming_qr::{Workspace, reflect};
use faer::reborrow::ReborrowMut;
use faer::{Mat, MatMut, Par};
use std::ops::Range;

#[derive(Debug)]
pub(super) struct Front {
    pub eliminated: usize,
    pub size: usize,
    /// The rows that stay here, and the triangle that is passed on. Each has its columns end to end,
    /// and those end at the diagonal.
    kept: Vec<f64>,
    passed: Vec<f64>,
    /// In the order in which they were made.
    pub folds: Vec<Fold>,
    /// For a join: where each row of each child's triangle went. Past `size` lie the folded rows.
    pub destinations: [Vec<u32>; 2],
}

/// The reflections that took one block of rows into the triangle.
#[derive(Debug)]
pub(super) struct Fold {
    /// Which of the leaf's blocks it was.
    pub block: usize,
    /// A reflector for each column and part: 1 in that column's row of the triangle, and these below.
    pub vectors: Mat<f64>,
    /// The rows that were folded together, each with 2/‖reflector‖² for each column.
    pub parts: Vec<(Range<usize>, Vec<f64>)>,
}

impl Fold {
    /// Row i of `staircase` rows is zero before column i.
    fn new(
        mut triangle: MatMut<'_, f64>,
        (block, mut vectors): (usize, Mat<f64>),
        staircase: bool,
        par: Par,
    ) -> Self {
        let ((rows, width), mut parts) = (vectors.shape(), Vec::new());
        let (height, mut workspace) = (StreamingQr::block_rows(rows, par), Workspace::new(width));
        for first in (0..rows).step_by(height).filter(|_| width > 0) {
            let (end, start) = (rows.min(first + height), if staircase { first } else { 0 });
            let top = triangle.rb_mut().get_mut(start..width, start..width);
            // Threads share rows out evenly only if all count as full.
            let diagonal = (staircase && par.degree() == 1).then_some(0);
            let breaks =
                reflect(top, vectors.get_mut(first..end, start..), diagonal, &mut workspace, par);
            let ends: Vec<usize> =
                [0].into_iter().chain(breaks).map(|row| first + row).chain([end]).collect();
            for rows in ends.windows(2).map(|ends| ends[0]..ends[1]).filter(|rows| !rows.is_empty())
            {
                let scale =
                    |j: usize| 2.0 / (1.0 + vectors.col(j).get(rows.clone()).squared_norm_l2());
                let scales = (0..width).map(|j| if j < start { 0.0 } else { scale(j) }).collect();
                parts.push((rows, scales));
            }
        }
        Self { block, parts, vectors }
    }
}

/// The numbers in a cache line, and in the widest vector register.
pub(super) const LINE: usize = 8;

/// Zeros that start on a cache line, in memory that is used again, since new pages cost as much as
/// filling them.
pub(super) fn zeros(memory: &mut Vec<f64>, count: usize) -> &mut [f64] {
    memory.clear();
    memory.resize(count + LINE, 0.0);
    let start = memory.as_ptr().align_offset(LINE * size_of::<f64>()).min(LINE);
    &mut memory[start..][..count]
}

/// A zero matrix whose every column starts so.
fn square(memory: &mut Vec<f64>, size: usize) -> MatMut<'_, f64> {
    let stride = size.next_multiple_of(LINE);
    MatMut::from_column_major_slice_mut(zeros(memory, stride * size), stride, size)
        .subrows_mut(0, size)
}

impl Front {
    /// `places` and `ridges` are those of the leaf's columns.
    pub fn of_leaf(
        recipe: &Recipe,
        blocks: Vec<Mat<f64>>,
        places: &[u32],
        ridges: impl Iterator<Item = f64>,
        memory: &mut Vec<f64>,
        par: Par,
    ) -> Self {
        let mut triangle = square(memory, recipe.size);
        for (&place, ridge) in places.iter().zip(ridges) {
            triangle[(place as usize, place as usize)] = ridge;
        }
        let arrange = |(block, (rows, reach)): (Mat<f64>, (usize, usize))| {
            if places[..block.ncols()].iter().copied().eq(0..reach as u32) {
                return block;
            }
            let mut arranged = Mat::zeros(rows, reach);
            for (column, &place) in block.col_iter().zip(places) {
                arranged.col_mut(place as usize).copy_from(column);
            }
            arranged
        };
        let mut blocks: Vec<_> =
            blocks.into_iter().zip(recipe.folds()).map(arrange).enumerate().collect();
        // A narrow block leaves the later columns alone only while those are empty.
        blocks.sort_by_key(|block| block.1.ncols());
        let folds = blocks.into_iter().map(|block| Fold::new(triangle.rb_mut(), block, false, par));
        let folds = folds.collect();
        Self::pack(recipe, triangle, folds, Default::default())
    }

    /// Each row that a child passes on starts at a column of its own, so most drop into the
    /// triangle as they are. Only where both children have a row for one column is one reflected.
    pub fn of_join(
        recipe: &Recipe,
        children: [&Self; 2],
        places: &[Vec<u32>; 2],
        memory: &mut Vec<f64>,
        par: Par,
    ) -> Self {
        let (size, mut taken) = (recipe.size, vec![false; recipe.size]);
        let mut spare = size as u32..;
        let mut destination =
            |&place: &u32| match std::mem::replace(&mut taken[place as usize], true) {
                true => spare.next().expect("the range has no end"),
                false => place,
            };
        let destinations: [Vec<u32>; 2] =
            places.each_ref().map(|places| places.iter().map(&mut destination).collect());
        let (mut triangle, mut below) =
            (square(memory, size), Mat::zeros(recipe.folds()[0].0, size));
        for ((child, places), rows) in children.into_iter().zip(places).zip(&destinations) {
            // Neighbouring rows mostly stay neighbours, and are copied together.
            let runs: Vec<&[u32]> =
                rows.chunk_by(|&a, &b| a + 1 == b && b as usize != size).collect();
            for (j, &place) in places.iter().enumerate() {
                let top = triangle.rb_mut().col_mut(place as usize).try_as_col_major_mut();
                let top = top.expect("contiguous columns").as_slice_mut();
                let mut entries = &child.passed[j * (j + 1) / 2..][..=j];
                for run in &runs {
                    let (own, rest) = entries.split_at(run.len().min(entries.len()));
                    let to = match (run[0] as usize).checked_sub(size) {
                        None => &mut top[run[0] as usize..],
                        Some(row) => &mut below.col_as_slice_mut(place as usize)[row..],
                    };
                    to[..own.len()].copy_from_slice(own);
                    if rest.is_empty() {
                        break;
                    }
                    entries = rest;
                }
            }
        }
        let fold = Fold::new(triangle.rb_mut(), (0, below), true, par);
        Self::pack(recipe, triangle, vec![fold], destinations)
    }

    fn pack(
        recipe: &Recipe,
        triangle: MatMut<'_, f64>,
        folds: Vec<Fold>,
        destinations: [Vec<u32>; 2],
    ) -> Self {
        let Recipe { size, eliminated, .. } = *recipe;
        let outer = (size - eliminated) * (size - eliminated + 1) / 2;
        let (mut kept, mut passed) =
            (Vec::with_capacity(size * (size + 1) / 2 - outer), Vec::with_capacity(outer));
        for (j, column) in triangle.as_ref().col_iter().enumerate() {
            let column = &column.try_as_col_major().expect("contiguous columns").as_slice()[..=j];
            let (own, rest) = column.split_at(eliminated.min(j + 1));
            kept.extend_from_slice(own);
            passed.extend_from_slice(rest);
        }
        Self { eliminated, size, kept, passed, folds, destinations }
    }

    /// The part of a column that stays here.
    #[inline(always)]
    pub fn column(&self, j: usize) -> &[f64] {
        let steps = j.min(self.eliminated);
        &self.kept[steps * (steps + 1) / 2 + (j - steps) * self.eliminated..]
            [..self.eliminated.min(j + 1)]
    }
}

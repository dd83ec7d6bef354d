//! The QR factor of one node: a triangle, and the reflections that made it.

use super::analysis::Recipe;
use crate::householder::{Fold, LINE, Line, Pool, Side, Triangle};
use faer::{MatMut, Par};
use std::sync::Arc;

#[derive(Debug)]
pub(super) struct Front {
    pub eliminated: usize,
    pub size: usize,
    /// Its first rows stay here, and the rest are passed on.
    pub triangle: Triangle,
    /// In the order in which they were made, each with the index of its block in a leaf.
    folds: Vec<(usize, Arc<Fold>)>,
    /// For a join: where each row of each child's triangle went. Past `size` lie the folded rows.
    destinations: [Vec<u32>; 2],
}

impl Front {
    /// `places` and `ridges` are those of the leaf's columns. `base` is the factor of its base.
    pub fn of_leaf(
        recipe: &Recipe,
        (blocks, base): (&[MatMut<'_, f64>], Option<&Self>),
        places: &[u32],
        ridges: impl Iterator<Item = f64>,
        (pool, par): (&Pool, Par),
    ) -> Self {
        let Recipe { size, eliminated, .. } = *recipe;
        let (mut triangle, mut folds, known) = match base {
            Some(base) => (base.triangle.extended(size, pool), base.folds.clone(), base.size),
            None => (Triangle::new(size, pool), Vec::new(), 0),
        };
        for (place, ridge) in places.iter().map(|&place| place as usize).zip(ridges).skip(known) {
            triangle.panel_mut(place / LINE)[place].0[place % LINE] = ridge;
        }
        let mut shapes: Vec<_> = (folds.len()..).zip(recipe.folds()).collect();
        // A narrow block leaves the later columns alone only while those are empty.
        shapes.sort_by_key(|shape| (shape.1.width, std::cmp::Reverse(shape.0)));
        let fold = |(block, shape): (usize, _)| {
            let mut fold = Fold::new(shape, pool);
            for (column, &place) in blocks[block].as_ref().col_iter().zip(places) {
                fold.set_column(place as usize, column);
            }
            fold.reflect(&mut triangle, par);
            (block, Arc::new(fold))
        };
        folds.extend(shapes.into_iter().map(fold));
        Self { eliminated, size, triangle, folds, destinations: Default::default() }
    }

    /// Each row that a child passes on starts at a column of its own, so most drop into the
    /// triangle as they are. Only where both children have a row for one column is one reflected.
    pub fn of_join(
        recipe: &Recipe,
        children: [&Self; 2],
        places: &[Vec<u32>; 2],
        (pool, par): (&Pool, Par),
    ) -> Self {
        let Recipe { size, eliminated, .. } = *recipe;
        let (mut spare, mut taken) = (size as u32.., vec![false; size]);
        let mut destination =
            |&place: &u32| match std::mem::replace(&mut taken[place as usize], true) {
                true => spare.next().expect("the range has no end"),
                false => place,
            };
        let destinations: [Vec<u32>; 2] =
            places.each_ref().map(|places| places.iter().map(&mut destination).collect());
        let (mut triangle, mut fold) =
            (Triangle::new(size, pool), Fold::new(recipe.folds()[0], pool));
        for ((child, places), rows) in children.into_iter().zip(places).zip(&destinations) {
            // Neighbouring rows mostly stay neighbours, and are copied together.
            let runs: Vec<&[u32]> =
                rows.chunk_by(|&a, &b| a + 1 == b && b as usize != size).collect();
            for (j, &place) in (child.eliminated..).zip(places) {
                let (panel, lane) = (place as usize / LINE, place as usize % LINE);
                let mut rest = &child.triangle.panel(j / LINE)[child.eliminated..=j];
                let copy = |to: &mut [Line], from: &[Line]| {
                    to.iter_mut().zip(from).for_each(|(to, from)| to.0[lane] = from.0[j % LINE]);
                };
                for run in &runs {
                    let Some(own @ [_, ..]) = rest.split_off(..run.len().min(rest.len())) else {
                        break;
                    };
                    let Some(first) = (run[0] as usize).checked_sub(size) else {
                        copy(&mut triangle.panel_mut(panel)[run[0] as usize..], own);
                        continue;
                    };
                    for (strip, lines) in fold.panel_mut(panel) {
                        let start = strip.start.max(first);
                        if start < strip.end.min(first + own.len()) {
                            copy(&mut lines[start - strip.start..], &own[start - first..]);
                        }
                    }
                }
            }
        }
        fold.reflect(&mut triangle, par);
        Self { eliminated, size, triangle, folds: vec![(0, Arc::new(fold))], destinations }
    }

    /// An entry for each column, in whole panels.
    pub fn zeros<T: Side>(&self) -> Vec<T> {
        vec![T::default(); self.size.next_multiple_of(LINE)]
    }

    /// Qᵀb in the triangle's rows, for a leaf whose blocks have these right sides.
    pub fn project_leaf<T: Side>(&self, right: &[&[T]]) -> Vec<T> {
        let mut top = self.zeros();
        for (block, fold) in &self.folds {
            fold.project(&mut top, &mut right[*block].to_vec());
        }
        top
    }

    /// The same for a join, given what its children pass on.
    pub fn project_join<T: Side>(&self, passed: [&[T]; 2]) -> Vec<T> {
        let fold = &self.folds[0].1;
        let (mut top, mut below) = (self.zeros(), vec![T::default(); fold.rows()]);
        for (entries, rows) in passed.into_iter().zip(&self.destinations) {
            for (&entry, &row) in entries.iter().zip(rows) {
                match (row as usize).checked_sub(self.size) {
                    None => top[row as usize] = entry,
                    Some(row) => below[row] = entry,
                }
            }
        }
        fold.project(&mut top, &mut below);
        top
    }
}

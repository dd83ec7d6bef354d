//! The QR factor of one node: a triangle, and the reflections that made it.

use super::analysis::Recipe;
use super::layout::Leaf;
use crate::householder::{Fold, LINE, Line, Means, Side, Triangle};
use crate::threads::{share_jobs, useful_for_entries};
use crate::vector::column_of;
use faer::MatMut;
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

/// Copies `COUNT` lanes of each line, from those that start at one lane to those that start at another.
fn copy<const COUNT: usize>((to, at): (&mut [Line], usize), (from, lane): (&[Line], usize)) {
    for (to, from) in to.iter_mut().zip(from) {
        to.0[at..][..COUNT].copy_from_slice(&from.0[lane..][..COUNT]);
    }
}

type Copier = fn((&mut [Line], usize), (&[Line], usize));
const COPIES: [Copier; LINE] =
    [copy::<1>, copy::<2>, copy::<3>, copy::<4>, copy::<5>, copy::<6>, copy::<7>, copy::<8>];

impl Front {
    /// `places` and `ridges` are those of the leaf's columns. `base` is the factor of its base.
    pub fn of_leaf(
        recipe: &Recipe,
        (blocks, base): (&[MatMut<'_, f64>], Option<&Self>),
        places: &[u32],
        ridges: impl Iterator<Item = f64>,
        means @ (_, par): Means<'_>,
    ) -> Self {
        let Recipe { size, eliminated, .. } = *recipe;
        let (mut triangle, mut folds, known) = match base {
            Some(base) => (base.triangle.extended(size, means), base.folds.clone(), base.size),
            None => (Triangle::new(size, means), Vec::new(), 0),
        };
        for (place, ridge) in places.iter().map(|&place| place as usize).zip(ridges).skip(known) {
            triangle.panel_mut(place / LINE)[place].0[place % LINE] = ridge;
        }
        let mut shapes: Vec<_> = (folds.len()..).zip(recipe.folds()).collect();
        // A narrow block leaves the later columns alone only while those are empty.
        shapes.sort_by_key(|shape| (shape.1.width, std::cmp::Reverse(shape.0)));
        let mut sources = vec![0; size];
        (0..).zip(places).for_each(|(j, &place)| sources[place as usize] = j);
        let fold = |(block, shape): (usize, _)| {
            let mut fold = Fold::unread(shape, means);
            let own = blocks[block].as_ref();
            fold.read(|place| column_of(own, *sources.get(place)?), par);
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
        means @ (_, par): Means<'_>,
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
            (Triangle::new(size, means), Fold::new(recipe.folds()[0], means));
        // Neighbouring rows mostly stay neighbours, and are copied together.
        let runs = destinations.each_ref().map(|rows| {
            rows.chunk_by(|&a, &b| a + 1 == b && b as usize != size).collect::<Vec<_>>()
        });
        let panels = triangle.panels_mut().zip(fold.panels_mut()).enumerate();
        let threads = useful_for_entries(par.degree(), size * size);
        share_jobs(threads, panels, |(panel, (top, mut below))| {
            for ((child, places), runs) in children.into_iter().zip(places).zip(&runs) {
                child.pass_on((places, runs, size), panel, top, &mut below);
            }
        });
        fold.reflect(&mut triangle, par);
        Self { eliminated, size, triangle, folds: vec![(0, Arc::new(fold))], destinations }
    }

    pub fn passes_on(&self) -> bool {
        self.eliminated < self.size
    }

    /// The same without the rows that it passes on, which no solve reads.
    pub fn trimmed(&self, means: Means<'_>) -> Self {
        let triangle = self.triangle.top(self.eliminated, self.size, means);
        Self {
            triangle,
            folds: self.folds.clone(),
            destinations: self.destinations.clone(),
            ..*self
        }
    }

    /// Copies what it passes on into one panel of its parent: the triangle's `top` and the strips
    /// `below`. Its columns go to `places`, and its rows to those of `runs`, in a front of this `size`.
    fn pass_on(
        &self,
        (places, runs, size): (&[u32], &[&[u32]], usize),
        panel: usize,
        top: &mut [Line],
        below: &mut [(usize, &mut [Line])],
    ) {
        let [mut first, end] =
            [panel, panel + 1].map(|own| places.partition_point(|&at| (at as usize) < LINE * own));
        while first < end {
            // The columns that are neighbours in both panels. Below the diagonal they have zeros.
            let (j, place) = (self.eliminated + first, places[first] as usize);
            let next = |k: &usize| places[first + k] as usize == place + k;
            let count = (0..(end - first).min(LINE - j % LINE)).take_while(next).count();
            let copy = |to: &mut [Line], from: &[Line]| {
                COPIES[count - 1]((to, place % LINE), (from, j % LINE));
            };
            let mut rest = &self.triangle.panel(j / LINE)[self.eliminated..j + count];
            for run in runs {
                let Some(own @ [_, ..]) = rest.split_off(..run.len().min(rest.len())) else {
                    break;
                };
                let Some(row) = (run[0] as usize).checked_sub(size) else {
                    copy(&mut top[run[0] as usize..], own);
                    continue;
                };
                for (strip, lines) in &mut *below {
                    let start = row.max(*strip);
                    if start < (*strip + lines.len()).min(row + own.len()) {
                        copy(&mut lines[start - *strip..], &own[start - row..]);
                    }
                }
            }
            first += count;
        }
    }

    /// An entry for each column, in whole panels.
    pub fn zeros<T: Side>(&self) -> Vec<T> {
        vec![T::default(); self.size.next_multiple_of(LINE)]
    }

    /// Qᵀb in the triangle's rows, for a leaf's right side, which is overwritten.
    pub fn project_leaf<T: Side>(&self, leaf: &Leaf, right: &mut [T], threads: usize) -> Vec<T> {
        let (mut top, spans) = (self.zeros(), leaf.spans().collect::<Vec<_>>());
        for (block, fold) in &self.folds {
            let own = &mut right[spans[*block].start - leaf.first_row..][..fold.rows()];
            fold.project(&mut top, own, threads);
        }
        top
    }

    /// The same for a join, given what its children pass on.
    pub fn project_join<T: Side>(&self, passed: [&[T]; 2], threads: usize) -> Vec<T> {
        let fold = &self.folds[0].1;
        let length = self.size.next_multiple_of(LINE);
        let mut all = vec![T::default(); length + fold.rows()];
        let (top, below) = all.split_at_mut(length);
        for (entries, rows) in passed.into_iter().zip(&self.destinations) {
            for (&entry, &row) in entries.iter().zip(rows) {
                match (row as usize).checked_sub(self.size) {
                    None => top[row as usize] = entry,
                    Some(row) => below[row] = entry,
                }
            }
        }
        fold.project(top, below, threads);
        all.truncate(length);
        all
    }
}

//! The weights by which F points take their values from C points.

use crate::error::check_threshold;
use crate::{Error, Matrix, Splitting, Strength, pages};

/// Marks a point that has no column.
const NONE: u32 = u32::MAX;
/// A diagonal that lumping has shrunk to this share of itself has been cancelled.
const CANCELLED: f64 = 1e-12;

/// The rule for the weights wᵢⱼ of an F point i on the C points j that it depends on strongly.
///
/// Signs are taken relative to the diagonal, so a matrix and its negative have the same weights. An
/// F point that depends on no C point gets a zero row. Where entries that join the diagonal would
/// cancel it, they are dropped instead.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Interpolation {
    /// wᵢⱼ = −α aᵢⱼ/aᵢᵢ, where α is the sum of the row's off-diagonal entries of the sign of aᵢⱼ,
    /// over the sum of those on its strong C points. Without a positive strong C neighbour, the
    /// positive entries join the diagonal.
    Direct,
    /// Each strong F neighbour k has its aᵢₖ spread over i's strong C points j in proportion to
    /// those aₖⱼ whose sign is opposite to aₖₖ, or dropped if there are none. Weak entries join the
    /// diagonal, as does aᵢₖ if k shares no strong C point with i.
    #[default]
    Classical,
}

impl Interpolation {
    /// The interpolation P, with a row for each point and a column for each C point.
    pub fn build(
        self,
        matrix: &Matrix,
        strength: &Strength,
        splitting: &Splitting,
    ) -> Result<Matrix, Error> {
        matrix.check_square()?;
        strength.check_size(matrix.nrows())?;
        splitting.check_size(matrix.nrows())?;
        self.with_diagonal(matrix, &matrix.diagonals(), strength, splitting)
    }

    pub(crate) fn with_diagonal(
        self,
        matrix: &Matrix,
        diagonal: &[f64],
        strength: &Strength,
        splitting: &Splitting,
    ) -> Result<Matrix, Error> {
        matrix.check_diagonal(diagonal, 0)?;
        let (size, mut width) = (matrix.nrows(), 0);
        let column_of = pages::collect(splitting.is_coarse().iter().map(|&coarse| {
            width += u32::from(coarse);
            if coarse { width - 1 } else { NONE }
        }));
        let level = Level { matrix, diagonal, strength, column_of: &column_of };
        let (mut row, mut spread) = (Row::default(), None);
        let most = strength.pattern.columns.len() + width as usize;
        let mut p = Matrix::with_capacity(size, width as usize, most);
        for (i, (&column, &diagonal)) in column_of.iter().zip(diagonal).enumerate() {
            if column != NONE {
                p.push(column, 1.0);
            } else if self == Self::Direct {
                row.direct(level, i, diagonal);
            } else {
                let mut lumped = diagonal;
                row.sort_entries(level, i, |value| lumped += value);
                if !row.strong_fine.is_empty() {
                    lumped +=
                        spread.get_or_insert_with(|| Spread::new(level, width)).over(&mut row);
                }
                let divisor =
                    if lumped.abs() > CANCELLED * diagonal.abs() { -lumped } else { -diagonal };
                row.sources.iter_mut().for_each(|(_, value)| *value /= divisor);
            }
            for (column, weight) in row.sources.drain(..) {
                if !weight.is_finite() {
                    return Err(Error::Overflow { row: i });
                }
                p.push(column, weight);
            }
            p.end_row()?;
        }
        Ok(p)
    }
}

/// What the weights are made from.
#[derive(Clone, Copy)]
struct Level<'a> {
    matrix: &'a Matrix,
    diagonal: &'a [f64],
    strength: &'a Strength,
    column_of: &'a [u32],
}

/// The row of one F point.
#[derive(Default)]
struct Row {
    /// The columns of the strong C neighbours: first with their entries, then with their weights.
    sources: Vec<(u32, f64)>,
    strong_fine: Vec<(u32, f64)>,
}

impl Row {
    /// Sorts row i into `sources` and `strong_fine`, and shows its other off-diagonal entries to `weak`.
    #[inline]
    fn sort_entries(&mut self, level: Level<'_>, i: usize, mut weak: impl FnMut(f64)) {
        self.strong_fine.clear();
        for (j, value, strong) in level.strength.mark(level.matrix, i) {
            if strong {
                match level.column_of[j] {
                    NONE => self.strong_fine.push((j as u32, value)),
                    column => self.sources.push((column, value)),
                }
            } else if j != i {
                weak(value);
            }
        }
    }

    fn direct(&mut self, level: Level<'_>, i: usize, diagonal: f64) {
        // Sums of the entries opposite in sign to the diagonal, and of those like it.
        let side = |value: f64| usize::from((value > 0.0) == (diagonal > 0.0));
        let (mut others, mut strong) = ([0.0; 2], [0.0; 2]);
        self.sort_entries(level, i, |value| others[side(value)] += value);
        self.strong_fine.iter().for_each(|&(_, value)| others[side(value)] += value);
        self.sources.iter().for_each(|&(_, value)| strong[side(value)] += value);
        let diagonal = if strong[1] == 0.0 { diagonal + others[1] } else { diagonal };
        let factors = [0, 1].map(|side| -(1.0 + others[side] / strong[side]));
        self.sources
            .iter_mut()
            .for_each(|(_, value)| *value = factors[side(*value)] * (*value / diagonal));
    }
}

/// An F point's entry at a C point.
#[derive(Clone, Copy)]
struct Link {
    /// Over minus the diagonal, or zero if that is negative.
    share: f64,
    column: u32,
    strong: bool,
}

/// Spreads couplings with F points over C points. Each F point is asked by all its F neighbours,
/// so its links are picked out of its row once.
struct Spread {
    starts: Vec<u32>,
    links: Vec<Link>,
    /// For each column, whether it is a source of the present row, and if so its entry so far.
    is_source: Vec<bool>,
    sums: Vec<f64>,
}

impl Spread {
    fn new(level: Level<'_>, width: u32) -> Self {
        let mut starts = pages::with_capacity(level.diagonal.len() + 1);
        let mut links = pages::with_capacity(level.matrix.entry_count() / 2);
        starts.push(0);
        for (k, (&own, diagonal)) in level.column_of.iter().zip(level.diagonal).enumerate() {
            if own == NONE {
                for (j, value, strong) in level.strength.mark(level.matrix, k) {
                    let column = level.column_of[j];
                    if column != NONE && (strong || (value > 0.0) != (*diagonal > 0.0)) {
                        links.push(Link { share: (-value / diagonal).max(0.0), column, strong });
                    }
                }
            }
            starts.push(links.len() as u32);
        }
        Self {
            starts,
            links,
            is_source: vec![false; width as usize],
            sums: pages::zeros(width as usize),
        }
    }

    /// Spreads a row's strong F entries over its sources, and returns the sum of those that count as weak.
    fn over(&mut self, row: &mut Row) -> f64 {
        let (sums, mut weak) = (&mut self.sums[..], 0.0);
        let is_source = &mut self.is_source[..sums.len()];
        for &(column, value) in &row.sources {
            (is_source[column as usize], sums[column as usize]) = (true, value);
        }
        for &(k, coupling) in &row.strong_fine {
            let links =
                &self.links[self.starts[k as usize] as usize..self.starts[k as usize + 1] as usize];
            let common = links.iter().filter(|link| is_source[link.column as usize]);
            let (total, strong) =
                common.fold((0.0, false), |all, link| (all.0 + link.share, all.1 | link.strong));
            if !strong {
                weak += coupling;
            } else if total > 0.0 {
                // The sums of other columns are never read.
                let factor = coupling / total;
                links.iter().for_each(|link| sums[link.column as usize] += factor * link.share);
            }
        }
        for (column, value) in &mut row.sources {
            (is_source[*column as usize], *value) = (false, sums[*column as usize]);
        }
        weak
    }
}

/// Drops each weight below `threshold` times the largest of its row, and scales the rest so that
/// the row's positive and negative weights each keep their sum, where any of that sign are left.
pub fn truncate(interpolation: &Matrix, threshold: f64) -> Result<Matrix, Error> {
    check_threshold("the truncation threshold", threshold)?;
    let mut truncated = Matrix::with_capacity(interpolation.nrows(), interpolation.ncols(), 0);
    for i in 0..interpolation.nrows() {
        let row = interpolation.row(i);
        let least = threshold
            * row.clone().fold(0.0, |largest: f64, (_, weight)| largest.max(weight.abs()));
        let kept = row.clone().filter(|(_, weight)| weight.abs() >= least);
        let (mut before, mut after) = ([0.0; 2], [0.0; 2]);
        row.for_each(|(_, weight)| before[usize::from(weight > 0.0)] += weight);
        kept.clone().for_each(|(_, weight)| after[usize::from(weight > 0.0)] += weight);
        for (j, weight) in kept {
            let side = usize::from(weight > 0.0);
            truncated.push(j as u32, weight * (before[side] / after[side]));
        }
        truncated.end_row()?;
    }
    truncated.check_finite()
}

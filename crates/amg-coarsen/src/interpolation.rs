//! The weights by which F points take their values from C points.

use crate::error::check_threshold;
use crate::{Error, Matrix, Splitting, Strength};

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
        let size = matrix.nrows();
        matrix.check_square()?;
        strength.check_size(size)?;
        splitting.check_size(size)?;
        let coarse = splitting.is_coarse();
        let mut width = 0;
        let column_of: Vec<u32> = coarse
            .iter()
            .map(|&coarse| {
                width += u32::from(coarse);
                if coarse { width - 1 } else { NONE }
            })
            .collect();
        let mut row = Row {
            matrix,
            strength,
            coarse,
            sources: Vec::new(),
            strong_fine: Vec::new(),
            slots: Vec::new(),
            shares: Vec::new(),
        };
        let mut p = Matrix::with_capacity(
            size,
            width as usize,
            strength.pattern.columns.len() + width as usize,
        );
        for i in 0..size {
            let diagonal = matrix.diagonal(i);
            if diagonal == 0.0 && !matrix.pattern.row(i).is_empty() {
                return Err(Error::ZeroDiagonal { row: i, level: 0 });
            }
            if coarse[i] {
                p.push(column_of[i], 1.0);
            } else {
                match self {
                    Self::Direct => row.direct(i, diagonal),
                    Self::Classical => row.classical(i, diagonal),
                }
                for &(j, weight) in &row.sources {
                    if !weight.is_finite() {
                        return Err(Error::Overflow { row: i });
                    }
                    p.push(column_of[j], weight);
                }
            }
            p.end_row()?;
        }
        Ok(p)
    }
}

/// Work space for the row of one F point.
struct Row<'a> {
    matrix: &'a Matrix,
    strength: &'a Strength,
    coarse: &'a [bool],
    /// The strong C neighbours: first with their entries, then with their weights.
    sources: Vec<(usize, f64)>,
    strong_fine: Vec<(usize, f64)>,
    /// Each point's place in `sources`, while a row with strong F neighbours is being built.
    slots: Vec<u32>,
    shares: Vec<(u32, f64)>,
}

impl Row<'_> {
    /// Sorts row i into `sources` and `strong_fine`, and shows its other off-diagonal entries to `weak`.
    #[inline]
    fn sort_entries(&mut self, i: usize, mut weak: impl FnMut(f64)) {
        self.sources.clear();
        self.strong_fine.clear();
        let mut strong = self.strength.pattern.row(i);
        for (j, value) in self.matrix.row(i) {
            while strong.first().is_some_and(|&first| (first as usize) < j) {
                strong = &strong[1..];
            }
            if strong.first() == Some(&(j as u32)) {
                if self.coarse[j] { &mut self.sources } else { &mut self.strong_fine }
                    .push((j, value));
            } else if j != i {
                weak(value);
            }
        }
    }

    fn direct(&mut self, i: usize, diagonal: f64) {
        // Sums of the entries opposite in sign to the diagonal, and of those like it.
        let side = |value: f64| usize::from((value > 0.0) == (diagonal > 0.0));
        let (mut others, mut strong) = ([0.0; 2], [0.0; 2]);
        self.sort_entries(i, |value| others[side(value)] += value);
        self.strong_fine.iter().for_each(|&(_, value)| others[side(value)] += value);
        self.sources.iter().for_each(|&(_, value)| strong[side(value)] += value);
        let diagonal = if strong[1] == 0.0 { diagonal + others[1] } else { diagonal };
        let factors = [0, 1].map(|side| -(1.0 + others[side] / strong[side]));
        self.sources
            .iter_mut()
            .for_each(|(_, value)| *value = factors[side(*value)] * (*value / diagonal));
    }

    fn classical(&mut self, i: usize, diagonal: f64) {
        let mut lumped = diagonal;
        self.sort_entries(i, |value| lumped += value);
        if !self.strong_fine.is_empty() {
            lumped += self.spread_fine();
        }
        let divisor = if lumped.abs() > CANCELLED * diagonal.abs() { -lumped } else { -diagonal };
        self.sources.iter_mut().for_each(|(_, value)| *value /= divisor);
    }

    /// Spreads the strong F entries over `sources`, and returns the sum of those that count as weak.
    fn spread_fine(&mut self) -> f64 {
        self.slots.resize(self.coarse.len(), NONE);
        self.sources.iter().zip(0..).for_each(|(&(j, _), slot)| self.slots[j] = slot);
        let mut weak = 0.0;
        for &(k, coupling) in &self.strong_fine {
            if self.strength.pattern.row(k).iter().all(|&j| self.slots[j as usize] == NONE) {
                weak += coupling;
                continue;
            }
            let mut positive_diagonal = true;
            self.shares.clear();
            for (j, value) in self.matrix.row(k) {
                if self.slots[j] != NONE {
                    self.shares.push((self.slots[j], value));
                } else if j == k {
                    positive_diagonal = value > 0.0;
                }
            }
            let opposite =
                self.shares.iter().filter(|(_, value)| (*value > 0.0) != positive_diagonal);
            let total: f64 = opposite.clone().map(|(_, value)| value).sum();
            opposite.for_each(|&(slot, value)| {
                self.sources[slot as usize].1 += coupling * (value / total)
            });
        }
        self.sources.iter().for_each(|&(j, _)| self.slots[j] = NONE);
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

//! The division of the points into coarse (C) and fine (F).

use crate::error::{check_match, check_threshold};
use crate::first_pass::first_pass;
use crate::matrix::Pattern;
use crate::{Error, Matrix, Strength};

/// Which points are coarse. Having none is a normal result.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Splitting {
    coarse: Vec<bool>,
}

impl Splitting {
    /// The caller's own splitting: `true` for each C point.
    pub fn new(coarse: impl Into<Vec<bool>>) -> Self {
        Self { coarse: coarse.into() }
    }

    /// The first pass of Ruge and Stüben.
    ///
    /// A point's weight starts as the number of points that depend strongly on it. The heaviest
    /// undecided point becomes C and its dependants F; what those depend on gains a unit of weight,
    /// and what the new C point depends on loses one. Points of weight zero become F.
    ///
    /// Ties fall as in PyAMG. The points stand in one array, stably sorted by rising weight, and
    /// the last is taken. A point that gains is first swapped with the last of its equals, and one
    /// that loses with the first.
    pub fn ruge_stuben(strength: &Strength) -> Self {
        Self { coarse: first_pass(&strength.pattern) }
    }

    /// The second pass: adds C points until, wherever an F point i depends strongly on an F point
    /// j, both depend strongly on a common C point. The first j that lacks one becomes C; if a
    /// second does too, i becomes C instead.
    pub fn second_pass(&mut self, strength: &Strength) -> Result<(), Error> {
        strength.check_size(self.coarse.len())?;
        let (coarse, depends) = (&mut self.coarse, &strength.pattern);
        let mut serves = vec![usize::MAX; coarse.len()];
        for i in 0..coarse.len() {
            if coarse[i] {
                continue;
            }
            let neighbours = depends.row(i).iter().map(|&j| j as usize);
            neighbours.clone().filter(|&j| coarse[j]).for_each(|j| serves[j] = i);
            let mut chosen = None;
            for j in neighbours.filter(|&j| !coarse[j]) {
                if depends.row(j).iter().any(|&k| serves[k as usize] == i) {
                    continue;
                }
                if chosen.is_some() {
                    chosen = Some(i);
                    break;
                }
                (chosen, serves[j]) = (Some(j), i);
            }
            if let Some(point) = chosen {
                coarse[point] = true;
            }
        }
        Ok(())
    }

    /// The pass over positive couplings of Calandra, Gratton, Riccietti and Vasseur, after Stüben.
    ///
    /// For each F point i in turn, every F point j with aᵢⱼ ≥ θ maxₖ |aᵢₖ| over k ≠ i joins the
    /// strong couplings of i, and the one with the largest aᵢⱼ becomes C.
    pub fn positive_pass(
        &mut self,
        matrix: &Matrix,
        strength: &mut Strength,
        theta: f64,
    ) -> Result<(), Error> {
        matrix.check_square()?;
        check_threshold("the strength threshold θ", theta)?;
        self.check_size(matrix.nrows())?;
        strength.check_size(matrix.nrows())?;
        let mut extended = Pattern::with_capacity(matrix.nrows(), strength.pattern.columns.len());
        let mut row = Vec::new();
        for i in 0..matrix.nrows() {
            row.clear();
            row.extend(strength.pattern.row(i));
            if !self.coarse[i] {
                let couplings = matrix.row(i).filter(|&(j, _)| j != i);
                let least = theta
                    * couplings
                        .clone()
                        .fold(0.0, |largest: f64, (_, value)| largest.max(value.abs()));
                let strong = couplings
                    .filter(|&(j, value)| !self.coarse[j] && value > 0.0 && value >= least);
                row.extend(strong.clone().map(|(j, _)| j as u32));
                if let Some((largest, _)) =
                    strong.reduce(|best, next| if next.1 > best.1 { next } else { best })
                {
                    self.coarse[largest] = true;
                }
                row.sort_unstable();
                row.dedup();
            }
            extended.columns.extend(&row);
            extended.end_row();
        }
        strength.pattern = extended;
        Ok(())
    }

    /// `true` for each C point.
    pub fn is_coarse(&self) -> &[bool] {
        &self.coarse
    }

    /// The C points in rising order, which is the order of the interpolation's columns.
    pub fn coarse_points(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.coarse.len()).filter(|&point| self.coarse[point])
    }

    pub(crate) fn check_size(&self, size: usize) -> Result<(), Error> {
        check_match("the splitting", size, self.coarse.len())
    }
}

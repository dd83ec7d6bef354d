use crate::error::{check_match, check_threshold};
use crate::matrix::Pattern;
use crate::{Error, Matrix};

/// The size of a coupling aᵢⱼ.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Measure {
    /// |aᵢⱼ|. It gives a matrix and its negative the same coarsening.
    #[default]
    Magnitude,
    /// −aᵢⱼ, so that only negative entries couple.
    Negative,
    /// −aᵢⱼ times the sign of aᵢᵢ: as `Negative`, and the same for a matrix and its negative.
    Opposite,
}

/// The strong couplings of a matrix: i depends strongly on j ≠ i if size(aᵢⱼ) > 0 and
/// size(aᵢⱼ) ≥ θ maxₖ size(aᵢₖ) over k ≠ i.
#[derive(Clone, Debug, PartialEq)]
pub struct Strength {
    pub(crate) pattern: Pattern,
}

impl Strength {
    /// Finds the strong couplings, for a `theta` in [0, 1]. The usual choice is 0.25.
    pub fn new(matrix: &Matrix, measure: Measure, theta: f64) -> Result<Self, Error> {
        matrix.check_square()?;
        check_threshold("the strength threshold θ", theta)?;
        Ok(match measure {
            Measure::Magnitude => Self::by(matrix, theta, |_| f64::abs),
            Measure::Negative => Self::by(matrix, theta, |_| |value: f64| -value),
            Measure::Opposite => Self::by(matrix, theta, |row| {
                let sign = -matrix.diagonal(row).signum();
                move |value| sign * value
            }),
        })
    }

    fn by<F: Fn(f64) -> f64>(matrix: &Matrix, theta: f64, size_in: impl Fn(usize) -> F) -> Self {
        let mut pattern = Pattern::with_capacity(matrix.nrows(), matrix.entry_count());
        for row in 0..matrix.nrows() {
            let size = size_in(row);
            let sizes = matrix
                .row(row)
                .map(|(column, value)| (column, if column == row { 0.0 } else { size(value) }));
            let least = theta
                * sizes
                    .clone()
                    .fold(0.0, |largest, (_, size)| if size > largest { size } else { largest });
            for (column, size) in sizes {
                if size > 0.0 && size >= least {
                    pattern.columns.push(column as u32);
                }
            }
            pattern.end_row();
        }
        Self { pattern }
    }

    /// Every (i, j) for which i depends strongly on j, row by row.
    pub fn pairs(&self) -> impl Iterator<Item = (usize, usize)> + '_ {
        (0..self.pattern.rows())
            .flat_map(move |i| self.pattern.row(i).iter().map(move |&j| (i, j as usize)))
    }

    pub(crate) fn check_size(&self, size: usize) -> Result<(), Error> {
        check_match("the strength", size, self.pattern.rows())
    }
}

use crate::error::{check_match, check_threshold};
use crate::matrix::Pattern;
use crate::{Error, Matrix, pages};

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
        Self::with_diagonal(matrix, |row| matrix.diagonal(row), measure, theta)
    }

    pub(crate) fn with_diagonal(
        matrix: &Matrix,
        diagonal: impl Fn(usize) -> f64,
        measure: Measure,
        theta: f64,
    ) -> Result<Self, Error> {
        check_threshold("the strength threshold θ", theta)?;
        Ok(match measure {
            Measure::Magnitude => {
                Self::by(matrix, theta, |i| move |j, value| if j == i { 0.0 } else { value.abs() })
            }
            Measure::Negative => {
                Self::by(matrix, theta, |i| move |j, value| if j == i { 0.0 } else { -value })
            }
            Measure::Opposite => Self::by(matrix, theta, |i| {
                let sign = -diagonal(i as usize).signum();
                move |_, value| sign * value
            }),
        })
    }

    /// The diagonal's size must not be positive.
    fn by<F: Fn(u32, f64) -> f64>(matrix: &Matrix, theta: f64, size_in: impl Fn(u32) -> F) -> Self {
        /// The least positive number.
        const LEAST: f64 = f64::from_bits(1);
        let mut starts = pages::with_capacity(matrix.nrows() + 1);
        let (mut strong, mut count) = (pages::zeros(matrix.entry_count()), 0);
        starts.push(0);
        for ((columns, values), row) in matrix.rows().zip(0..) {
            let size = size_in(row);
            let sizes =
                columns.iter().zip(values).map(|(&column, &value)| (column, size(column, value)));
            let largest = sizes
                .clone()
                .fold(0.0, |largest, (_, size)| if size > largest { size } else { largest });
            let least = (theta * largest).max(LEAST);
            for (column, size) in sizes {
                strong[count] = column;
                count += usize::from(size >= least);
            }
            starts.push(count as u32);
        }
        strong.truncate(count);
        Self { pattern: Pattern { starts, columns: strong } }
    }

    /// The columns and values of a row of the matrix, and whether each is strong.
    #[inline]
    pub(crate) fn mark<'a>(
        &'a self,
        matrix: &'a Matrix,
        row: usize,
    ) -> impl Iterator<Item = (usize, f64, bool)> {
        let mut rest = self.pattern.row(row).iter().map(|&column| column as usize);
        let mut next = rest.next().unwrap_or(usize::MAX);
        matrix.row(row).map(move |(column, value)| {
            let mut strong = false;
            while next <= column {
                (strong, next) = (next == column, rest.next().unwrap_or(usize::MAX));
            }
            (column, value, strong)
        })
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

//! The stages, repeated until the matrix is small.

use crate::cycle::{Coarsest, Smoother};
use crate::error::check_threshold;
use crate::{Error, Interpolation, Matrix, Measure, Splitting, Strength, galerkin, truncate};
use std::fmt;

/// The options of a [`Hierarchy`].
#[derive(Clone, Debug)]
#[must_use]
pub struct Coarsening {
    measure: Measure,
    theta: f64,
    second_pass: bool,
    interpolation: Interpolation,
    truncation: f64,
    coarsest_size: usize,
    max_levels: usize,
}

impl Default for Coarsening {
    fn default() -> Self {
        Self::new()
    }
}

impl Coarsening {
    /// Strength by magnitude at θ = 0.25, one pass, classical interpolation without truncation, and
    /// up to 30 levels, down to 10 points.
    pub fn new() -> Self {
        let (measure, interpolation) = Default::default();
        Self {
            measure,
            theta: 0.25,
            second_pass: false,
            interpolation,
            truncation: 0.0,
            coarsest_size: 10,
            max_levels: 30,
        }
    }

    /// The measure and threshold of [`Strength::new`].
    pub fn strength(self, measure: Measure, theta: f64) -> Self {
        Self { measure, theta, ..self }
    }

    /// Whether [`Splitting::second_pass`] follows the first.
    pub fn second_pass(self, second_pass: bool) -> Self {
        Self { second_pass, ..self }
    }

    /// The rule for the weights.
    pub fn interpolation(self, interpolation: Interpolation) -> Self {
        Self { interpolation, ..self }
    }

    /// The threshold of [`truncate`].
    pub fn truncation(self, threshold: f64) -> Self {
        Self { truncation: threshold, ..self }
    }

    /// A level with at most this many points is the last.
    pub fn coarsest_size(self, points: usize) -> Self {
        Self { coarsest_size: points, ..self }
    }

    /// The most levels. The finest counts, and is always there.
    pub fn max_levels(self, levels: usize) -> Self {
        Self { max_levels: levels, ..self }
    }

    /// The splitting and the interpolation of one level, whatever its size.
    pub fn coarsen(&self, matrix: &Matrix) -> Result<(Splitting, Matrix), Error> {
        let strength = Strength::new(matrix, self.measure, self.theta)?;
        let mut splitting = Splitting::ruge_stuben(&strength);
        if self.second_pass {
            splitting.second_pass(&strength)?;
        }
        let mut interpolation = self.interpolation.build(matrix, &strength, &splitting)?;
        if self.truncation != 0.0 {
            interpolation = truncate(&interpolation, self.truncation)?;
        }
        Ok((splitting, interpolation))
    }

    /// Coarsens until a level is small enough, or has no C points, or only C points.
    pub fn build(&self, mut matrix: Matrix) -> Result<Hierarchy, Error> {
        matrix.check_square()?;
        check_threshold("the strength threshold θ", self.theta)?;
        check_threshold("the truncation threshold", self.truncation)?;
        let (mut levels, mut interpolations) = (Vec::new(), Vec::new());
        while matrix.nrows() > self.coarsest_size && levels.len() + 1 < self.max_levels {
            let level = Smoother::new(matrix, levels.len())?;
            let (_, interpolation) = self.coarsen(&level.matrix)?;
            if [0, interpolation.nrows()].contains(&interpolation.ncols()) {
                matrix = level.matrix;
                break;
            }
            matrix = galerkin(&level.matrix, &interpolation)?;
            levels.push(level);
            interpolations.push(interpolation);
        }
        let coarsest = Coarsest::new(matrix, levels.len())?;
        Ok(Hierarchy { levels, interpolations, coarsest })
    }
}

/// Ever coarser matrices with the interpolations between them.
///
/// As a faer `Precond` it applies one V-cycle from zero, with a symmetric Gauss-Seidel sweep before
/// and after each correction. That is symmetric if the matrix is. A last level of up to 500 points
/// is solved by its pseudo-inverse, so a singular matrix serves; a larger one is only smoothed.
#[derive(Clone, Debug)]
pub struct Hierarchy {
    pub(crate) levels: Vec<Smoother>,
    pub(crate) interpolations: Vec<Matrix>,
    pub(crate) coarsest: Coarsest,
}

impl Hierarchy {
    /// The matrix that the hierarchy was built from.
    pub fn finest(&self) -> &Matrix {
        self.levels.first().map_or(self.coarsest.matrix(), |level| &level.matrix)
    }

    /// The matrix of each level, finest first.
    pub fn matrices(&self) -> impl Iterator<Item = &Matrix> {
        self.levels.iter().map(|level| &level.matrix).chain([self.coarsest.matrix()])
    }

    /// The interpolation into each level but the last, finest first.
    pub fn interpolations(&self) -> &[Matrix] {
        &self.interpolations
    }

    /// The entries of all levels over those of the finest.
    pub fn operator_complexity(&self) -> f64 {
        self.complexity(Matrix::entry_count)
    }

    /// The points of all levels over those of the finest.
    pub fn grid_complexity(&self) -> f64 {
        self.complexity(Matrix::nrows)
    }

    fn complexity(&self, size: fn(&Matrix) -> usize) -> f64 {
        self.matrices().map(size).sum::<usize>().max(1) as f64 / size(self.finest()).max(1) as f64
    }
}

impl fmt::Display for Hierarchy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "level      points     entries")?;
        for (level, matrix) in self.matrices().enumerate() {
            writeln!(f, "{level:5} {:11} {:11}", matrix.nrows(), matrix.entry_count())?;
        }
        write!(
            f,
            "operator complexity {:.4}, grid complexity {:.4}",
            self.operator_complexity(),
            self.grid_complexity()
        )
    }
}

//! The levels of a multigrid method.

use crate::cycle::Coarsest;
use crate::method::Choice;
use crate::smoother::Smoother;
use crate::{Coarsening, Matrix};
use std::fmt;

/// Ever coarser matrices with the interpolations between them.
///
/// As a faer `Precond` it applies one V-cycle from zero, with a symmetric Gauss-Seidel sweep before
/// and after each correction. That is symmetric if the matrix is. A last level of up to 500 points
/// is solved by its pseudo-inverse, so a singular matrix serves; a larger one is only smoothed.
#[derive(Clone, Debug)]
pub struct Hierarchy {
    pub(crate) levels: Vec<Smoother>,
    pub(crate) interpolations: Vec<Matrix>,
    /// Their transposes, but for any weights on the finest rows.
    pub(crate) restrictions: Vec<Matrix>,
    pub(crate) coarsest: Coarsest,
    pub(crate) symmetric: bool,
    pub(crate) choices: Vec<Choice>,
    pub(crate) options: Coarsening,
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

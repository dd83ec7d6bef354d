//! The options of a hierarchy, and the stages repeated until the matrix is small.

use crate::aggregation::Nodes;
use crate::cycle::Coarsest;
use crate::error::{check_match, check_threshold};
use crate::galerkin::triple;
use crate::matrix::is_negligible;
use crate::method::{Choice, Classical, Method, is_spatial};
use crate::smoother::Smoother;
use crate::{Error, Hierarchy, Interpolation, Matrix, Measure, Splitting, pages};
use faer::{Mat, MatRef};

/// A diagonal entry below this share of the terms that it was summed from is their round-off.
const ROUND_OFF: f64 = 16.0 * f64::EPSILON;
/// A matrix that is this near to its transpose counts as symmetric. Files often keep no more digits.
const SYMMETRIC: f64 = 1e-9;

/// The options of a [`Hierarchy`].
///
/// By default the method is chosen for the matrix. Any of [`strength`](Self::strength),
/// [`second_pass`](Self::second_pass), [`interpolation`](Self::interpolation) and
/// [`truncation`](Self::truncation) asks for classical coarsening, with strength by magnitude at
/// θ = 0.25, one pass and untruncated classical interpolation for those that are not given.
#[derive(Clone, Debug)]
#[must_use]
pub struct Coarsening {
    classical: Option<Classical>,
    unknowns_per_node: usize,
    near_null: Option<Mat<f64>>,
    coarsest_size: usize,
    max_levels: usize,
}

impl Default for Coarsening {
    fn default() -> Self {
        Self::new()
    }
}

impl Coarsening {
    /// The method that suits the matrix, on up to 30 levels, down to 10 points.
    pub fn new() -> Self {
        Self {
            classical: None,
            unknowns_per_node: 1,
            near_null: None,
            coarsest_size: 10,
            max_levels: 30,
        }
    }

    fn classical(self, change: impl FnOnce(Classical) -> Classical) -> Self {
        Self { classical: Some(change(self.classical.unwrap_or_default())), ..self }
    }

    /// The measure and threshold of [`Strength::new`](crate::Strength::new).
    pub fn strength(self, measure: Measure, theta: f64) -> Self {
        self.classical(|own| Classical { measure, theta, ..own })
    }

    /// Whether [`Splitting::second_pass`] follows the first.
    pub fn second_pass(self, second_pass: bool) -> Self {
        self.classical(|own| Classical { second_pass, ..own })
    }

    /// The rule for the weights.
    pub fn interpolation(self, interpolation: Interpolation) -> Self {
        self.classical(|own| Classical { interpolation, ..own })
    }

    /// The threshold of [`truncate`](crate::truncate).
    pub fn truncation(self, threshold: f64) -> Self {
        self.classical(|own| Classical { truncation: threshold, ..own })
    }

    /// For a system whose unknowns come node by node, such as 2 for plane elasticity.
    pub fn unknowns_per_node(self, count: usize) -> Self {
        Self { unknowns_per_node: count, ..self }
    }

    /// Columns that the matrix nearly takes to zero, such as a body's shifts and rotations. They are
    /// kept on every level, by smoothed aggregation.
    pub fn near_null(self, vectors: MatRef<'_, f64>) -> Self {
        Self { near_null: Some(vectors.to_owned()), ..self }
    }

    /// Both of those for elasticity, from a row of coordinates for each node.
    pub fn rigid_body(self, coordinates: MatRef<'_, f64>) -> Self {
        let d = coordinates.ncols();
        let planes: Vec<[usize; 2]> = (0..d).flat_map(|a| (0..a).map(move |b| [a, b])).collect();
        let modes = Mat::from_fn(coordinates.nrows() * d, d + planes.len(), |row, mode| {
            let (axis, along) =
                (row % d, |axis: usize| coordinates[(row / d, axis)] - coordinates[(0, axis)]);
            let turn = |[a, b]: [usize; 2]| {
                f64::from(axis == a) * along(b) - f64::from(axis == b) * along(a)
            };
            mode.checked_sub(d).map_or(f64::from(axis == mode), |plane| turn(planes[plane]))
        });
        Self { unknowns_per_node: d, near_null: Some(modes), ..self }
    }

    /// A level with at most this many points is the last.
    pub fn coarsest_size(self, points: usize) -> Self {
        Self { coarsest_size: points, ..self }
    }

    /// The most levels. The finest counts, and is always there.
    pub fn max_levels(self, levels: usize) -> Self {
        Self { max_levels: levels, ..self }
    }

    /// The classical splitting and interpolation of one level, whatever its size.
    pub fn coarsen(&self, matrix: &Matrix) -> Result<(Splitting, Matrix), Error> {
        if self.unknowns_per_node != 1 || self.near_null.is_some() {
            return Err(Error::InvalidOption {
                reason: "a system's interpolation comes from `build`",
            });
        }
        matrix.check_square()?;
        self.classical.unwrap_or_default().coarsen(matrix, &matrix.diagonals(), None)
    }

    /// Coarsens until a level is small enough, or has no C points, or only C points.
    pub fn build(&self, matrix: Matrix) -> Result<Hierarchy, Error> {
        self.assemble(matrix, None)
    }

    fn method(&self, matrix: &Matrix, symmetric: bool, aggregates: bool) -> Result<Method, Error> {
        let (size, count) = (matrix.nrows(), self.unknowns_per_node);
        // Upwind of a flow, one pass leaves F points that share no C point.
        let suited = Classical {
            measure: Measure::Opposite,
            second_pass: !symmetric,
            ..Classical::default()
        };
        let classical = self.classical.unwrap_or(suited);
        check_threshold("the strength threshold θ", classical.theta)?;
        check_threshold("the truncation threshold", classical.truncation)?;
        let invalid = |reason| Err(Error::InvalidOption { reason });
        if count == 0 || size % count != 0 {
            return invalid("the unknowns per node have to divide the number of rows");
        }
        let near_null = match &self.near_null {
            Some(_) if self.classical.is_some() => {
                return invalid(
                    "near-null vectors do not go with the classical options; leave those out",
                );
            }
            Some(own) if own.ncols() == 0 || !own.is_all_finite() => {
                return invalid("give at least one near-null vector, with finite entries");
            }
            Some(own) => own.clone(),
            None if aggregates => Mat::ones(size, 1),
            None => {
                return Ok(Method::Classical(
                    classical,
                    (count > 1).then(|| (0..size).map(|row| (row % count) as u32).collect()),
                ));
            }
        };
        check_match("a near-null vector", size, near_null.nrows())?;
        Ok(Method::Aggregation(Nodes { starts: (0..=size).step_by(count).collect(), near_null }))
    }

    /// With the `known` choices of an earlier hierarchy, if any.
    pub(crate) fn assemble(
        &self,
        mut matrix: Matrix,
        known: Option<&[Choice]>,
    ) -> Result<Hierarchy, Error> {
        matrix.check_square()?;
        let asymmetry = matrix.asymmetry();
        let (symmetric, free) = (asymmetry <= SYMMETRIC, self.classical.is_none());
        let aggregates = match known {
            Some(known) => matches!(known, [Choice::Groups(_), ..]),
            None => free && symmetric && self.unknowns_per_node == 1 && is_spatial(&matrix),
        };
        let mut method = self.method(&matrix, symmetric, aggregates)?;
        let mut diagonal = matrix.diagonals();
        // Rows in units of their own would pull the coarse equations towards the largest.
        let inverse = |own: f64| if own == 0.0 { 0.0 } else { own.recip() };
        let row_weights: Vec<f64> = if free && !symmetric {
            diagonal.iter().copied().map(inverse).collect()
        } else {
            Vec::new()
        };
        // For each diagonal entry, the size of the terms that it was summed from.
        let mut terms: Vec<f64> = if row_weights.is_empty() {
            pages::collect(diagonal.iter().map(|own| own.abs()))
        } else {
            vec![1.0; matrix.nrows()]
        };
        let (mut levels, mut choices) = (Vec::new(), Vec::new());
        let (mut interpolations, mut restrictions) = (Vec::new(), Vec::new());
        while matrix.nrows() > self.coarsest_size && levels.len() + 1 < self.max_levels {
            // The solver multiplies by the finest smoother's halves, which must lose no digits.
            let one_half = if levels.is_empty() { asymmetry <= ROUND_OFF } else { symmetric };
            let (level, earlier) = (
                Smoother::new(matrix, &diagonal, levels.len(), one_half)?,
                known.and_then(|all| all.get(levels.len())),
            );
            let (choice, interpolation) = method.coarsen(&level.matrix, &diagonal, earlier)?;
            if !(1..interpolation.nrows()).contains(&interpolation.ncols()) {
                matrix = level.matrix;
                break;
            }
            let mut restriction = interpolation.transpose();
            terms =
                pages::collect((0..restriction.nrows()).map(|i| {
                    restriction.row(i).map(|(k, weight)| weight * weight * terms[k]).sum()
                }));
            if levels.is_empty() && !row_weights.is_empty() {
                let entries = restriction.values.iter_mut().zip(&restriction.pattern.columns);
                entries.for_each(|(value, &row)| *value *= row_weights[row as usize]);
            }
            let negligible =
                |i: usize, k: usize, value| is_negligible(value, terms[i], || diagonal[k]);
            (matrix, diagonal) = triple(&restriction, &level.matrix, &interpolation, negligible)?;
            // A part of a Laplacian that has shrunk to one point leaves only round-off.
            let null: Vec<bool> = terms
                .iter()
                .zip(&diagonal)
                .map(|(term, own)| own.abs() <= ROUND_OFF * term)
                .collect();
            if null.contains(&true) {
                matrix = matrix.filtered(|i, j| !null[i] && !null[j]);
                diagonal = matrix.diagonals();
            }
            levels.push(level);
            interpolations.push(interpolation);
            restrictions.push(restriction);
            choices.push(choice);
        }
        let noise =
            terms.iter().zip(&diagonal).map(|(term, own)| ROUND_OFF * term * inverse(own.abs()));
        let noise = if levels.is_empty() { 0.0 } else { noise.fold(0.0, f64::max) };
        let coarsest = Coarsest::new(matrix, &diagonal, levels.len(), symmetric, noise)?;
        Ok(Hierarchy {
            levels,
            interpolations,
            coarsest,
            restrictions,
            symmetric,
            choices,
            options: self.clone(),
        })
    }
}

impl Hierarchy {
    /// The hierarchy for new values on the same pattern. It keeps every level's splitting or groups,
    /// and finds the weights and the coarse matrices anew. Another pattern of the same size is taken
    /// too, but those choices suit it less the more it differs.
    pub fn with_values(&self, matrix: Matrix) -> Result<Self, Error> {
        check_match("the new matrix", self.finest().nrows(), matrix.nrows())?;
        self.options.assemble(matrix, Some(&self.choices))
    }
}

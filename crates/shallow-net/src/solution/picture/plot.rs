//! What a caller may ask of a picture.

use crate::solution::Solution;
use crate::solution::quantity::{Extent, Quantity};
use pde_problems::Problem;

/// A picture of a solution: a curve along one axis, or a map over two with the true outline, contours
/// and a colour bar. Needs the feature `pictures`.
///
/// With more axes it shows the last time, and then the middle of the last axes in space, unless
/// [`at_time`](Self::at_time) or [`slice`](Self::slice) choose otherwise.
#[derive(Clone, Debug)]
#[must_use]
pub struct Plot<'a> {
    pub(super) extent: Extent<'a>,
    /// What the colours show, if not the leaves' errors.
    pub(super) quantity: Option<Quantity>,
    pub(super) title: String,
    pub(super) slices: Vec<(usize, f64)>,
    pub(super) time: Option<f64>,
    pub(super) frames: Option<usize>,
    pub(super) limits: Option<[f64; 2]>,
    pub(super) diverging: Option<bool>,
    pub(super) leaves: bool,
    /// A vector's components along the two axes, and whether it is drawn as streamlines.
    pub(super) vector: Option<([Quantity; 2], bool)>,
}

impl Solution {
    /// A picture of a field or an expression.
    ///
    /// ```
    /// # use shallow_net::prelude::*;
    /// let disk = Problem::on(Domain::ball([0.0, 0.0], 1.0))
    ///     .equation(|at| at.laplacian(U) + 1.0)
    ///     .fixed(Boundary::All, U, 0.0)
    ///     .build()?;
    /// let solution = Solver::new().solve(&disk)?;
    /// // Or `.save("disk.png")`.
    /// assert!(solution.plot(&disk, U).title("Torsion").to_svg()?.contains("Torsion"));
    /// # Ok::<(), Error>(())
    /// ```
    pub fn plot<'a>(&'a self, problem: &'a Problem, quantity: impl Into<Quantity>) -> Plot<'a> {
        Plot { quantity: Some(quantity.into()), leaves: false, ..self.plot_leaves(problem) }
    }

    /// A picture of the leaves, coloured by [their errors](crate::Report::leaf_errors).
    pub fn plot_leaves<'a>(&'a self, problem: &'a Problem) -> Plot<'a> {
        Plot {
            extent: Extent { solution: self, problem },
            quantity: None,
            title: String::new(),
            slices: Vec::new(),
            time: None,
            frames: None,
            limits: None,
            diverging: None,
            leaves: true,
            vector: None,
        }
    }
}

impl Plot<'_> {
    /// The line above the picture.
    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    /// Holds the coordinate along an axis at a value.
    pub fn slice(mut self, axis: usize, value: f64) -> Self {
        self.slices.push((axis, value));
        self
    }

    /// Shows this time.
    pub fn at_time(self, time: f64) -> Self {
        Self { time: Some(time), ..self }
    }

    /// Shows up to 24 even times from the first to the last, on one scale. Without time, as many
    /// slices across the last axis.
    pub fn frames(self, count: usize) -> Self {
        Self { frames: Some(count), ..self }
    }

    /// The values at the ends of the scale. On a map, those beyond get the colours of the ends.
    pub fn range(self, low: f64, high: f64) -> Self {
        Self { limits: Some([low, high]), ..self }
    }

    /// Whether the colours diverge from zero. By default they do if the values have both signs.
    pub fn diverging(self, diverging: bool) -> Self {
        Self { diverging: Some(diverging), ..self }
    }

    /// Draws the leaves' edges on a map, in place of contours.
    pub fn leaves(self) -> Self {
        Self { leaves: true, ..self }
    }

    /// Draws arrows on a map, for the vector with these components along its two axes.
    pub fn arrows(self, across: impl Into<Quantity>, up: impl Into<Quantity>) -> Self {
        Self { vector: Some(([across.into(), up.into()], false)), ..self }
    }

    /// The same as streamlines.
    pub fn streamlines(self, across: impl Into<Quantity>, up: impl Into<Quantity>) -> Self {
        Self { vector: Some(([across.into(), up.into()], true)), ..self }
    }
}

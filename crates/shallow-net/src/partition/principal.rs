//! The principal part of one equation of second order.

use pde_problems::{Input, Kind, Points, Problem};

/// That of a problem's first equation at a point, where all its inputs are zero.
#[derive(PartialEq)]
pub(crate) struct Principal {
    /// The slopes of the second derivatives, along so many axes.
    pub matrix: [[f64; 3]; 3],
    axes: usize,
    /// Whether a term of lower order has a slope too.
    has_lower: bool,
}

impl Principal {
    /// `None` outside the domain, and unless the order is two.
    pub fn new(problem: &Problem, point: &[f64]) -> Option<Self> {
        let equation = problem.constraints().iter().find(|own| own.kind() == Kind::Equation)?;
        let (zeros, axes) = (vec![0.0; equation.inputs().len()], point.len());
        let (points, mut slopes) = (Points::from_coordinates(axes, point.to_vec()), zeros.clone());
        problem.domain().contains(point).then_some(())?;
        equation.evaluate(&points, 0, &zeros, &mut slopes).ok()?;
        let (mut matrix, mut has_lower) = ([[0.0; 3]; 3], false);
        for (input, slope) in equation.inputs().iter().zip(slopes) {
            let Input::Field(_, derivative) = input else { continue };
            match (derivative.order(), derivative.axes()) {
                (3.., _) => return None,
                (2, &[i, j]) => {
                    [(i, j), (j, i)].into_iter().for_each(|(i, j)| matrix[i][j] += 0.5 * slope)
                }
                (2, _) => (0..axes).for_each(|k| matrix[k][k] += slope),
                _ => has_lower |= slope != 0.0,
            }
        }
        (matrix[0][0] != 0.0).then_some(Self { matrix, axes, has_lower })
    }

    /// Whether it is a multiple of the Laplacian.
    pub fn is_isotropic(&self) -> bool {
        let is_like =
            |i: usize, j: usize| self.matrix[i][j] == f64::from(i == j) * self.matrix[0][0];
        (0..self.axes).all(|i| (0..self.axes).all(|j| is_like(i, j)))
    }

    /// Whether the equation has no other terms in its field, at any of a few points.
    pub fn is_all_of(&self, problem: &Problem) -> bool {
        const POINTS: usize = 16;
        let points = problem.domain().sample(POINTS, 0).unwrap_or_default();
        !self.has_lower && points.iter().all(|own| Self::new(problem, own).as_ref() == Some(self))
    }
}

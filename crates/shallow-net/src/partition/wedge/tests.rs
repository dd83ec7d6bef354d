use super::*;
use crate::network::{Network, Singularity};
use pde_problems::{At, Boundary, Domain, Field, Kind, ProblemBuilder, U, V, W};
use std::f64::consts::PI;

/// A wedge at the origin, with its first edge at a slant.
fn wedge(angle: f64) -> (ProblemBuilder, Boundary) {
    let rim = (0..=4).map(|k| c64::cis(0.3 + angle * f64::from(k) / 4.0)).map(|z| [z.re, z.im]);
    let first = Boundary::matching(|p| (p[1].atan2(p[0]) - 0.3).abs() < 1e-4);
    (Problem::on(Domain::polygon([[0.0; 2]].into_iter().chain(rim).collect::<Vec<_>>())), first)
}

fn corner(problem: &Problem) -> Corner {
    let mut all = problem.domain().corners().into_iter();
    all.find(|own| own.point[0].hypot(own.point[1]) < 1e-9).unwrap()
}

fn elastic(angle: f64, clamped: bool) -> Problem {
    // Poisson's ratio is 0.3, in plane strain.
    let (shear, lame) = (3e10, 4.5e10);
    let traction = move |at: &At<'_>, i: usize| {
        let strain =
            |j: usize| at.derivative(Field::new(i), &[j]) + at.derivative(Field::new(j), &[i]);
        lame * (at.dx(U) + at.dy(V)) * at.normal(i)
            + shear * (strain(0) * at.normal(0) + strain(1) * at.normal(1))
    };
    let (mut problem, first) = wedge(angle);
    let free = if clamped { Boundary::All.except(first.clone()) } else { Boundary::All };
    if clamped {
        problem = problem.fixed(first.clone(), U, 0.0).fixed(first, V, 0.0);
    }
    let problem = problem
        .equation(move |at| shear * at.laplacian(U) + (lame + shear) * (at.dxx(U) + at.dxy(V)))
        .equation(move |at| shear * at.laplacian(V) + (lame + shear) * (at.dxy(U) + at.dyy(V)))
        .condition(free.clone(), move |at| traction(at, 0))
        .condition(free, move |at| traction(at, 1));
    problem.build().unwrap()
}

fn stokes(angle: f64, viscosity: f64, speed: f64) -> Problem {
    let (problem, first) = wedge(angle);
    let problem = problem
        .equation(move |at| viscosity * at.laplacian(U) - at.dx(W))
        .equation(move |at| viscosity * at.laplacian(V) - at.dy(W))
        .equation(|at| at.dx(U) + at.dy(V))
        .fixed(first.clone(), U, speed)
        .fixed(Boundary::All.except(first), U, 0.0)
        .fixed(Boundary::All, V, 0.0);
    problem.build().unwrap()
}

/// Those that are not close to a whole number.
fn exponents(problem: &Problem) -> Vec<c64> {
    let (corner, leading) = (corner(problem), Leading::new(problem, &corner(problem)).unwrap());
    let pencil = Pencil::new(&leading, &Families::all(&leading).unwrap(), &corner).unwrap();
    pencil
        .exponents(SMOOTH_POWER)
        .into_iter()
        .filter(|&own| (own - own.re.round()).norm() > 1e-3)
        .collect()
}

/// Holds exponents to the zeros of a function, which a fine grid of Newton's iterations finds.
#[track_caller]
fn assert_zeros(found: &[c64], function: impl Fn(c64) -> c64) {
    let mut zeros: Vec<c64> = Vec::new();
    for k in 0..900 {
        let mut z = c64::new(0.05 + 0.1 * f64::from(k % 30), 0.2 * f64::from(k / 30) - 2.9);
        (0..60).for_each(|_| z -= 1e-7 * function(z) / (function(z + 5e-8) - function(z - 5e-8)));
        let new =
            (z - z.re.round()).norm() > 1e-3 && zeros.iter().all(|own| (own - z).norm() > 1e-6);
        if new && function(z).norm() < 1e-11 && 0.0 < z.re && z.re < SMOOTH_POWER {
            zeros.push(z);
        }
    }
    let has = |zero: &c64| found.iter().any(|own| (own - zero).norm() < 1e-9);
    assert!(zeros.len() == found.len() && zeros.iter().all(has), "{found:?} for {zeros:?}");
}

#[test]
fn exponents_are_the_zeros_of_the_classical_equations() {
    for angle in (1..24).map(|k| (f64::from(k) + 0.37) * PI / 12.0).filter(|&own| own < 1.97 * PI) {
        let (problem, first) = wedge(angle);
        let mixed = problem.equation(|at| at.laplacian(U)).fixed(first.clone(), U, 0.0);
        let mixed = mixed.robin(Boundary::All.except(first), U, 2.0, 1.0, |_| 0.0).build().unwrap();
        assert_zeros(&exponents(&mixed), |z| (z * angle).cos());
        // Williams (J. Appl. Mech. 19, 1952), and Dean and Montagnon for the flow.
        let like = |z: c64| (z * angle).sin().powi(2) - (z * angle.sin()).powi(2);
        assert_zeros(&exponents(&elastic(angle, false)), like);
        assert_zeros(&exponents(&stokes(angle, 1e-5, 0.0)), like);
        let kolosov = 3.0 - 4.0 * 0.3;
        assert_zeros(&exponents(&elastic(angle, true)), |z| {
            kolosov * (z * angle).sin().powi(2) + (z * angle.sin()).powi(2)
                - (kolosov + 1.0_f64).powi(2) / 4.0
        });
    }
}

#[test]
fn like_fields_share_their_exponents() {
    let (mut problem, _) = wedge(1.4 * PI);
    for field in [U, V, W] {
        problem = problem.equation(move |at| at.laplacian(field) + at.value(U)).fixed(
            Boundary::All,
            field,
            0.0,
        );
    }
    assert_zeros(&exponents(&problem.build().unwrap()), |z| (z * 1.4 * PI).sin());
}

#[test]
fn blends_solve_the_equations() {
    let orthotropic = wedge(1.6 * PI)
        .0
        .equation(|at| 9.0 * at.dxx(U) + at.dyy(U) + 1.5 * at.dxy(V))
        .equation(|at| at.dxx(V) + 2.0 * at.dyy(V) + 1.5 * at.dxy(U));
    let orthotropic =
        orthotropic.fixed(Boundary::All, U, 0.0).fixed(Boundary::All, V, 0.0).build().unwrap();
    let frame = Frame::of_box(&[-3.0; 2], &[4.0; 2], 2);
    for problem in [
        elastic(1.5 * PI, false),
        elastic(0.5 * PI, true),
        stokes(1.5 * PI, 1e9, 0.0),
        stokes(0.5 * PI, 0.01, 1.0),
        orthotropic,
    ] {
        let (own, fields) =
            (Wedge::new(&problem, &corner(&problem)).unwrap(), problem.fields().len());
        let units: Vec<_> = own.units(&frame).map(Singularity::Harmonic).collect();
        let mut network = Network::zero(crate::Activation::Sine, frame.clone(), 0, fields, 0)
            .with_singularities(&units);
        assert!(own.blends.len() >= 3);
        for blend in 0..own.blends.len() {
            for (field, unit) in
                (0..fields).flat_map(|field| (0..units.len()).map(move |unit| (field, unit)))
            {
                let index = network.output_index(field, unit);
                network.parameters[index] = own.blends(&frame, field)[(unit, blend)];
            }
            for equation in problem.constraints().iter().filter(|own| own.kind() == Kind::Equation)
            {
                let points = equation.sample(1, 3).unwrap();
                let values: Vec<f64> = network
                    .values(equation.inputs(), points.point(0))
                    .row(0)
                    .iter()
                    .copied()
                    .collect();
                let mut slopes = values.clone();
                let residual = equation.evaluate(&points, 0, &values, &mut slopes).unwrap();
                let terms: f64 = values.iter().zip(&slopes).map(|(a, b)| (a * b).abs()).sum();
                let least = slopes[0].abs().min(slopes[1].abs()) * 1e-3;
                assert!(residual.abs() <= 1e-9 * terms.max(least), "{residual} of {terms}");
            }
        }
    }
}

#[test]
fn only_data_that_jump_count_as_a_jump() {
    let jumps = |data: fn(&[f64]) -> f64| {
        let (problem, first) = wedge(2.0);
        let problem = problem.equation(|at| at.laplacian(U)).dirichlet(first.clone(), U, data);
        let problem = problem.fixed(Boundary::All.except(first), U, 300.0).build().unwrap();
        Leading::new(&problem, &corner(&problem)).unwrap().jumps
    };
    assert!(jumps(|p| 300.01 + p[0]) && jumps(|_| 0.0));
    assert!(!jumps(|_| 300.0) && !jumps(|p| 300.0 + 1e3 * p[0]) && !jumps(|p| 300.0 + p[0].sqrt()));
}

#[test]
fn problems_that_are_not_elliptic_or_lack_a_condition_get_nothing() {
    let (waves, (open, first)) = (wedge(4.0).0.equation(|at| at.dxx(U) - at.dyy(U)), wedge(4.0));
    for problem in [
        waves.fixed(Boundary::All, U, 0.0),
        open.equation(|at| at.laplacian(U)).fixed(first, U, 0.0),
    ] {
        let problem = problem.build().unwrap();
        assert!(Wedge::new(&problem, &corner(&problem)).is_none());
    }
}

//! Matrices that are singular, nonsymmetric, of high degree or of systems, with default options.

use amg_coarsen::{Cause, Coarsening, Error, Hierarchy, Matrix};
use faer::Mat;
use faer::sparse::{SparseRowMat, Triplet};

type Entries = Vec<(usize, usize, f64)>;

fn matrix(size: usize, entries: impl IntoIterator<Item = (usize, usize, f64)>) -> Matrix {
    let triplets: Vec<_> =
        entries.into_iter().map(|(i, j, value)| Triplet::new(i, j, value)).collect();
    Matrix::new(SparseRowMat::<usize, f64>::try_new_from_triplets(size, size, &triplets).unwrap())
        .unwrap()
}

fn laplacian(edges: impl IntoIterator<Item = (usize, usize)>, weight: f64) -> Entries {
    edges
        .into_iter()
        .flat_map(|(i, j)| [(i, i, weight), (j, j, weight), (i, j, -weight), (j, i, -weight)])
        .collect()
}

fn grid(side: usize, axes: u32) -> impl Iterator<Item = (usize, usize)> {
    let ahead = move |i: usize| {
        (0..axes)
            .map(move |k| side.pow(k))
            .filter(move |step| i / step % side + 1 < side)
            .map(move |step| (i, i + step))
    };
    (0..side.pow(axes)).flat_map(ahead)
}

fn poisson(side: usize, axes: u32) -> Entries {
    let couplings = grid(side, axes).flat_map(|(i, j)| [(i, j, -1.0), (j, i, -1.0)]);
    couplings.chain((0..side.pow(axes)).map(|i| (i, i, f64::from(2 * axes)))).collect()
}

fn times(matrix: &Matrix, x: &[f64]) -> Vec<f64> {
    let mut b = vec![0.0; x.len()];
    matrix.entries().for_each(|(i, j, value)| b[i] += value * x[j]);
    b
}

fn residual(matrix: &Matrix, x: &[f64], b: &[f64]) -> f64 {
    times(matrix, x).iter().zip(b).map(|(a, b)| a - b).fold(0.0, f64::hypot)
        / b.iter().copied().fold(0.0, f64::hypot)
}

/// Returns the iterations, for a right side that is rough, and has a smooth part where `load` is not zero.
#[track_caller]
fn assert_solved(hierarchy: &Hierarchy, load: f64) -> usize {
    let matrix = hierarchy.finest();
    let rough: Vec<f64> = (0..matrix.nrows()).map(|i| (i as f64).powi(2).sin()).collect();
    let b: Vec<f64> = times(matrix, &rough).into_iter().map(|own| own + load).collect();
    let (x, iterations) = hierarchy.solve(&b, 1e-8).unwrap();
    assert!(
        residual(matrix, &x, &b) <= 1e-8 && iterations <= 40,
        "{iterations} iterations\n{hierarchy}"
    );
    iterations
}

fn build(size: usize, entries: Entries) -> Hierarchy {
    Coarsening::new().build(matrix(size, entries)).unwrap()
}

#[test]
fn singular_and_disconnected_laplacians() {
    assert_solved(&build(22, laplacian((0..11).map(|k| (2 * k, 2 * k + 1)), 1.0)), 0.0);
    assert_solved(&build(4000, laplacian((0..2000).map(|k| (2 * k, 2 * k + 1)), 0.3)), 0.0);
    assert_solved(&build(902, laplacian(grid(30, 2).chain([(900, 901)]), 1.0)), 0.0);
    assert_solved(&build(51, laplacian(grid(50, 1), 1.0)), 0.0);
    assert_solved(&build(90_000, laplacian(grid(300, 2), 0.7)), 0.0);
    assert_solved(&build(8003, laplacian(grid(20, 3).chain([(8001, 8002)]), 0.1)), 0.0);
    for size in 11..=30 {
        assert_solved(
            &build(size, laplacian((0..size).flat_map(|i| (0..i).map(move |j| (i, j))), 0.1)),
            0.0,
        );
    }
}

#[test]
fn a_failure_names_its_cause_and_has_the_best_x() {
    for (side, axes, tolerance) in [(100_000_usize, 1, 1e-8), (100, 2, 1e-14), (30, 2, 0.0)] {
        let (hierarchy, b) =
            (build(side.pow(axes), poisson(side, axes)), vec![1.0; side.pow(axes)]);
        match hierarchy.solve(&b, tolerance) {
            Ok((x, _)) => assert!(residual(hierarchy.finest(), &x, &b) <= tolerance),
            Err(Error::Unsolved { cause: Cause::RoundOff, best, .. }) => {
                let found = residual(hierarchy.finest(), best.x(), &b);
                assert!(
                    (found / best.residual() - 1.0).abs() < 1e-6
                        && found < 1e-6
                        && best.iterations() < 60,
                    "{best:?}"
                );
            }
            Err(error) => panic!("{error}"),
        }
    }
    for (size, loaded) in [(900, 0), (900, 417), (901, 900)] {
        let load: Vec<f64> = (0..size).map(|i| f64::from(i == loaded)).collect();
        let message =
            build(size, laplacian(grid(30, 2), 1.0)).solve(&load, 1e-8).unwrap_err().to_string();
        assert!(message.contains("singular") && message.contains("inconsistent"), "{message}");
    }
    let short = build(900, poisson(30, 2)).solver(1e-12).max_iterations(2).solve(&[1.0; 900]);
    assert!(
        matches!(short, Err(Error::Unsolved { cause: Cause::Iterations, best, .. }) if best.history().len() == 2)
    );
}

#[test]
fn nonsymmetric_matrices() {
    for side in [40, 101, 200] {
        let scaled = poisson(side, 2)
            .into_iter()
            .map(|(i, j, value)| (i, j, value * [1.0, 10.0, -1e3][i % (2 + side / 200)]));
        assert_solved(&build(side * side, scaled.collect()), 1.0);
        for speed in [0.1, 10.0, 1e4] {
            let upwind = grid(side, 2)
                .map(|(i, j)| (j, i, -speed))
                .chain((0..side * side).map(|i| (i, i, 2.0 * speed)));
            assert_solved(
                &build(side * side, poisson(side, 2).into_iter().chain(upwind).collect()),
                1.0,
            );
        }
    }
}

#[test]
fn quadratic_triangles() {
    // Six times the stiffness on a right triangle: its corners, and then the middles of 01, 12 and 20.
    let element = [
        [6, 1, 1, -4, 0, -4],
        [1, 3, 0, -4, 0, 0],
        [1, 0, 3, 0, 0, -4],
        [-4, -4, 0, 16, -8, 0],
        [0, 0, 0, -8, 16, -8],
        [-4, 0, -4, 0, -8, 16],
    ];
    let (side, mut entries) = (511, Vec::new());
    for (cell, flip) in (0..256 * 256).flat_map(|cell| [(cell, 0_usize), (cell, 2)]) {
        let nodes = [[0, 0], [2, 0], [0, 2], [1, 0], [1, 1], [0, 1]].map(|[a, b]| {
            let [x, y] = [2 * (cell % 256) + flip.abs_diff(a), 2 * (cell / 256) + flip.abs_diff(b)];
            ((1..=side).contains(&x) && (1..=side).contains(&y)).then(|| x - 1 + side * (y - 1))
        });
        entries.extend((0..36).filter_map(|k| {
            Some((nodes[k / 6]?, nodes[k % 6]?, f64::from(element[k / 6][k % 6])))
        }));
    }
    let hierarchy = build(261_121, entries);
    let count = assert_solved(&hierarchy, 1.0);
    assert!(count < 15, "{count} iterations\n{hierarchy}");
}

/// Plane strain on bilinear cells, clamped on the left side or on all, with the nodes' coordinates.
fn elasticity(cells: usize, all: bool) -> (Matrix, Mat<f64>) {
    let (lame, shear) = (1.5, 1.0);
    let free: Vec<[usize; 2]> = (0..(cells + 1).pow(2))
        .map(|k| [k % (cells + 1), k / (cells + 1)])
        .filter(|&[x, y]| x > 0 && !(all && (y == 0 || x.max(y) == cells)))
        .collect();
    let number =
        |[x, y]: [usize; 2]| free.binary_search_by_key(&(y, x), |own| (own[1], own[0])).ok();
    // The integral of one corner's slope along a times another's along b.
    let slopes = |p: usize, a: usize, q: usize, b: usize| {
        let sign = |corner: usize, axis: usize| 2.0 * (corner >> axis & 1) as f64 - 1.0;
        sign(p, a)
            * sign(q, b)
            * if a == b { 0.25 + sign(p, 1 - a) * sign(q, 1 - a) / 12.0 } else { 0.25 }
    };
    let entry = |k: usize| {
        let (cell, [p, q], [a, b]) = (k / 64, [k & 3, k >> 2 & 3], [k >> 4 & 1, k >> 5 & 1]);
        let node =
            |corner: usize| number([cell % cells + (corner & 1), cell / cells + (corner >> 1)]);
        let value = lame * slopes(p, a, q, b)
            + shear
                * (slopes(p, b, q, a)
                    + f64::from(a == b) * (slopes(p, 0, q, 0) + slopes(p, 1, q, 1)));
        Some((2 * node(p)? + a, 2 * node(q)? + b, value))
    };
    (
        matrix(2 * free.len(), (0..64 * cells * cells).filter_map(entry)),
        Mat::from_fn(free.len(), 2, |i, k| free[i][k] as f64),
    )
}

#[test]
fn elasticity_takes_a_level_count() {
    for (all, rigid) in [(true, false), (false, false), (true, true), (false, true)] {
        let counts = [16, 32, 64, 128].map(|cells| {
            let (matrix, nodes) = elasticity(cells, all);
            let options = if rigid {
                Coarsening::new().rigid_body(nodes.as_ref())
            } else {
                Coarsening::new().unknowns_per_node(2)
            };
            assert_solved(&options.build(matrix).unwrap(), 1.0)
        });
        assert!(counts.iter().all(|&count| count <= counts[0] + 3), "{counts:?}");
    }
    let (matrix, nodes) = elasticity(4, true);
    let rigid = || Coarsening::new().rigid_body(nodes.as_ref());
    for options in [
        Coarsening::new().unknowns_per_node(4),
        rigid().second_pass(true),
        rigid().near_null(nodes.as_ref()),
    ] {
        assert!(options.build(matrix.clone()).is_err());
    }
}

#[test]
fn space_keeps_its_coarse_levels_sparse() {
    let hierarchy = build(64_000, poisson(40, 3));
    assert!(
        hierarchy.operator_complexity() < 2.0 && assert_solved(&hierarchy, 1.0) < 15,
        "{hierarchy}"
    );
}

#[test]
fn starts_many_sides_and_new_values() {
    for (side, axes) in [(27, 2), (9, 3)] {
        let (hierarchy, sides) =
            (build(729, poisson(side, axes)), Mat::from_fn(729, 3, |i, k| ((i * k) as f64).sin()));
        for (solved, b) in hierarchy
            .solver(1e-9)
            .solve_many(sides.as_ref())
            .into_iter()
            .zip(sides.col_iter())
            .skip(1)
        {
            let (solved, b): (_, Vec<f64>) = (solved.unwrap(), b.iter().copied().collect());
            assert!(residual(hierarchy.finest(), solved.x(), &b) <= 1e-9);
            assert_eq!(hierarchy.solver(1e-9).start(solved.x()).solve(&b).unwrap().iterations(), 0);
        }
        let changed = poisson(side, axes)
            .into_iter()
            .chain(laplacian(grid(side, axes).filter(|edge| edge.0 % 7 < 3), 5.0));
        let changed = matrix(729, changed);
        let again = hierarchy.with_values(changed.clone()).unwrap();
        assert!(
            again.matrices().map(Matrix::nrows).eq(hierarchy.matrices().map(Matrix::nrows))
                && *again.finest() == changed
        );
        assert_solved(&again, 1.0);

        let shortcuts = laplacian((0..700).step_by(9).map(|i| (i, i + 20)), 1.0);
        let linked = matrix(729, poisson(side, axes).into_iter().chain(shortcuts));
        assert_solved(&hierarchy.with_values(linked).unwrap(), 1.0);
        let diagonal = matrix(729, (0..729).map(|i| (i, i, 2.0)));
        assert_solved(&hierarchy.with_values(diagonal).unwrap(), 1.0);
    }
}

#[test]
fn round_off_in_the_entries_changes_nothing() {
    let (side, plain) = (80, poisson(80, 2));
    let across = (0..side * side - side - 1).flat_map(|i| [(i, i + side + 1), (i + side + 1, i)]);
    let noise = across.map(|(i, j)| (i, j, 3e-16 * ((i * j) as f64).sin()));
    let noisy = build(side * side, plain.iter().copied().chain(noise).collect());
    // As in a file with eleven digits.
    let rounded = plain.iter().map(|&(i, j, own)| (i, j, own * (1.0 + 1e-11 * (i as f64).sin())));
    let (rounded, clean) = (build(side * side, rounded.collect()), build(side * side, plain));
    let entries = |own: &Hierarchy| own.matrices().nth(1).unwrap().entry_count();
    assert_eq!(entries(&noisy), entries(&clean));
    let iterations = assert_solved(&clean, 1.0);
    assert_eq!([&noisy, &rounded].map(|own| assert_solved(own, 1.0)), [iterations; 2]);
    let steps = |own: &Hierarchy| own.solve(&vec![1.0; side * side], 1e-11).unwrap().1;
    assert_eq!(steps(&rounded), steps(&clean));
}

#[test]
fn a_soft_material_keeps_its_couplings_to_one_that_is_stiffer_than_round_off_can_tell() {
    // A chain held at its first end, and pulled at the other: each spring stretches by 1/stiffness.
    for order in [|i: usize| i, |i: usize| 199 - i] {
        let stiffness = |i: usize| if i < 100 { 1e20 } else { 1.0 };
        let springs = (1..200).flat_map(|i| laplacian([(order(i - 1), order(i))], stiffness(i)));
        let hierarchy = build(200, springs.chain([(order(0), order(0), 1e20)]).collect());
        let mut b = vec![0.0; 200];
        b[order(199)] = 1.0;
        let (x, iterations) = hierarchy.solve(&b, 1e-10).unwrap();
        assert!((x[order(199)] - 100.0).abs() < 1e-7 && iterations < 15, "{iterations}");
        assert!((x[order(99)] / 1e-18 - 1.0).abs() < 1e-6);
    }
}

#[test]
fn a_matrix_whose_vectors_span_huge_pages() {
    let size = 600_000;
    assert_solved(&build(size, poisson(size, 1)), 0.0);
}

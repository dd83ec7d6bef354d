//! Small inputs on which multigrid libraries are known to go wrong.

use amg_coarsen::faer::sparse::{
    SparseColMat, SparseRowMat, SymbolicSparseColMat, SymbolicSparseRowMat,
};
use amg_coarsen::faer::{ColRef, Index, Mat, mat};
use amg_coarsen::{
    Coarsening, Error, Interpolation, Matrix, Measure, Splitting, Strength, galerkin,
};
use approx::assert_relative_eq;

fn poisson(n: usize, shift: f64) -> Mat<f64> {
    Mat::from_fn(n, n, |i, j| [2.0 + shift, -1.0, 0.0][i.abs_diff(j).min(2)])
}

fn plane(side: usize) -> Mat<f64> {
    poisson(side, 0.0).kron(Mat::<f64>::identity(side, side))
        + Mat::<f64>::identity(side, side).kron(poisson(side, 0.0))
}

fn iterations(coarsening: &Coarsening, a: &Mat<f64>) -> usize {
    let hierarchy = coarsening.build(Matrix::new(a).unwrap()).unwrap();
    let b = a * amg_coarsen::faer::Col::from_fn(a.nrows(), |i| ((i + 1) as f64).sin());
    let (x, iterations) = hierarchy.solve(&b.iter().copied().collect::<Vec<_>>(), 1e-10).unwrap();
    assert!((a * ColRef::from_slice(&x) - &b).norm_l2() <= 1e-9 * b.norm_l2());
    assert!(hierarchy.operator_complexity() >= 1.0 && hierarchy.grid_complexity() >= 1.0);
    iterations
}

#[test]
fn trivial_matrices_give_a_valid_hierarchy_and_solve() {
    for a in [
        Mat::zeros(0, 0),
        mat![[3.0]],
        Mat::identity(40, 40),
        Mat::identity(600, 600),
        poisson(100, 24.0),
    ] {
        for coarsening in
            [Coarsening::new(), Coarsening::new().coarsest_size(0), Coarsening::new().max_levels(0)]
        {
            assert!(iterations(&coarsening, &a) <= 3);
        }
    }
    let (splitting, p) =
        Coarsening::new().coarsen(&Matrix::new(Mat::identity(5, 5)).unwrap()).unwrap();
    assert_eq!((splitting.coarse_points().count(), p.nrows(), p.ncols()), (0, 5, 0));
}

#[test]
fn every_option_preconditions_poisson_well_and_so_does_a_singular_matrix() {
    let usual = Coarsening::new;
    for coarsening in [
        usual(),
        usual().second_pass(true),
        usual().truncation(0.3),
        usual().interpolation(Interpolation::Direct),
    ] {
        assert!(iterations(&coarsening, &plane(24)) <= 9);
    }
    let mut neumann = poisson(200, 0.0);
    (neumann[(0, 0)], neumann[(199, 199)]) = (1.0, 1.0);
    assert!(iterations(&usual(), &neumann) <= 10);
}

#[test]
fn errors_name_the_shape_the_entry_or_the_diagonal() {
    let build = |a: Mat<f64>| Coarsening::new().build(Matrix::new(a)?).map(drop);
    assert_eq!(build(Mat::ones(2, 3)), Err(Error::NotSquare { rows: 2, columns: 3 }));
    assert!(matches!(
        build(mat![[1.0, 0.0], [f64::NAN, 1.0]]),
        Err(Error::NonFinite { row: 1, column: 0, .. })
    ));
    let hollow = mat![[0.0, -1.0, 0.0], [-1.0, 2.0, -1.0], [0.0, -1.0, 2.0]];
    assert_eq!(build(hollow.clone()), Err(Error::ZeroDiagonal { row: 0, level: 0 }));
    for rule in [Interpolation::Direct, Interpolation::Classical] {
        assert!(matches!(
            Coarsening::new().interpolation(rule).coarsen(&Matrix::new(&hollow).unwrap()),
            Err(Error::ZeroDiagonal { row: 0, .. })
        ));
    }
    let (small, large) =
        (Matrix::new(poisson(3, 0.0)).unwrap(), Matrix::new(poisson(4, 0.0)).unwrap());
    assert!(matches!(
        Strength::new(&small, Measure::Magnitude, f64::NAN),
        Err(Error::InvalidThreshold { .. })
    ));
    let strength = Strength::new(&small, Measure::Magnitude, 0.25).unwrap();
    assert!(matches!(
        Interpolation::Direct.build(&small, &strength, &Splitting::new([true])),
        Err(Error::Mismatch { .. })
    ));
    assert!(matches!(galerkin(&small, &large), Err(Error::Mismatch { .. })));
    let negated = Coarsening::new().build(Matrix::new(-poisson(30, 0.0)).unwrap()).unwrap();
    assert_eq!(negated.solve(&[1.0; 30], 1e-8), Err(Error::NotPositiveDefinite));
}

#[test]
fn a_positive_entry_couples_by_magnitude_only() {
    let matrix = Matrix::new(mat![[2.0, 1.0], [1.0, 2.0]]).unwrap();
    let pairs = |measure| Strength::new(&matrix, measure, 0.25).unwrap().pairs().count();
    assert_eq!((pairs(Measure::Magnitude), pairs(Measure::Negative)), (2, 0));
}

#[test]
fn sign_and_scale_change_nothing() {
    for coarsening in [Coarsening::new(), Coarsening::new().interpolation(Interpolation::Direct)] {
        let first =
            |factor: f64| coarsening.coarsen(&Matrix::new(plane(9) * factor).unwrap()).unwrap();
        for factor in [-1.0, 1e-200, -1e200] {
            let ((splitting, p), (expected, weights)) = (first(factor), first(1.0));
            assert!(
                splitting == expected && (p.to_dense() - weights.to_dense()).norm_max() < 1e-15
            );
        }
    }
    assert_eq!(
        iterations(&Coarsening::new(), &(plane(12) * 1e-200)),
        iterations(&Coarsening::new(), &plane(12))
    );
}

#[test]
fn classical_weights_stay_finite_where_a_row_sums_to_zero_on_the_coarse_points() {
    let a = mat![
        [4.0, -1.0, -1.0, -1.0],
        [-1.0, 4.0, 0.0, 1.0],
        [-1.0, 0.0, 4.0, -1.0],
        [-1.0, 1.0, -1.0, 4.0]
    ];
    let matrix = Matrix::new(a).unwrap();
    let strength = Strength::new(&matrix, Measure::Magnitude, 0.25).unwrap();
    let p = Interpolation::Classical
        .build(&matrix, &strength, &Splitting::new([false, true, true, false]))
        .unwrap()
        .to_dense();
    assert_relative_eq!(
        (p - mat![[0.25, 0.5], [1.0, 0.0], [0.0, 1.0], [-0.125, 0.375]]).norm_max(),
        0.0
    );
}

/// The rows of `a` backwards, with every zero stored.
fn unsorted<I: Index>(a: &Mat<f64>) -> (Vec<I>, Vec<I>, Vec<f64>) {
    let n = a.nrows();
    let places = (0..n * n).map(|k| (k / n, n - 1 - k % n));
    (
        (0..=n).map(|i| I::truncate(i * n)).collect(),
        places.clone().map(|(_, j)| I::truncate(j)).collect(),
        places.map(|place| a[place]).collect(),
    )
}

fn both_layouts<I: Index>(a: &Mat<f64>) -> [Matrix; 2] {
    let (n, (starts, columns, by_rows), (_, _, by_columns)) =
        (a.nrows(), unsorted::<I>(a), unsorted::<I>(&a.transpose().to_owned()));
    let csr = SparseRowMat::new(
        SymbolicSparseRowMat::new_unsorted_checked(n, n, starts.clone(), None, columns.clone()),
        by_rows,
    );
    let csc = SparseColMat::new(
        SymbolicSparseColMat::new_unsorted_checked(n, n, starts, None, columns),
        by_columns,
    );
    [Matrix::new(csr.as_ref()).unwrap(), Matrix::new(&csc).unwrap()]
}

#[test]
fn every_storage_gives_the_same_result() {
    let a = Mat::from_fn(12, 12, |i, j| {
        if i == j {
            5.0
        } else if (3 * i + j) % 4 == 1 {
            ((i + 2 * j) as f64).sin()
        } else {
            0.0
        }
    });
    let dense = Matrix::new(&a).unwrap();
    assert_eq!(dense.to_dense(), a);
    for matrix in both_layouts::<u32>(&a)
        .into_iter()
        .chain(both_layouts::<u64>(&a))
        .chain(both_layouts::<usize>(&a))
    {
        assert_eq!(matrix, dense);
        assert_eq!(Coarsening::new().coarsen(&matrix), Coarsening::new().coarsen(&dense));
    }
}

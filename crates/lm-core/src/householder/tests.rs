use super::*;
use crate::vector::column_of;
use faer::Mat;

fn entry(i: usize, j: usize) -> f64 {
    ((1 + i * i + 7 * j * (i + 3 * j)) as f64).sin()
}

/// One tile on a given instruction set, which keeps the products of all its columns.
#[test]
fn every_instruction_set_keeps_the_products_of_columns_of_any_size() {
    let mut sets = vec![Arch::Scalar, Arch::new()];
    #[cfg(target_arch = "x86_64")]
    sets.extend(pulp::x86::V3::try_new().map(Arch::V3));
    let shape = Shape { rows: 37, width: 21, staircase: false };
    let (a, strip) = (Mat::from_fn(37, 21, entry), shape.strips().next().unwrap());
    let size = |j: usize| [1.0, 1e-200, 1e200, 1e-30][j % 4];
    let means = (&Pool::default(), Par::Seq);
    for arch in sets {
        let (mut fold, mut triangle) = (Fold::new(shape, means), Triangle::new(21, means));
        let scaled = Mat::from_fn(37, 21, |i, j| a[(i, j)] * size(j));
        fold.read(|j| column_of(scaled.as_ref(), j), Par::Seq);
        let (top, own) = (&mut triangle.lines[..], &mut fold.lines[..]);
        let earlier = &mut [].into_iter();
        arch.dispatch(Tile { strip: &strip, depths: &[], first: 0, top, own, earlier });
        let mut r = Mat::zeros(21, 21);
        triangle.write(r.as_mut());
        let r = Mat::from_fn(21, 21, |i, j| r[(i, j)] / size(j));
        assert!((r.transpose() * &r - a.transpose() * &a).norm_max() < 1e-13, "{arch:?}");
    }
}

#[test]
fn threads_change_no_bit() {
    let means = (&Pool::default(), Par::Seq);
    for staircase in [false, true] {
        let shape = Shape { rows: 301, width: 333, staircase };
        let a = Mat::from_fn(301, 333, |i, j| f64::from(!staircase || i <= j) * entry(i, j));
        let [one, three] = [1, 3].map(|threads| {
            let (mut fold, mut triangle) = (Fold::new(shape, means), Triangle::new(333, means));
            fold.read(|j| column_of(a.as_ref(), j), Par::Seq);
            match threads {
                1 => fold.reflect(&mut triangle, Par::Seq),
                _ => fold.reflect_on(threads, &mut triangle),
            }
            let mut r = Mat::zeros(333, 333);
            triangle.write(r.as_mut());
            let mut top = vec![0.0; 336];
            let mut below: Vec<f64> = (0..301).map(|i| entry(i, 999)).collect();
            match threads {
                1 => fold.project(&mut top, &mut below, 1),
                _ => fold.project_on(threads, &mut top, &mut below),
            }
            (r, top, below)
        });
        assert!((one.0.transpose() * &one.0 - a.transpose() * &a).norm_max() < 1e-11);
        assert!(one == three);
    }
}

/// The rows of a system's later fields, which start further right. Some steps go up again.
#[test]
fn rows_that_start_late_give_the_same_least_squares_solution() {
    let (means, shape) =
        ((&Pool::default(), Par::Seq), Shape { rows: 330, width: 60, staircase: false });
    let start = |i: usize| [3, 0, 21, 45, 30, 59][i / 55];
    let a = Mat::from_fn(330, 60, |i, j| f64::from(j >= start(i)) * entry(i, j));
    let mut right: Vec<f64> = (0..330).map(|i| entry(i, 99)).collect();
    let b = Mat::from_fn(330, 1, |i, _| right[i]);
    let (mut fold, mut triangle) = (Fold::new(shape, means), Triangle::new(60, means));
    fold.read(|j| column_of(a.as_ref(), j), Par::Seq);
    assert_eq!(fold.depths, [110, 110, 165, 275, 275, 275, 275]);
    fold.reflect(&mut triangle, Par::Seq);
    let mut x = vec![0.0; 64];
    fold.project(&mut x, &mut right, 1);
    triangle.substitute_back(60, &mut x);
    let residual = &a * Mat::from_fn(60, 1, |j, _| x[j]) - b;
    assert!((a.transpose() * residual).norm_max() < 1e-12);
}

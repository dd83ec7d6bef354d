use super::*;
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
        fold.read(scaled.as_ref(), |j| (j < 21).then_some(j), Par::Seq);
        let (top, own) = (&mut triangle.lines[..], &mut fold.lines[..]);
        arch.dispatch(Tile { strip: &strip, first: 0, top, own, earlier: &mut [].into_iter() });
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
            fold.read(a.as_ref(), |j| (j < 333).then_some(j), Par::Seq);
            match threads {
                1 => fold.reflect(&mut triangle, Par::Seq),
                _ => fold.reflect_on(threads, &mut triangle),
            }
            let mut r = Mat::zeros(333, 333);
            triangle.write(r.as_mut());
            r
        });
        assert!((one.transpose() * &one - a.transpose() * &a).norm_max() < 1e-11);
        assert!(one == three);
    }
}

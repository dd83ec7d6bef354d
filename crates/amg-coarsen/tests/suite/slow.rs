//! The stages written straight from their definitions, on dense matrices.

use amg_coarsen::faer::Mat;

pub type Strong = Vec<Vec<bool>>;

pub fn strength(a: &Mat<f64>, size: fn(f64) -> f64, theta: f64) -> Strong {
    let n = a.nrows();
    let largest =
        |i: usize| (0..n).filter(|&k| k != i).map(|k| size(a[(i, k)])).fold(0.0, f64::max);
    (0..n)
        .map(|i| {
            (0..n)
                .map(|j| i != j && size(a[(i, j)]) > 0.0 && size(a[(i, j)]) >= theta * largest(i))
                .collect()
        })
        .collect()
}

pub fn splitting(strong: &Strong) -> Vec<bool> {
    let n = strong.len();
    let mut weight: Vec<usize> = (0..n).map(|j| (0..n).filter(|&i| strong[i][j]).count()).collect();
    let mut coarse: Vec<Option<bool>> =
        weight.iter().map(|&weight| (weight == 0).then_some(false)).collect();
    let mut order: Vec<usize> = (0..n).collect();
    order.sort_by_key(|&point| weight[point]);
    while let Some(c) = order.pop().filter(|&c| weight[c] > 0) {
        if coarse[c].is_some() {
            continue;
        }
        coarse[c] = Some(true);
        let fine: Vec<usize> = (0..n).filter(|&i| strong[i][c] && coarse[i].is_none()).collect();
        fine.iter().for_each(|&i| coarse[i] = Some(false));
        for (from, rising) in fine.iter().map(|&i| (i, true)).chain([(c, false)]) {
            for k in (0..n).filter(|&k| strong[from][k] && coarse[k].is_none()) {
                if weight[k] == if rising { n - 1 } else { 0 } {
                    continue;
                }
                let equals: Vec<usize> =
                    (0..order.len()).filter(|&place| weight[order[place]] == weight[k]).collect();
                let place = order.iter().position(|&point| point == k).unwrap();
                order.swap(place, equals[if rising { equals.len() - 1 } else { 0 }]);
                weight[k] = if rising { weight[k] + 1 } else { weight[k] - 1 };
            }
        }
    }
    coarse.iter().map(|state| *state == Some(true)).collect()
}

/// For a positive diagonal.
pub fn interpolation(a: &Mat<f64>, strong: &Strong, coarse: &[bool], classical: bool) -> Mat<f64> {
    let n = a.nrows();
    let points: Vec<usize> = (0..n).filter(|&j| coarse[j]).collect();
    Mat::from_fn(n, points.len(), |i, column| {
        let (j, source) = (points[column], |k: usize| strong[i][k] && coarse[k]);
        let sum = |row: usize, take: &dyn Fn(usize) -> bool| {
            (0..n).filter(|&k| k != row && take(k)).map(|k| a[(row, k)]).sum::<f64>()
        };
        if coarse[i] || !source(j) {
            return f64::from(i == j);
        }
        if !classical {
            let alike = |k: usize| (a[(i, k)] > 0.0) == (a[(i, j)] > 0.0);
            let lumped = if (0..n).any(|k| source(k) && a[(i, k)] > 0.0) {
                0.0
            } else {
                sum(i, &|k| a[(i, k)] > 0.0)
            };
            return -sum(i, &alike) / sum(i, &|k| alike(k) && source(k)) * a[(i, j)]
                / (a[(i, i)] + lumped);
        }
        let spreads =
            |k: usize| strong[i][k] && !coarse[k] && (0..n).any(|l| source(l) && strong[k][l]);
        let shares = (0..n)
            .filter(|&k| spreads(k) && a[(k, j)] < 0.0)
            .map(|k| a[(i, k)] * a[(k, j)] / sum(k, &|l| source(l) && a[(k, l)] < 0.0));
        -(a[(i, j)] + shares.sum::<f64>()) / (a[(i, i)] + sum(i, &|k| !source(k) && !spreads(k)))
    })
}

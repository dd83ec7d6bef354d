use crate::Matrix;

/// How an interpolation becomes a prolongation P and a restriction R = σPᵀ.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scaling {
    /// P is divided by its largest entry in magnitude, and R = Pᵀ.
    #[default]
    LargestEntry,
    /// P and R are each divided by their own infinity norm, the largest absolute row sum.
    InfinityNorm,
}

impl Scaling {
    /// Returns P and σ. An interpolation with no entries is returned as it is, with σ = 1.
    pub fn apply(self, interpolation: &Matrix) -> (Matrix, f64) {
        let infinity_norm = |matrix: &Matrix| {
            (0..matrix.nrows())
                .map(|i| matrix.row(i).map(|(_, w)| w.abs()).sum())
                .fold(0.0, f64::max)
        };
        let (divisor, sigma) = match self {
            _ if interpolation.entry_count() == 0 => (1.0, 1.0),
            Self::LargestEntry => {
                (interpolation.values.iter().fold(0.0, |largest: f64, w| largest.max(w.abs())), 1.0)
            }
            Self::InfinityNorm => {
                let norm = infinity_norm(interpolation);
                (norm, norm / infinity_norm(&interpolation.transpose()))
            }
        };
        let mut prolongation = interpolation.clone();
        prolongation.values.iter_mut().for_each(|weight| *weight /= divisor);
        (prolongation, sigma)
    }
}

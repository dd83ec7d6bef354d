/// The cost ½ρ(r) of a residual r. A robust loss holds its scale c: the size of residual, after
/// weighting, beyond which a point counts as an outlier.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Loss {
    /// ρ = r².
    #[default]
    Squared,
    /// ρ = r² for |r| ≤ c, and 2c|r| − c² beyond.
    Huber(f64),
    /// ρ = c² log(1 + r²/c²).
    Cauchy(f64),
    /// ρ = 2c² (√(1 + r²/c²) − 1).
    SoftL1(f64),
}

impl Loss {
    pub(crate) fn scale(self) -> f64 {
        match self {
            Self::Squared => 1.0,
            Self::Huber(scale) | Self::Cauchy(scale) | Self::SoftL1(scale) => scale,
        }
    }

    /// ψ = ρ′/2 and its derivative.
    pub(crate) fn influence(self, residual: f64) -> (f64, f64) {
        let (z, (root, slope)) = ((residual / self.scale()).abs(), self.root(residual));
        let curvature = match self {
            Self::Squared => 1.0,
            Self::Huber(_) => f64::from(z <= 1.0),
            Self::Cauchy(_) => (2.0 / (1.0 + z * z) - 1.0) / (1.0 + z * z),
            Self::SoftL1(_) => z.hypot(1.0).powi(-3),
        };
        (root * slope, curvature)
    }

    /// sign(r) √ρ(r) and its derivative, which turn a robust fit into a plain one.
    pub(crate) fn root(self, residual: f64) -> (f64, f64) {
        let z = (residual / self.scale()).abs();
        let (rho, half_slope) = match self {
            Self::Squared => return (residual, 1.0),
            _ if z * z < f64::EPSILON => return (residual, 1.0),
            Self::Huber(_) if z <= 1.0 => return (residual, 1.0),
            Self::Huber(_) => (2.0 * z - 1.0, 1.0),
            Self::Cauchy(_) => ((z * z).ln_1p(), z / (1.0 + z * z)),
            Self::SoftL1(_) => (2.0 * z * (z / (z.hypot(1.0) + 1.0)), z / z.hypot(1.0)),
        };
        ((self.scale() * rho.sqrt()).copysign(residual), half_slope / rho.sqrt())
    }
}

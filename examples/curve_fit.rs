//! Fits a decay to measurements with `lm-core` alone, and prints the parameters with their errors.

use lm_core::Curve;

fn main() -> Result<(), lm_core::Error> {
    let times = [0.0, 0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 6.0];
    let counts = [5.52, 4.01, 2.93, 2.28, 1.71, 1.14, 0.78, 0.59];

    let fit = Curve::new(|t: f64, p| p[0] * (-p[1] * t).exp() + p[2])
        .parameter("amplitude", 1.0)
        .parameter("rate", 1.0)
        .bounded("background", 0.0, 0.0..=f64::INFINITY)
        .fit(&times, &counts)?;
    let next = fit.prediction_band(&[8.0], 0.95, None)?[0];
    println!("{fit}\na count at t = 8 will lie between {:.3} and {:.3}", next.lower, next.upper);
    Ok(())
}

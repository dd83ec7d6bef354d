//! Curve fits against the textbook's formulas for a straight line.

use approx::assert_relative_eq;
use lm_core::{Curve, curve_fit};

const X: [f64; 5] = [0.0, 1.0, 2.0, 3.0, 4.0];
const Y: [f64; 5] = [1.1, 2.8, 5.2, 7.0, 8.9];

fn line() -> Curve<'static> {
    Curve::new(|x, p| p[0] + p[1] * x)
}

#[test]
fn a_line_has_the_textbooks_intervals_and_bands() {
    let fit = curve_fit(|x, p| p[0] + p[1] * x, &X, &Y, &[0.0, 0.0]).unwrap();
    // The residuals are 0.06, −0.22, 0.2, 0.02 and −0.06, and Student's t for 3 degrees of freedom is 3.182446.
    let (variance, t) = (0.096_f64 / 3.0, 3.182_446);
    assert!(fit.converged() && fit.covariance().degrees_of_freedom() == 3);
    assert_relative_eq!(fit.reduced_chi_squared(), variance, max_relative = 1e-9);
    let error = (variance / 10.0).sqrt();
    assert_relative_eq!(
        fit.interval("p1", 0.95).unwrap()[..],
        [1.98 - t * error, 1.98 + t * error],
        epsilon = 1e-6
    );
    assert_relative_eq!(
        fit.covariance().correlations()[(0, 1)],
        -2.0 / 6f64.sqrt(),
        epsilon = 1e-8
    );
    let bands = [fit.confidence_band(&[6.0], 0.95), fit.prediction_band(&[6.0], 0.95, None)]
        .map(|own| own.unwrap()[0]);
    for (band, new) in bands.into_iter().zip([0.0, 1.0]) {
        let reach = t * (variance * (new + 0.2 + 1.6)).sqrt();
        assert_relative_eq!(
            [band.lower, band.value, band.upper][..],
            [12.92 - reach, 12.92, 12.92 + reach],
            epsilon = 1e-6
        );
    }
}

#[test]
fn parameters_are_named_fixed_and_bounded() {
    let fit = line().fixed("a", 1.0).parameter("b", 0.0).sigmas([0.5]).fit(&X, &Y).unwrap();
    let (b, error) = (59.8 / 30.0, 0.5 / 30f64.sqrt());
    assert_eq!(
        (fit.parameter("a").unwrap(), fit.covariance().degrees_of_freedom()),
        ((1.0, 0.0), 4)
    );
    assert_relative_eq!(fit.interval("b", 0.95).unwrap()[1], b + 1.959_964 * error, epsilon = 1e-6);
    assert!(fit.to_string().contains(", fixed") && !fit.covariance().is_rank_deficient());
    let fit = line().parameter("a", 0.0).bounded("b", 0.5, 0.0..=1.5).fit(&X, &Y).unwrap();
    assert_relative_eq!(fit.report().x(), &[2.0, 1.5][..], epsilon = 1e-8);
    assert!(fit.to_string().contains("on its bound") && fit.interval("b", 0.9).unwrap()[1] == 1.5);
    let free = || line().parameter("a", 0.0).parameter("b", 0.0);
    let uneven = free().sigmas([1.0, 2.0, 1.0, 1.0, 1.0]).fit(&X, &Y).unwrap();
    for (result, cause) in [
        (fit.parameter("c").map(drop), "[\"a\", \"b\"]"),
        (fit.interval("a", 95.0).map(drop), "0.95"),
        (uneven.prediction_band(&X, 0.9, None).map(drop), "new reading"),
        (free().fit(&X, &Y[1..]).map(drop), "length 4"),
        (free().sigmas([0.0]).fit(&X, &Y).map(drop), "σ"),
        (free().parameter("a", 0.0).fit(&X, &Y).map(drop), "two are named"),
    ] {
        let message = result.unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[cfg(feature = "autodiff")]
#[test]
fn generic_functions_have_exact_derivatives() {
    use lm_core::{Model, Problem, Real, Residuals};
    struct Mixture;
    impl Residuals for Mixture {
        fn residuals<T: Real>(&self, x: &[T], out: &mut [T]) {
            (0..out.len()).for_each(|i| {
                out[i] = (x[i] * x[(3 * i + 1) % 19]).sin() + x[18 - i].exp() / (x[0] + 2.0)
            });
        }
    }
    let x: Vec<f64> = (0..19).map(|i| f64::from(i).cos()).collect();
    assert!(lm_core::check_jacobian(&mut Problem::exact(19, 17, Mixture), &x).unwrap().passed());
    struct Plane;
    impl Model<[f64; 2]> for Plane {
        fn at<T: Real>(&self, [x, y]: [f64; 2], p: &[T]) -> T {
            (p[0] * x).exp() + p[1] * y
        }
    }
    let places = [[0.0, 1.0], [1.0, 0.0], [2.0, 3.0]];
    let curve = Curve::exact(Plane).parameter("rate", 0.0).parameter("slope", 0.0);
    let fit = curve.fit(&places, &places.map(|own| Plane.at(own, &[0.3, -2.0]))).unwrap();
    assert_relative_eq!(fit.report().x(), &[0.3, -2.0][..], epsilon = 1e-13);
}

//! NIST's models, over complex numbers so that a complex step gives their exact derivatives.

use faer::c64;
use std::f64::consts::{PI, TAU};

/// y = model(parameters, predictors).
pub type Model = fn(&[c64], &[f64]) -> c64;

/// The model of a data set, with its numbers of parameters and predictors.
pub fn find(name: &str) -> Option<(Model, usize, usize)> {
    let (model, parameters): (Model, usize) = match name {
        "Bennett5" => (|b, x| b[0] * (b[1] + x[0]).powc(-1.0 / b[2]), 3),
        "BoxBOD" | "Misra1a" => (|b, x| b[0] * (1.0 - (-b[1] * x[0]).exp()), 2),
        "Chwirut1" | "Chwirut2" => (|b, x| (-b[0] * x[0]).exp() / (b[1] + b[2] * x[0]), 3),
        "DanWood" => (|b, x| b[0] * (b[1] * x[0].ln()).exp(), 2),
        "ENSO" => (
            |b, x| {
                b[0] + cycle(&[12.0.into(), b[1], b[2]], x[0])
                    + cycle(&b[3..], x[0])
                    + cycle(&b[6..], x[0])
            },
            9,
        ),
        "Eckerle4" => (|b, x| b[0] / b[1] * (-0.5 * ((x[0] - b[2]) / b[1]).powi(2)).exp(), 3),
        "Gauss1" | "Gauss2" | "Gauss3" => {
            (|b, x| decay(b, x[0]) + peak(&b[2..], x[0]) + peak(&b[5..], x[0]), 8)
        }
        "Hahn1" | "Thurber" => (|b, x| rational(b, x[0]), 7),
        "Kirby2" => (|b, x| rational(b, x[0]), 5),
        "Lanczos1" | "Lanczos2" | "Lanczos3" => {
            (|b, x| b.chunks(2).map(|b| decay(b, x[0])).sum(), 6)
        }
        "MGH09" => (|b, x| b[0] * x[0] * (x[0] + b[1]) / (x[0] * (x[0] + b[2]) + b[3]), 4),
        "MGH10" => (|b, x| b[0] * (b[1] / (x[0] + b[2])).exp(), 3),
        "MGH17" => (|b, x| b[0] + decay(&[b[1], b[3]], x[0]) + decay(&[b[2], b[4]], x[0]), 5),
        "Misra1b" => (|b, x| b[0] * (1.0 - (1.0 + b[1] * x[0] / 2.0).powi(-2)), 2),
        "Misra1c" => (|b, x| b[0] * (1.0 - (1.0 + 2.0 * b[1] * x[0]).powf(-0.5)), 2),
        "Misra1d" => (|b, x| b[0] * b[1] * x[0] / (1.0 + b[1] * x[0]), 2),
        "Nelson" => return Some((|b, x| b[0] - b[1] * x[0] * (-b[2] * x[1]).exp(), 3, 2)),
        "Rat42" => (|b, x| b[0] / (1.0 + (b[1] - b[2] * x[0]).exp()), 3),
        "Rat43" => (|b, x| b[0] * (1.0 + (b[1] - b[2] * x[0]).exp()).powc(-1.0 / b[3]), 4),
        "Roszman1" => (|b, x| b[0] - b[1] * x[0] - atan(b[2] / (x[0] - b[3])) / PI, 4),
        _ => return None,
    };
    Some((model, parameters, 1))
}

/// What the model predicts, given the measured y.
pub fn response(name: &str, y: f64) -> f64 {
    if name == "Nelson" { y.ln() } else { y }
}

fn cycle(b: &[c64], x: f64) -> c64 {
    let angle = TAU * x / b[0];
    b[1] * angle.cos() + b[2] * angle.sin()
}

fn decay(b: &[c64], x: f64) -> c64 {
    b[0] * (-b[1] * x).exp()
}

fn peak(b: &[c64], x: f64) -> c64 {
    b[0] * (-((x - b[1]) / b[2]).powi(2)).exp()
}

fn rational(b: &[c64], x: f64) -> c64 {
    let polynomial =
        |terms: &[c64]| terms.iter().rev().fold(c64::default(), |sum, term| sum * x + term);
    let (above, below) = b.split_at(b.len().div_ceil(2));
    polynomial(above) / (1.0 + x * polynomial(below))
}

/// To first order in the imaginary part, which the library's formula rounds away.
fn atan(z: c64) -> c64 {
    c64::new(z.re.atan(), z.im / (1.0 + z.re * z.re))
}

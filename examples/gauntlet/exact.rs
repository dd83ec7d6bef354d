//! Known solutions: sums of features on the unit cube, with exact derivatives by dual numbers.

use num_dual::{Dual2, Dual2_64, DualNum};
use std::f64::consts::PI;

/// A point, with zeros for the coordinates that a problem does not have.
pub type Place = [f64; 3];

#[derive(Clone, Copy, Debug)]
pub enum Feature {
    /// exp(a·x) / (1 + |x − c|²), which no few sines or polynomials give.
    Smooth { slope: Place, centre: Place },
    /// A bell of this width in the first `axes` coordinates.
    Peak { centre: Place, width: f64, axes: usize },
    /// exp(−|x − end| / width) along an axis.
    Layer { axis: usize, end: f64, width: f64 },
    /// tanh(a·x − b).
    Front { slope: Place, at: f64 },
    /// sin(a·x + b).
    Wave { slope: Place, phase: f64 },
    /// The harmonic function of a re-entrant right angle at the middle, whose upper right is cut out.
    Corner,
    /// max(0, x − at) to a power, along an axis: that derivative jumps.
    Kink { axis: usize, at: f64, power: i32 },
    /// max(0, 1 − |x − c|² / r²)², whose second derivatives jump along a circle.
    Cap { centre: Place, radius: f64 },
    /// A rise from 0 to 1 over a short time, whose rate is a pulse.
    Ramp { axis: usize, at: f64, length: f64 },
}

fn dot<D: DualNum<Primitive = f64> + Copy>(x: &[D; 3], a: &Place) -> D {
    x[0] * a[0] + x[1] * a[1] + x[2] * a[2]
}

pub fn squared_distance<D: DualNum<Primitive = f64> + Copy>(x: &[D], centre: &Place) -> D {
    x.iter().zip(centre).map(|(&x, &c)| (x - c) * (x - c)).sum()
}

impl Feature {
    fn at<D: DualNum<Primitive = f64> + Copy>(&self, x: &[D; 3]) -> D {
        let positive = |value: D| if value.re() > 0.0 { value } else { D::zero() };
        match *self {
            Self::Smooth { slope, centre } => {
                dot(x, &slope).exp() / (squared_distance(x, &centre) + 1.0)
            }
            Self::Peak { centre, width, axes } => {
                (squared_distance(&x[..axes], &centre) / -(width * width)).exp()
            }
            Self::Layer { axis, end, width } => ((x[axis] - end) * (2.0 * end - 1.0) / width).exp(),
            Self::Front { slope, at } => {
                let z = dot(x, &slope) - at;
                let sign = z.re().signum();
                (((z * -2.0 * sign).exp() + 1.0).recip() * 2.0 - 1.0) * sign
            }
            Self::Wave { slope, phase } => (dot(x, &slope) + phase).sin(),
            Self::Corner => {
                let (a, b) = (x[0] - 0.5, x[1] - 0.5);
                // From the upper wall. Turning the point to the x axis first keeps the quotient finite.
                let (turn, from_wall) =
                    (b.re().atan2(a.re()), (a - b).re().atan2(-(a + b).re()) + 0.75 * PI);
                let (sin, cos) = turn.sin_cos();
                let angle = ((b * cos - a * sin) / (a * cos + b * sin)).atan() + from_wall;
                let square = a * a + b * b;
                if square.re() == 0.0 { square } else { square.cbrt() * (angle / 1.5).sin() }
            }
            Self::Kink { axis, at, power } => {
                (0..power).map(|_| positive(x[axis] - at) / (1.0 - at)).product()
            }
            Self::Cap { centre, radius } => {
                let height =
                    positive(-squared_distance(&x[..2], &centre) / (radius * radius) + 1.0);
                height * height
            }
            Self::Ramp { axis, at, length } => match (x[axis] - at) / length {
                share if share.re() >= 1.0 => D::one(),
                share => positive(share),
            },
        }
    }
}

/// Two materials that meet on a sphere about `centre`. The conductivity is 1 outside.
#[derive(Clone, Copy, Debug)]
pub struct Inclusion {
    pub centre: Place,
    pub radius: f64,
    pub conductivity: f64,
}

/// One field.
#[derive(Clone, Debug, Default)]
pub struct Exact {
    pub features: Vec<(f64, Feature)>,
    /// The sum is then multiplied by a function that is zero on the sphere, and divided by the
    /// conductivity. That keeps the value and the flux continuous.
    pub inclusion: Option<Inclusion>,
}

impl Exact {
    fn at<D: DualNum<Primitive = f64> + Copy>(&self, x: [D; 3], inside: Option<bool>) -> D {
        let sum: D = self.features.iter().map(|(height, feature)| feature.at(&x) * *height).sum();
        let Some(Inclusion { centre, radius, conductivity }) = self.inclusion else { return sum };
        let level = squared_distance(&x, &centre) - radius * radius;
        sum * level / if inside.unwrap_or(level.re() < 0.0) { conductivity } else { 1.0 }
    }

    /// The derivative along up to four `axes`, of which the first two are the same and so are the
    /// last two; or along any two. `inside` names the material, where the place alone may not.
    pub fn derivative(&self, place: Place, axes: &[usize], inside: Option<bool>) -> f64 {
        let along =
            |axis: usize| [0, 1, 2].map(|k| Dual2_64::new(place[k], f64::from(k == axis), 0.0));
        let nested = |first: usize, second: usize| {
            let (inner, one) = (along(first), |k: usize| Dual2_64::from(f64::from(k == second)));
            self.at([0, 1, 2].map(|k| Dual2::new(inner[k], one(k), 0.0.into())), inside)
        };
        match *axes {
            [] => self.at(place, inside),
            [a] => self.at(along(a), inside).v1,
            [a, b] if a == b => self.at(along(a), inside).v2,
            [a, b] => nested(a, b).v1.v1,
            [a, _, b] => nested(a, b).v1.v2,
            [a, _, b, ..] => nested(a, b).v2.v2,
        }
    }
}

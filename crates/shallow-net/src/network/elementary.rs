//! Elementary functions in vector registers, without branches or calls.
//!
//! The polynomials of all but the logarithm interpolate at the Chebyshev points of the
//! reduced argument's range, and add less than a fifth of a unit in the last place.

use super::lanes::Lanes;
use pulp::Simd;

/// Adding this rounds to an integer, which is left in the low bits.
const ROUND: f64 = 1.5 * (1_u64 << 52) as f64;
/// log 2 and π/2 in parts whose leading ones have 32 or 33 bits, so that multiples are exact.
const LN_2: [f64; 2] = [6.931_471_803_691_238e-1, 1.908_214_929_270_587_7e-10];
const HALF_PI: [f64; 3] =
    [1.570_796_326_734_125_6, 6.077_100_506_303_966e-11, 2.022_266_248_795_950_6e-21];
/// The largest argument whose multiples of those parts are exact.
pub(super) const SIN_COS_RANGE: f64 = 1e6;

#[inline(always)]
fn polynomial<S: Simd, const N: usize>(terms: [f64; N], x: Lanes<S>) -> Lanes<S> {
    let mut sum = x.all(terms[N - 1]);
    for k in 1..N {
        sum = sum.mul_add(x, terms[N - 1 - k]);
    }
    sum
}

/// eˣ and eˣ − 1 for x ≤ 710. Results below the normal range are flushed to zero.
#[inline(always)]
pub(super) fn exp<S: Simd>(x: Lanes<S>) -> (Lanes<S>, Lanes<S>) {
    /// The even and odd terms of (eʳ − 1 − r)/r² for |r| ≤ ½ log 2.
    const EVEN: [f64; 5] = [
        0.500_000_000_000_000_1,
        4.166_666_666_662_413e-2,
        1.388_888_891_721_371_7e-3,
        2.480_152_129_595_437_6e-5,
        2.762_008_844_540_974_6e-7,
    ];
    const ODD: [f64; 5] = [
        0.166_666_666_666_666_69,
        8.333_333_333_330_062e-3,
        1.984_126_986_305_361_8e-4,
        2.755_726_845_999_706_4e-6,
        2.510_038_549_551_032e-8,
    ];
    /// Leaves k + 1023 in the low bits, which is the exponent field of 2ᵏ.
    const BIASED: f64 = ROUND + 1023.0;
    let x = x.at_least(-709.0);
    let shifted = x.mul_add(std::f64::consts::LOG2_E, BIASED);
    let (k, power) = (shifted - BIASED, shifted.map_bits(|bits| bits << 52));
    let r = k.mul_add(-LN_2[1], k.mul_add(-LN_2[0], x));
    let square = r * r;
    let rest = polynomial(ODD, square).mul_add(r, polynomial(EVEN, square)).mul_add(square, r);
    (power.mul_add(rest, power), power.mul_add(rest, power - 1.0))
}

/// log(1 + x) for 0 ≤ x ≤ 1, as 2 atanh(x/(2 + x)).
#[inline(always)]
pub(super) fn ln_1p<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    const TERMS: [f64; 17] = {
        let (mut terms, mut k) = ([0.0; 17], 0);
        while k < 17 {
            terms[k] = 2.0 / (2 * k + 1) as f64;
            k += 1;
        }
        terms
    };
    let s = x / (x + 2.0);
    s * polynomial(TERMS, s * s)
}

/// log x, to within a few ε or ulp, whichever is more. It is NaN if x is not finite.
#[inline(always)]
pub(super) fn ln<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    const FRACTION: u64 = (1 << 52) - 1;
    let exponent = x.map_bits(|bits| bits >> 52 | ROUND.to_bits()) - (ROUND + 1023.0);
    let mantissa = x.map_bits(|bits| bits & FRACTION | 1_f64.to_bits());
    x.mul_add(0.0, exponent.mul_add(std::f64::consts::LN_2, ln_1p(mantissa - 1.0)))
}

/// The angle of a point other than the origin, in [−π, π].
#[inline(always)]
pub(super) fn atan2<S: Simd>(y: Lanes<S>, x: Lanes<S>) -> Lanes<S> {
    use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, PI, SQRT_2};
    /// (atan t − t)/t³ in powers of t², for |t| ≤ tan(π/8).
    const TERMS: [f64; 11] = [
        -0.333_333_333_333_333_3,
        0.199_999_999_999_955_13,
        -0.142_857_142_846_648_2,
        0.111_111_110_151_176_26,
        -9.090_904_572_487_347e-2,
        7.692_183_059_894_114e-2,
        -6.664_509_603_255_386e-2,
        5.858_132_894_427_922e-2,
        -5.085_365_922_344_248e-2,
        3.922_923_713_835_943e-2,
        -1.917_392_228_554_793e-2,
    ];
    let (across, along) = (y.abs(), x.abs());
    let steep = along - across;
    let (low, high) = (steep.if_negative(along, across), steep.if_negative(across, along));
    let diagonal = high.mul_add(SQRT_2 - 1.0, -low);
    let t = diagonal.if_negative(low - high, low) / diagonal.if_negative(low + high, high);
    let angle = (t * t * t).mul_add(polynomial(TERMS, t * t), t);
    let angle = diagonal.if_negative(angle + FRAC_PI_4, angle);
    let angle = steep.if_negative(-angle + FRAC_PI_2, angle);
    x.if_negative(-angle + PI, angle).times_sign(y)
}

/// The sine and cosine for |x| ≤ `SIN_COS_RANGE`.
#[inline(always)]
pub(super) fn sin_cos<S: Simd>(x: Lanes<S>) -> (Lanes<S>, Lanes<S>) {
    /// (sin r − r)/r³ and cos r in powers of r², for |r| ≤ π/4.
    const SINE: [f64; 6] = [
        -0.166_666_666_666_666_66,
        8.333_333_333_330_946e-3,
        -1.984_126_983_675_497e-4,
        2.755_731_610_068_303e-6,
        -2.505_113_145_542_794_6e-8,
        1.591_810_123_027_412e-10,
    ];
    const COSINE: [f64; 8] = [
        1.0,
        -0.5,
        4.166_666_666_666_666_4e-2,
        -1.388_888_888_888_739_5e-3,
        2.480_158_729_876_343_3e-5,
        -2.755_731_727_056_032_6e-7,
        2.087_614_602_468_974_7e-9,
        -1.138_261_486_855_632_5e-11,
    ];
    let quadrant = x.mul_add(std::f64::consts::FRAC_2_PI, ROUND);
    let k = quadrant - ROUND;
    let r = k.mul_add(-HALF_PI[2], k.mul_add(-HALF_PI[1], k.mul_add(-HALF_PI[0], x)));
    let square = r * r;
    let (sin, cos) =
        ((r * square).mul_add(polynomial(SINE, square), r), polynomial(COSINE, square));
    // The sine is negative in quadrants 2 and 3, and the cosine is one quadrant ahead.
    let sine_sign = quadrant.map_bits(|bits| bits << 62);
    let cosine_sign = sine_sign.map_bits(|bits| bits.wrapping_add(1 << 62));
    (
        quadrant.if_bit(1, cos, sin).times_sign(sine_sign),
        quadrant.if_bit(1, sin, cos).times_sign(cosine_sign),
    )
}

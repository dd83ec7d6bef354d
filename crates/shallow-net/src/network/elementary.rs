//! Elementary functions without branches or calls, which the compiler turns into vector code.
//!
//! `FUSED` says whether the instruction set has a fused multiply-add.

/// Adding this rounds to an integer, which is left in the low bits.
const ROUND: f64 = 1.5 * (1_u64 << 52) as f64;
/// log 2 and π/2 in parts whose leading ones have 32 or 33 bits, so that multiples are exact.
const LN_2: [f64; 2] = [6.931_471_803_691_238e-1, 1.908_214_929_270_587_7e-10];
const HALF_PI: [f64; 3] =
    [1.570_796_326_734_125_6, 6.077_100_506_303_966e-11, 2.022_266_248_795_950_6e-21];
/// The largest argument whose multiples of those parts are exact.
pub(super) const SIN_COS_RANGE: f64 = 1e6;

/// sign^k / (first + step·k)! for k = 0, 1, …
const fn taylor<const N: usize>(first: usize, step: usize, sign: f64) -> [f64; N] {
    let mut terms = [0.0; N];
    let (mut factorial, mut n, mut k) = (1.0, 1, 0);
    while k < N {
        while n < first + step * k {
            n += 1;
            factorial *= n as f64;
        }
        terms[k] = if k % 2 == 0 { 1.0 } else { sign } / factorial;
        k += 1;
    }
    terms
}

#[inline(always)]
pub(super) fn mul_add<const FUSED: bool>(a: f64, b: f64, c: f64) -> f64 {
    if FUSED { a.mul_add(b, c) } else { a * b + c }
}

#[inline(always)]
fn polynomial<const FUSED: bool, const N: usize>(terms: &[f64; N], x: f64) -> f64 {
    let mut sum = terms[N - 1];
    let mut k = N - 1;
    while k > 0 {
        k -= 1;
        sum = mul_add::<FUSED>(sum, x, terms[k]);
    }
    sum
}

/// eˣ and eˣ − 1 for x ≤ 0. Results below the normal range are flushed to zero.
#[inline(always)]
pub(super) fn exp_negative<const FUSED: bool>(x: f64) -> (f64, f64) {
    const TERMS: [f64; 12] = taylor(2, 1, 1.0);
    let x = if x < -709.0 { -709.0 } else { x };
    let shifted = mul_add::<FUSED>(x, std::f64::consts::LOG2_E, ROUND);
    let k = shifted - ROUND;
    let r = mul_add::<FUSED>(-k, LN_2[1], mul_add::<FUSED>(-k, LN_2[0], x));
    let rest = mul_add::<FUSED>(r * r, polynomial::<FUSED, 12>(&TERMS, r), r);
    let power = f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52);
    (mul_add::<FUSED>(power, rest, power), mul_add::<FUSED>(power, rest, power - 1.0))
}

/// log(1 + x) for 0 ≤ x ≤ 1, as 2 atanh(x/(2 + x)).
#[inline(always)]
pub(super) fn ln_1p<const FUSED: bool>(x: f64) -> f64 {
    const TERMS: [f64; 17] = {
        let (mut terms, mut k) = ([0.0; 17], 0);
        while k < 17 {
            terms[k] = 2.0 / (2 * k + 1) as f64;
            k += 1;
        }
        terms
    };
    let s = x / (2.0 + x);
    s * polynomial::<FUSED, 17>(&TERMS, s * s)
}

/// The sine and cosine for |x| ≤ `SIN_COS_RANGE`.
#[inline(always)]
pub(super) fn sin_cos<const FUSED: bool>(x: f64) -> (f64, f64) {
    const SINE: [f64; 8] = taylor(3, 2, -1.0);
    const COSINE: [f64; 8] = taylor(2, 2, -1.0);
    let shifted = mul_add::<FUSED>(x, std::f64::consts::FRAC_2_PI, ROUND);
    let (k, quadrant) = (shifted - ROUND, shifted.to_bits());
    let r = mul_add::<FUSED>(
        -k,
        HALF_PI[2],
        mul_add::<FUSED>(-k, HALF_PI[1], mul_add::<FUSED>(-k, HALF_PI[0], x)),
    );
    let square = r * r;
    let sin = mul_add::<FUSED>(-r * square, polynomial::<FUSED, 8>(&SINE, square), r);
    let cos = mul_add::<FUSED>(-square, polynomial::<FUSED, 8>(&COSINE, square), 1.0);
    let (sin, cos) = if quadrant & 1 == 0 { (sin, cos) } else { (cos, -sin) };
    let sign = (quadrant & 2) << 62;
    (f64::from_bits(sin.to_bits() ^ sign), f64::from_bits(cos.to_bits() ^ sign))
}

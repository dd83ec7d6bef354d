//! The eight reflections of one panel: making them, and applying them.
//!
//! Reflector j is 1 in row j of the triangle's band, and lane j of the panel's rows below. Those
//! rows follow a head of eight lines, of which line j has the products of reflector j with the
//! earlier ones, and then 2/‖reflector‖².

use super::line::{CHAINS, LINE, Line, total};
use pulp::Simd;

/// A column whose squares add up to this can be multiplied by any other without leaving the range.
const MODERATE: std::ops::Range<f64> = 1e-80..1e80;

/// Takes `amounts` times lane `from` off each row, and returns the products of lane `to` with all.
#[inline(always)]
fn sweep<S: Simd>(simd: S, rows: &mut [Line], [from, to]: [usize; 2], amounts: Line) -> Line {
    #[inline(always)]
    fn step<S: Simd>(simd: S, row: &mut Line, lanes: [usize; 2], by: &[Line; 2], sum: &mut Line) {
        // The new entry is worked out twice, since reading it back would wait for the store.
        let (mut own, factor) = (*row, row.0[lanes[0] % LINE]);
        let mut next = Line([row.0[lanes[1] % LINE]; LINE]);
        own.add_times(simd, factor, &by[0]);
        next.add_times(simd, factor, &by[1]);
        sum.add_products(simd, &next, &own);
        *row = own;
    }
    let by = [amounts.times(simd, -1.0), Line([-amounts.0[to % LINE]; LINE])];
    let ((rows, last), mut sums) = (rows.as_chunks_mut::<CHAINS>(), [Line::ZERO; CHAINS]);
    for rows in rows {
        for k in 0..CHAINS {
            step(simd, &mut rows[k], [from, to], &by, &mut sums[k]);
        }
    }
    for row in last {
        step(simd, row, [from, to], &by, &mut sums[0]);
    }
    total(simd, sums)
}

/// For each j, ones in the lanes after j.
const LATER: [Line; LINE] = {
    let (mut lines, mut k) = ([Line::ZERO; LINE], 0);
    while k < LINE * LINE {
        lines[k / LINE].0[k % LINE] = (k % LINE > k / LINE) as u8 as f64;
        k += 1;
    }
    lines
};

/// Reflects the first `width` columns of `panel` into `band`, and leaves the reflectors in it.
#[inline(always)]
pub(super) fn factor<S: Simd>(simd: S, band: &mut [Line], panel: &mut [Line], width: usize) {
    let ((head, rows), mut scales) = (panel.split_at_mut(LINE), Line::ZERO);
    head[width.min(LINE)..].fill(Line::ZERO);
    let mut products = sweep(simd, rows, [0, 0], Line::ZERO);
    for j in 0..width.min(LINE) {
        let (mut first, mut unit) = (band[j].0[j], 1.0);
        if !MODERATE.contains(&(first * first + products.0[j])) {
            unit = rows.iter().fold(first.abs(), |most, row| most.max(row.0[j].abs()));
            unit = unit.max(f64::MIN_POSITIVE);
            rows.iter_mut().for_each(|row| row.0[j] /= unit);
            (first, products) = (first / unit, sweep(simd, rows, [j, j], Line::ZERO));
        }
        let signed = (first * first + products.0[j]).sqrt().copysign(first);
        // A vanishing column gets no reflector.
        let (scale, tau) = match signed {
            0.0 => (0.0, 0.0),
            _ => (1.0 / (first + signed), (first + signed) / signed),
        };
        let mut amounts = band[j];
        amounts.add_times(simd, scale, &products);
        let amounts = amounts.times(simd, tau).products(simd, &LATER[j]);
        band[j].add_times(simd, -1.0, &amounts);
        head[j] = products.times(simd, scale).products(simd, &scales);
        (band[j].0[j], head[j].0[j], scales.0[j]) = (-signed * unit, tau, scale);
        if j + 1 < width.min(LINE) {
            products = sweep(simd, rows, [j, j + 1], amounts.times(simd, scale));
        }
    }
    for row in rows {
        *row = row.products(simd, &scales);
    }
}

/// Applies the reflections of `panel` to `C` other panels, given as their bands and their rows.
#[inline(always)]
pub(super) fn apply<S: Simd, const C: usize>(
    simd: S,
    panel: &[Line],
    mut bands: [&mut [Line]; C],
    mut others: [&mut [Line]; C],
) {
    if S::F64_LANES == LINE {
        return apply_some::<S, C, LINE>(simd, (panel, 0), &mut bands, &mut others);
    }
    // With narrower registers, only so much fits into them at once.
    for (band, other) in bands.into_iter().zip(others) {
        let (mut band, mut other) = ([band], [other]);
        for first in [0, LINE / 2] {
            apply_some::<S, 1, { LINE / 2 }>(simd, (panel, first), &mut band, &mut other);
        }
    }
}

/// The same for `K` reflections from the `first` on. Their amounts never leave the registers.
#[inline(always)]
#[expect(clippy::needless_range_loop, reason = "these loops are unrolled into registers")]
fn apply_some<S: Simd, const C: usize, const K: usize>(
    simd: S,
    (panel, first): (&[Line], usize),
    bands: &mut [&mut [Line]; C],
    others: &mut [&mut [Line]; C],
) {
    let (head, rows) = panel.split_at(LINE);
    let (head, mut amounts) = (&head[first..][..K], [[Line::ZERO; C]; K]);
    assert!(first + K <= LINE && others.iter().all(|other| other.len() >= rows.len()));
    for c in 0..C {
        for k in 0..K {
            amounts[k][c] = bands[c][first + k];
        }
    }
    for (r, row) in rows.iter().enumerate() {
        let mut entries = [Line::ZERO; C];
        for c in 0..C {
            entries[c] = others[c][r];
        }
        for k in 0..K {
            for c in 0..C {
                amounts[k][c].add_times(simd, row.0[first + k], &entries[c]);
            }
        }
    }
    // The compiler does not unroll a triangular loop by itself.
    macro_rules! substitute {
        ($($k:literal)*) => {$(
            for c in 0..if $k < K { C } else { 0 } {
                let mut own = amounts[$k % K][c];
                for i in 0..$k % K {
                    own.add_times(simd, head[$k].0[first + i], &amounts[i][c]);
                }
                amounts[$k % K][c] = own.times(simd, -head[$k].0[first + $k]);
                bands[c][first + $k].add_times(simd, 1.0, &amounts[$k % K][c]);
            }
        )*};
    }
    substitute!(0 1 2 3 4 5 6 7);
    for (r, row) in rows.iter().enumerate() {
        let mut entries = [Line::ZERO; C];
        for c in 0..C {
            entries[c] = others[c][r];
        }
        for k in 0..K {
            for c in 0..C {
                entries[c].add_times(simd, row.0[first + k], &amounts[k][c]);
            }
        }
        for c in 0..C {
            others[c][r] = entries[c];
        }
    }
}

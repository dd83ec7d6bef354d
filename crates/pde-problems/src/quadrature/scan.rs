//! Rules for a box near faces whose meetings have no closed form.
//!
//! Each face only has to say where a line crosses it. A line's *pattern* tells which faces bound its
//! stretches, and bands end where that changes, which bisection finds. So the integrands are smooth
//! within the bands, but for square roots at their ends.

use super::piece::{Piece, Window};
use super::sweep::{Emit, SNAP, Set, Sweep};
use crate::geometry::vector::{Vector, unit};

/// The even places at which a pattern is first taken, beside those that the faces' bounds suggest.
const SAMPLES: u32 = 24;

type Pattern = Vec<usize>;
/// Gives the pattern of a window that is a line, and emits its rule if asked to.
type Line<'a> = &'a dyn Fn(Window, Option<Emit<'_>>) -> Pattern;

/// The slices across the first axis so far, each with the middles of its own bands. A small band is
/// looked for where the slices beside it had theirs.
type Seen = Vec<(f64, Vec<f64>)>;

/// The axis that is nearest to a normal, doubled, and 1 more if it points up that axis. A slight bias
/// breaks the tie of a plane at 45°.
fn facing(normal: Vector, free: &[usize]) -> usize {
    let steepness = |k: usize| normal[k].abs() * (1.0 + 1e-3 * k as f64);
    let steepest =
        free.iter().copied().max_by(|&a, &b| steepness(a).total_cmp(&steepness(b))).unwrap_or(0);
    2 * steepest + usize::from(normal[steepest] > 0.0)
}

impl Sweep<'_> {
    fn is_wall(&self, piece: &Piece, point: Vector) -> bool {
        [1.0, -1.0].into_iter().any(|sign| self.bounds_domain(piece, sign, point))
    }

    /// Where a line along `axis` crosses a piece.
    fn crossings(&self, piece: &Piece, window: Window, axis: usize, found: &mut dyn FnMut(f64)) {
        let Some(near) = piece.bounds.widened(self.round_off.map(|r| SNAP * r)).overlap(window)
        else {
            return;
        };
        let (origin, range) = (window.fixed(axis, 0.0).lower, (near.lower[axis], near.upper[axis]));
        piece.face.crossings(origin, unit(axis), range, found);
    }

    /// The part of a window that lies in a set.
    pub(super) fn scan_volume(&self, window: Window, free: &[usize], set: Set<'_>, emit: Emit<'_>) {
        let axis = free[free.len() - 1];
        let line = |window: Window, emit: Option<Emit<'_>>| {
            let (snap, place) = (SNAP * self.round_off[axis], |x| window.fixed(axis, x).lower);
            let mut ends = vec![(window.lower[axis], 0), (window.upper[axis], 0)];
            for piece in &self.pieces {
                self.crossings(piece, window, axis, &mut |x| ends.push((x, piece.index + 1)));
            }
            ends.sort_by(|a, b| a.0.total_cmp(&b.0));
            ends.dedup_by(|next, kept| {
                let same = next.0 - kept.0 <= snap;
                kept.1 = if same { kept.1.min(next.1) } else { kept.1 };
                same
            });
            let (mut pattern, mut inside, mut real) = (Vec::new(), false, Vec::new());
            for (k, &(x, face)) in ends.iter().enumerate() {
                if ends.get(k + 1).is_some_and(|next| (set.solid)(place(f64::midpoint(x, next.0))))
                    != inside
                {
                    inside = !inside;
                    pattern.push(face);
                    // One level set can wind about, and its normal tells its parts apart.
                    let winding =
                        self.pieces.iter().find(|own| own.index + 1 == face && own.face.is_level());
                    pattern.extend(winding.map(|own| facing(own.normal(place(x)), free)));
                    real.push(x);
                }
            }
            if let Some(emit) = emit {
                self.curve(
                    real,
                    snap,
                    &place,
                    &|length| self.share_of_points(length / self.scale[axis]),
                    set,
                    emit,
                );
            }
            pattern
        };
        self.stack(window, free, &line, emit);
    }

    /// The part of a face that lies in a set. Each point is taken by the lines along the axis that
    /// is nearest to its normal, so that no line grazes the face.
    pub(super) fn scan_wall(&self, piece: &Piece, free: &[usize], set: Set<'_>, emit: Emit<'_>) {
        let Some(window) = self.window.overlap(piece.bounds.widened(self.round_off)) else {
            return;
        };
        for &axis in free {
            let line = |window: Window, mut emit: Option<Emit<'_>>| {
                let mut pattern = Vec::new();
                self.crossings(piece, window, axis, &mut |x| {
                    let point = window.fixed(axis, x).lower;
                    let normal = piece.normal(point);
                    // Crossings that are left out count too, or a short band between two would be missed.
                    let wanted =
                        (set.solid)(point) && set.chosen.is_none_or(|chosen| chosen(point));
                    pattern.extend(wanted.then(|| facing(normal, free)));
                    if wanted && facing(normal, free) / 2 == axis {
                        emit.iter_mut().for_each(|emit| emit(point, normal[axis].abs().recip()));
                    }
                });
                // The face's own corners show only in the faces that meet it there.
                for other in self.pieces.iter().filter(|_| free.len() > 2) {
                    self.crossings(other, window, axis, &mut |x| {
                        pattern.extend(
                            (!pattern.is_empty()
                                && self.is_wall(other, window.fixed(axis, x).lower))
                            .then_some(other.index),
                        )
                    });
                }
                pattern
            };
            let order: Vec<usize> =
                free.iter().copied().filter(|&other| other != axis).chain([axis]).collect();
            self.stack(window, &order, &line, emit);
        }
    }

    /// Integrates the rules of lines along the last `free` axis over the others.
    fn stack(&self, window: Window, free: &[usize], line: Line<'_>, emit: Emit<'_>) {
        let mut on_line = |window: Window, weight: f64| {
            drop(line(window, Some(&mut |point: Vector, own| emit(point, weight * own))))
        };
        let across = |window: Window, axis: usize, hints: &[f64], precision: f64| {
            self.changes(window, axis, hints, precision, &mut |x| line(window.fixed(axis, x), None))
        };
        match *free {
            [first, _] => {
                let bands = across(window, first, &[], 0.0);
                self.nodes(window, first, &bands)
                    .for_each(|(x, weight)| on_line(window.fixed(first, x), weight));
            }
            [first, second, _] => {
                let mut seen = Seen::new();
                let mut slice = |x: f64, precision: f64| {
                    let place = seen.partition_point(|own| own.0 < x);
                    let beside = seen.iter().skip(place.saturating_sub(1)).take(2);
                    let hints: Vec<f64> = beside.flat_map(|own| own.1.iter().copied()).collect();
                    let bands = across(window.fixed(first, x), second, &hints, precision);
                    seen.insert(
                        place,
                        (x, bands.iter().map(|band| f64::midpoint(band.0, band.1)).collect()),
                    );
                    bands
                };
                // An end that is off by δ leaves an error of δ^(3/2) or less in the outer integral.
                let (rough, fine) = (f64::EPSILON.powf(0.3), f64::EPSILON.powf(0.6));
                let mut pattern = |x: f64| {
                    slice(x, rough)
                        .into_iter()
                        .flat_map(|band| band.2.into_iter().chain([usize::MAX]))
                        .collect()
                };
                let outer = self.changes(window, first, &[], fine, &mut pattern);
                let outer: Vec<_> = outer
                    .into_iter()
                    .filter(|band| band.2.iter().any(|&own| own != usize::MAX))
                    .collect();
                for (x, weight) in self.nodes(window, first, &outer) {
                    let window = window.fixed(first, x);
                    self.nodes(window, second, &slice(x, fine))
                        .for_each(|(y, own)| on_line(window.fixed(second, y), weight * own));
                }
            }
            _ => on_line(window, 1.0),
        }
    }

    /// The bands along an axis within which a pattern stays the same, each with that pattern. Their
    /// ends are found to a share of the window, or to round-off.
    fn changes(
        &self,
        window: Window,
        axis: usize,
        hints: &[f64],
        precision: f64,
        pattern: &mut dyn FnMut(f64) -> Pattern,
    ) -> Vec<(f64, f64, Pattern)> {
        let (low, high) = (window.lower[axis], window.upper[axis]);
        let snap = (SNAP * self.round_off[axis]).max(precision * (high - low));
        let near = self.pieces.iter().filter_map(|piece| piece.bounds.overlap(window));
        let even = (1..SAMPLES).map(|k| low + (high - low) * f64::from(k) / f64::from(SAMPLES));
        let inner = near.flat_map(|own| {
            [0.02, 0.48, 0.98].map(|share| own.lower[axis] + share * own.size()[axis])
        });
        let mut places: Vec<f64> = even
            .chain(inner)
            .chain(hints.iter().copied())
            .filter(|x| low + snap < *x && *x < high - snap)
            .collect();
        places.extend(
            [low + snap, high - snap]
                .map(|x| if high - low > 2.0 * snap { x } else { f64::midpoint(low, high) }),
        );
        places.sort_by(|a, b| b.total_cmp(a));
        places.dedup();
        let mut ahead: Vec<(f64, Pattern)> = places.into_iter().map(|x| (x, pattern(x))).collect();
        let (mut bands, mut start, mut last) = (Vec::new(), low, ahead.pop().unwrap_or_default());
        // Round-off can make a pattern flicker, and no true one changes this often.
        let mut patience = 64 * SAMPLES as usize * (1 + self.pieces.len());
        while let Some(next) = ahead.pop() {
            let middle = f64::midpoint(last.0, next.0);
            if next.1 != last.1 && next.0 - last.0 > snap && patience > 0 {
                patience -= 1;
                ahead.extend([next, (middle, pattern(middle))]);
                continue;
            } else if next.1 != last.1 && middle - start > 4.0 * snap {
                bands.push((
                    std::mem::replace(&mut start, middle),
                    middle,
                    std::mem::take(&mut last.1),
                ));
            }
            last = next;
        }
        bands.push((start, high, last.1));
        bands
    }

    /// The rule on those bands that have a pattern.
    fn nodes(
        &self,
        window: Window,
        axis: usize,
        bands: &[(f64, f64, Pattern)],
    ) -> impl Iterator<Item = (f64, f64)> {
        bands.iter().filter(|band| !band.2.is_empty()).flat_map(move |&(a, b, _)| {
            let ends =
                ((a > window.lower[axis]).then_some(a), (b < window.upper[axis]).then_some(b));
            let curved = self.pieces.iter().filter(|piece| piece.form.is_none());
            let scale = curved
                .map(|piece| piece.bounds.size()[axis])
                .filter(|&size| size > 0.0)
                .fold(self.scale[axis], f64::min);
            let count = self.share_of_points(((b - a) / scale).min(1.0));
            // A window that is the bounds of a face has that face turn at its ends.
            let turns = |x: f64| {
                self.pieces.iter().any(|piece| {
                    let flat = piece.form.is_some_and(|form| form.axis().is_some());
                    !flat
                        && [piece.bounds.lower[axis], piece.bounds.upper[axis]]
                            .iter()
                            .any(|end| (end - x).abs() <= 2.0 * SNAP * self.round_off[axis])
                })
            };
            let ends = (ends.0.or(turns(a).then_some(a)), ends.1.or(turns(b).then_some(b)));
            self.rules.mapped(
                (a, b),
                ends,
                count + if ends == (None, None) { 0 } else { count / 2 },
            )
        })
    }
}

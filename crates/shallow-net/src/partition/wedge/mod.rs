//! The local solutions of an elliptic system at a corner of a plane domain, as blends of singular units.
//!
//! Each blend solves the leading terms of the equations, and those of the conditions.
//! The units by themselves would leave unbounded residuals, in which a force could hide from the points.

mod families;
mod leading;
mod pencil;
mod span;
#[cfg(test)]
mod tests;

use crate::network::{Frame, Harmonic};
use crate::tuning::{AT_THE_END, ENCLOSED_POWER, SMOOTH_POWER, SOURCE_POWER};
use faer::{Mat, c64};
use families::{Families, ROUNDED};
use leading::Leading;
pub(super) use leading::{around, near};
use pde_problems::{Corner, Problem};
use pencil::Pencil;
use std::f64::consts::PI;

/// The turn from which a corner spoils a solution's second derivatives badly.
const TURN: f64 = 0.1 * PI;

/// Whether a corner turns inward by that much.
pub(crate) fn is_reentrant(corner: &&Corner) -> bool {
    corner.angle > PI + TURN
}

/// Whether it turns outward by as much.
pub(crate) fn is_convex(corner: &Corner) -> bool {
    corner.angle < PI - TURN
}

pub(super) struct Wedge {
    /// For a leaf of size 1.
    units: Vec<Harmonic>,
    /// Orthonormal, with a weight for each field of the first unit, then of the second and so on.
    blends: Vec<Vec<f64>>,
    /// How many of the units, and of the blends, serve a leaf that does not enclose the corner.
    rough: [usize; 2],
    /// For each field, its scale in those, and by how much its order is below the highest.
    scales: Vec<f64>,
    deficits: Vec<usize>,
}

/// The real part of a factor times a unit's complex function, in one field.
type Term = (usize, Harmonic, c64);

impl Wedge {
    /// `None` unless the problem is elliptic there, with the conditions that it needs on both edges.
    pub fn new(problem: &Problem, corner: &Corner) -> Option<Self> {
        let leading = Leading::new(problem, corner)?;
        let families = Families::all(&leading)?;
        let pencil = Pencil::new(&leading, &families, corner)?;
        // Solutions with lower exponents have no finite energy.
        let least = (leading.order / 2).saturating_sub(1) as f64;
        let further = leading.is_scalar() && is_reentrant(&corner);
        let most = if further { ENCLOSED_POWER } else { least + SMOOTH_POWER };
        let mut exponents = pencil.exponents(most);
        exponents.retain(|exponent| exponent.re > least && exponent.im >= 0.0);
        // Data seldom call for a pressure like log r, and it would blur a value that is given at the corner.
        let deficit = leading.deficits.iter().max().map_or(0.0, |&most| most as f64);
        exponents.retain(|&exponent| !is_whole(exponent) || exponent.re > deficit);
        let jumps = leading.jumps && least == 0.0;
        exponents.extend(jumps.then_some(c64::ZERO));
        let mut wedge = Self::empty(leading.scales.clone(), leading.deficits.clone());
        let mut smooth = Vec::new();
        for &exponent in &exponents {
            let rough = exponent.re < least + SMOOTH_POWER;
            // A term in the value brings r² times each solution with it, as in Bessel's series.
            let last = if leading.has_mass() { ((most - exponent.re) / 2.0) as u32 } else { 0 };
            let squares = (u32::from(rough)..=last).filter(|_| further && !is_whole(exponent));
            let solutions = pencil.solutions(exponent);
            let turned = solutions.col_iter().flat_map(|own| [(own, c64::ONE), (own, c64::I)]);
            for (weights, turn) in turned {
                let weights: Vec<c64> = weights.iter().map(|weight| turn * weight).collect();
                let terms = wedge.terms(corner, &families, exponent, &weights);
                if rough {
                    wedge.add(&terms);
                }
                smooth.extend(squares.clone().map(|n| times_squares(&terms, n)));
            }
        }
        for own in families.iter().filter(|_| jumps && leading.has_next()) {
            wedge.follow_jump(plain(corner, own), own);
        }
        wedge.rough = [wedge.units.len(), wedge.blends.len()];
        smooth.iter().for_each(|terms| wedge.add(terms));
        Some(wedge)
    }

    /// What is left at a source once its `logarithm` is subtracted: that times a polynomial
    /// (Hadamard, Lectures on Cauchy's Problem, 1923).
    pub fn at_source(logarithm: &Harmonic) -> Self {
        let mut wedge = Self::empty(vec![1.0], vec![0]);
        for degree in 1..=SOURCE_POWER {
            for (j, turn) in (0..=degree / 2).flat_map(|j| [(j, c64::ONE), (j, c64::I)]) {
                let unit = |power: u32, conjugate: u32| {
                    let (power, conjugate) = (power.into(), conjugate.into());
                    Harmonic { power, conjugate, unit: [1.0, 0.0], ..*logarithm }
                };
                // The two logarithms' angles cancel, and their branch cuts with them.
                wedge.add(&[(0, unit(degree - j, j), turn), (0, unit(j, degree - j), turn.conj())]);
            }
            if f64::from(degree) < SMOOTH_POWER {
                wedge.rough = [wedge.units.len(), wedge.blends.len()];
            }
        }
        wedge
    }

    /// The real part of a factor times ζ^λ, for each (λ, factor) of `terms`. A whole exponent gives a logarithm.
    pub fn harmonic(corner: &Corner, terms: impl Iterator<Item = (f64, c64)>) -> Self {
        let (mut wedge, plain) =
            (Self::empty(vec![1.0], vec![0]), Harmonic::new(corner.point, corner.bisector));
        for (power, factor) in terms {
            wedge.add(&[(
                0,
                Harmonic { power, logarithm: is_whole(power.into()), ..plain },
                factor,
            )]);
        }
        wedge.rough = [wedge.units.len(), wedge.blends.len()];
        wedge
    }

    fn empty(scales: Vec<f64>, deficits: Vec<usize>) -> Self {
        Self { units: Vec::new(), blends: Vec::new(), rough: [0; 2], scales, deficits }
    }

    /// Those of the families with these weights, each followed by that of its conjugate. A whole
    /// exponent would give polynomials, so it gives the derivative with respect to itself instead.
    fn terms(
        &self,
        corner: &Corner,
        families: &[Families],
        exponent: c64,
        weights: &[c64],
    ) -> Vec<Term> {
        let (mut terms, mut weights) = (Vec::new(), weights.chunks(2));
        for own in families {
            let plain = plain(corner, own);
            let length = c64::new(plain.unit[0], plain.unit[1]);
            for (family, pair) in own.coefficients.col_iter().zip(&mut weights) {
                for (exponent, weight) in [(exponent, pair[0]), (exponent.conj(), pair[1].conj())] {
                    for (index, coefficient) in family.iter().enumerate() {
                        let (j, field) = (index / self.deficits.len(), index % self.deficits.len());
                        let order = self.deficits[field] + j;
                        let (falling, slope) =
                            (0..order).fold((c64::ONE, c64::ZERO), |(value, slope), k| {
                                (
                                    value * (exponent - k as f64),
                                    slope * (exponent - k as f64) + value,
                                )
                            });
                        let factor = weight * coefficient * length.conj().powi(j as i32)
                            / length.powi(order as i32)
                            / (1..=j).product::<usize>() as f64;
                        let unit = Harmonic {
                            power: exponent.re - order as f64,
                            twist: exponent.im + 0.0,
                            conjugate: j as f64,
                            ..plain
                        };
                        terms.push(match is_whole(exponent) {
                            true if unit.power < 0.0 => (field, unit, factor * slope),
                            logarithm => (field, Harmonic { logarithm, ..unit }, factor * falling),
                        });
                    }
                }
            }
        }
        terms
    }

    /// Adds units with the exponent 1 to each field by themselves. They stand for what the terms
    /// just below the leading ones make of a jump.
    fn follow_jump(&mut self, plain: Harmonic, families: &Families) {
        /// The powers of ζ̄ beyond a field's own. A linear term needs one, and a product more.
        const MORE: usize = 3;
        for field in 0..self.deficits.len() {
            for j in 0..families.depth(field) + MORE {
                let power = 1.0 - (self.deficits[field] + j) as f64;
                let unit =
                    Harmonic { power, conjugate: j as f64, logarithm: power >= 0.0, ..plain };
                self.add(&[(field, unit, c64::ONE)]);
                self.add(&[(field, unit, c64::I)]);
            }
        }
    }

    /// Adds the sum of these terms as a blend, unless the others span it. Their factors are near 1.
    fn add(&mut self, terms: &[Term]) {
        /// Round-off in an exponent leaves this much of a blend that is nothing new.
        const NEW: f64 = 1e-6;
        let fields = self.deficits.len();
        let mut units = self.units.clone();
        let mut blend = vec![0.0; units.len() * fields];
        for &(field, unit, factor) in terms.iter().filter(|term| term.2.norm() > ROUNDED) {
            for (imaginary, weight) in [(false, factor.re), (true, -factor.im)] {
                let unit = Harmonic { imaginary, ..unit };
                let index = units.iter().position(|own| *own == unit).unwrap_or_else(|| {
                    units.push(unit);
                    units.len() - 1
                });
                blend.resize(units.len() * fields, 0.0);
                blend[index * fields + field] += weight;
            }
        }
        for other in &self.blends {
            let share: f64 = blend.iter().zip(other).map(|(a, b)| a * b).sum();
            blend.iter_mut().zip(other).for_each(|(own, other)| *own -= share * other);
        }
        let size = blend.iter().map(|own| own * own).sum::<f64>().sqrt();
        if size > NEW {
            // What is only round-off must not bring an unbounded unit into a field.
            let clean = |own: &f64| if own.abs() > 1e-13 { own / size } else { 0.0 };
            self.blends.push(blend.iter().map(clean).collect());
            self.units = units;
        }
    }

    /// The units and the blends of a leaf with this frame. Its neurons can follow the smoother ones
    /// unless it encloses the corner, and what those left of them would hide between its points.
    fn counts(&self, frame: &Frame) -> [usize; 2] {
        let encloses =
            |own: &Harmonic| (0..2).all(|k| frame.normalize(k, own.origin[k]).abs() < AT_THE_END);
        match self.units.first().is_some_and(encloses) {
            true => [self.units.len(), self.blends.len()],
            false => self.rough,
        }
    }

    /// The units of a leaf with this frame.
    pub fn units(&self, frame: &Frame) -> impl Iterator<Item = Harmonic> {
        let size = size(frame);
        self.units[..self.counts(frame)[0]]
            .iter()
            .map(move |own| Harmonic { unit: own.unit.map(|x| size * x), ..*own })
    }

    /// For each field, a row for each of those units and a column for each blend.
    pub fn blends(&self, frame: &Frame, field: usize) -> Mat<f64> {
        let scale = self.scales[field] / size(frame).powi(self.deficits[field] as i32);
        let [units, blends] = self.counts(frame);
        Mat::from_fn(units, blends, |unit, blend| {
            self.blends[blend]
                .get(unit * self.deficits.len() + field)
                .map_or(0.0, |own| scale * own)
        })
    }
}

/// Terms times (ζζ̄)ⁿ.
fn times_squares(terms: &[Term], n: u32) -> Vec<Term> {
    let raised = |&(field, unit, factor): &Term| {
        let (power, conjugate) = (unit.power + f64::from(n), unit.conjugate + f64::from(n));
        (field, Harmonic { power, conjugate, ..unit }, factor)
    };
    terms.iter().map(raised).collect()
}

fn size(frame: &Frame) -> f64 {
    frame.radius[0].hypot(frame.radius[1])
}

fn is_whole(exponent: c64) -> bool {
    exponent.im == 0.0 && exponent.re.fract() == 0.0
}

/// The constant 1 in the plane of some families, with its branch cut behind the corner.
fn plain(corner: &Corner, families: &Families) -> Harmonic {
    let (slope, unit) = (families.slope, corner.bisector[0] + families.slope * corner.bisector[1]);
    Harmonic { slope: [slope.re, slope.im], ..Harmonic::new(corner.point, [unit.re, unit.im]) }
}

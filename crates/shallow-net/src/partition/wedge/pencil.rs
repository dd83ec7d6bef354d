//! The exponents of a corner: the λ for which the families with F = ζ^λ can meet both edges'
//! conditions without data (Kondratiev, Trans. Moscow Math. Soc. 16, 1967).

use super::families::{Families, ROUNDED, apply};
use super::leading::{Leading, turned};
use super::span::null_space;
use crate::dense::Lu;
use faer::{Mat, c64};
use pde_problems::Corner;

/// Exponents that are closer than this count as one.
const APART: f64 = 1e-4;
/// The imaginary parts at which searches start, and the distance between starts along the real axis.
const STARTS: ([f64; 2], f64) = ([0.15, 1.2], 0.5);
/// No exponent that matters oscillates faster.
const MOST_TWIST: f64 = 4.0;
/// Newton's method needs about six from a start nearby.
const MOST_STEPS: usize = 24;

/// What one condition makes of one family: e^(λ log) Σⱼ factorⱼ (λ − weight)(λ − weight − 1)…, with j terms.
struct Entry {
    log: c64,
    weight: usize,
    factors: Vec<c64>,
}

/// A matrix with a row for each condition and a column for each family, which depends on λ.
pub(super) struct Pencil {
    rows: Vec<Vec<Entry>>,
    /// For each field of the highest order, what each family makes of F = 1.
    constants: Vec<Vec<c64>>,
}

/// A zero of its determinant.
#[derive(Clone, Copy, Debug)]
pub(super) struct Exponent {
    pub value: c64,
    multiplicity: f64,
}

impl Pencil {
    /// `None` unless the conditions determine a solution.
    pub fn new(leading: &Leading, families: &[Families], corner: &Corner) -> Option<Self> {
        let mut rows = Vec::new();
        for (edge, side) in leading.edges.iter().zip([-0.5, 0.5]) {
            for row in edge {
                let mut entries = Vec::new();
                for own in families {
                    let sheared = |angle: f64| {
                        let way = turned(corner, angle);
                        way.re + own.slope * way.im
                    };
                    let zeta = sheared(side * corner.angle);
                    let ratio = zeta / sheared(0.0);
                    // The side decides on which bank of the branch cut a crack's edge lies.
                    let log = c64::new(ratio.norm().ln(), ratio.arg().abs().copysign(side));
                    let row_matrix = apply(
                        std::slice::from_ref(row),
                        own.slope,
                        leading.deficits.len(),
                        own.count(),
                    );
                    for family in own.coefficients.col_iter() {
                        let mut scale = zeta.powi(-(row.weight as i32));
                        let factor = |j: usize| {
                            let value: c64 = row_matrix
                                .row(j)
                                .iter()
                                .zip(family.iter())
                                .map(|(a, b)| a * b)
                                .sum();
                            let next = scale * zeta.conj() / zeta / (j + 1) as f64;
                            value * std::mem::replace(&mut scale, next)
                        };
                        let factors: Vec<c64> = (0..own.count()).map(factor).collect();
                        let mirrored = factors.iter().map(c64::conj).collect();
                        entries.push(Entry { log, weight: row.weight, factors });
                        entries.push(Entry {
                            log: log.conj(),
                            weight: row.weight,
                            factors: mirrored,
                        });
                    }
                }
                let most = entries
                    .iter()
                    .flat_map(|own| &own.factors)
                    .map(|own| own.norm())
                    .fold(0.0, f64::max);
                entries.iter_mut().flat_map(|own| &mut own.factors).for_each(|own| *own /= most);
                (entries.len() == 2 * edge.len() && most.is_normal()).then_some(())?;
                rows.push(entries);
            }
        }
        (rows.len() == rows.first()?.len()).then_some(())?;
        let constants = |field: usize| {
            let all = families.iter().flat_map(|own| own.coefficients.row(field).iter());
            all.flat_map(|own| [*own, own.conj()]).collect()
        };
        let highest = (0..leading.deficits.len()).filter(|&field| leading.deficits[field] == 0);
        let pencil = Self { rows, constants: highest.map(constants).collect() };
        let [matrix, _] = pencil.at(c64::new(STARTS.1, STARTS.0[1]));
        let regular = Lu::new(matrix).pivots().all(|pivot| pivot.norm() > ROUNDED);
        regular.then_some(pencil)
    }

    /// The matrix and its derivative.
    fn at(&self, lambda: c64) -> [Mat<c64>; 2] {
        let mut both = [0; 2].map(|_| Mat::zeros(self.rows.len(), self.rows.len()));
        for (i, row) in self.rows.iter().enumerate() {
            let (mut last, mut powers) = (c64::ZERO, [c64::ONE; 2]);
            for (k, Entry { log, weight, factors }) in row.iter().enumerate() {
                if k % 2 == 0 && std::mem::replace(&mut last, *log) != *log {
                    powers = [*log, log.conj()].map(|log| (lambda * log).exp());
                }
                let horner = |(value, slope): (c64, c64), (j, factor): (usize, &c64)| {
                    let step = lambda - (weight + j) as f64;
                    (value * step + factor, slope * step + value)
                };
                let (value, slope) = factors.iter().enumerate().rfold(Default::default(), horner);
                both[0][(i, k)] = powers[k % 2] * value;
                both[1][(i, k)] = powers[k % 2] * (slope + log * value);
            }
        }
        both
    }

    /// The logarithmic derivative of the determinant, by Jacobi's formula, once that is divided by
    /// its `known` zeros.
    fn rate(&self, lambda: c64, known: &[Exponent]) -> c64 {
        let [matrix, mut slope] = self.at(lambda);
        Lu::new(matrix).solve_in_place(slope.as_mut());
        let poles = known.iter().map(|own| own.multiplicity / (lambda - own.value));
        slope.diagonal().column_vector().iter().sum::<c64>() - poles.sum::<c64>()
    }

    /// The zero at a place, with its multiplicity, if there is a new one.
    fn zero_at(&self, value: c64, known: &[Exponent]) -> Option<Exponent> {
        let multiplicity = (APART * self.rate(value + APART, known)).re.round();
        (multiplicity >= 1.0).then_some(Exponent { value, multiplicity })
    }

    /// Newton's method, with Schröder's longer steps once a zero shows its multiplicity.
    fn search(&self, mut lambda: c64, most: f64, known: &[Exponent]) -> Option<Exponent> {
        let mut last = None;
        for _ in 0..MOST_STEPS {
            let plain = self.rate(lambda, known).inv();
            if !plain.is_finite() || plain.norm() < ROUNDED {
                let value = if plain.is_finite() { lambda - plain } else { lambda };
                let real = value.im.abs() < APART;
                return self.zero_at(if real { value.re.into() } else { value }, known);
            }
            let seen = last
                .replace((lambda, plain))
                .map_or(c64::ONE, |last| (lambda - last.0) / (plain - last.1));
            let whole = seen.re.round().max(1.0);
            let step = if (seen - whole).norm() < 0.25 { whole * plain } else { plain };
            lambda -= step * (STARTS.1 / step.norm()).min(1.0);
            if !(-0.5 * STARTS.1..most + STARTS.1).contains(&lambda.re)
                || lambda.im.abs() > MOST_TWIST
            {
                break;
            }
        }
        None
    }

    /// A column for each way to weigh the families that meets the conditions. At zero they must
    /// cancel too, or their derivative with respect to λ would be a source at the corner.
    ///
    /// With one condition on each edge, a value is left free, since its data may be as singular as the
    /// solution. More functions than that could cancel at all points of an edge, and not between them.
    pub fn solutions(&self, lambda: c64) -> Mat<c64> {
        /// An exponent's own error leaves less than this of a row that depends on the others.
        const DEPENDENT: f64 = 1e-8;
        let [matrix, _] = self.at(lambda);
        let binds = |&row: &usize| self.rows.len() > 2 || self.rows[row][0].weight > 0;
        let mut rows: Vec<Vec<c64>> = (0..self.rows.len())
            .filter(binds)
            .map(|row| matrix.row(row).iter().copied().collect())
            .collect();
        rows.extend(self.constants.iter().filter(|_| lambda == c64::ZERO).cloned());
        null_space(&rows, self.rows.len(), self.rows.len(), DEPENDENT)
    }

    /// The exponents whose real parts lie between 0 and `most`, each once, from the lowest up.
    pub fn exponents(&self, most: f64) -> Vec<c64> {
        // Polynomials make zeros at whole numbers, which would draw every search.
        let whole = (0..=most.ceil() as u32).filter_map(|n| self.zero_at(f64::from(n).into(), &[]));
        let mut known: Vec<Exponent> = whole.collect();
        let places = (0..).map(|k| (f64::from(k) + 0.6) * STARTS.1).take_while(|&at| at < most);
        for start in places.flat_map(|re| STARTS.0.map(|im| c64::new(re, im))) {
            for _ in 0..MOST_STEPS {
                let Some(found) = self.search(start, most, &known) else { break };
                known.push(found);
                known.extend(
                    (found.value.im != 0.0)
                        .then_some(Exponent { value: found.value.conj(), ..found }),
                );
            }
        }
        let mut values: Vec<c64> = known.iter().map(|own| own.value).collect();
        values.retain(|value| APART < value.re && value.re < most);
        values.sort_by(|a, b| a.re.total_cmp(&b.re));
        values.dedup_by(|a, b| (*a - *b).norm() < APART);
        values
    }
}

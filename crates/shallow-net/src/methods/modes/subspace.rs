//! The modes of one level: subspace iteration on T = (A − σB)⁻¹B, whose largest eigenvalues
//! 1/(λ − σ) belong to the modes nearest the shift σ.

use crate::Error;
use crate::assemble::{Rows, System, add_products};
use crate::dense::{add_product, eigenpairs, product, thin_qr};
use crate::factor::{Factor, sample};
use crate::meter::Meter;
use crate::network::Network;
use crate::partition::Piecewise;
use crate::threads;
use crate::tuning::{PATIENCE, PROGRESS};
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::{Mat, Par, c64};
use pde_problems::Input;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// A cluster at the edge of the subspace can keep it from settling, and finer levels go on anyway.
const MOST_ITERATIONS: usize = 40;

/// Approximate modes, from the nearest to the shift on.
pub(super) struct Ritz {
    /// λ − σ.
    pub offsets: Vec<c64>,
    /// With a group of fields for each. A complex pair has its real and its imaginary part.
    pub function: Piecewise,
    /// The relative residual of each under T.
    pub residuals: Vec<f64>,
}

pub(super) struct Pencil<'a, 'p> {
    system: &'a System<'a, 'p>,
    factor: &'a Factor,
    /// For each leaf and patch, the slopes of B.
    masses: Vec<Vec<Mat<f64>>>,
    meter: &'a Meter,
}

impl<'a, 'p> Pencil<'a, 'p> {
    /// `system` is linearised about zero, with the eigenvalue at the `shift`.
    pub fn new(
        system: &'a System<'a, 'p>,
        factor: &'a Factor,
        shift: f64,
        meter: &'a Meter,
    ) -> Result<Self, Error> {
        // So long a step that no slope of A drowns its effect.
        let step = (shift.abs().max(1.0) / f64::EPSILON).powi(2);
        let mass = |rows: &Rows<'p>| {
            let is_unknown = |k: usize| matches!(rows.block.inputs()[k], Input::Unknown(_));
            let values = Mat::from_fn(rows.block.len(), rows.slopes.ncols(), |_, k| {
                if is_unknown(k) { shift + step } else { 0.0 }
            });
            Ok::<_, Error>(
                (&rows.slopes - Rows::new(rows.block.clone(), &rows.rule, &values)?.slopes)
                    * step.recip(),
            )
        };
        let masses = system.map(|leaf| system.locals[leaf].rows.iter().map(mass).collect());
        Ok(Self { system, factor, masses: masses.into_iter().collect::<Result<_, _>>()?, meter })
    }

    /// T on each of `count` functions, whose inputs on a [leaf, patch] `values` gives side by side.
    fn apply(
        &self,
        count: usize,
        values: impl Fn([usize; 2], &Rows<'_>) -> Mat<f64> + Sync,
    ) -> Result<Vec<Mat<f64>>, Error> {
        let of_patch = |place: [usize; 2], rows: &Rows<'_>, mass: &Mat<f64>| {
            let mut out = Mat::zeros(mass.nrows(), count);
            if mass.norm_max() > 0.0 {
                let values = values(place, rows);
                (0..count).for_each(|j| {
                    add_products(
                        out.col_as_slice_mut(j),
                        mass,
                        values.subcols(j * mass.ncols(), mass.ncols()),
                    )
                });
            }
            out
        };
        let (system, masses) = (self.system, &self.masses);
        let rights = |leaf: usize| {
            let patches = system.locals[leaf].rows.iter().zip(&masses[leaf]);
            let of = |(patch, (rows, mass))| of_patch([leaf, patch], rows, mass);
            Ok(patches.enumerate().map(of).collect::<Vec<_>>())
        };
        self.meter.add_pass(self.system.pass());
        self.factor.solve_many(system, count, rights, |_, x| x, self.meter)
    }

    /// For each column of `x`, all its fields at all probes, in units.
    fn sample(&self, x: &[Mat<f64>]) -> Mat<f64> {
        let (system, units) = (self.system, &self.system.setting.units.fields);
        let parts = system.map(|leaf| sample(system, leaf, &x[leaf], units));
        let (mut all, mut first) =
            (Mat::zeros(parts.iter().map(Mat::nrows).sum(), x[0].ncols()), 0);
        for part in parts {
            all.subrows_mut(first, part.nrows()).copy_from(&part);
            first += part.nrows();
        }
        all
    }

    fn networks(&self, x: &[Mat<f64>]) -> Vec<Network> {
        let system = self.system;
        system.map(|leaf| system.stacked(leaf, x[leaf].as_ref()))
    }

    /// `count` modes, of which the first `wanted` have residuals below `enough` if they can. Those of
    /// the `last` level are the start, with a trace of noise that brings in any mode that they lack.
    pub fn iterate(
        &self,
        (wanted, count): (usize, usize),
        last: Option<&Ritz>,
        enough: f64,
        rng: &mut ChaCha8Rng,
    ) -> Result<Ritz, Error> {
        let fields = self.system.setting.units.fields.len();
        let seed = rng.random();
        let noise = self.apply(count, |[leaf, patch], rows| {
            // With the same noise, like equations would leave it to round-off to part their fields.
            let mut rng = ChaCha8Rng::seed_from_u64(seed);
            rng.set_stream((leaf as u64) << 32 | patch as u64);
            Mat::from_fn(rows.block.len(), count * rows.slopes.ncols(), |_, _| {
                rng.random_range(-1.0..1.0)
            })
        })?;
        let mut x = match last {
            None => noise,
            Some(last) => {
                let mut x = self.apply(count, |_, rows| {
                    last.function.values_on(&rows.block.grouped(fields, count), &rows.block.points)
                })?;
                let fresh = (count - wanted).div_ceil(2);
                for (x, noise) in x.iter_mut().zip(noise) {
                    x.subcols_mut(count - fresh, fresh).copy_from(noise.subcols(0, fresh));
                }
                x
            }
        };
        let (mut iterations, mut worst) = (0, Vec::new());
        loop {
            // An orthonormal basis, by the factor of its samples.
            let [basis, r] = thin_qr(self.sample(&x));
            threads::map(&mut x, |own| {
                solve_lower_triangular_in_place(
                    r.transpose(),
                    own.as_mut().transpose_mut(),
                    Par::Seq,
                );
            });
            let networks = self.networks(&x);
            let image = self.apply(count, |[leaf, _], rows| {
                networks[leaf]
                    .values(&rows.block.grouped(fields, count), rows.block.points.coordinates())
            })?;
            let sampled = self.sample(&image);
            let projected = product(basis.transpose(), &sampled);
            let failed = || {
                Error::option(
                    "problem",
                    "its eigenvalue multiplies too little of it for so many modes; ask for fewer",
                )
            };
            let (values, vectors) = eigenpairs(&projected).ok_or_else(failed)?;
            let mut order: Vec<usize> = (0..count).collect();
            order.sort_by(|&a, &b| values[b].norm().total_cmp(&values[a].norm()));
            let mut vectors = Mat::from_fn(count, count, |k, j| vectors[(k, order[j])]);
            let [images, outside] = threads::pair([false, true], |outside| {
                let mut own = product(&sampled, &vectors);
                if outside {
                    add_product(
                        own.as_mut(),
                        basis.as_ref(),
                        product(&projected, &vectors).as_ref(),
                        -1.0,
                    );
                }
                own.col_iter().map(|own| own.norm_l2()).collect::<Vec<_>>()
            });
            let residuals: Vec<f64> = outside.iter().zip(&images).map(|(a, b)| a / b).collect();
            vectors.col_iter_mut().zip(images).for_each(|(mut own, image)| own /= image);
            x = threads::map(image, |own| product(own, &vectors));
            worst.push(residuals[..wanted].iter().copied().fold(0.0, f64::max));
            iterations += 1;
            let is_rounded = |last: f64| {
                last < f64::EPSILON.sqrt() && last > PROGRESS * worst[iterations - 1 - PATIENCE]
            };
            let last = worst[iterations - 1];
            let settled = iterations > PATIENCE && (last <= enough || is_rounded(last));
            if settled || iterations == MOST_ITERATIONS {
                let function = self.system.partition.function(self.networks(&x));
                return Ok(Ritz {
                    offsets: order.iter().map(|&j| values[j].inv()).collect(),
                    function,
                    residuals,
                });
            }
        }
    }
}

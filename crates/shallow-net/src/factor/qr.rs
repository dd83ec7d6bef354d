//! The factor of one level after another, with its work counted.

use crate::Error;
use crate::assemble::System;
use crate::clock::Stopwatch;
use crate::meter::Meter;
use faer::{Mat, MatMut};
use lm_core::{Forecast, TreeQr};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

#[derive(Default)]
pub(crate) struct Factor {
    qr: TreeQr,
    forecast: Forecast,
}

/// A clock, and the nanoseconds of all threads that went into writing rows and not into algebra.
struct Filling(Stopwatch, AtomicU64);

impl Filling {
    fn start() -> Self {
        Self(Stopwatch::start(), AtomicU64::new(0))
    }

    fn time<T>(&self, fill: impl FnOnce() -> T) -> T {
        let (started, result) = (Stopwatch::start(), fill());
        self.1.fetch_add(started.elapsed().as_nanos() as u64, Relaxed);
        result
    }

    /// The seconds of algebra.
    fn rest(self, system: &System<'_, '_>) -> f64 {
        let threads = lm_core::threads_at_hand().min(system.locals.len());
        (self.0.elapsed().as_secs_f64() - 1e-9 * self.1.into_inner() as f64 / threads as f64)
            .max(0.0)
    }
}

impl Factor {
    /// Takes the pattern of `system`, keeps what it shares with the last, and says what the rest costs.
    pub fn analyze(&mut self, system: &System<'_, '_>, ridge: f64) -> Result<Forecast, Error> {
        self.forecast = self.qr.analyze(system.tree(), ridge)?;
        Ok(self.forecast)
    }

    /// Factors the system that was last analysed.
    pub fn factor(&mut self, system: &System<'_, '_>, meter: &Meter) -> Result<(), Error> {
        let filling = Filling::start();
        self.qr
            .factor(meter.par(), |leaf, blocks| filling.time(|| system.fill(leaf, None, blocks)))?;
        meter.add_algebra(self.forecast.flops, filling.rest(system));
        meter.factorizations.update(|count| count + 1);
        Ok(())
    }

    /// The least-squares solution for a right side.
    pub fn solve(&self, right: &[f64], meter: &Meter) -> Result<Vec<f64>, Error> {
        Ok(meter.time_reading(self.forecast.solve_flops, || self.qr.solve(right))?)
    }

    /// The same for `count` sides with no jumps, which `values(leaf)` gives at the points of each patch.
    /// `read` gets each leaf's own unknowns, with a column for each side.
    pub fn solve_many<V: AsRef<[Mat<f64>]>, T: Send>(
        &self,
        system: &System<'_, '_>,
        count: usize,
        values: impl Fn(usize) -> Result<V, pde_problems::Error> + Sync,
        read: impl Fn(usize, Mat<f64>) -> T + Sync,
        meter: &Meter,
    ) -> Result<Vec<T>, Error> {
        let filling = Filling::start();
        // The last leaf may be that of the integrals, whose sides are zero.
        let fill = |leaf: usize, out: MatMut<'_, f64>| {
            if leaf < system.locals.len() {
                filling
                    .time(|| values(leaf).map(|own| system.write_sides(leaf, own.as_ref(), out)))?;
            }
            Ok::<(), Error>(())
        };
        let found = self.qr.solve_by_leaves(count, fill, |leaf, mut x| {
            x.truncate(system.locals.get(leaf)?.own_count(), count);
            Some(filling.time(|| read(leaf, x)))
        })?;
        meter.add_reading(2.0 * self.forecast.solve_flops, filling.rest(system));
        Ok(found.into_iter().flatten().collect())
    }

    /// Overwrites `right` with (AᵀA)⁻¹ `right`.
    pub fn solve_normal(&self, right: &mut [f64], meter: &Meter) -> Result<(), Error> {
        Ok(meter.time_reading(self.forecast.solve_flops, || self.qr.solve_normal(right))?)
    }
}

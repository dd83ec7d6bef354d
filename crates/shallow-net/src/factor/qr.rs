//! The factor of one level after another, with its work counted.

use crate::Error;
use crate::assemble::System;
use crate::clock::Stopwatch;
use crate::meter::Meter;
use faer::{Mat, MatRef};
use lm_core::{Forecast, TreeQr};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

#[derive(Default)]
pub(crate) struct Factor {
    qr: TreeQr,
    forecast: Forecast,
}

impl Factor {
    /// Takes the pattern of `system`, keeps what it shares with the last, and says what the rest costs.
    pub fn analyze(&mut self, system: &System<'_, '_>, ridge: f64) -> Result<Forecast, Error> {
        self.forecast = self.qr.analyze(system.tree(), ridge)?;
        Ok(self.forecast)
    }

    /// Factors the system that was last analysed.
    pub fn factor(&mut self, system: &System<'_, '_>, meter: &Meter) -> Result<(), Error> {
        let (started, filling) = (Stopwatch::start(), AtomicU64::new(0));
        self.qr.factor(meter.par(), |leaf, blocks| {
            let started = Stopwatch::start();
            system.fill(leaf, None, blocks);
            filling.fetch_add(started.elapsed().as_nanos() as u64, Relaxed);
        })?;
        let filling =
            1e-9 * filling.into_inner() as f64 / meter.threads.min(system.locals.len()) as f64;
        meter
            .add_algebra(self.forecast.flops, (started.elapsed().as_secs_f64() - filling).max(0.0));
        meter.factorizations.update(|count| count + 1);
        Ok(())
    }

    /// The least-squares solution for a right side.
    pub fn solve(&self, right: &[f64], meter: &Meter) -> Result<Vec<f64>, Error> {
        Ok(meter.time_reading(self.forecast.solve_flops, || self.qr.solve(right))?)
    }

    /// The same for several, with a column for each.
    pub fn solve_many(&self, right: MatRef<'_, f64>, meter: &Meter) -> Result<Mat<f64>, Error> {
        Ok(meter.time_reading(2.0 * self.forecast.solve_flops, || self.qr.solve_many(right))?)
    }

    /// Overwrites `right` with (AᵀA)⁻¹ `right`.
    pub fn solve_normal(&self, right: &mut [f64], meter: &Meter) -> Result<(), Error> {
        Ok(meter.time_reading(self.forecast.solve_flops, || self.qr.solve_normal(right))?)
    }
}

//! The criterion settings of every benchmark.

use criterion::Criterion;
use std::time::Duration;

/// Short runs, so that all benchmarks together take a few minutes.
pub fn criterion() -> Criterion {
    Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(2))
}

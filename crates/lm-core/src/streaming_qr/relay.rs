//! Threads that fold their own rows into one triangle.
//!
//! A panel changes only its own band of the triangle's rows. So each thread hands a band on as soon
//! as it is done with it, and the next follows one band behind. The result is that of folding their
//! rows in turn, to the last bit.

use super::panel::{self, Workspace};
use super::{Rows, bands};
use faer::MatMut;
use std::sync::mpsc::channel;
use std::sync::{Mutex, PoisonError};

/// The most threads of use for this many rows of a triangle of this size.
pub(super) fn useful_threads(rows: usize, size: usize) -> usize {
    /// With less for each thread, its products are slow, or not worth waking it for.
    const LEAST_ROWS: usize = 128;
    const LEAST_FLOPS: usize = 50_000_000;
    (rows / LEAST_ROWS).min(rows.saturating_mul(2 * size * size) / LEAST_FLOPS)
}

/// Returns the first row of each thread but the first.
pub(super) fn fold(triangle: MatMut<'_, f64>, mut rows: Rows<'_>, threads: usize) -> Vec<usize> {
    let (all, mut breaks) = (rows.block.nrows(), Vec::new());
    let (size, (first, mut inbox), mut legs) = (triangle.ncols(), channel(), Vec::new());
    bands(triangle).for_each(|band| first.send(band).expect("the receiver is here"));
    drop(first);
    for left in (1..=threads).rev() {
        let ((own, rest), (outbox, next)) = (rows.split_off_share(left), channel());
        legs.push((own, inbox, outbox));
        (rows, inbox) = (rest, next);
        breaks.extend((left > 1).then(|| all - rows.block.nrows()));
    }
    // Legs are claimed in order by threads that are running, so none waits for one that cannot
    // start, however few there are.
    let legs = Mutex::new(legs.into_iter());
    let claim = || legs.lock().unwrap_or_else(PoisonError::into_inner).next();
    let run = || {
        while let Some((mut rows, inbox, outbox)) = claim() {
            let mut workspace = Workspace::new(size);
            for mut band in inbox {
                rows.reflect(band.as_mut(), &mut workspace);
                // The next leg is gone only if it has panicked, which the scope passes on.
                outbox.send(band).ok();
            }
        }
    };
    crate::on_threads(threads, run, run);
    breaks
}

impl Rows<'_> {
    /// The rows for the first of this many threads, and the rest.
    fn split_off_share(self, threads: usize) -> (Self, Self) {
        let (threads, size) = (threads as f64, self.block.ncols());
        let share = match self.diagonal {
            // The work that is left in a triangle goes with the cube of its rows.
            Some(_) => 1.0 - (1.0 - 1.0 / threads).cbrt(),
            // Each thread starts a band later than the one before, and gets that much less to do.
            None => (1.0 + (threads - 1.0) * panel::width(size) as f64 / size as f64) / threads,
        };
        let count = (share * self.block.nrows() as f64) as usize;
        let count = count.next_multiple_of(8).min(self.block.nrows());
        let (own, rest) = self.block.split_at_row_mut(count);
        (
            Self { block: own, ..self },
            Self { block: rest, diagonal: self.diagonal.map(|first| first + count) },
        )
    }
}

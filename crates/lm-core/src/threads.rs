//! Helping threads.

use std::sync::{Mutex, PoisonError};

/// Runs `own` on the calling thread, and `help` on up to `threads` − 1 others. They are started
/// for the call, so no busy pool keeps it waiting. One that cannot be started is done without, so
/// `own` must be able to do all the work.
pub fn on_threads(threads: usize, help: impl Fn() + Sync, own: impl FnOnce()) {
    std::thread::scope(|scope| {
        for _ in 1..threads {
            std::thread::Builder::new().spawn_scoped(scope, &help).ok();
        }
        own();
    });
}

/// Each thread takes the next job until none is left.
pub(crate) fn share<T>(
    threads: usize,
    jobs: impl Iterator<Item = T> + Send,
    work: impl Fn(T) + Sync,
) {
    if threads <= 1 {
        return jobs.for_each(work);
    }
    let jobs = Mutex::new(jobs);
    let claim = || jobs.lock().unwrap_or_else(PoisonError::into_inner).next();
    let run = || std::iter::from_fn(&claim).for_each(&work);
    on_threads(threads, run, run);
}

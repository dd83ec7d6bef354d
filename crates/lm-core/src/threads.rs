//! Helping threads.

use std::sync::{Mutex, OnceLock, PoisonError};

/// Does `work` for each job, on the calling thread and up to `threads` − 1 others, of which each
/// takes the next job until none is left. They are started for the call, so no busy pool keeps it
/// waiting, and one that cannot be started is done without.
pub fn share_jobs<T>(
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
    std::thread::scope(|scope| {
        for _ in 1..threads {
            std::thread::Builder::new().spawn_scoped(scope, run).ok();
        }
        run();
    });
}

/// The result of a job that another thread has begun. Such waits are mostly far shorter than it
/// takes to wake a thread, so this one stays awake at first.
pub(crate) fn wait<T>(result: &OnceLock<T>) -> &T {
    /// A few milliseconds' worth.
    const TRIES: usize = 10_000;
    for _ in (0..TRIES).take_while(|_| result.get().is_none()) {
        std::thread::yield_now();
    }
    result.wait()
}

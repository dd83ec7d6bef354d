//! Helping threads.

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

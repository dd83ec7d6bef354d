//! Helping threads.

use std::any::Any;
use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError};

/// Where a thread posts work for its helpers.
#[derive(Default)]
struct Board {
    post: Mutex<Post>,
    /// The posts so far, and the helpers that are at work.
    round: AtomicUsize,
    working: AtomicUsize,
    bell: Condvar,
}

#[derive(Default)]
struct Post {
    /// The work, and the helpers that may still take it up.
    work: Option<(&'static (dyn Fn() + Sync), usize)>,
    panic: Option<Box<dyn Any + Send>>,
    closed: bool,
}

#[derive(Clone)]
enum Role {
    Alone,
    /// It has idle helpers.
    Leading(Arc<Board>),
    /// It does jobs beside others.
    Sharing,
}

thread_local! {
    /// `Alone` outside the calls of this module.
    static ROLE: RefCell<Role> = const { RefCell::new(Role::Alone) };
}

/// Gives this thread a role until the result is dropped.
fn assume(role: Role) -> Finally<impl FnMut()> {
    let before = ROLE.replace(role);
    Finally(move || ROLE.set(before.clone()))
}

/// Runs a closure when it is dropped, and so also after a panic.
struct Finally<F: FnMut()>(F);

impl<F: FnMut()> Drop for Finally<F> {
    fn drop(&mut self) {
        self.0();
    }
}

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Most waits are far shorter than it takes to wake a thread, so this one stays awake at first.
fn stay_awake(until: impl Fn() -> bool) {
    /// A few milliseconds' worth.
    const TRIES: usize = 10_000;
    (0..TRIES).take_while(|_| !until()).for_each(|_| std::thread::yield_now());
}

impl Board {
    fn announce(&self, change: impl FnOnce(&mut Post)) {
        let mut post = lock(&self.post);
        change(&mut post);
        self.round.fetch_add(1, SeqCst);
        drop(post);
        self.bell.notify_all();
    }

    /// A helper's life.
    fn help(&self) {
        let (mut seen, _role) = (0, assume(Role::Sharing));
        loop {
            stay_awake(|| self.round.load(SeqCst) != seen);
            let post = self.bell.wait_while(lock(&self.post), |_| self.round.load(SeqCst) == seen);
            let mut post = post.unwrap_or_else(PoisonError::into_inner);
            seen = self.round.load(SeqCst);
            if post.closed {
                return;
            }
            let Some((work, seats @ 1..)) = post.work else { continue };
            post.work = Some((work, seats - 1));
            self.working.fetch_add(1, SeqCst);
            drop(post);
            if let Err(panic) = catch_unwind(AssertUnwindSafe(work)) {
                lock(&self.post).panic = Some(panic);
            }
            self.working.fetch_sub(1, SeqCst);
        }
    }

    /// Runs `work`, as do up to so many helpers that come before it is done.
    #[expect(
        unsafe_code,
        reason = "with helpers that stay, two threads gain 1.3 times even on a line"
    )]
    fn run(&self, helpers: usize, work: &(dyn Fn() + Sync)) {
        let withdraw = Finally(|| {
            lock(&self.post).work = None;
            while self.working.load(SeqCst) > 0 {
                std::thread::yield_now();
            }
        });
        // SAFETY: only the lifetime changes. A helper takes the reference, and counts itself as
        // working, under the lock. `withdraw` removes it under that lock, and then waits for all of
        // those, before this function returns or unwinds.
        let posted: &'static (dyn Fn() + Sync) = unsafe { std::mem::transmute(work) };
        self.announce(|post| (post.work, post.panic) = (Some((posted, helpers)), None));
        work();
        drop(withdraw);
        let panic = lock(&self.post).panic.take();
        if let Some(panic) = panic {
            resume_unwind(panic);
        }
    }
}

/// Runs `work` with up to `threads` − 1 helpers at hand, unless the calling thread has some, or is one.
/// [`share_jobs`] and the factorisations then use those, which pays for far smaller jobs than
/// starting threads does. They end with the call, and one that cannot be started is done without.
pub fn with_threads<T>(threads: usize, work: impl FnOnce() -> T) -> T {
    if threads <= 1 || !ROLE.with_borrow(|role| matches!(role, Role::Alone)) {
        return work();
    }
    // Idle helpers stay awake, so more than the cores would only be in the way.
    let cores = || std::thread::available_parallelism().map_or(threads, usize::from);
    let threads = if threads > 2 { cores().clamp(2, threads) } else { threads };
    let board = Arc::new(Board::default());
    std::thread::scope(|scope| {
        let _close = Finally(|| board.announce(|post| post.closed = true));
        for _ in 1..threads {
            std::thread::Builder::new().spawn_scoped(scope, || board.help()).ok();
        }
        let _role = assume(Role::Leading(Arc::clone(&board)));
        work()
    })
}

/// Does `work` for each job, on the calling thread and up to `threads` − 1 others, of which each
/// takes the next job until none is left. They belong to no pool, so no busy one keeps it waiting.
/// Within such a job, it calls no others.
pub fn share_jobs<T>(
    threads: usize,
    jobs: impl Iterator<Item = T> + Send,
    work: impl Fn(T) + Sync,
) {
    with_threads(threads, || {
        let Some(Role::Leading(board)) = (threads > 1).then(|| ROLE.with_borrow(Role::clone))
        else {
            return jobs.for_each(work);
        };
        let (jobs, _role) = (Mutex::new(jobs), assume(Role::Sharing));
        let claim = || lock(&jobs).next();
        board.run(threads - 1, &|| std::iter::from_fn(&claim).for_each(&work));
    });
}

/// How many of `threads` are of use for work that is worth starting so many.
pub(crate) fn useful(threads: usize, worth: f64) -> usize {
    /// How much less it takes to call a helper that is at hand.
    const AT_HAND: f64 = 30.0;
    let at_hand = threads > 1 && ROLE.with_borrow(|role| matches!(role, Role::Leading(_)));
    let worth = if at_hand { AT_HAND * worth } else { worth };
    threads.min(worth as usize).max(1)
}

/// The result of a job that another thread has begun.
pub(crate) fn wait<T>(result: &OnceLock<T>) -> &T {
    stay_awake(|| result.get().is_some());
    result.wait()
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::Barrier;

    #[test]
    fn each_job_is_done_once_also_within_another() {
        let mut counts = vec![[0; 5]; 7];
        with_threads(3, || {
            for round in 0..300 {
                share_jobs(2 + round % 3, counts.iter_mut(), |row| {
                    share_jobs(1 + round % 2, row.iter_mut(), |count| *count += 1);
                });
            }
        });
        assert_eq!(counts, vec![[300; 5]; 7]);
        assert!(matches!(ROLE.with_borrow(Role::clone), Role::Alone));
    }

    #[test]
    fn a_panic_on_either_thread_reaches_the_caller_and_the_helpers_go_on() {
        let (caller, both) = (std::thread::current().id(), Barrier::new(2));
        with_threads(2, || {
            for guilty in [Some(true), Some(false), None] {
                let job = |_| {
                    both.wait();
                    assert!(guilty != Some(std::thread::current().id() == caller));
                };
                assert_eq!(catch_unwind(|| share_jobs(2, 0..2, job)).is_err(), guilty.is_some());
            }
        });
    }
}

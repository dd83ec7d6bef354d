//! A team of threads, in which any member that is idle helps any that has jobs to share.

use std::any::Any;
use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError};

type Work = &'static (dyn Fn() + Sync);

#[derive(Default)]
struct Team {
    /// One for each member. Most posts are withdrawn unseen, and so never leave their thread's cache.
    boards: Vec<Apart<Board>>,
    closed: AtomicBool,
    sleepers: AtomicUsize,
    bed: Mutex<()>,
    bell: Condvar,
}

/// What one thread keeps writing, on a pair of cache lines of its own. Processors fetch those together.
#[derive(Default)]
#[repr(align(128))]
struct Apart<T>(T);

#[derive(Default)]
struct Board {
    /// From the oldest on: a post, its work, and the helpers that may still take it up.
    open: Mutex<Vec<(Arc<Post>, Work, usize)>>,
    /// The posts that it has had so far.
    round: AtomicUsize,
}

/// One thread of a team.
struct Member {
    team: Arc<Team>,
    index: usize,
}

/// One call's jobs, one helper's part in those, or all that the team's first thread does.
struct Post {
    owner: Arc<Member>,
    /// That of the job which made the call.
    parent: Option<Arc<Post>>,
    /// The helpers that are at work, and whether one has found no job left.
    working: AtomicUsize,
    drained: AtomicBool,
    panic: Mutex<Option<Box<dyn Any + Send>>>,
}

thread_local! {
    /// What this thread works on. `None` outside the calls of this module.
    static CURRENT: RefCell<Option<Arc<Post>>> = const { RefCell::new(None) };
}

fn within<T>(post: Option<&Arc<Post>>, work: impl FnOnce() -> T) -> T {
    let mut before = CURRENT.replace(post.cloned());
    let _restore = Finally(move || CURRENT.set(before.take()));
    work()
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
    /// Some microseconds' worth, and some milliseconds'.
    const SPINS: usize = 256;
    const YIELDS: usize = 10_000;
    for tries in (0..SPINS + YIELDS).take_while(|_| !until()) {
        if tries < SPINS { std::hint::spin_loop() } else { std::thread::yield_now() }
    }
}

impl Team {
    /// Runs `work` as the first of a new team.
    fn lead<T>(size: usize, work: impl FnOnce() -> T) -> T {
        let boards = (0..size).map(|_| Apart::default()).collect();
        let team = Arc::new(Self { boards, ..Self::default() });
        let member = |index: usize| Arc::new(Member { team: Arc::clone(&team), index });
        let first = &Post::new(member(0), None);
        std::thread::scope(|scope| {
            let _close = Finally(|| {
                team.closed.store(true, SeqCst);
                first.owner.announce();
            });
            for index in 1..size {
                let serve = move || first.serve(&member(index));
                std::thread::Builder::new().spawn_scoped(scope, serve).ok();
            }
            within(Some(first), work)
        })
    }

    /// A count that every new post raises.
    fn round(&self) -> usize {
        self.boards.iter().map(|board| board.0.round.load(SeqCst)).fold(0, usize::wrapping_add)
    }

    /// Waits for the round after the one that was `seen`.
    fn rest(&self, seen: usize) {
        let is_new = || self.round() != seen;
        stay_awake(is_new);
        if !is_new() {
            // Either this sees the new round, or its announcer sees a sleeper.
            self.sleepers.fetch_add(1, SeqCst);
            drop(self.bell.wait_while(lock(&self.bed), |()| !is_new()));
            self.sleepers.fetch_sub(1, SeqCst);
        }
    }
}

impl Member {
    fn board(&self) -> &Board {
        &self.team.boards[self.index].0
    }

    fn announce(&self) {
        self.board().round.fetch_add(1, SeqCst);
        if self.team.sleepers.load(SeqCst) > 0 {
            drop(lock(&self.team.bed));
            self.team.bell.notify_all();
        }
    }
}

impl Post {
    fn new(owner: Arc<Member>, parent: Option<Arc<Self>>) -> Arc<Self> {
        let (working, drained, panic) = Default::default();
        Arc::new(Self { owner, parent, working, drained, panic })
    }

    /// Takes a seat at the oldest open post on a board that stems from this one.
    fn find(&self, board: &Board) -> Option<(Arc<Self>, Work)> {
        let stems = |post: &Self| {
            std::iter::successors(post.parent.as_deref(), |post| post.parent.as_deref())
                .any(|ancestor| std::ptr::eq(ancestor, self))
        };
        let mut open = lock(&board.open);
        let (post, work, seats) = open
            .iter_mut()
            .find(|own| own.2 > 0 && !own.0.drained.load(SeqCst) && stems(&own.0))?;
        *seats -= 1;
        post.working.fetch_add(1, SeqCst);
        Some((Arc::clone(post), *work))
    }

    /// Works on the open posts that stem from this one, and returns the round in which it saw none.
    /// The thread that posted this could have had those jobs itself, so it is safe with them whatever
    /// locks it holds.
    fn help(&self, helper: &Arc<Member>) -> usize {
        let (before, from) = helper.team.boards.split_at(helper.index);
        loop {
            let seen = helper.team.round();
            let mut others = before.iter().chain(&from[1..]);
            let Some((post, work)) = others.find_map(|board| self.find(&board.0)) else {
                return seen;
            };
            let part = Self::new(Arc::clone(helper), Some(Arc::clone(&post)));
            if let Err(panic) = catch_unwind(AssertUnwindSafe(|| within(Some(&part), work))) {
                *lock(&post.panic) = Some(panic);
            }
            post.drained.store(true, SeqCst);
            post.working.fetch_sub(1, SeqCst);
        }
    }

    /// A helper's life, given the team's first post.
    fn serve(&self, helper: &Arc<Member>) {
        loop {
            let seen = self.help(helper);
            if helper.team.closed.load(SeqCst) {
                return;
            }
            helper.team.rest(seen);
        }
    }

    /// Runs `first` and then `work`. So many helpers may run `work` too, if they come before it is done.
    #[expect(unsafe_code, reason = "helpers that stay make jobs of microseconds worth sharing")]
    fn run(first: impl FnOnce(), helpers: usize, work: &(dyn Fn() + Sync)) {
        let parent = CURRENT.with_borrow(Option::clone).expect("a team");
        let post = &Self::new(Arc::clone(&parent.owner), Some(parent));
        let owner = &post.owner;
        let withdraw = Finally(|| {
            lock(&owner.board().open).retain(|own| !Arc::ptr_eq(&own.0, post));
            let is_done = || post.working.load(SeqCst) == 0;
            while !is_done() {
                let seen = post.help(owner);
                stay_awake(|| is_done() || owner.team.round() != seen);
            }
        });
        // SAFETY: only the lifetime changes. A helper takes the reference, and counts itself as
        // working, under the board's lock. `withdraw` removes it under that lock, and then waits for
        // all of those, before this function returns or unwinds.
        let posted: Work = unsafe { std::mem::transmute(work) };
        lock(&owner.board().open).push((Arc::clone(post), posted, helpers));
        owner.announce();
        within(Some(post), || {
            first();
            work();
        });
        drop(withdraw);
        let panic = lock(&post.panic).take();
        if let Some(panic) = panic {
            resume_unwind(panic);
        }
    }
}

/// Runs `work` in a team of up to so many `threads`, the calling one included. If that is in a team
/// already, it stays there, or for one thread works alone. [`map_jobs`] and the factorisations use
/// the team, which pays for far smaller jobs than starting threads does. The helpers end with the
/// call, and one that cannot be started is done without.
pub fn with_threads<T>(threads: usize, work: impl FnOnce() -> T) -> T {
    if threads <= 1 {
        return within(None, work);
    } else if threads_at_hand() > 1 {
        return work();
    }
    // Idle helpers stay awake, so more than the cores would only be in the way.
    let cores = || std::thread::available_parallelism().map_or(2, usize::from);
    let size = if threads > 2 { cores().clamp(2, threads) } else { threads };
    Team::lead(size, work)
}

/// The size of the calling thread's team: 1 outside [`with_threads`] and [`map_jobs`].
pub fn threads_at_hand() -> usize {
    CURRENT.with_borrow(|post| post.as_ref().map_or(1, |post| post.owner.team.boards.len()))
}

/// The result of `work` for each job, in order, from the calling thread and up to `threads` − 1 others.
/// It waits for no thread that is busy elsewhere. A job may have jobs of its own, which threads take
/// up once they have no others.
///
/// ```
/// let squares = lm_core::with_threads(2, || lm_core::map_jobs(2, 1..4, |k| k * k));
/// assert_eq!(squares, [1, 4, 9]);
/// ```
pub fn map_jobs<J: Send, T: Send>(
    threads: usize,
    jobs: impl IntoIterator<Item = J>,
    work: impl Fn(J) -> T + Sync,
) -> Vec<T> {
    if threads <= 1 {
        return jobs.into_iter().map(work).collect();
    }
    let mut slots: Vec<_> = jobs.into_iter().map(|job| (Some(job), None)).collect();
    let (count, mut rest) = (slots.len(), &mut slots[..]);
    let threads = threads.min(count);
    // Each thread begins with the jobs that it had last time, whose data are still in its cache.
    // The caller starts first, and so gets an odd one.
    let range = |seat: usize| {
        let length = ((seat + 1) * count).div_ceil(threads) - (seat * count).div_ceil(threads);
        Apart(Mutex::new(rest.split_off_mut(..length).unwrap_or_default().iter_mut()))
    };
    let ranges: Vec<_> = (0..threads).map(range).collect();
    share_jobs(threads, 0..threads, |seat| {
        let own = std::iter::from_fn(|| lock(&ranges[seat].0).next());
        let others =
            ranges.iter().flat_map(|range| std::iter::from_fn(|| lock(&range.0).next_back()));
        own.chain(others).for_each(|(job, result)| *result = job.take().map(&work));
    });
    drop(ranges);
    slots.into_iter().filter_map(|slot| slot.1).collect()
}

/// The same without results. Threads claim the jobs in order, so one may wait for an earlier one.
pub(crate) fn share_jobs<T>(
    threads: usize,
    jobs: impl Iterator<Item = T> + Send,
    work: impl Fn(T) + Sync,
) {
    if threads <= 1 {
        return jobs.for_each(work);
    }
    with_threads(threads, || {
        let jobs = Mutex::new(jobs);
        let claim = || lock(&jobs).next();
        Post::run(|| {}, threads - 1, &|| std::iter::from_fn(&claim).for_each(&work));
    });
}

/// The results of `first`, which runs on the calling thread and so need not be `Send`, and of `second`.
/// A helper of the calling thread's team may run that meanwhile; else it follows the first.
pub fn join_jobs<A, B: Send>(
    first: impl FnOnce() -> A,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    if threads_at_hand() == 1 {
        return (first(), second());
    }
    let (second, mut own, other) = (Mutex::new(Some(second)), None, Mutex::new(None));
    let claim = || lock(&second).take();
    Post::run(|| own = Some(first()), 1, &|| {
        if let Some(result) = claim().map(|second| second()) {
            *lock(&other) = Some(result);
        }
    });
    own.zip(lock(&other).take()).expect("both jobs have ended")
}

/// How many of `threads` are of use for work that is worth starting so many.
pub(crate) fn useful(threads: usize, worth: f64) -> usize {
    /// How much less it takes to call a helper that is at hand.
    const AT_HAND: f64 = 30.0;
    let worth = if threads > 1 && threads_at_hand() > 1 { AT_HAND * worth } else { worth };
    threads.min(worth as usize).max(1)
}

/// The same for a pass over so many entries of a matrix.
pub(crate) fn useful_for_entries(threads: usize, entries: usize) -> usize {
    /// The entries that are worth starting a thread for.
    const LEAST_ENTRIES: f64 = 5e5;
    useful(threads, entries as f64 / LEAST_ENTRIES)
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
    fn each_job_is_done_once_also_within_another_that_holds_a_lock() {
        let (mut counts, shared) = (vec![[0; 5]; 7], Mutex::new(0));
        Team::lead(4, || {
            for round in 0..300 {
                share_jobs(2 + round % 3, counts.iter_mut().enumerate(), |(index, row)| {
                    let _held = (index % 2 == 0).then(|| lock(&shared));
                    share_jobs(1 + round % 4, row.iter_mut(), |count| {
                        *count += 1;
                        if index % 2 == 1 {
                            *lock(&shared) += 1;
                        }
                    });
                });
            }
        });
        assert_eq!((counts, *lock(&shared)), (vec![[300; 5]; 7], 300 * 5 * 3));
        assert_eq!(threads_at_hand(), 1);
    }

    #[test]
    fn either_thread_helps_with_the_jobs_of_the_others_last() {
        let (caller, both) = (std::thread::current().id(), Barrier::new(2));
        for leads in [true, false] {
            let met = AtomicUsize::new(0);
            share_jobs(2, 0..2, |_| {
                both.wait();
                if leads == (std::thread::current().id() == caller) {
                    // One thread alone would never pass the barrier.
                    share_jobs(2, 0..2, |_| {
                        both.wait();
                        met.fetch_add(threads_at_hand(), SeqCst);
                    });
                }
            });
            assert_eq!(met.into_inner(), 4);
        }
    }

    #[test]
    fn two_joined_jobs_meet_and_the_first_stays_with_the_caller() {
        let (caller, both) = (std::thread::current().id(), Barrier::new(2));
        let meet = || (both.wait(), std::thread::current().id() == caller).1;
        assert_eq!(with_threads(2, || join_jobs(meet, meet)), (true, false));
        assert_eq!(join_jobs(|| 1, || std::thread::current().id()), (1, caller));
    }

    #[test]
    fn one_thread_works_alone_also_within_a_team() {
        let sizes = with_threads(2, || [with_threads(1, threads_at_hand), threads_at_hand()]);
        assert_eq!(sizes, [1, 2]);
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

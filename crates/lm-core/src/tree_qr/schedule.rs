//! The order in which fronts are made: each as soon as its children are, while those are in the cache.

use crate::threads::{lock, map_jobs};
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

/// Jobs by their numbers, of which each may hand a `T` to those that wait for it.
pub(super) struct Schedule<T> {
    jobs: BTreeMap<u64, Job<T>>,
    /// Those that wait for none.
    first: Vec<u64>,
}

/// What a job has been handed, and by which.
pub(super) type Handed<T> = Vec<(u64, Arc<T>)>;

struct Job<T> {
    parents: Vec<u64>,
    /// How many it still waits for.
    state: Mutex<(usize, Handed<T>)>,
}

impl<T: Send + Sync> Schedule<T> {
    /// Each job comes with those that it needs, which count if they are jobs too. Those that need
    /// none are begun in this order.
    pub fn new<'a>(all: impl Iterator<Item = (u64, &'a [u64])> + Clone) -> Self {
        let job = |(number, _)| (number, Job { parents: Vec::new(), state: Mutex::default() });
        let (mut jobs, mut first): (BTreeMap<_, _>, _) =
            (all.clone().map(job).collect(), Vec::new());
        for (number, needs) in all {
            let mut tell = |need| jobs.get_mut(need).map(|own| own.parents.push(number));
            let count = needs.iter().filter_map(&mut tell).count();
            lock(&jobs[&number].state).0 = count;
            first.extend((count == 0).then_some(number));
        }
        Self { jobs, first }
    }

    /// Does `work` for each job. One that fails keeps those above it from being begun.
    pub fn run<E: Send>(
        &self,
        threads: usize,
        work: impl Fn(u64, Handed<T>) -> Result<Option<T>, E> + Sync,
    ) -> Result<(), E> {
        self.climb(threads, &self.first, &work)
    }

    /// The thread that ends a job's last child goes on with it, so none waits for another.
    fn climb<E: Send>(
        &self,
        threads: usize,
        ready: &[u64],
        work: &(impl Fn(u64, Handed<T>) -> Result<Option<T>, E> + Sync),
    ) -> Result<(), E> {
        let from = |&(mut number): &u64| loop {
            let job = &self.jobs[&number];
            let handed = std::mem::take(&mut lock(&job.state).1);
            let made = work(number, handed)?.map(Arc::new);
            let is_ready = |parent: &u64| {
                let (waiting, handed) = &mut *lock(&self.jobs[parent].state);
                handed.extend(made.clone().map(|made| (number, made)));
                *waiting -= 1;
                *waiting == 0
            };
            let next: Vec<u64> = job.parents.iter().copied().filter(is_ready).collect();
            drop(made);
            match next[..] {
                [parent] => number = parent,
                _ => return self.climb(threads, &next, work),
            }
        };
        map_jobs(threads.min(ready.len()), ready, from).into_iter().collect()
    }
}

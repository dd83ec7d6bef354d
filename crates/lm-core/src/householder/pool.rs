//! Memory for lines, on huge pages where there are many.
//!
//! A tree's fronts are written once, into fresh memory, and on pages of 4 kB the faults take a fifth
//! of the time. Each front is smaller than a huge page, so they are cut from slabs.

use super::line::Line;
use crate::threads::{lock, share_jobs};
use memmap2::{MmapMut, MmapRaw};
use range_alloc::RangeAllocator;
use std::ops::{Deref, DerefMut, Range};
use std::sync::{Arc, Mutex};

/// The lines in a huge page of x86-64, and of most Arm systems.
const HUGE: usize = (2 << 20) / size_of::<Line>();
/// The least lines of a slab. Those that are never written take no memory.
const SLAB: usize = 32 * HUGE;
/// A slab holds this many of a large front, so that the wider ones of later trees find pages that
/// are written already. Some systems count spare lines against their limits, so those have a bound.
const ROOM: usize = 8;
const MOST_SPARE: usize = 16 * SLAB;

/// Gives out lines, and takes them back when they are dropped. The default is the heap.
#[derive(Debug, Default)]
pub(crate) struct Pool(Option<Mutex<Vec<Arc<Slab>>>>);

/// The memory and the threads that a front is made with.
pub(crate) type Means<'a> = (&'a Pool, faer::Par);

#[derive(Debug)]
struct Slab {
    map: MmapRaw,
    /// Which lines are free, and the end of those that have ever been given out.
    state: Mutex<(RangeAllocator<usize>, usize)>,
}

#[derive(Debug)]
pub(crate) struct Lines(Place);

#[derive(Debug)]
enum Place {
    Heap(Vec<Line>),
    /// It alone has this range of the slab.
    Slab(Arc<Slab>, Range<usize>),
}

impl Pool {
    /// Turns to slabs if so many bytes would take longer to fault in than one huge page does.
    pub fn expect(&mut self, bytes: usize) {
        if bytes / size_of::<Line>() > HUGE / 4 {
            self.0.get_or_insert_default();
        }
    }

    /// Several `threads` share the faults.
    pub fn zeros(&self, count: usize, threads: usize) -> Lines {
        self.take(count, threads, true)
    }

    /// The same with any entries, for lines that will be overwritten.
    pub fn stale(&self, count: usize, threads: usize) -> Lines {
        self.take(count, threads, false)
    }

    fn take(&self, count: usize, threads: usize, zeroed: bool) -> Lines {
        let take = |slabs: &Mutex<Vec<Arc<Slab>>>| {
            let mut slabs = lock(slabs);
            slabs.iter().find_map(|slab| slab.take(count)).or_else(|| {
                slabs.retain(|slab| Arc::strong_count(slab) > 1);
                slabs.push(Arc::new(Slab::new((ROOM * count).clamp(SLAB, count + MOST_SPARE))?));
                slabs.last()?.take(count)
            })
        };
        let Some((mut lines, used)) = self.0.as_ref().filter(|_| count > 0).and_then(take) else {
            return Lines(Place::Heap(vec![Line::ZERO; count]));
        };
        let pages = (0..).step_by(HUGE).zip(lines.chunks_mut(HUGE));
        share_jobs(threads.min(count.div_ceil(HUGE)), pages, |(first, page)| {
            let count = if zeroed { used } else { 0 }.saturating_sub(first).clamp(1, page.len());
            page[..count].fill(Line::ZERO);
        });
        lines
    }
}

impl Slab {
    /// `None` on a system that maps no memory, or no more.
    fn new(count: usize) -> Option<Self> {
        let count = count.next_multiple_of(HUGE);
        let map = MmapRaw::from(MmapMut::map_anon((count + HUGE) * size_of::<Line>()).ok()?);
        // If this is refused, the pages stay small.
        #[cfg(target_os = "linux")]
        map.advise(memmap2::Advice::HugePage).ok();
        let first = (map.as_ptr().addr() / size_of::<Line>()).wrapping_neg() % HUGE;
        Some(Self { map, state: Mutex::new((RangeAllocator::new(first..first + count), 0)) })
    }

    /// Some lines, and how many of their first may not be zero.
    fn take(self: &Arc<Self>, count: usize) -> Option<(Lines, usize)> {
        let (free, end) = &mut *lock(&self.state);
        let range = free.allocate_range(count).ok()?;
        let used = end.saturating_sub(range.start).min(count);
        *end = range.end.max(*end);
        Some((Lines(Place::Slab(Arc::clone(self), range)), used))
    }

    fn lines(&self, range: &Range<usize>) -> *mut [Line] {
        let first = self.map.as_mut_ptr().cast::<Line>().wrapping_add(range.start);
        std::ptr::slice_from_raw_parts_mut(first, range.len())
    }
}

impl Lines {
    /// Becomes at least so many lines on the heap with any entries, in the memory that it has there.
    pub fn resize(&mut self, count: usize) {
        let Place::Heap(lines) = &mut self.0 else {
            return *self = Pool::default().zeros(count, 1);
        };
        lines.resize(count.max(lines.len()), Line::ZERO);
    }
}

#[expect(unsafe_code, reason = "solves on trees take up to a quarter less time")]
impl Deref for Lines {
    type Target = [Line];

    #[inline]
    fn deref(&self) -> &[Line] {
        match &self.0 {
            Place::Heap(lines) => lines,
            // SAFETY: the range lies within a private map that `slab` keeps alive. The map starts on
            // a page, so its lines are aligned, and any bits make a line. The allocator gives no part
            // of the range to another value until this one is dropped.
            Place::Slab(slab, range) => unsafe { &*slab.lines(range) },
        }
    }
}

#[expect(unsafe_code, reason = "as for `Deref`")]
impl DerefMut for Lines {
    #[inline]
    fn deref_mut(&mut self) -> &mut [Line] {
        match &mut self.0 {
            Place::Heap(lines) => lines,
            // SAFETY: as for `deref`, and `self` is borrowed exclusively.
            Place::Slab(slab, range) => unsafe { &mut *slab.lines(range) },
        }
    }
}

impl Drop for Lines {
    fn drop(&mut self) {
        if let Place::Slab(slab, range) = &self.0 {
            lock(&slab.state).0.free_range(range.clone());
        }
    }
}

impl Default for Lines {
    fn default() -> Self {
        Self(Place::Heap(Vec::new()))
    }
}

impl Clone for Lines {
    fn clone(&self) -> Self {
        Self(Place::Heap(self.to_vec()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_arrive_zeroed_and_keep_their_entries_while_others_come_and_go() {
        let (mut pool, mut held) = (Pool::default(), Vec::<(f64, Lines)>::new());
        pool.expect(usize::MAX);
        let all = |lines: &Lines, mark: f64| lines.iter().all(|line| line.0 == [mark; 8]);
        for step in 1..200_usize {
            let count = if step % 90 == 0 { SLAB + step } else { step * step * 37 % 5000 };
            let mut lines = pool.zeros(count, 1 + step % 2);
            assert!(lines.len() == count && all(&lines, 0.0));
            lines.fill(Line([step as f64; 8]));
            held.push((step as f64, lines));
            if step % 3 > 0 {
                let (mark, lines) = held.swap_remove(step * 7 % held.len());
                assert!(all(&lines, mark));
            }
        }
        assert!(held.iter().any(|own| matches!(own.1.0, Place::Slab(..))));
        drop(pool);
        assert!(held.iter().all(|(mark, lines)| all(lines, *mark)));
    }
}

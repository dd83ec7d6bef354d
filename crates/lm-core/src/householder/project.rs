//! Applying a fold's reflections to a right side, which takes as long as reading them does.

use super::{Fold, LINE, Side, Strip};
use crate::threads::{lock, share_jobs, useful, wait};
use pulp::{Arch, Simd, WithSimd};
use std::ops::Range;
use std::sync::{Mutex, OnceLock};

/// The lines that are worth starting a thread for.
const LEAST_LINES: f64 = 1e6;

impl Fold {
    /// `top` is the side's part for the triangle, in whole panels, and `below` that for the rows.
    /// The result does not depend on the threads.
    pub fn project<T: Side>(&self, top: &mut [T], below: &mut [T], threads: usize) {
        match useful(threads, self.lines.len() as f64 / LEAST_LINES) {
            1 => self.placed_strips().for_each(|(first, strip)| {
                let (panels, below) = (0..strip.panels.end, &mut below[strip.rows.clone()]);
                Arch::new().dispatch(Project { fold: self, first, strip, panels, top, below });
            }),
            threads => self.project_on(threads, top, below),
        }
    }

    /// Each thread has some of the panels, and hands each strip's rows on to that of the next ones.
    pub(super) fn project_on<T: Side>(&self, threads: usize, top: &mut [T], below: &mut [T]) {
        let width = self.shape.width.div_ceil(LINE).div_ceil(threads);
        let mut rest = below;
        let rows = |(first, strip): (usize, Strip)| {
            let own = rest.split_off_mut(..strip.rows.len()).expect("an entry for each row");
            (first, strip, Mutex::new(own), vec![OnceLock::new(); threads])
        };
        let strips: Vec<_> = self.placed_strips().map(rows).collect();
        share_jobs(threads, (0..threads).zip(top.chunks_mut(LINE * width)), |(part, top)| {
            for (first, strip, below, done) in &strips {
                if let Some(before) = part.checked_sub(1) {
                    wait(&done[before]);
                }
                let (first, strip, below) = (*first, strip.clone(), &mut **lock(below));
                let panels = part * width..(part + 1) * width;
                Arch::new().dispatch(Project { fold: self, first, strip, panels, top, below });
                done[part].get_or_init(|| ());
            }
        });
    }

    /// Each strip with its first line.
    fn placed_strips(&self) -> impl Iterator<Item = (usize, Strip)> {
        let place = |end: &mut usize, strip: Strip| {
            Some((std::mem::replace(end, *end + strip.lines()), strip))
        };
        self.shape.strips().scan(0, place)
    }
}

/// Some `panels` of the strip at a fold's `first` line, with the side's entries for those and for its rows.
struct Project<'a, T> {
    fold: &'a Fold,
    first: usize,
    strip: Strip,
    panels: Range<usize>,
    top: &'a mut [T],
    below: &'a mut [T],
}

impl<T: Side> WithSimd for Project<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { fold, first, strip, panels, top, below } = self;
        for index in strip.panels.start.max(panels.start)..strip.panels.end.min(panels.end) {
            let reach = |panel: usize| strip.reach(panel, &fold.depths);
            let lines = &fold.lines[first + (index - strip.panels.start) * strip.stride()..];
            let (panel, next) = lines.split_at(strip.stride());
            T::reflect(
                simd,
                [&panel[..reach(index)], &next[..next.len().min(reach(index + 1))]],
                &mut top[LINE * (index - panels.start)..][..LINE],
                below,
            );
        }
    }
}

//! Householder reflections that fold rows into a triangle.
//!
//! faer's own QR needs the whole matrix, and skips a column once it is within 16·m·ε of the span
//! of the earlier ones, which would discard a ridge smaller than that. Its products also lose half
//! their speed on blocks of a few hundred columns.
//!
//! Here eight columns make a *panel*, which is stored row by row. The rows are cut into *strips*,
//! and a strip's panels into *tiles* that fit the first-level cache. Each tile takes the reflections
//! of all earlier ones, and then makes its own.

mod line;
mod panel;
mod pool;
mod project;
mod side;
#[cfg(test)]
mod tests;
mod triangle;

pub(crate) use line::{LINE, Line};
pub(crate) use pool::{Lines, Means, Pool};
pub(crate) use side::Side;
pub(crate) use triangle::Triangle;

use crate::threads::{lock, share_jobs, useful, useful_for_entries, wait};
use faer::Par;
use pulp::{Arch, Simd, WithSimd};
use std::ops::Range;
use std::sync::{Mutex, OnceLock};
use triangle::offset;

/// The panels of a tile: their sums with eight reflectors fill 24 of 32 vector registers.
const TILE: usize = 3;
/// The most lines of a tile, which with the panel that is applied to it take 36 KB.
const TILE_LINES: usize = 432;
/// The flops that are worth starting a thread for.
const LEAST_FLOPS: f64 = 1e8;

/// The size of a block of rows. Row i of a `staircase` is zero before column i.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Shape {
    pub rows: usize,
    pub width: usize,
    pub staircase: bool,
}

/// Some rows, in the panels in which they are not all zero.
#[derive(Clone)]
struct Strip {
    rows: Range<usize>,
    panels: Range<usize>,
    shape: Shape,
}

impl Shape {
    fn strips(self) -> impl Iterator<Item = Strip> + Clone {
        let panels = self.width.div_ceil(LINE);
        // The divisions would be a good part of the work on a small block.
        let height = match self.rows {
            rows if rows <= TILE_LINES / TILE => TILE_LINES / TILE,
            rows => rows.div_ceil(rows.div_ceil(TILE_LINES / panels.clamp(1, TILE))),
        };
        let height = height.next_multiple_of(TILE * LINE);
        let firsts = (0..).map(move |k| k * height).take_while(move |&first| first < self.rows);
        firsts.filter_map(move |first| {
            let panels = if self.staircase { first / LINE } else { 0 }..panels;
            let rows = first..self.rows.min(first + height);
            (!panels.is_empty()).then_some(Strip { rows, panels, shape: self })
        })
    }

    pub fn flops(self) -> f64 {
        let (rows, width) = (self.rows as f64, self.width as f64);
        let skipped = if self.staircase { rows.min(width) } else { 0.0 };
        2.0 * rows * (width * (width - skipped) + skipped * skipped / 3.0)
    }

    pub fn bytes(self) -> usize {
        size_of::<Line>() * self.strips().map(|strip| strip.lines()).sum::<usize>()
    }
}

impl Strip {
    /// The lines of each panel, with its head.
    #[inline(always)]
    fn stride(&self) -> usize {
        LINE + self.rows.len()
    }

    fn lines(&self) -> usize {
        self.stride() * self.panels.len()
    }

    /// Those that a panel's reflections reach, in a fold with these `depths`.
    #[inline(always)]
    fn reach(&self, panel: usize, depths: &[usize]) -> usize {
        let most = if self.shape.staircase { LINE * (panel + 1) } else { self.rows.end };
        let depth = depths.get(panel).copied().unwrap_or(most);
        LINE + depth.clamp(self.rows.start, self.rows.end) - self.rows.start
    }
}

/// Rows on their way into a triangle, and afterwards the reflectors that took them there.
#[derive(Clone, Debug, Default)]
pub(crate) struct Fold {
    shape: Shape,
    lines: Lines,
    /// For its first panels, the rows past which all is zero in those and in the panels before.
    depths: Vec<usize>,
}

impl Fold {
    /// Zeros.
    pub fn new(shape: Shape, (pool, par): Means<'_>) -> Self {
        let lines = pool.zeros(shape.bytes() / size_of::<Line>(), par.degree());
        Self { shape, lines, depths: Vec::new() }
    }

    /// One with any entries, which has yet to [`read`](Self::read) its rows.
    pub fn unread(shape: Shape, (pool, par): Means<'_>) -> Self {
        let lines = pool.stale(shape.bytes() / size_of::<Line>(), par.degree());
        Self { shape, lines, depths: Vec::new() }
    }

    /// The same in the memory that it has.
    pub fn reset(&mut self, shape: Shape) {
        self.shape = shape;
        self.depths.clear();
        self.depths.reserve(shape.width.div_ceil(LINE));
        self.lines.resize(shape.bytes() / size_of::<Line>());
    }

    pub fn rows(&self) -> usize {
        self.shape.rows
    }

    /// Each strip, with the lines of its rows in each of its panels.
    fn strips_mut(
        &mut self,
    ) -> impl Iterator<Item = (Strip, impl Iterator<Item = &mut [Line]> + Send)> + Send {
        let mut rest = &mut self.lines[..];
        self.shape.strips().filter_map(move |strip| {
            let panels = rest.split_off_mut(..strip.lines())?.chunks_mut(strip.stride());
            Some((strip, panels.map(|panel| &mut panel[LINE..])))
        })
    }

    /// For each panel its lines, strip by strip, each with its first row.
    pub fn panels_mut(&mut self) -> Vec<Vec<(usize, &mut [Line])>> {
        let mut panels: Vec<_> = (0..self.shape.width.div_ceil(LINE)).map(|_| Vec::new()).collect();
        for (strip, own) in self.strips_mut() {
            let pairs = panels[strip.panels].iter_mut().zip(own);
            pairs.for_each(|(panel, lines)| panel.push((strip.rows.start, lines)));
        }
        panels
    }

    /// Takes its rows. `source` gives each of its columns, unless that is zero.
    pub fn read<'a>(&mut self, source: impl Fn(usize) -> Option<&'a [f64]> + Sync, par: Par) {
        const ZEROS: &[f64] = &[0.0; TILE_LINES];
        let Shape { rows, width, staircase } = self.shape;
        let deepen = |depth: &mut usize, first: usize| {
            for column in (first..first + LINE).filter_map(&source) {
                let last = (*depth..rows).rfind(|&row| column[row] != 0.0);
                *depth = last.map_or(*depth, |last| last + 1);
            }
            (*depth < rows).then_some(*depth)
        };
        if !staircase {
            self.depths.extend((0..width).step_by(LINE).scan(0, deepen));
        }
        let threads = useful_for_entries(par.degree(), rows * width);
        share_jobs(threads, self.strips_mut(), |(strip, own)| {
            for (panel, lines) in strip.panels.zip(own) {
                let columns: [&[f64]; LINE] = std::array::from_fn(|lane| {
                    let column = source(LINE * panel + lane).map(|own| &own[strip.rows.clone()]);
                    &column.unwrap_or(ZEROS)[..lines.len()]
                });
                for (row, line) in lines.iter_mut().enumerate() {
                    line.0 = std::array::from_fn(|lane| columns[lane][row]);
                }
            }
        });
    }

    /// Reflects the rows into the leading columns of `triangle`, whose later ones must be zero in
    /// those columns' rows. The result does not depend on the threads.
    pub fn reflect(&mut self, triangle: &mut Triangle, par: Par) {
        let threads = useful(par.degree(), self.shape.flops() / LEAST_FLOPS);
        if threads > 1 {
            return self.reflect_on(threads, triangle);
        }
        let mut rest = &mut self.lines[..];
        for strip in self.shape.strips() {
            let lines = rest.split_off_mut(..strip.lines()).expect("lines for each strip");
            for first in strip.panels.clone().step_by(TILE) {
                let (end, size) = (strip.panels.end.min(first + TILE), TILE * strip.stride());
                let (done, own) = lines.split_at_mut((first - strip.panels.start) * strip.stride());
                Arch::new().dispatch(Tile {
                    strip: &strip,
                    depths: &self.depths,
                    first,
                    top: &mut triangle.lines[offset(first)..offset(end)],
                    own: &mut own[..(end - first) * strip.stride()],
                    earlier: &mut done.chunks(size),
                });
            }
        }
    }

    /// Threads claim tiles in order, so each waits only for tiles that are being worked on. They take
    /// a strip each, one tile behind the strip above, and so hardly wait at all.
    fn reflect_on(&mut self, threads: usize, triangle: &mut Triangle) {
        let (panels, mut top) = (self.shape.width.div_ceil(LINE), &mut triangle.lines[..]);
        let tops = (0..panels).step_by(TILE).filter_map(|first| {
            top.split_off_mut(..offset(panels.min(first + TILE)) - offset(first)).map(Mutex::new)
        });
        let (tops, strips): (Vec<_>, Vec<_>) = (tops.collect(), self.shape.strips().collect());
        let done: Vec<Vec<OnceLock<&[Line]>>> =
            strips.iter().map(|_| vec![OnceLock::new(); tops.len()]).collect();
        let mut rest = &mut self.lines[..];
        let jobs = strips.iter().enumerate().flat_map(|(index, strip)| {
            let lines = rest.split_off_mut(..strip.lines()).expect("lines for each strip");
            let tiles = (strip.panels.start / TILE..).zip(lines.chunks_mut(TILE * strip.stride()));
            tiles.map(move |(tile, own)| (index, tile, own))
        });
        let mut jobs: Vec<_> = jobs.collect();
        jobs.sort_by_key(|&(index, tile, _)| (index / threads, tile + index % threads));
        share_jobs(threads, jobs.into_iter(), |(index, tile, own)| {
            if let Some(above) = index.checked_sub(1) {
                wait(&done[above][tile]);
            }
            let (strip, first) = (&strips[index], TILE * tile);
            let top = &mut **lock(&tops[tile]);
            let earlier = done[index][strip.panels.start / TILE..tile].iter();
            let earlier = &mut earlier.map(|tile| *wait(tile));
            Arch::new().dispatch(Tile { strip, depths: &self.depths, first, top, own, earlier });
            done[index][tile].get_or_init(|| own);
        });
    }
}

/// One tile's work: its part of the triangle and of the strip, and the strip's finished tiles.
struct Tile<'a, 'b> {
    strip: &'a Strip,
    depths: &'a [usize],
    /// Its first panel.
    first: usize,
    top: &'a mut [Line],
    own: &'a mut [Line],
    earlier: &'a mut dyn Iterator<Item = &'b [Line]>,
}

impl WithSimd for Tile<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { strip, depths, first, mut top, mut own, earlier } = self;
        let (stride, mut index) = (strip.stride(), strip.panels.start);
        for tile in earlier {
            for panel in tile.chunks(stride) {
                apply(
                    simd,
                    (index, &panel[..strip.reach(index, depths)]),
                    (first, top),
                    own,
                    stride,
                );
                index += 1;
            }
        }
        while let Some(panel) = own.split_off_mut(..stride) {
            let column = top.split_off_mut(..LINE * (index + 1)).expect("a panel of the triangle");
            let (panel, width) = (&mut panel[..strip.reach(index, depths)], strip.shape.width);
            panel::factor(simd, &mut column[LINE * index..], panel, width - LINE * index);
            apply(simd, (index, panel), (index + 1, top), own, stride);
            index += 1;
        }
    }
}

/// Applies the panel with this index to those from `first` on, which `top` and `own` begin with.
#[inline(always)]
fn apply<S: Simd>(
    simd: S,
    (index, panel): (usize, &[Line]),
    (first, top): (usize, &mut [Line]),
    own: &mut [Line],
    stride: usize,
) {
    fn parts<const C: usize>(
        mut lines: &mut [Line],
        length: impl Fn(usize) -> usize,
        skipped: usize,
    ) -> [&mut [Line]; C] {
        std::array::from_fn(|c| &mut lines.split_off_mut(..length(c)).expect("a panel")[skipped..])
    }
    /// The bound makes a closure `FnOnce` only. Any other is called through a shim that need not
    /// inline, and then has no vector instructions.
    #[inline(always)]
    fn apart(simd: impl Simd, work: impl FnOnce()) {
        simd.vectorize(work);
    }
    let (height, band, count) =
        (|c: usize| LINE * (first + c + 1), LINE * index, own.len() / stride);
    macro_rules! to {
        ($count:expr) => {
            apart(
                simd,
                #[inline(always)]
                || {
                    let (bands, others) = (parts(top, height, band), parts(own, |_| stride, LINE));
                    panel::apply::<S, $count>(simd, panel, bands, others)
                },
            )
        };
    }
    match count {
        0 => {}
        1 => to!(1),
        2 => to!(2),
        _ => to!(TILE),
    }
}

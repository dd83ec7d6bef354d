//! Many halvings in one level, where the sources alone show that they will be needed.
//!
//! The new leaves first get less than the degree that they will need. That level is cheap, finds the
//! fields' sizes, and gives the next one something to test its estimate against. It needs two
//! coordinates: a line gains nothing, and in space such narrow leaves miss the sizes by far.

use super::cuts::parts;
use super::refine::{Degrees, Refiner};
use super::spectrum::{Spectrum, transform};
use crate::Error;
use crate::assemble::{Local, Setting};
use crate::network::width_of;
use crate::partition::{Leaf, Refinement};
use crate::threads::lock;
use crate::tuning::{AT_THE_END, FORESEEN, NEGLIGIBLE, RECOGNISABLE, REHEARSAL};
use faer::Mat;
use pde_problems::{Cell, Kind};
use std::collections::BTreeSet;
use std::ops::RangeInclusive;
use std::sync::Mutex;

/// The most halvings ahead along an axis. Sources that need more are taken not to be smooth.
const DEEPEST: usize = 7;
/// The most leaves that are planned on the strength of the sources alone.
const MOST_LEAVES: f64 = 1000.0;
/// The most leaves that may look rough for each smooth one. Along a jump, about half of all do.
const LONE: f64 = 0.1;

#[derive(Default)]
pub(super) struct Foresight {
    /// The relative error to plan for, and the memory and work that a plan may call for.
    aim: Option<(f64, usize, f64)>,
    /// The boxes that have yet to get their full degree.
    rehearsing: Mutex<BTreeSet<Vec<u64>>>,
}

fn key(lower: &[f64], upper: &[f64]) -> Vec<u64> {
    lower.iter().chain(upper).map(|x| x.to_bits()).collect()
}

/// A box with the degree that it needs, if that is known, or its parts.
enum Outlook {
    Leaf(Cell, Option<usize>),
    Cut(usize, f64, Box<[Outlook; 2]>),
}

struct Search<'a> {
    setting: &'a Setting<'a, 'a>,
    transform: Mat<f64>,
    degrees: RangeInclusive<usize>,
    /// The error that all leaves may have together, in the fields' units.
    allowed: f64,
    /// The boxes that may still be added.
    room: usize,
    /// The leaves so far whose sources do not look smooth, and those whose sources do.
    found: [usize; 2],
}

impl Search<'_> {
    /// `each` of the boxes that these cuts make.
    fn split(
        &mut self,
        cell: Cell,
        cuts: &[(usize, f64)],
        each: &mut impl FnMut(&mut Self, Cell) -> Option<Outlook>,
    ) -> Option<Outlook> {
        let &[(axis, at), ref rest @ ..] = cuts else { return each(self, cell) };
        let sides = parts([cell.lower().to_vec(), cell.upper().to_vec()], axis, at);
        let mut side =
            |k: usize| self.split(cell.within(&sides[k][0], &sides[k][1]).ok()?, rest, each);
        Some(Outlook::Cut(axis, at, Box::new([side(0)?, side(1)?])))
    }

    /// The leaves in which the sources of a box are resolved. `None` if those are not smooth.
    ///
    /// A jump shows in a whole row of leaves. A lone one only has the foot of a peak in its corner.
    fn plan(&mut self, cell: Cell) -> Option<Outlook> {
        self.found = [0; 2];
        let outlook = self.resolve(cell, DEEPEST)?;
        (self.found[0] as f64 <= LONE * self.found[1] as f64).then_some(outlook)
    }

    /// `None` if the depth or the room runs out.
    fn resolve(&mut self, cell: Cell, depth: usize) -> Option<Outlook> {
        let Some(spectrum) = Spectrum::new(self.setting, &cell, &self.transform) else {
            return Some(Outlook::Leaf(cell, None));
        };
        let root = &self.setting.site.frame;
        let length = |k: usize| 0.5 * (cell.upper()[k] - cell.lower()[k]) / root.radius[k];
        // Equal parts for about a hundred leaves, and no less for a large one than its share.
        let allowed = self.allowed * (NEGLIGIBLE / (length(0) * length(1))).sqrt().max(1.0);
        if let Some(degree) = self.degrees.clone().find(|&own| spectrum.error(own) <= allowed) {
            // At a jump the error falls as a power of the degree, and halving is the wrong cure.
            let [coarse, fine] = [2, 1].map(|part| spectrum.error(self.degrees.end() / part));
            let smooth = fine < (NEGLIGIBLE * allowed).max(RECOGNISABLE.powf(1.5) * coarse);
            self.found[usize::from(smooth)] += 1;
            return Some(Outlook::Leaf(cell, Some(degree)));
        }
        let roughness = spectrum.roughness();
        let mut rough: Vec<usize> = (0..2).filter(|&k| roughness[k] >= AT_THE_END).collect();
        rough.sort_by(|&a, &b| length(b).total_cmp(&length(a)));
        let cuts: Vec<_> =
            rough.iter().map(|&k| (k, f64::midpoint(cell.lower()[k], cell.upper()[k]))).collect();
        let depth = depth.checked_sub(1)?;
        self.room = self.room.checked_sub((1 << cuts.len()) - 1)?;
        self.split(cell, &cuts, &mut |search, part| search.resolve(part, depth))
    }
}

impl Refiner<'_, '_> {
    /// Lets plans look ahead to a tolerance, within this memory and work.
    pub fn foresee(&mut self, tolerance: f64, bytes: usize, flops: f64) {
        self.foresight.aim = Some((tolerance, bytes, flops));
    }

    /// The leaves to which `cuts` lead in the end, if the sources call for more than those.
    /// `sizes` are the fields'.
    pub(super) fn ahead(
        &self,
        (setting, local): (&Setting<'_, '_>, &Local<'_>),
        cuts: &[(usize, f64)],
        sizes: &[f64],
    ) -> Result<Option<Refinement>, Error> {
        let mut equations = local.rows.iter().filter(|rows| rows.block.kind() == Kind::Equation);
        let varies = equations.any(|rows| rows.targets.iter().any(|own| *own != rows.targets[0]));
        let wanted = varies && setting.linear && !cuts.is_empty();
        let Some((mut search, cell)) =
            wanted.then(|| self.search(setting, &local.leaf, sizes)).flatten()
        else {
            return Ok(None);
        };
        let mut deeper = false;
        let outlook = search.split(cell, cuts, &mut |search, part| {
            let found = search.plan(part.clone());
            deeper |= matches!(found, Some(Outlook::Cut(..)));
            found.or(Some(Outlook::Leaf(part, None)))
        });
        outlook.filter(|_| deeper).map(|outlook| self.follow(outlook, REHEARSAL.0)).transpose()
    }

    /// What a leaf that was planned ahead becomes on the next level.
    pub(super) fn due(
        &self,
        setting: &Setting<'_, '_>,
        leaf: &Leaf,
        sizes: &[f64],
    ) -> Result<Option<Refinement>, Error> {
        let due = lock(&self.foresight.rehearsing).remove(&key(&leaf.lower, &leaf.upper));
        let Some((mut search, cell)) = due.then(|| self.search(setting, leaf, sizes)).flatten()
        else {
            return Ok(None);
        };
        search.room = search.room.max(3);
        let outlook = search.plan(cell.clone());
        self.follow(outlook.unwrap_or(Outlook::Leaf(cell, None)), 1.0).map(Some)
    }

    fn search<'a>(
        &self,
        setting: &'a Setting<'a, 'a>,
        leaf: &Leaf,
        sizes: &[f64],
    ) -> Option<(Search<'a>, Cell)> {
        let ((tolerance, bytes, flops), Degrees { least, usual, most, .. }) =
            (self.foresight.aim?, self.degrees);
        let cell =
            leaf.cell.clone().filter(|cell| cell.region().is_none() && leaf.lower.len() == 2)?;
        // With its faces, a leaf takes a hundred times its columns' square in bytes, and their cube in flops.
        let columns = (width_of(usual, 2) * sizes.len()) as f64;
        let leaves = NEGLIGIBLE * (bytes as f64 / columns.powi(2)).min(flops / columns.powi(3));
        let sizes = sizes.iter().zip(&setting.units.fields).map(|(size, unit)| size / unit);
        let search = Search {
            setting,
            transform: transform(most + 2),
            degrees: least.max(usual - usual / 4)..=most,
            allowed: FORESEEN * tolerance * sizes.fold(f64::MAX, f64::min),
            room: (leaves.min(MOST_LEAVES) * leaf.share()) as usize,
            found: [0; 2],
        };
        Some((search, cell))
    }

    /// The plan that gives each leaf this `share` of the degree that it needs.
    fn follow(&self, outlook: Outlook, share: f64) -> Result<Refinement, Error> {
        match outlook {
            Outlook::Leaf(cell, degree) => {
                lock(&self.foresight.rehearsing)
                    .extend((share < 1.0).then(|| key(cell.lower(), cell.upper())));
                let degree = degree.unwrap_or(self.degrees.usual);
                self.layer(
                    ((share * degree as f64) as usize).max(self.degrees.least).min(degree),
                    false,
                )
            }
            Outlook::Cut(axis, at, parts) => {
                let [below, above] = *parts;
                let children = Box::new([self.follow(below, share)?, self.follow(above, share)?]);
                Ok(Refinement::Cut { axis, at, children })
            }
        }
    }
}

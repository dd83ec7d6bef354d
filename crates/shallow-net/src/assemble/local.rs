//! The rows that one leaf has by itself.

use super::blend::Blends;
use super::block::{Block, Source, read_all};
use super::gauge::{Gauge, Units, norm};
use super::instant::{Instant, Stage};
use super::rows::Rows;
use crate::partition::{Fingerprint, Leaf, Patch, Piecewise, Rule, Site, Subject};
use crate::tuning::{HEAVY, NEGLIGIBLE};
use faer::{RowMut, RowRef};
use pde_problems::{Error, Kind};
use std::sync::Arc;

/// What the rows of all leaves are made from, but for the function to linearise about.
#[derive(Clone)]
pub(crate) struct Setting<'a, 'p> {
    pub site: &'a Site<'p>,
    /// The solution on the slab before, which supplies the initial state.
    pub previous: Option<&'a Piecewise>,
    pub linear: bool,
    pub units: Units,
    /// The weight of observations against the other constraints.
    pub trust: f64,
    /// How much a leaf's slopes may have changed for it to keep the old ones, and so its factor.
    pub staleness: f64,
    /// What blocks get as their own.
    pub relief: f64,
    /// For a section.
    pub instant: Option<Instant<'p>>,
}

impl<'a, 'p> Setting<'a, 'p> {
    /// That of a first level.
    pub fn new(site: &'a Site<'p>, previous: Option<&'a Piecewise>, linear: bool) -> Self {
        Self {
            site,
            previous,
            linear,
            units: Units { heavy: heavy(site), ..Units::new(site.problem, site.options) },
            trust: site.options.trust.unwrap_or(1.0),
            staleness: 0.0,
            relief: 0.0,
            instant: None,
        }
    }

    /// A patch's constraint at the points of one of its rules.
    pub fn block(&self, patch: &Patch, rule: &Rule) -> Block<'p> {
        let source = match patch.subject {
            Subject::Stated(index) => Source::Stated(&self.site.problem.constraints()[index]),
            Subject::Interface(index) => Source::Stated(&self.site.problem.interfaces()[index]),
            Subject::Carried(input) => {
                let previous = self.previous.expect("a slab that continues another");
                let values = previous.values_on(&[input], &rule.points);
                Source::Values([input], values.col_as_slice(0).to_vec())
            }
        };
        self.block_of(source, rule)
    }

    pub fn block_of(&self, source: Source<'p>, rule: &Rule) -> Block<'p> {
        let stage = match (&source, &self.instant) {
            (Source::Stated(constraint), Some(instant)) => {
                Some(Stage::new(instant, constraint, &rule.points))
            }
            _ => None,
        };
        Block {
            source,
            points: Arc::clone(&rule.points),
            weights: Vec::new(),
            relief: self.relief,
            stage,
            subtracted: self.site.options.subtracted.as_deref(),
        }
    }

    fn weigh(&self, rows: &mut Rows<'_>, leaf: &Leaf, gauge: &Gauge) {
        let gain = match rows.block.source {
            Source::Stated(constraint) => self.site.options.gain(constraint),
            Source::Values(..) => self.site.options.condition_weight,
        };
        let stride = leaf.network.stride();
        match rows.block.kind() {
            Kind::Observation => rows.weigh(gauge, self.trust * gain, stride),
            // A penalty is part of what is minimised, so it has to be the same on any tree.
            Kind::Penalty => {
                let root = Gauge::new(&self.site.frame, 0, self.units.clone());
                let part = rows.rule.share.sqrt() / norm(&rows.rule.roots);
                rows.weigh(&root, self.trust * gain * part, stride);
            }
            _ => rows.weigh(gauge, gain, stride),
        }
    }
}

/// The weight of low moments. A good conductor's rows are divided by its conductivity, and so let as
/// much more flux leak as it conducts better. So the weight grows with the contrast, as far as the
/// tolerance has digits to spare for the round-off.
fn heavy(site: &Site<'_>) -> f64 {
    let (problem, time) = (site.problem, site.instants.first().copied());
    let cells = site.cells.iter().enumerate().filter(|_| !problem.interfaces().is_empty());
    let sizes = cells.flat_map(|(region, cell)| {
        let rule = cell.interior(8).unwrap_or_default();
        let size = |point: &[f64]| {
            problem.flux_slopes(region, &[point, time.as_slice()].concat()).map(|all| norm(&all))
        };
        rule.points().iter().filter_map(size).filter(|size| size.is_normal()).collect::<Vec<_>>()
    });
    let (least, most) =
        sizes.fold((f64::MAX, 0.0_f64), |(least, most), size| (least.min(size), most.max(size)));
    (HEAVY * most / least).min(NEGLIGIBLE * NEGLIGIBLE * site.tolerance / f64::EPSILON).max(HEAVY)
}

#[derive(Debug)]
pub(crate) struct Local<'p> {
    pub leaf: Arc<Leaf>,
    pub gauge: Gauge,
    /// The unit of each linear parameter.
    pub units: Vec<f64>,
    /// For the leaf's patches, and then for its points.
    pub rows: Vec<Rows<'p>>,
    pub(super) blends: Option<Blends>,
    pub key: u128,
}

impl<'p> Local<'p> {
    /// `old` is what the same leaf had on the level before.
    pub fn new(
        setting: &Setting<'_, 'p>,
        leaf: &Arc<Leaf>,
        points: &[Patch],
        about: &Piecewise,
        old: Option<&Self>,
    ) -> Result<Self, Error> {
        let patches = || leaf.patches.iter().chain(points);
        let blocks: Vec<_> = patches().map(|patch| setting.block(patch, &patch.train)).collect();
        let all_values = read_all(&blocks, |block, inputs| block.read_pieces(about, inputs));
        let rules = patches().map(|patch| &patch.train);
        let mut rows = Rows::all(blocks, rules, &all_values)?;
        let frame = &leaf.network.frame;
        let mut gauge = Gauge::new(frame, leaf.layer.degree, setting.units.clone());
        let equations = rows.iter().filter(|rows| rows.block.kind() == Kind::Equation);
        gauge.equilibrate(
            equations.map(|rows| rows.responses(&gauge)).collect(),
            setting.site.problem.unknown_fields(),
        );
        let close = |old: &&Self| {
            let change = |(new, old): (&Rows<'_>, &Rows<'_>)| new.change_from(old, &gauge);
            old.gauge == gauge
                && rows.iter().zip(&old.rows).map(change).all(|change| change <= setting.staleness)
        };
        if let Some(old) = old.filter(close) {
            rows.iter_mut().zip(&old.rows).for_each(|(new, old)| new.slopes.copy_from(&old.slopes));
        }
        let mut key = Fingerprint::default();
        key.exact(leaf.key);
        for (rows, values) in rows.iter_mut().zip(all_values) {
            rows.aim(values);
            setting.weigh(rows, leaf, &gauge);
            rows.fingerprint(&gauge, frame.radius[0], &mut key);
        }
        let blends = Blends::new(leaf, &gauge.units);
        blends.iter().for_each(|blends| blends.fingerprint(&mut key));
        let units = gauge.units.of_columns(&leaf.network);
        Ok(Self { leaf: Arc::clone(leaf), gauge, units, rows, blends, key: key.finish() })
    }

    /// Whether it has rows for these patches, and for no others beside its leaf's own.
    pub fn has(&self, patches: &[Patch]) -> bool {
        // Points and integrals get new rules on every level, but the same ones.
        let same = |(rows, patch): (&Rows<'_>, &Patch)| match patch.subject {
            Subject::Interface(_) => Arc::ptr_eq(&rows.rule, &patch.train),
            _ => rows.rule.key == patch.train.key,
        };
        let own = &self.rows[self.leaf.patches.len()..];
        own.len() == patches.len() && own.iter().zip(patches).all(same)
    }

    /// The linear parameters of its unknowns, which the scalars may follow. Both are in units.
    pub(super) fn parameters(&self, unknowns: Vec<f64>) -> Vec<f64> {
        match &self.blends {
            Some(blends) => blends.expand(&unknowns),
            None => unknowns,
        }
    }

    /// A row for its unknowns and the scalars, from one for all linear parameters.
    pub fn row(&self, row: Vec<f64>) -> Vec<f64> {
        let Some(blends) = &self.blends else { return row };
        let mut own = vec![0.0; blends.count() + self.leaf.network.unknowns];
        blends.narrow(
            RowRef::from_slice(&row).as_mat(),
            RowMut::from_slice_mut(&mut own).as_mat_mut(),
        );
        own
    }

    /// The number of its own unknowns, which the scalars are not among.
    pub fn own_count(&self) -> usize {
        self.blends.as_ref().map_or(self.leaf.network.outputs().len(), Blends::count)
    }
}

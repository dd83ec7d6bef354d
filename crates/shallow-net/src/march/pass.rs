//! One march through the span: the lengths of its pieces, and what their errors add up to.

use super::pulses::Pulses;
use super::route::{Goal, Piece, Route};
use crate::adapt::Run;
use crate::assemble::ratio;
use crate::partition::{Piecewise, scatter};
use crate::solution::{Findings, Reason, crossings};
use crate::tuning::{EARLY, NEGLIGIBLE, PACE};
use crate::{Error, threads};
use pde_problems::{Kind, Problem};

/// What all passes through a problem's span have in common.
pub(super) struct March<'a> {
    pub problem: &'a Problem,
    pub span: (f64, f64),
    /// The rising times at which a piece has to end.
    pub breaks: Vec<f64>,
    pub pulses: Pulses,
    pub slack: f64,
}

/// For each field, the root of an integral of squares over time.
#[derive(Clone)]
struct Integrals(Vec<f64>);

impl Integrals {
    fn add(&mut self, length: f64, values: impl Iterator<Item = f64>) {
        self.0
            .iter_mut()
            .zip(values)
            .for_each(|(sum, value)| *sum = sum.hypot(length.sqrt() * value));
    }

    fn over(&self, sizes: &Self) -> f64 {
        self.0.iter().zip(&sizes.0).map(|(own, size)| ratio(*own, *size)).fold(0.0, f64::max)
    }
}

pub(super) struct Pass {
    pub tolerance: f64,
    /// The time that it reached, and why that is not the end.
    pub reached: f64,
    pub failure: Option<Reason>,
    /// Whether a piece missed its tolerance for round-off.
    pub rounded: bool,
    pieces: Vec<Piece>,
    bytes: usize,
    sizes: Integrals,
    wholes: Integrals,
    errors: Integrals,
    /// Each field's mean so far.
    means: Vec<f64>,
    /// The distance from the pass that it was held against.
    gaps: Integrals,
    /// The fields' sizes in a first attempt that was too long, which a pass that knows its length does not make.
    foreseen: Integrals,
}

impl March<'_> {
    /// Marches with each piece within `tolerance`, and measures it against an `other` pass. The
    /// pieces are dropped unless `kept`.
    pub fn pass(
        &self,
        run: &mut Run<'_>,
        route: &mut dyn Route,
        tolerance: f64,
        other: Option<&Pass>,
        kept: bool,
    ) -> Result<Pass, Error> {
        let ((begin, end), fixed) = (self.span, run.options.slabs);
        let zeros = Integrals(vec![0.0; self.problem.fields().len()]);
        let informed = other.filter(|_| route.length().is_some());
        let mut pass = Pass {
            tolerance,
            reached: begin,
            failure: None,
            rounded: false,
            pieces: Vec::new(),
            bytes: 0,
            sizes: zeros.clone(),
            wholes: zeros.clone(),
            errors: zeros.clone(),
            means: Vec::new(),
            gaps: zeros.clone(),
            foreseen: informed.map_or(zeros, |other| other.foreseen.clone()),
        };
        // Each pass starts with another length, so that no two make the same errors.
        let usual = route.length().unwrap_or((end - begin) / (PACE + run.pass as f64));
        let mut length = fixed.map_or(usual, |slabs| (end - begin) / slabs as f64);
        let (mut switch, mut failures, mut overruns) = (begin, 0, 0);

        let shortest = PACE.powi(4) * self.slack;
        run.pass += 1;
        while pass.reached < end && pass.failure.is_none() {
            let time = pass.reached;
            let limit = self
                .breaks
                .get(self.breaks.partition_point(|&own| own <= time + shortest))
                .map_or(end, |&own| own.min(end));
            let count = ((limit - time) / length - 1e-9).ceil();
            let stop = match count {
                ..=1.0 => limit,
                // Equal pieces leave no sliver before the limit.
                count if count <= PACE * PACE => time + (limit - time) / count,
                _ => time + length,
            };

            // No field is held to more digits than its share in the whole span needs.
            let least = |(a, b): (&f64, &f64)| a.max(*b) / (end - begin).sqrt();
            let sizes: Vec<f64> = pass.sizes.0.iter().zip(&pass.foreseen.0).map(least).collect();
            let slack = if stop == limit && limit < end { self.slack } else { 0.0 };
            let tolerance = tolerance * if overruns > 1 { self.leeway(stop - switch) } else { 1.0 };
            let goal = Goal {
                span: (time, stop),
                tolerance,
                sizes: &sizes,
                centres: &pass.means,
                switched: time == switch,
                slack,
                shortest,
            };
            run.reached = (time, (time - begin) / (end - begin));
            let attempt = route.attempt(run, &goal)?;
            let pace = attempt.pace.clamp(PACE.recip(), if failures > 0 { 1.0 } else { PACE });
            match attempt.piece {
                Ok(mut piece) => {
                    // What is left before a limit has to be long enough for a piece.
                    piece.span.1 =
                        if limit - piece.span.1 < shortest { limit } else { piece.span.1 };
                    let stopped = self.stop_at_event(&mut piece)?;
                    route.accept(&piece);

                    pass.rounded |= piece.error > 2.0 * tolerance;
                    if piece.switches || piece.span.1 == limit {
                        (switch, overruns) = (piece.span.1, 0);
                    }
                    run.reached = (piece.span.1, (piece.span.1 - begin) / (end - begin));
                    run.announce(&piece.function, piece.error);
                    pass.add(self, piece);
                    if let Some(other) = other.filter(|_| !kept) {
                        pass.hold_against(self, other)?;
                        pass.drop_pieces();
                    }
                    if stopped {
                        break;
                    }
                    // A piece that a limit cut short says little against the length that was wanted.
                    let wanted = if pace >= 1.0 {
                        length.max(pace * (stop - time))
                    } else {
                        pace * (stop - time)
                    };
                    (length, failures) = (if fixed.is_some() { length } else { wanted }, 0);
                }
                Err(reason) => {
                    if time == switch {
                        pass.foresee(stop - time, &attempt.sizes);
                    }
                    failures += 1;
                    overruns += usize::from(time == switch && !attempt.sizes.is_empty());
                    length = (stop - time)
                        * if overruns > 1 && time == switch { PACE.recip() } else { pace };
                    let hopeless =
                        reason.is_halt() || (reason == Reason::NotUnique && failures > 8);
                    pass.failure =
                        (hopeless || fixed.is_some() || length < shortest).then_some(reason);
                }
            }
            if pass.reached < end {
                pass.failure =
                    pass.failure.or(run.halts(pass.bytes + other.map_or(0, |other| other.bytes)));
            }
        }
        if let Some(other) = other.filter(|_| pass.failure.is_none()) {
            pass.hold_against(self, other)?;
        }
        Ok(pass)
    }

    /// A layer that starts at a switch is short, and counts for as little in the norm over space and
    /// time. The errors that this factor allows add up to a few times those of the rest.
    fn leeway(&self, elapsed: f64) -> f64 {
        let usual = (self.span.1 - self.span.0) / (self.breaks.len() + 1) as f64;
        if self.problem.domain().dimension() == 1 {
            1.0
        } else {
            (EARLY * usual / elapsed).sqrt().max(1.0)
        }
    }

    /// Ends a piece at its first event that stops the solution, and returns whether it has one.
    fn stop_at_event(&self, piece: &mut Piece) -> Result<bool, Error> {
        let stopping = self.problem.events().iter().filter(|event| event.stops());
        let Some(first) =
            crossings(stopping, &piece.function, piece.span, self.span.0)?.into_iter().next()
        else {
            return Ok(false);
        };
        // The piece keeps the crossing within it.
        piece.span.1 = piece.span.1.min(first.time + self.slack);
        Ok(true)
    }
}

impl Pass {
    fn add(&mut self, march: &March<'_>, piece: Piece) {
        let length = piece.span.1 - piece.span.0;
        self.sizes.add(length, piece.sizes.iter().copied());
        self.wholes.add(length, piece.wholes.iter().copied());
        self.errors.add(length, piece.sizes.iter().map(|size| size * piece.error));
        self.reached = piece.span.1;
        self.means.resize(piece.means.len(), 0.0);
        let share = ratio(length, self.reached - march.span.0);
        self.means
            .iter_mut()
            .zip(&piece.means)
            .for_each(|(mean, own)| *mean += share * (own - *mean));
        self.bytes += piece.function.bytes();
        self.pieces.push(piece);
    }

    /// A layer at the start, or at a switch that ends a field's rest, has no size of its own to go by.
    /// So it takes that of an attempt that was too long.
    fn foresee(&mut self, length: f64, sizes: &[f64]) {
        for ((foreseen, known), size) in self.foreseen.0.iter_mut().zip(&self.sizes.0).zip(sizes) {
            if foreseen.max(*known) <= NEGLIGIBLE * length.sqrt() * size {
                *foreseen = length.sqrt() * size;
            }
        }
    }

    pub fn drop_pieces(&mut self) {
        (self.pieces, self.bytes) = (Vec::new(), 0);
    }

    /// Adds the distance of the pieces that it has from another pass.
    pub fn hold_against(&mut self, march: &March<'_>, other: &Self) -> Result<(), Error> {
        let gaps = threads::map(&self.pieces, |piece| {
            other.distance(march, piece).map(|gaps| (piece.span.1 - piece.span.0, gaps))
        });
        for (length, gaps) in gaps.into_iter().collect::<Result<Vec<_>, _>>()? {
            self.gaps.add(length, gaps.into_iter());
        }
        Ok(())
    }

    /// The root mean square of each field's difference from a piece of another pass. There are none
    /// for a piece beyond its reach.
    fn distance(&self, march: &March<'_>, piece: &Piece) -> Result<Vec<f64>, Error> {
        /// For each leaf and axis.
        const POINTS: usize = 16;
        let (function, domain) = (&piece.function, march.problem.domain());
        let last = domain.dimension() - 1;
        let equation = march.problem.constraints().iter().find(|own| own.kind() == Kind::Equation);
        let reaches = self.reached > piece.span.0 && !self.pieces.is_empty();
        let Some(equation) = equation.filter(|_| reaches) else {
            return Ok(Vec::new());
        };
        let (span, count) = (
            (piece.span.0, piece.span.1.min(self.reached)),
            POINTS * (last + 1) * function.networks.len(),
        );
        let points = scatter(
            equation,
            count,
            piece.span.0.to_bits(),
            [(domain.lower()[last], domain.upper()[last]), span],
            None,
        )?;
        let (inputs, mut order) =
            (function.networks[0].field_inputs(), points.iter().collect::<Vec<_>>());
        order.sort_by(|a, b| a[last].total_cmp(&b[last]));
        let owner = |point: &[f64]| {
            self.pieces.partition_point(|own| own.span.1 < point[last]).min(self.pieces.len() - 1)
        };
        let mut gaps = vec![0.0_f64; inputs.len()];
        for group in order.chunk_by(|a, b| owner(a) == owner(b)) {
            let both = [function, &self.pieces[owner(group[0])].function];
            let [own, other] =
                threads::pair(both, |own| own.values(&inputs, group.len(), &|k| group[k]));
            gaps.iter_mut()
                .zip((own - other).col_iter())
                .for_each(|(gap, field)| *gap = gap.hypot(field.norm_l2()));
        }
        Ok(gaps.into_iter().map(|gap| gap / (count as f64).sqrt()).collect())
    }

    pub fn first(&self) -> Option<&Piece> {
        self.pieces.first()
    }

    /// What its errors are measured against. The size that a failed attempt foresaw may be far too large.
    fn measures(&self) -> Integrals {
        /// Measuring each piece against those before it raises the sizes by less than this, about √e.
        const RAISED: f64 = 2.0;
        let pairs = self.sizes.0.iter().zip(&self.wholes.0);
        Integrals(pairs.map(|(size, whole)| size.min(RAISED * whole)).collect())
    }

    /// The relative error that the pieces make, without what it grows to.
    pub fn claimed(&self) -> f64 {
        self.errors.over(&self.measures())
    }

    /// The relative distance from the pass that it was held against.
    pub fn gap(&self) -> f64 {
        self.gaps.over(&self.measures())
    }

    /// The solution up to the time reached, unless that is the first.
    pub fn findings(self, error: f64, reason: Reason) -> Option<Findings> {
        let borne_out = ratio(error, self.claimed()).min(1.0);
        let measures = self.measures();
        let share = |piece: &Piece| {
            let root = (piece.span.1 - piece.span.0).sqrt();
            Integrals(piece.sizes.iter().map(|size| root * size).collect()).over(&measures)
        };
        let leaf_errors = self
            .pieces
            .iter()
            .flat_map(|piece| {
                piece.leaf_errors.iter().map(|error| borne_out * share(piece) * error)
            })
            .collect();
        let part = |piece: &&Piece| share(piece) * piece.error;
        let worst = self.pieces.iter().max_by(|a, b| part(a).total_cmp(&part(b)));
        let culprit =
            if self.failure.is_some() { self.pieces.last() } else { worst }?.culprit.clone();
        let zero = self.pieces.iter().all(|piece| piece.zero);
        let breaks: Vec<f64> = self.pieces.get(1..)?.iter().map(|piece| piece.span.0).collect();
        let function = Piecewise::stack(
            self.pieces.into_iter().map(|piece| piece.function).collect(),
            &breaks,
        );
        Some(Findings {
            zero,
            culprit,
            leaf_errors,
            reached: Some(self.reached),
            complete: self.failure.is_none(),
            ..Findings::new(function, error, reason)
        })
    }
}

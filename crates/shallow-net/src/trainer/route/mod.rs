//! A family of networks, widened level by level.

mod plan;

use super::estimate::{self, Assessment};
use super::fit::{Fit, Level};
use super::focus::Focus;
use super::neurons::{Placement, nyquist};
use super::shape::{Climb, FULLEST, Shape};
use super::stage::Stage;
use super::{MAX_COLUMNS, projection, scan};
use crate::collocation::Linear;
use crate::{Activation, Error, Network};

/// The usual points for each neuron. With fewer, a fit can swing between them.
const OVERSAMPLING: f64 = 2.5;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Family {
    /// Neurons spread evenly: sines, unless the caller chose otherwise.
    Even,
    /// Tanh neurons, with ladders at the layers.
    Layered,
    /// Few neurons, with their hidden weights trained.
    Trained,
}

/// What a level is given by the search.
pub(super) struct Brief<'s, 'a> {
    pub stage: &'s Stage<'s>,
    /// The function to linearise about.
    pub base: &'a Network,
    pub linear: bool,
    /// The best solution so far, if it is good enough to show the solution's shape.
    pub guide: Option<&'a Network>,
    pub tolerance: f64,
    pub trust: f64,
    pub least_sizes: &'a [f64],
}

pub(super) struct Outcome<'a> {
    pub level: Level<'a>,
    pub fit: Fit,
    pub assessment: Assessment,
}

#[derive(Clone, Debug)]
pub(super) struct Route {
    pub family: Family,
    /// Of the next level.
    pub width: usize,
    oversampling: f64,
    shape: Shape,
    /// Where the last level's points were, so that the next can look for layers there.
    lookouts: Vec<f64>,
    /// The last level's network, and the score that would have met the tolerance on it.
    last: Option<Network>,
    good_score: f64,
    pub history: Vec<(usize, Assessment)>,
    pub spent: f64,
    pub finished: bool,
}

impl Route {
    pub fn new(family: Family, stage: &Stage<'_>) -> Self {
        let d = stage.dimension();
        let width = match (family, d) {
            (Family::Even, 1) => 24,
            (Family::Even, _) => 64.max(8 * d),
            (Family::Layered, 1) => 96,
            (Family::Layered, _) => 200,
            (Family::Trained, _) => (4 * d).min(300 / (d + 1)).max(2),
        };
        let fields = stage.context.problem.fields().len();
        Self {
            family,
            width: stage.context.options.width.unwrap_or(width.min(MAX_COLUMNS / 2 / fields)),
            oversampling: if family == Family::Layered { 3.0 } else { OVERSAMPLING },
            shape: Shape {
                fill: if family == Family::Layered { 0.8 } else { 0.4 },
                stretch: vec![1.0; d],
                singular: family == Family::Even && !stage.context.corners.is_empty(),
            },
            lookouts: Vec::new(),
            last: None,
            good_score: 0.0,
            history: Vec::new(),
            spent: 0.0,
            finished: false,
        }
    }

    /// Starts the route afresh on another slab, with the shape that it has found. `shortening` is
    /// the old slab's length over the new one's.
    pub fn resume(&mut self, stage: &Stage<'_>, width: Option<usize>, shortening: f64) {
        let (mut shape, fresh) = (self.shape.clone(), Self::new(self.family, stage));
        shape.lean(shortening.powf(-0.25));
        *self = Self {
            width: width.unwrap_or(fresh.width),
            shape,
            lookouts: std::mem::take(&mut self.lookouts),
            ..fresh
        };
    }

    /// Whether this family makes networks like `network`.
    pub fn suits(&self, network: &Network) -> bool {
        let narrow = network.dimension() >= 3 && network.width < 64;
        self.family
            == if network.activation != Activation::Sine {
                Family::Layered
            } else if narrow {
                Family::Trained
            } else {
                Family::Even
            }
    }

    /// Starts from the width, the frequencies and the neurons of the solution of a nearby problem.
    pub fn adopt(&mut self, stage: &Stage<'_>, network: &Network) {
        let d = stage.dimension();
        let widest = if self.family == Family::Trained {
            self.width.max(64)
        } else {
            MAX_COLUMNS / 2 / network.fields
        };
        self.width = stage.context.options.width.unwrap_or(network.width.clamp(2, widest));
        let reach: Vec<f64> = (0..d)
            .map(|axis| {
                (0..network.width)
                    .fold(0.0, |reach: f64, neuron| reach.max(network.weight(axis, neuron).abs()))
            })
            .collect();
        let mean = (reach.iter().map(|k| k.ln()).sum::<f64>() / d as f64).exp();
        match self.family {
            Family::Even if network.activation == Activation::Sine && mean.is_normal() => {
                let (fill, stretch) = (
                    (mean / nyquist(self.width, d)).min(FULLEST),
                    reach.iter().map(|k| k / mean).collect(),
                );
                self.shape = Shape { fill, stretch, singular: !network.singularities.is_empty() };
            }
            Family::Trained => self.last = Some(network.clone()),
            // Each neuron's centre is a place to look for a layer.
            _ => {
                let centre = |neuron: usize| {
                    let squares: f64 =
                        (0..d).map(|axis| network.weight(axis, neuron).powi(2)).sum();
                    (0..d)
                        .map(|axis| {
                            -network.weight(d, neuron) * network.weight(axis, neuron) / squares
                        })
                        .collect::<Vec<f64>>()
                };
                self.lookouts = (0..network.width)
                    .map(centre)
                    .filter(|centre| centre.iter().all(|x| x.abs() <= 1.0))
                    .flatten()
                    .collect();
            }
        }
    }

    pub fn error(&self) -> f64 {
        self.history.iter().map(|(_, assessment)| assessment.error()).fold(f64::INFINITY, f64::min)
    }

    /// Whether the last level gained too little for the solution to be smooth.
    pub fn is_slow(&self) -> bool {
        matches!(&self.history[..], [.., (_, before), (_, now)] if now.unresolved > 0.01 * before.unresolved)
    }

    /// Whether the data have proved so rough that levels need many points, and no search for a shape.
    fn is_rough(&self) -> bool {
        self.oversampling > 4.0
    }

    /// Narrows the next level until it costs at most `work`. `false` if it would then gain too little.
    pub fn fit_within(&mut self, stage: &Stage<'_>, work: f64) -> bool {
        let least = self
            .history
            .last()
            .filter(|_| stage.context.options.width.is_none())
            .map_or(self.width, |last| last.0 + last.0 / 5);
        while self.cost(stage) > work && self.width > least + 2 {
            self.width -= 2;
        }
        self.cost(stage) <= work
    }

    fn points(&self, stage: &Stage<'_>) -> usize {
        let per_neuron = if self.family == Family::Trained { stage.dimension() + 2 } else { 1 };
        stage
            .context
            .options
            .points
            .unwrap_or((self.oversampling * (per_neuron * self.width) as f64) as usize + 32)
    }

    /// The expected work of the next level.
    pub fn cost(&self, stage: &Stage<'_>) -> f64 {
        let fields = stage.context.problem.fields().len();
        let (columns, solves) = if self.family == Family::Trained {
            (self.width * (stage.dimension() + 1), 70.0)
        } else {
            (self.width * fields, if self.is_rough() { 1.0 } else { 2.0 })
        };
        solves
            * (self.points(stage) * fields) as f64
            * columns as f64
            * (2.0 * columns as f64 + 400.0)
    }

    /// Runs the next level, and plans the one after.
    pub fn advance<'a>(
        &mut self,
        brief: &Brief<'a, '_>,
        most_columns: usize,
    ) -> Result<Outcome<'a>, Error> {
        let (stage, before) = (brief.stage, brief.stage.context.work());
        let mut focus = if self.family == Family::Layered {
            self.find_layers(brief)?
        } else {
            Focus::default()
        };
        focus.corners = self.family == Family::Even
            && (self.shape.singular || (self.is_slow() && !self.is_rough()))
            && !stage.singularities().is_empty();
        let nominal = Shape { fill: self.shape.fill.min(FULLEST), ..self.shape.clone() }
            .frequency(stage, self.width);
        let mut level =
            Level::new(stage, brief.base, self.points(stage), nominal, focus, brief.trust)?;
        let mut fit = if self.family == Family::Trained {
            self.train(brief, &level)?
        } else {
            self.tune(brief, &level)?
        };
        if !brief.linear {
            fit = level.converge(fit, brief.base, 0.1 * self.good_score)?;
        }
        let assessment = estimate::assess(&level, &fit, brief.linear, brief.least_sizes)?;
        self.good_score =
            0.3 * fit.score * estimate::ratio(brief.tolerance, assessment.error()).min(1e3);
        self.spent += stage.context.work() - before;
        self.last = Some(fit.network.clone());
        self.history.push((self.width, assessment.clone()));
        if self.family == Family::Layered {
            self.lookouts = level
                .check
                .blocks
                .iter()
                .flat_map(|block| block.points.iter().take(3000))
                .flat_map(|point| stage.frame.inward(point))
                .collect();
        }
        self.plan(brief, most_columns);
        // Without a layer, tanh neurons have nothing over sines.
        self.finished |= self.family == Family::Layered
            && level.focus.is_empty()
            && self.history.len() >= 2
            && brief.guide.is_some();
        Ok(Outcome { level, fit, assessment })
    }

    fn placement<'a>(&self, level: &'a Level<'a>) -> Placement<'a> {
        let usual =
            if self.family == Family::Layered { Activation::Tanh } else { Activation::Sine };
        let context = level.stage.context;
        Placement {
            stage: level.stage,
            activation: context.options.activation.unwrap_or(usual),
            width: self.width,
            focus: &level.focus,
            seed: context.seed(),
        }
    }

    /// Climbs to the shape of network with the least residual on fresh points.
    fn tune(&mut self, brief: &Brief<'_, '_>, level: &Level<'_>) -> Result<Fit, Error> {
        let (stage, placement, good_score) = (brief.stage, self.placement(level), self.good_score);
        // Cheap levels search widely, so that dear ones have only to follow.
        let trials = match self.cost(stage) {
            _ if self.is_rough() => 0,
            ..2e8 => 8,
            ..3e9 => 4,
            ..6e10 => 2,
            _ => 0,
        };
        let slow = self.is_slow();
        let mut climb = Climb::new(level, placement, self.shape.clone(), good_score)?;
        if level.focus.corners {
            climb.try_singularities()?;
        }
        if stage.context.options.frequency.is_none() && trials > 0 {
            if let Some(guide) = brief.guide.filter(|_| level.focus.is_empty()) {
                climb.try_stretch_of(guide)?;
            }
            climb.along_fill(trials, self.history.len() % 2 == 1)?;
            if !level.focus.is_empty()
                || (stage.frame.space < stage.dimension() && (slow || brief.guide.is_none()))
            {
                climb.along_stretch(trials / 2)?;
            }
        }
        self.shape = climb.shape;
        Ok(climb.best)
    }

    /// Keeps the last level's neurons, adds new ones, and trains them all.
    fn train(&mut self, brief: &Brief<'_, '_>, level: &Level<'_>) -> Result<Fit, Error> {
        let mut network =
            self.placement(level).network(&self.shape.frequency(brief.stage, self.width))?;
        // Distinct phases, since a sine and a cosine of one frequency would move as one.
        for neuron in 0..self.width {
            let bias = network.hidden_index(network.dimension(), neuron);
            network.parameters[bias] += neuron as f64;
        }
        if let Some(last) = &self.last {
            for neuron in 0..last.width.min(self.width) {
                network.set_neuron(
                    neuron * self.width / last.width,
                    (0..=last.dimension()).map(|axis| last.weight(axis, neuron)),
                );
            }
        }
        let target = if self.history.is_empty() {
            0.01 * brief.tolerance * crate::collocation::norm(&level.train.targets)
        } else {
            self.good_score
        };
        level.solve(projection::train(level, network, target)?)
    }

    /// The layers of the data, and those that the best guide shows. Until this route has a guide
    /// of its own, levels take turns at trusting the equations and trusting a poor guide.
    fn find_layers(&self, brief: &Brief<'_, '_>) -> Result<Focus, Error> {
        let (stage, mut focus) =
            (brief.stage, scan::layers(brief.stage, brief.base, brief.tolerance)?);
        let own = self.last.as_ref().filter(|_| {
            self.history.last().is_some_and(|(_, assessment)| assessment.error() < 0.02)
        });
        let mut anticipated = focus.clone();
        if own.is_none()
            && stage.previous.is_none()
            && self.history.len().is_multiple_of(2)
            && (focus.is_empty() || !self.history.is_empty())
        {
            anticipated.anticipate(
                stage,
                &Linear::new(
                    stage.sample(64, &Focus::default())?,
                    brief.base,
                    &stage.context.meter,
                )?,
            );
        }
        if anticipated.layers().len() > focus.layers().len() {
            return Ok(anticipated);
        }
        let believable = own.is_some() || focus.is_empty() || stage.previous.is_some();
        if let Some(guide) = own.or(brief.guide).or(self.last.as_ref()).filter(|_| believable) {
            focus.follow(stage, guide, &self.lookouts(stage));
        }
        Ok(focus)
    }

    fn lookouts(&self, stage: &Stage<'_>) -> Vec<f64> {
        let (d, frame) = (stage.dimension(), &stage.frame);
        let outward = self.lookouts.iter().enumerate().map(|(k, x)| frame.denormalize(k % d, *x));
        outward.chain(stage.probes.iter().copied()).collect()
    }
}

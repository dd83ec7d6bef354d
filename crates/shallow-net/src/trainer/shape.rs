//! The search, on one level, for the scale of the hidden weights.

use super::fit::{Fit, Level};
use super::neurons::{Placement, nyquist};
use super::stage::Stage;
use crate::collocation::{norm, rms};
use crate::{Activation, Error, Network};
use pde_problems::{Derivative, Field, Input};

/// The most of the Nyquist frequency that sines are given; beyond it the edges are not resolved.
pub(super) const FULLEST: f64 = 0.8;

/// What is left to choose of a network once its width and family are given.
#[derive(Clone, Debug)]
pub(super) struct Shape {
    /// The frequency over the Nyquist frequency of the width.
    pub fill: f64,
    /// The frequency along each axis over the geometric mean.
    pub stretch: Vec<f64>,
    /// Whether it has the domain's singular units.
    pub singular: bool,
}

impl Shape {
    /// Multiplies the frequency along the last axis, at the expense of the others.
    pub fn lean(&mut self, factor: f64) {
        if let [others @ .., last] = &mut self.stretch[..]
            && !others.is_empty()
        {
            let share = factor.powf(1.0 / others.len() as f64);
            *last *= factor;
            others.iter_mut().for_each(|stretch| *stretch /= share);
        }
    }

    /// The frequency along each axis, unless the caller has fixed it.
    pub fn frequency(&self, stage: &Stage<'_>, width: usize) -> Vec<f64> {
        match &stage.context.options.frequency {
            Some(given) => given.iter().cycle().take(self.stretch.len()).copied().collect(),
            None => self
                .stretch
                .iter()
                .map(|stretch| stretch * self.fill * nyquist(width, stage.dimension()))
                .collect(),
        }
    }
}

/// A hill climb over shapes, each tried by one solve. It rests once the score is good enough.
pub(super) struct Climb<'a> {
    level: &'a Level<'a>,
    placement: Placement<'a>,
    good_score: f64,
    pub shape: Shape,
    pub best: Fit,
}

impl<'a> Climb<'a> {
    pub fn new(
        level: &'a Level<'a>,
        placement: Placement<'a>,
        shape: Shape,
        good_score: f64,
    ) -> Result<Self, Error> {
        Ok(Self { best: solve(level, &placement, &shape)?, level, placement, good_score, shape })
    }

    /// Moves to `shape` if its score is below `factor` times the best.
    fn attempt(&mut self, shape: Shape, factor: f64) -> Result<bool, Error> {
        if self.best.score <= self.good_score {
            return Ok(false);
        }
        let fit = solve(self.level, &self.placement, &shape)?;
        let better = fit.score < factor * self.best.score;
        if better {
            (self.best, self.shape) = (fit, shape);
        }
        Ok(better)
    }

    /// Singular units add columns, so they have to earn their place.
    pub fn try_singularities(&mut self) -> Result<(), Error> {
        if !self.shape.singular && !self.level.stage.singularities().is_empty() {
            self.attempt(Shape { singular: true, ..self.shape.clone() }, 0.1)?;
        }
        Ok(())
    }

    /// Tries the frequencies that `guide` has along the axes.
    pub fn try_stretch_of(&mut self, guide: &Network) -> Result<(), Error> {
        let stretch = stretch_of(self.level.stage, guide);
        if stretch.iter().zip(&self.shape.stretch).any(|(new, old)| (new / old).ln().abs() > 0.12) {
            self.attempt(Shape { stretch, ..self.shape.clone() }, 1.0)?;
        }
        Ok(())
    }

    pub fn along_fill(&mut self, trials: usize, rising: bool) -> Result<(), Error> {
        let fullest = if self.placement.activation == Activation::Sine { FULLEST } else { 4.0 };
        // While nothing is resolved the scores are noise, and a higher frequency is the better bet.
        let unresolved = |climb: &Self| climb.best.score > 0.03 * norm(&climb.level.check.targets);
        self.walk(trials, rising || unresolved(self), |climb, rising| {
            let fill = climb.shape.fill;
            // Far below Nyquist's frequency the optimum is broad.
            let step = match fill {
                ..0.12 => 2.5,
                ..0.3 => 1.6,
                _ => 1.35,
            };
            let next = if rising { (fill * step).min(fullest) } else { fill / step };
            (next != fill).then(|| {
                (
                    Shape { fill: next, ..climb.shape.clone() },
                    if rising && unresolved(climb) { 1.3 } else { 0.9 },
                )
            })
        })
    }

    /// Trades the frequency along the last axis, which is time if there is any, against the others.
    pub fn along_stretch(&mut self, trials: usize) -> Result<(), Error> {
        const STEP: f64 = 1.6;
        let last = self.shape.stretch.len() - 1;
        self.walk(if last == 0 { 0 } else { trials }, false, |climb, rising| {
            let mut shape = climb.shape.clone();
            shape.lean(if rising { STEP } else { 1.0 / STEP });
            Some((shape, 0.9))
        })
    }

    /// Steps one way while that helps, or the other way if the first step does not.
    fn walk(
        &mut self,
        mut trials: usize,
        mut rising: bool,
        step: impl Fn(&Self, bool) -> Option<(Shape, f64)>,
    ) -> Result<(), Error> {
        let mut may_turn = true;
        while trials > 0 {
            let next = step(self, rising);
            trials -= usize::from(next.is_some());
            if !next.map_or(Ok(false), |(shape, factor)| self.attempt(shape, factor))? {
                if !may_turn {
                    break;
                }
                rising = !rising;
            }
            may_turn = false;
        }
        Ok(())
    }
}

fn solve(level: &Level<'_>, placement: &Placement<'_>, shape: &Shape) -> Result<Fit, Error> {
    let network = placement.network(&shape.frequency(level.stage, placement.width))?;
    level.solve(if shape.singular {
        network.with_singularities(level.stage.singularities())
    } else {
        network
    })
}

/// How the frequencies of `guide` compare along the axes, with a geometric mean of 1.
fn stretch_of(stage: &Stage<'_>, guide: &Network) -> Vec<f64> {
    /// Even a slowly varying direction needs a few polynomial degrees.
    const BASELINE: f64 = 2.0;
    let d = stage.dimension();
    let mut frequency = vec![0.0_f64; d];
    for field in (0..guide.fields).map(Field::new) {
        let derivatives =
            (0..d).map(|axis| Derivative::along(&[axis, axis])).chain([Derivative::VALUE]);
        let values = guide.values(
            &derivatives.map(|derivative| Input::Field(field, derivative)).collect::<Vec<_>>(),
            &stage.probes,
        );
        for (axis, frequency) in frequency.iter_mut().enumerate() {
            *frequency = frequency.max(
                stage.frame.radius[axis]
                    * (rms(values.col_as_slice(axis)) / rms(values.col_as_slice(d))).sqrt(),
            );
        }
    }
    let mean = (frequency.iter().map(|k| (k + BASELINE).ln()).sum::<f64>() / d as f64).exp();
    frequency.iter().map(|k| if mean.is_finite() { (k + BASELINE) / mean } else { 1.0 }).collect()
}

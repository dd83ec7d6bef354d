//! Refining a root that gets no children: by widening it, or by training its hidden layer.

use super::outcome::Level;
use super::train::MOST_STEPS;
use crate::Error;
use crate::network::{Activation, Network, degree_of, width_of};
use crate::options::MAX_COLUMNS;
use crate::partition::{Layer, Piecewise, Refinement, Site};
use crate::tuning::{GROWTH, STRETCHES};
use std::sync::Arc;

/// The most hidden weights that are trained.
const MOST_TRAINED: usize = 600;
/// The least width at which the ranking of frequencies foretells that in wider layers.
const TELLING: usize = 200;
/// The first frequency to try, below which waves differ little from polynomials, and the factor to
/// the next.
const TRIALS: (f64, f64) = (1.0, 1.5);

/// The (width, error) of the levels so far.
#[derive(Default)]
pub(super) struct Ladder {
    placed: Vec<(usize, f64)>,
    trained: Vec<(usize, f64)>,
    /// The last trained network, whose neurons the next keeps.
    neurons: Option<Network>,
    /// The least frequency of a placed layer.
    frequency: f64,
    /// The higher one that is on trial.
    trial: Option<f64>,
    is_tuned: bool,
}

impl Ladder {
    /// The first layer: as wide as `like`, if that is one network.
    pub fn first(
        &mut self,
        site: &Site<'_>,
        like: Option<&Piecewise>,
    ) -> Result<Refinement, Error> {
        let (d, options) = (site.dimension(), site.options);
        let like = like.filter(|like| like.networks.len() == 1).map(|like| &like.networks[0]);
        let usual = (24 * d).clamp(24, 64).max(8 * d);
        let was_trained = like.filter(|like| {
            like.width < usual && d > 3 && options.train_hidden.is_none() && !options.is_single()
        });
        if options.train_hidden == Some(true) || was_trained.is_some() {
            let width =
                options.width.or(was_trained.map(Network::width)).unwrap_or(first_trained(d));
            return trained(site, width, was_trained);
        }
        let width = like
            .map_or(usual, |like| like.width.max(usual))
            .min(MAX_COLUMNS / 2 / site.problem.fields().len());
        // A slab goes on with the last one's frequency, which its first neuron has.
        if let Some(like) =
            like.filter(|like| site.continues && tunes(site) && like.width >= TELLING)
        {
            self.frequency = (0..d).fold(0.0, |length, axis| like.weight(axis, 0).hypot(length));
        }
        placed(site, options.width.unwrap_or(width), self.frequency)
    }

    /// A layer that is wider than `layer`, which gave `level`, whatever width the caller has fixed.
    pub fn richer(
        &self,
        site: &Site<'_>,
        layer: &Layer,
        level: &Level,
    ) -> Result<Option<Refinement>, Error> {
        let (narrow, fields) = (layer.network.width, site.problem.fields().len());
        let width = (narrow + narrow / 3 + 2).next_multiple_of(2);
        match layer.trained {
            true if width * (site.dimension() + 1) <= MOST_TRAINED => {
                trained(site, width, level.function.networks.first()).map(Some)
            }
            false if width * fields <= MAX_COLUMNS => placed(site, width, self.frequency).map(Some),
            _ => Ok(None),
        }
    }

    /// The layer after `layer`, which gave `level`.
    pub fn next(
        &mut self,
        site: &Site<'_>,
        layer: &Layer,
        level: &Level,
    ) -> Result<Option<Refinement>, Error> {
        let (d, options, fields) = (site.dimension(), site.options, site.problem.fields().len());
        let rung = (layer.network.width, level.error);
        if layer.trained {
            self.trained.push(rung);
            self.neurons = Some(level.function.networks[0].clone());
        } else if let Some(trial) = self.trial.take() {
            let gain = self.placed.last().map_or(0.0, |last| last.1 / level.error);
            if gain > 1.0 {
                // All rungs alike, which keeps the rate.
                self.placed.iter_mut().for_each(|rung| rung.1 /= gain);
                (self.frequency, self.trial) = (trial, Some(TRIALS.1 * trial));
                return placed(site, rung.0, TRIALS.1 * trial).map(Some);
            }
        } else {
            self.placed.push(rung);
        }
        if let Some(width) = options.width {
            let stretch = STRETCHES
                .get(self.placed.len().wrapping_sub(1))
                .filter(|_| options.frequency.is_none());
            return stretch
                .map(|&stretch| Ok(Refinement::Layer(site.layer_of(width, stretch)?, false)))
                .transpose();
        }
        let (needed, widest) = (self.needed(d, site.tolerance), MAX_COLUMNS / fields);
        let narrow = self.trained.last().map_or(first_trained(d), |last| 2 * last.0);
        // The work of a solve goes with its rows times the square of its columns.
        let training = (MOST_STEPS / 2) as f64
            * ((narrow * (d + 2) * fields) as f64)
            * ((narrow * (d + 1)) as f64).powi(2);
        let pays = needed.is_some_and(|needed| {
            needed > widest as f64 || training < 0.5 * (needed * fields as f64).powi(3)
        });
        let last = self.placed.last().map_or(narrow, |last| last.0) as f64;
        let pays =
            pays && (self.training_can_reach(d, site.tolerance) || GROWTH * last > widest as f64);
        let allowed = options.train_hidden.unwrap_or(pays && d > 3 && options.frequency.is_none());
        if allowed && narrow * (d + 1) <= MOST_TRAINED {
            return trained(site, narrow, self.neurons.as_ref()).map(Some);
        }
        // While levels are cheap and several are to come, the frequency is raised as long as that helps.
        let is_cheap = (1.0..=GROWTH).contains(&(last / TELLING as f64));
        if tunes(site) && !self.is_tuned && is_cheap && needed.is_none_or(|own| own > GROWTH * last)
        {
            let trial = TRIALS.0.max(TRIALS.1 * self.frequency);
            (self.trial, self.is_tuned) = (Some(trial), true);
            return placed(site, last as usize, trial).map(Some);
        }
        let width =
            (needed.unwrap_or(f64::MAX).clamp(1.25 * last, GROWTH * last) as usize).min(widest) / 2
                * 2;
        let widens = options.train_hidden != Some(true) && width as f64 > 1.1 * last;
        widens.then(|| placed(site, width, self.frequency)).transpose()
    }

    /// Whether the widest trained layer meets the tolerance, if each doubling gains as the last has.
    fn training_can_reach(&self, d: usize, tolerance: f64) -> bool {
        let [.., (_, before), (width, now)] = self.trained[..] else { return true };
        let doublings = (MOST_TRAINED / (width * (d + 1))).max(1).ilog2();
        now * (now / before).powi(doublings as i32) <= tolerance
    }

    /// The width that would meet the tolerance, as errors fall geometrically with the degree.
    fn needed(&self, d: usize, tolerance: f64) -> Option<f64> {
        let &(wide, now) = self.placed.last()?;
        let rate_over = |degrees: usize| {
            let lower = |rung: &&(usize, f64)| degree_of(rung.0, d) + degrees <= degree_of(wide, d);
            let &(narrow, before) = self.placed.iter().rfind(lower)?;
            Some((before / now).ln() / (degree_of(wide, d) - degree_of(narrow, d)) as f64)
        };
        // One degree may gain nothing: a symmetric solution has no use for every second one.
        let rate = rate_over(1)?.max(rate_over(2).unwrap_or(f64::MIN));
        let degree = degree_of(wide, d) as f64 + ((now / tolerance).ln() / rate).ceil().max(1.0);
        Some(if rate > 0.0 && degree < MAX_COLUMNS as f64 {
            width_of(degree as usize, d) as f64
        } else {
            f64::MAX
        })
    }
}

/// Whether the frequency is ours to choose, and no halving can make up for a poor choice.
fn tunes(site: &Site<'_>) -> bool {
    let options = site.options;
    let sines = options.activation.is_none_or(|own| own == Activation::Sine);
    site.dimension() > 3
        && sines
        && options.frequency.is_none()
        && options.train_hidden != Some(true)
}

/// A layer with the usual frequency, or with `least` if that is higher.
fn placed(site: &Site<'_>, width: usize, least: f64) -> Result<Refinement, Error> {
    let usual = site.layer_of(width, 1.0)?;
    let stretch = least / usual.frequency;
    Ok(Refinement::Layer(if stretch > 1.0 { site.layer_of(width, stretch)? } else { usual }, false))
}

fn first_trained(dimension: usize) -> usize {
    (4 * dimension).min(MOST_TRAINED / 2 / (dimension + 1)).max(2)
}

/// A layer to train, which starts from the neurons of `last` and from new ones.
fn trained(site: &Site<'_>, width: usize, last: Option<&Network>) -> Result<Refinement, Error> {
    let (d, layer) = (site.dimension(), site.layer_of(width, 1.0)?);
    let frequency =
        site.options.frequency(d).unwrap_or(vec![0.4 * crate::network::nyquist(width, d); d]);
    let mut network = layer.network.clone().placed(&frequency, site.options.seed)?;
    // Distinct phases, since a sine and a cosine of one frequency would move as one.
    for neuron in 0..width {
        let bias = network.hidden_index(d, neuron);
        network.parameters[bias] += neuron as f64;
    }
    for (last, neuron) in last
        .into_iter()
        .flat_map(|last| (0..last.width.min(width)).map(move |neuron| (last, neuron)))
    {
        network
            .set_neuron(neuron * width / last.width, (0..=d).map(|axis| last.weight(axis, neuron)));
    }
    Ok(Refinement::Layer(
        Arc::new(Layer { network, trained: true, bases: Default::default(), ..*layer }),
        false,
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_degree_that_gains_nothing_does_not_hide_the_rate() {
        let placed = [(6, 1e-2), (7, 1e-4), (8, 1.1e-4)].map(|(k, error)| (width_of(k, 5), error));
        let ladder = Ladder { placed: placed.into(), ..Ladder::default() };
        // Two degrees gained a factor of 90.
        assert_eq!(ladder.needed(5, 2e-6), Some(width_of(10, 5) as f64));
    }
}

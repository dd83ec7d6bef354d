//! The times at which a problem's events occur in a function.

use crate::partition::Piecewise;
use pde_problems::{Constraint, Error};

/// A time at which an event's expression crosses zero.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Crossing {
    /// The event's name.
    pub name: String,
    /// When it occurs.
    pub time: f64,
    /// Whether the expression goes from negative to positive as time goes on.
    pub rising: bool,
}

/// The crossings of some events within a span, from the end at which the whole solution has
/// its `origin`.
pub(crate) fn crossings<'a>(
    events: impl Iterator<Item = &'a Constraint>,
    function: &Piecewise,
    (start, end): (f64, f64),
    origin: f64,
) -> Result<Vec<Crossing>, Error> {
    /// For each stretch between two cuts in time: two for each degree of the widest network on a line.
    const SAMPLES: usize = 192;
    let (last, mut found) = (function.networks[0].dimension() - 1, Vec::new());
    for event in events {
        let cuts =
            function.cuts.iter().filter(|cut| cut.axis == last && start < cut.at && cut.at < end);
        let mut cuts: Vec<f64> = cuts.map(|cut| cut.at).chain([start, end]).collect();
        cuts.sort_by(f64::total_cmp);
        cuts.dedup();
        let within = |pair: &[f64]| {
            let (start, length) = (pair[0], pair[1] - pair[0]);
            (0..SAMPLES).map(move |k| start + length * k as f64 / SAMPLES as f64)
        };
        let (times, place): (Vec<f64>, _) =
            (cuts.windows(2).flat_map(within).chain([end]).collect(), event.sample(1, 0)?);
        let values = |times: &[f64]| {
            let points: Vec<Vec<f64>> =
                times.iter().map(|&time| [&place.point(0)[..last], &[time]].concat()).collect();
            let inputs = function.values(event.inputs(), times.len(), &|k| &points[k]);
            let value = |(k, &time): (usize, &f64)| {
                event.evaluate_at(
                    time,
                    &place,
                    0,
                    &inputs.row(k).iter().copied().collect::<Vec<_>>(),
                    &mut [],
                )
            };
            times.iter().enumerate().map(value).collect::<Result<Vec<f64>, Error>>()
        };
        let mut samples: Vec<(f64, f64)> = times.iter().copied().zip(values(&times)?).collect();
        // An expression that starts at zero has not crossed it, whatever the sign of its error.
        if origin == start || origin == end {
            let near = |k: usize| if origin == start { k } else { samples.len() - 1 - k };
            let (own, next) = (near(0), near(1));
            samples[own].1 *= f64::from(samples[own].1.abs() > 1e-3 * samples[next].1.abs());
        }
        samples.retain(|own| own.1 != 0.0);
        for pair in samples.windows(2).filter(|pair| (pair[0].1 < 0.0) != (pair[1].1 < 0.0)) {
            let (mut ends, rising) = ([pair[0].0, pair[1].0], pair[0].1 < 0.0);
            for _ in 0..f64::MANTISSA_DIGITS {
                let middle = f64::midpoint(ends[0], ends[1]);
                ends[usize::from((values(&[middle])?[0] < 0.0) != rising)] = middle;
            }
            found.push(Crossing { name: event.name().into(), time: ends[1], rising });
        }
    }
    found.sort_by(|a, b| (a.time - origin).abs().total_cmp(&(b.time - origin).abs()));
    Ok(found)
}

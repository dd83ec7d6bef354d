//! Which axes a picture shows, and where the others are held.

use super::plot::Plot;
use crate::Error;
use crate::error::check_count;

const MOST_FRAMES: usize = 24;

pub(super) struct View {
    /// One or two.
    pub axes: Vec<usize>,
    /// For each frame, a point with the coordinates that are held, and those in words.
    pub frames: Vec<(Vec<f64>, String)>,
}

impl View {
    pub fn new(plot: &Plot<'_>) -> Result<Self, Error> {
        let ((lower, upper), names) = (plot.extent.solution.bounds(), plot.extent.axis_names());
        let (last, timed) = (lower.len() - 1, plot.extent.problem.domain().has_time());
        plot.time
            .map_or(Ok(()), |time| plot.extent.solution.check_time(plot.extent.problem, time))?;
        plot.frames.map_or(Ok(()), |count| check_count("number of frames", count, MOST_FRAMES))?;
        let places = plot.frames.map_or(Vec::new(), |count| plot.extent.along_last_axis(count));
        let mut held = vec![None; lower.len()];
        let along_last = plot.time.iter().chain(places.first()).map(|&value| (last, value));
        for (axis, value) in plot.slices.iter().copied().chain(along_last) {
            if axis > last || !(lower[axis]..=upper[axis]).contains(&value) {
                return Err(Error::option(
                    "slice",
                    format!(
                        "axis {axis} has no {value}; the solution lies from {lower:?} to {upper:?}"
                    ),
                ));
            } else if held[axis].replace(value).is_some() {
                return Err(Error::option(
                    "slice",
                    format!("{} is chosen twice; keep one", names[axis]),
                ));
            }
        }
        let mut axes: Vec<usize> = (0..=last).filter(|&axis| held[axis].is_none()).collect();
        for axis in axes.split_off(axes.len().min(2)) {
            held[axis] = Some(if timed && axis == last {
                upper[axis]
            } else {
                f64::midpoint(lower[axis], upper[axis])
            });
        }
        if axes.is_empty() {
            return Err(Error::option("slice", "no axis is left to draw along; hold fewer"));
        }
        let frame = |place: Option<f64>| {
            let value = |axis: usize| place.filter(|_| axis == last).or(held[axis]);
            let words = (0..=last).filter_map(|axis| {
                Some(format!(
                    "{} = {}",
                    names[axis],
                    short(value(axis)?, upper[axis] - lower[axis])
                ))
            });
            (
                (0..=last).map(|axis| value(axis).unwrap_or(lower[axis])).collect(),
                words.collect::<Vec<_>>().join(", "),
            )
        };
        let frames = if places.is_empty() {
            vec![frame(None)]
        } else {
            places.into_iter().map(Some).map(frame).collect()
        };
        Ok(Self { axes, frames })
    }
}

/// A coordinate to a thousandth of its axis's `length`.
fn short(value: f64, length: f64) -> String {
    let digits = ((value.abs() / length).log10().ceil() + 3.0).clamp(0.0, 16.0) as usize;
    let rounded = if value.abs() < 1e-9 * length {
        0.0
    } else {
        format!("{value:.digits$e}").parse().unwrap_or(value)
    };
    let plain = rounded == 0.0 || (1e-3..1e6).contains(&rounded.abs());
    if plain { format!("{rounded}") } else { format!("{rounded:e}") }.replace('-', "−")
}

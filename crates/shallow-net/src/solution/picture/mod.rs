//! Pictures, which are made as SVG and may be rendered to PNG. `docs/results.md` has a gallery.

mod bands;
mod chart;
mod flow;
mod lines;
mod map;
mod plot;
mod raster;
mod svg;
mod view;

pub use chart::Chart;
pub use plot::Plot;

use super::check_shape;
use super::quantity::{Extent, Probe};
use crate::Error;
use std::path::Path;
use view::View;

/// The points of a curve.
const SAMPLES: usize = 2000;

impl Plot<'_> {
    /// Writes a `.png` or `.svg` file.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        svg::save(path.as_ref(), || self.to_svg())
    }

    /// The bytes of a PNG file.
    pub fn to_png(&self) -> Result<Vec<u8>, Error> {
        svg::to_png(&self.to_svg()?)
    }

    /// The text of an SVG file.
    pub fn to_svg(&self) -> Result<String, Error> {
        let Extent { solution, problem } = self.extent;
        check_shape(problem, &solution.networks()[0], "problem")?;
        if self.limits.is_some_and(|own| svg::range(own.into_iter()) != own) {
            return Err(Error::option(
                "range",
                "give two finite values, the first clearly below the second",
            ));
        } else if self.quantity.is_none() && solution.report.leaf_errors().is_empty() {
            return Err(Error::query(
                "this solution's leaves have no errors; plot a field with `leaves`",
            ));
        }
        let view = View::new(self)?;
        let probe =
            self.quantity.as_ref().map(|own| Probe::new(solution, problem, own)).transpose()?;
        let name = probe.as_ref().map_or("log₁₀ of the leaf's error", |probe| &probe.name);
        let values = |points: &[f64]| {
            probe.as_ref().map_or_else(|| self.leaf_errors(points), |probe| probe.at(points))
        };
        let held = if let [(_, words)] = &view.frames[..] { words } else { "" };
        let title = [self.title.as_str(), held]
            .into_iter()
            .filter(|own| !own.is_empty())
            .collect::<Vec<_>>()
            .join(", ");
        let [axis] = view.axes[..] else { return map::draw(self, &view, (&title, name), &values) };
        if self.vector.is_some() || self.diverging.is_some() || (self.leaves && probe.is_some()) {
            return Err(Error::option(
                "picture",
                "a curve has no arrows, leaves or colours; leave them out",
            ));
        }
        let (mut chart, (lower, upper)) =
            (Chart::new(title, &self.extent.axis_names()[axis], name), solution.bounds());
        chart.limits = self.limits;
        // The leaves' middles keep a thin layer from falling between even points.
        let middles = solution.networks().iter().map(|own| own.frame.centre[axis]).take(SAMPLES);
        let even = (0..=SAMPLES)
            .map(|k| lower[axis] + (upper[axis] - lower[axis]) * k as f64 / SAMPLES as f64);
        let mut places: Vec<f64> =
            even.chain(middles).map(|x| x.clamp(lower[axis], upper[axis])).collect();
        places.sort_by(f64::total_cmp);
        for (base, words) in &view.frames {
            let point =
                |&x: &f64| (0..base.len()).map(move |k| if k == axis { x } else { base[k] });
            let points: Vec<f64> = places.iter().flat_map(point).collect();
            let shown = |(value, point): (f64, &[f64])| {
                (point[axis], if self.extent.contains(point) { value } else { f64::NAN })
            };
            chart = chart
                .line(words, values(&points).into_iter().zip(points.chunks(base.len())).map(shown));
        }
        Ok(chart.to_svg())
    }

    /// The logarithm of the error of each point's leaf.
    fn leaf_errors(&self, points: &[f64]) -> Vec<f64> {
        let (solution, d) = (self.extent.solution, self.extent.solution.lower.len());
        let mut out = vec![f64::NAN; points.len() / d];
        for (leaf, members) in solution.function.groups(out.len(), &|k| &points[k * d..][..d], None)
        {
            let error = solution.report.leaf_errors()[leaf].clamp(0.1 * f64::EPSILON, 1.0);
            members.into_iter().for_each(|k| out[k] = error.log10());
        }
        out
    }
}

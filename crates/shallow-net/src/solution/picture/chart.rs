//! Lines on common axes.

use super::lines::simplify;
use super::svg::{
    self, LETTER, Page, Panel, Pixel, multiples, path, range, round_step, ticks, widest,
};
use crate::Error;
use std::path::Path;

const SIZE: Pixel = [560.0, 360.0];
/// A line with at most this many points gets markers.
const FEW: usize = 40;
/// Okabe and Ito's colours, which stay apart under colour blindness.
const COLOURS: [&str; 7] =
    ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#000", "#56b4e9"];

/// Named lines on common axes, such as a solution beside readings. Needs the feature `pictures`.
///
/// ```
/// let chart = shallow_net::Chart::new("Decay", "t", "u").log_y();
/// assert!(chart.line("exact", (0..9).map(|t| (t.into(), 0.5f64.powi(t)))).to_svg().contains("Decay"));
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Chart {
    title: String,
    /// Each axis's name, and whether it is logarithmic.
    axes: [(String, bool); 2],
    lines: Vec<(String, Vec<[f64; 2]>)>,
    /// The ends of the upright axis, if they are given.
    pub(super) limits: Option<[f64; 2]>,
}

impl Chart {
    /// An empty chart with a title and the names of its axes.
    pub fn new(title: impl Into<String>, x: impl Into<String>, y: impl Into<String>) -> Self {
        Self {
            title: title.into(),
            axes: [(x.into(), false), (y.into(), false)],
            lines: Vec::new(),
            limits: None,
        }
    }

    /// Makes the level axis logarithmic.
    pub fn log_x(mut self) -> Self {
        self.axes[0].1 = true;
        self
    }

    /// Makes the upright axis logarithmic.
    pub fn log_y(mut self) -> Self {
        self.axes[1].1 = true;
        self
    }

    /// Adds a line. A point that the axes cannot show leaves a gap.
    pub fn line(
        mut self,
        name: impl Into<String>,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        self.lines.push((name.into(), points.into_iter().map(Into::into).collect()));
        self
    }

    /// Writes a `.png` or `.svg` file.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        svg::save(path.as_ref(), || Ok(self.to_svg()))
    }

    /// The text of an SVG file.
    pub fn to_svg(&self) -> String {
        let scaled = |point: &[f64; 2]| {
            [0, 1].map(|k| if self.axes[k].1 { point[k].log10() } else { point[k] })
        };
        let ranges = [0, 1].map(|k| {
            let [low, high] =
                range(self.lines.iter().flat_map(|line| &line.1).map(|point| scaled(point)[k]));
            let margin = 0.04 * k as f64 * (high - low);
            let own = if self.axes[k].1 {
                [(low - 0.05).floor(), (high + 0.05).ceil()]
            } else {
                [low - margin, high + margin]
            };
            self.limits.filter(|_| k == 1).unwrap_or(own)
        });
        let marks = [0, 1].map(|k| match self.axes[k].1 {
            true => {
                let powers = multiples(
                    ranges[k],
                    round_step(((ranges[k][1] - ranges[k][0]) / 9.0).max(1.0)),
                );
                powers.into_iter().map(|(value, label)| (value, format!("1e{label}"))).collect()
            }
            false => ticks(ranges[k], k, SIZE[k]),
        });
        let (mut page, panel) = (
            Page::default(),
            Panel { corner: [44.0 + widest(&marks[1]), 44.0], size: SIZE, ranges },
        );
        let across = |k: usize, value: f64| {
            ranges[1 - k]
                .map(|end| panel.pixel(if k == 0 { [value, end] } else { [end, value] }))
                .to_vec()
        };
        for (k, marks) in marks.iter().enumerate() {
            page.stroke(
                &path(&marks.iter().map(|mark| across(k, mark.0)).collect::<Vec<_>>()),
                "#e4e4e4",
                1.0,
            );
            page.axis(&panel, k, &self.axes[k].0, marks);
        }
        let (right, named) = (panel.corner[0] + SIZE[0], self.lines.len() > 1);
        for (index, (name, points)) in self.lines.iter().enumerate() {
            let colour = COLOURS[index % COLOURS.len()];
            let shown = |point: &[f64; 2]| {
                (0..2).all(|k| (ranges[k][0]..=ranges[k][1]).contains(&point[k]))
            };
            let points: Vec<[f64; 2]> = points.iter().map(scaled).collect();
            let pieces: Vec<Vec<Pixel>> = points
                .split(|point| !shown(point))
                .map(|piece| piece.iter().map(|&own| panel.pixel(own)).collect())
                .collect();
            page.stroke(
                &path(&pieces.iter().map(|piece| simplify(piece)).collect::<Vec<_>>()),
                colour,
                1.8,
            );
            for [x, y] in pieces.iter().flatten().filter(|_| points.len() <= FEW) {
                page.add(format!(r#"<circle cx="{x:.1}" cy="{y:.1}" r="3" fill="{colour}"/>"#));
            }
            if named {
                let y = panel.corner[1] + 10.0 + 20.0 * index as f64;
                page.stroke(&path(&[vec![[right + 14.0, y], [right + 34.0, y]]]), colour, 1.8);
                page.text([right + 40.0, y + 4.5], "start", "", name);
            }
        }
        let longest =
            self.lines.iter().map(|line| line.0.chars().count().min(60)).max().filter(|_| named);
        let legend = longest.map_or(0.0, |letters| 20.0 + LETTER.1 * letters as f64);
        page.finish(
            [right + 30.0 + legend, 100.0 + SIZE[1].max(20.0 * self.lines.len().min(50) as f64)],
            &self.title,
        )
    }
}

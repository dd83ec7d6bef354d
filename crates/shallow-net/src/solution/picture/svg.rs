//! The pieces of an SVG file, its axes, and its conversion to PNG.

use crate::Error;
use crate::solution::write::{format_of, write};
use resvg::usvg;
use std::path::Path;

/// A place on the page in pixels, from the upper left.
pub(super) type Pixel = [f64; 2];

/// The size of the lettering, and the mean width of a letter at that size.
pub(super) const LETTER: (f64, f64) = (13.0, 8.0);
/// A PNG has this many dots for each pixel along a side, which is enough for print.
const DOTS: f32 = 2.0;

#[derive(Default)]
pub(super) struct Page {
    body: String,
}

/// A box on the page, with the values at the ends of each of its axes.
#[derive(Clone, Copy)]
pub(super) struct Panel {
    pub corner: Pixel,
    pub size: Pixel,
    pub ranges: [[f64; 2]; 2],
}

impl Panel {
    pub fn pixel(&self, values: [f64; 2]) -> Pixel {
        let [across, up] = [0, 1]
            .map(|k| (values[k] - self.ranges[k][0]) / (self.ranges[k][1] - self.ranges[k][0]));
        [self.corner[0] + across * self.size[0], self.corner[1] + (1.0 - up) * self.size[1]]
    }
}

impl Page {
    pub fn add(&mut self, element: impl AsRef<str>) {
        self.body.extend([element.as_ref(), "\n"]);
    }

    /// Text that stays text. XML has no place for control characters at all.
    pub fn text(&mut self, [x, y]: Pixel, anchor: &str, attributes: &str, text: &str) {
        let escape = |letter: char| match letter {
            '<' => "&lt;".into(),
            '>' => "&gt;".into(),
            '&' => "&amp;".into(),
            _ if letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}') => " ".into(),
            _ => letter.to_string(),
        };
        let text: String = text.chars().map(escape).collect();
        self.add(format!(
            r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}"{attributes}>{text}</text>"#
        ));
    }

    /// Text that reads upwards.
    pub fn upright(&mut self, [x, y]: Pixel, text: &str) {
        self.text([x, y], "middle", &format!(r#" transform="rotate(-90 {x:.1} {y:.1})""#), text);
    }

    pub fn stroke(&mut self, path: &str, colour: &str, width: f64) {
        if !path.is_empty() {
            self.add(format!(
                r#"<path d="{path}" fill="none" stroke="{colour}" stroke-width="{width}"/>"#
            ));
        }
    }

    /// The ticks and the name of the axis along the bottom (0) or the left (1) of a panel.
    pub fn axis(&mut self, panel: &Panel, axis: usize, name: &str, ticks: &[(f64, String)]) {
        /// Between the panel and its axis.
        const GAP: f64 = 4.0;
        let [x, y] = [panel.corner[0] - GAP, panel.corner[1] + panel.size[1] + GAP];
        let mut marks = [
            path(&[vec![[x + GAP, y], [x + GAP + panel.size[0], y]]]),
            path(&[vec![[x, panel.corner[1]], [x, y - GAP]]]),
        ][axis]
            .clone();
        for (value, label) in ticks {
            let at = panel.pixel([*value; 2])[axis];
            marks +=
                &path(
                    &[[vec![[at, y], [at, y + 5.0]], vec![[x, at], [x - 5.0, at]]][axis].clone()],
                );
            self.text(
                [[at, y + 19.0], [x - 8.0, at + 4.5]][axis],
                ["middle", "end"][axis],
                "",
                label,
            );
        }
        self.stroke(&marks, "#000", 0.8);
        match axis {
            0 => self.text([panel.corner[0] + 0.5 * panel.size[0], y + 37.0], "middle", "", name),
            _ => self
                .upright([x - 16.0 - widest(ticks), panel.corner[1] + 0.5 * panel.size[1]], name),
        }
    }

    pub fn finish(mut self, [width, height]: Pixel, title: &str) -> String {
        let size = (1.7 * width / title.chars().count().max(1) as f64).min(16.0);
        self.text([0.5 * width, 24.0], "middle", &format!(r#" font-size="{size:.1}""#), title);
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" width=\"{width:.0}\" height=\"{height:.0}\" \
             viewBox=\"0 0 {width:.0} {height:.0}\" font-family=\"DejaVu Sans, sans-serif\" font-size=\"{}\" stroke-linejoin=\"round\">\n\
             <rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n{}</svg>\n",
            LETTER.0, self.body
        )
    }
}

/// The data of a path through some lines.
pub(super) fn path(lines: &[Vec<Pixel>]) -> String {
    let line = |line: &Vec<Pixel>| {
        let points: Vec<String> = line.iter().map(|[x, y]| format!("{x:.1} {y:.1}")).collect();
        format!("M{}", points.join(" "))
    };
    lines.iter().filter(|line| line.len() > 1).map(line).collect()
}

/// The width of the longest label.
pub(super) fn widest(ticks: &[(f64, String)]) -> f64 {
    LETTER.1 * ticks.iter().map(|tick| tick.1.chars().count()).max().unwrap_or(0) as f64
}

/// The least of 1, 2 and 5 times a power of ten that is at least `least`.
pub(super) fn round_step(least: f64) -> f64 {
    let power = 10f64.powf(least.log10().floor());
    [1.0, 2.0, 5.0]
        .map(|own| own * power)
        .into_iter()
        .find(|&step| step >= least * (1.0 - 1e-9))
        .unwrap_or(10.0 * power)
}

/// The labelled multiples of `step` within a range, with just the digits that tell them apart.
pub(super) fn multiples([low, high]: [f64; 2], step: f64) -> Vec<(f64, String)> {
    let (size, last_digit) = (low.abs().max(high.abs()), (step.log10() + 1e-9).floor());
    let label = |value: f64| match value {
        0.0 => "0".into(),
        _ if (1e-2..1e5).contains(&size) => format!("{value:.*}", (-last_digit).max(0.0) as usize),
        _ => format!(
            "{value:.*e}",
            ((value.abs().log10() + 1e-9).floor() - last_digit).max(0.0) as usize
        ),
    };
    let indices = (low / step - 1e-6).ceil() as i64..=(high / step + 1e-6).floor() as i64;
    indices
        .map(|index| index as f64 * step)
        .map(|value| (value, label(value).replace('-', "−")))
        .collect()
}

/// Round values within a range, whose labels fit along the bottom (0) or the left (1) in this many pixels.
pub(super) fn ticks(range: [f64; 2], axis: usize, pixels: f64) -> Vec<(f64, String)> {
    let spaced =
        |gap: f64| multiples(range, round_step((range[1] - range[0]) * (gap / pixels).min(0.4)));
    if axis == 0 { spaced((widest(&spaced(60.0)) + 16.0).max(48.0)) } else { spaced(36.0) }
}

/// The range of the finite values, widened if they are alike but for round-off.
pub(super) fn range(values: impl Iterator<Item = f64>) -> [f64; 2] {
    let finite = values.filter(|value| value.is_finite());
    let [low, high] =
        finite.fold([f64::MAX, f64::MIN], |[low, high], value| [low.min(value), high.max(value)]);
    match high - low {
        ..0.0 => [0.0, 1.0],
        span if span <= 1e-12 * high.abs() || !span.is_normal() => {
            let margin = Some(0.1 * high.abs()).filter(|own| own.is_normal()).unwrap_or(1.0);
            [high - margin, high + margin]
        }
        _ => [low, high],
    }
}

pub(super) fn to_png(svg: &str) -> Result<Vec<u8>, Error> {
    let failed = |reason: &dyn std::fmt::Display| {
        Error::query(format!("the picture cannot be drawn: {reason}"))
    };
    let mut fonts = usvg::fontdb::Database::new();
    fonts.load_font_data(dejavu::sans::regular().to_vec());
    let fonts = usvg::FontdbResolver::new(|| fonts);
    let resolvers = usvg::Resolvers { font: &fonts, ..Default::default() };
    let tree = usvg::Tree::from_str(svg, &usvg::Options::default(), &resolvers)
        .map_err(|error| failed(&error))?;
    let [width, height] =
        [tree.size().width(), tree.size().height()].map(|side| (DOTS * side) as u32);
    let mut dots =
        resvg::tiny_skia::Pixmap::new(width, height).ok_or_else(|| failed(&"it has no size"))?;
    resvg::render(&tree, resvg::tiny_skia::Transform::from_scale(DOTS, DOTS), &mut dots.as_mut());
    dots.encode_png().map_err(|error| failed(&error))
}

/// Writes a picture as its file's name asks.
pub(super) fn save(path: &Path, svg: impl FnOnce() -> Result<String, Error>) -> Result<(), Error> {
    write(
        path,
        &if format_of(path, &["png", "svg"])? == 0 {
            to_png(&svg()?)?
        } else {
            svg()?.into_bytes()
        },
    )
}

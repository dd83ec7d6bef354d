//! Bands of colour between round levels, and their bar.

use super::raster::Raster;
use super::svg::{Page, Panel, multiples, round_step, widest};
use crate::Error;
use base64::Engine;

/// The most bands.
const BANDS: f64 = 24.0;
/// Values are signed if they reach this share of their extent on the other side of zero.
const SIGNED: f64 = 0.05;

pub(super) struct Bands {
    step: f64,
    /// The lowest level, in steps.
    first: f64,
    colours: Vec<colorous::Color>,
    pub diverging: bool,
}

impl Bands {
    /// Bands that cover a range, or that are at least `least_step` wide.
    pub fn new([low, high]: [f64; 2], diverging: Option<bool>, least_step: f64) -> Self {
        let diverging = diverging.unwrap_or(high.min(-low) > SIGNED * high.max(-low));
        let [low, high] = if diverging { [-high.max(-low), high.max(-low)] } else { [low, high] };
        let step = round_step((high - low) / (BANDS - 2.0)).max(least_step);
        // A solution may overshoot a round value by its error, which is not worth a band.
        let first = (low / step + 0.01).floor();
        let count = ((high / step - 0.01).ceil() - first).max(1.0);
        let colour = |index: usize| match (index as f64 + 0.5) / count {
            share if diverging => colorous::RED_BLUE.eval_continuous(1.0 - share),
            share => colorous::VIRIDIS.eval_continuous(share),
        };
        Self { step, first, colours: (0..count as usize).map(colour).collect(), diverging }
    }

    fn level(&self, index: usize) -> f64 {
        (self.first + index as f64) * self.step
    }

    /// The levels between bands.
    pub fn levels(&self) -> impl Iterator<Item = f64> {
        (1..self.colours.len()).map(|index| self.level(index))
    }

    /// An image with each pixel in its band's colour, or white if it has no value. As paths, a noisy
    /// quantity would take megabytes.
    pub fn image(&self, raster: &Raster<f64>) -> Result<String, Error> {
        let (count, [width, height], mut bytes) = (self.colours.len(), raster.size, Vec::new());
        let band = |value: &f64| match value.is_finite() {
            true => ((value / self.step - self.first) as usize).min(count - 1) as u8,
            false => count as u8,
        };
        let mut encoder = png::Encoder::new(&mut bytes, width as u32, height as u32);
        encoder.set_color(png::ColorType::Indexed);
        encoder.set_filter(png::Filter::NoFilter);
        encoder.set_palette(
            self.colours.iter().flat_map(|own| own.as_array()).chain([255; 3]).collect::<Vec<_>>(),
        );
        let pixels: Vec<u8> = raster.values.iter().map(band).collect();
        (encoder.write_header().and_then(|mut writer| writer.write_image_data(&pixels)))
            .map_err(|error| Error::query(format!("the picture cannot be encoded: {error}")))?;
        let data = base64::engine::general_purpose::STANDARD.encode(bytes);
        Ok(format!(
            r#"<image width="{width}" height="{height}" xlink:href="data:image/png;base64,{data}"/>"#
        ))
    }

    /// Draws the bar with its corner here and this height, and returns its right edge.
    pub fn bar(&self, page: &mut Page, [x, y]: [f64; 2], height: f64, name: &str) -> f64 {
        const WIDTH: f64 = 16.0;
        let (count, ends) =
            (self.colours.len(), [0, self.colours.len()].map(|index| self.level(index)));
        let (panel, thick) = (
            Panel { corner: [x, y], size: [WIDTH, height], ranges: [[0.0, 1.0], ends] },
            height / count as f64,
        );
        for (index, colour) in self.colours.iter().enumerate() {
            // Each reaches to the top, under the later ones, which leaves no seams.
            let rest = height - thick * index as f64;
            page.add(format!(r##"<rect x="{x:.1}" y="{y:.1}" width="{WIDTH}" height="{rest:.1}" fill="#{colour:x}"/>"##));
        }
        let wanted = (ends[1] - ends[0]) * 26.0 / height;
        let fits = |step: &f64| *step >= wanted && (step / round_step(*step) - 1.0).abs() < 1e-9;
        let step = [1.0, 2.0, 4.0, 5.0, 10.0].map(|times| times * self.step).into_iter().find(fits);
        let ticks = multiples(ends, step.unwrap_or(10.0 * self.step));
        let mut marks = format!("M{x:.1} {y:.1}h{WIDTH}v{height:.1}h-{WIDTH}z");
        for (value, label) in &ticks {
            let at = panel.pixel([0.0, *value])[1];
            marks += &format!("M{:.1} {at:.1}h4", x + WIDTH);
            page.text([x + WIDTH + 7.0, at + 4.5], "start", "", label);
        }
        page.stroke(&marks, "#000", 0.8);
        let right = x + WIDTH + 26.0 + widest(&ticks);
        page.upright([right, y + 0.5 * height], name);
        right + 14.0
    }
}

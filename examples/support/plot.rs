//! Pictures, as SVG.

use crate::cli::Fallible;
use crate::export::axis_names;
use pde_problems::Domain;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::colors::colormaps::ViridisRGB;

const SIZE: (u32, u32) = (720, 520);
const FONT: &str = "sans-serif";
/// The samples of a curve, and the cells along each side of a map.
const SAMPLES: usize = 2000;
const CELLS: usize = 160;
const SHADES: f64 = 48.0;
/// Okabe and Ito's colours, which stay apart under colour blindness.
const COLOURS: [RGBColor; 6] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    BLACK,
];

/// A named line.
pub type Series = (String, Vec<(f64, f64)>);

/// An axis's label, and whether it is logarithmic.
pub type Axis<'a> = (&'a str, bool);

fn render(
    title: &str,
    draw: impl FnOnce(DrawingArea<SVGBackend<'_>, Shift>) -> Fallible<()>,
) -> Fallible<String> {
    let mut svg = String::new();
    {
        let root = SVGBackend::with_string(&mut svg, SIZE).into_drawing_area();
        root.fill(&WHITE)?;
        draw(root.margin(12, 4, 4, 4).titled(title, (FONT, 22))?)?;
        root.present()?;
    }
    // plotters escapes markup in text, but XML has no place for control characters at all.
    let svg: String = svg
        .chars()
        .filter(|&c| (!c.is_control() || c == '\n') && !matches!(c, '\u{fffe}' | '\u{ffff}'))
        .collect();
    Ok(svg.replace("<rect ", "<rect shape-rendering=\"crispEdges\" ").replace(" opacity=\"1\"", ""))
}

fn label(value: f64, span: f64) -> String {
    let size = value.abs().max(span);
    let digits = (size / span).log10().ceil() as usize + 1;
    match value {
        _ if value.abs() < 1e-9 * span => "0".into(),
        _ if (1e-2..1e4).contains(&size) => {
            format!("{value:.*}", (1.3 - span.log10()).ceil().max(0.0) as usize)
        }
        _ => format!("{value:.digits$e}"),
    }
}

/// The range of the finite values, widened if they are all alike.
fn range(values: impl Iterator<Item = f64>) -> std::ops::Range<f64> {
    let (low, high) = values
        .filter(|value| value.is_finite())
        .fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
    match high - low {
        ..0.0 => 0.0..1.0,
        span if span <= 1e-12 * high.abs() => {
            low - 0.5 * low.abs().max(1e-300)..high + 0.5 * high.abs().max(1e-300)
        }
        _ => low..high,
    }
}

/// Lines on common axes. A point that is not finite leaves a gap, and short lines get markers.
pub fn lines(title: &str, x: Axis<'_>, y: Axis<'_>, series: &[Series]) -> Fallible<String> {
    let scaled = |value: f64, axis: Axis<'_>| if axis.1 { value.log10() } else { value };
    let series: Vec<_> = series
        .iter()
        .map(|(name, points)| {
            (name, points.iter().map(|&(a, b)| (scaled(a, x), scaled(b, y))).collect::<Vec<_>>())
        })
        .collect();
    let [across, up] = [(x, 0.0), (y, 0.04)]
        .into_iter()
        .enumerate()
        .map(|(k, (axis, margin))| {
            let span = range(
                series.iter().flat_map(|line| line.1.iter().map(|point| [point.0, point.1][k])),
            );
            let margin = margin * (span.end - span.start);
            if axis.1 {
                (span.start - 0.05).floor()..(span.end + 0.05).ceil()
            } else {
                span.start - margin..span.end + margin
            }
        })
        .collect::<Vec<_>>()
        .try_into()
        .map_err(|_| "two axes")?;
    let tick = |value: f64, axis: Axis<'_>, span: &std::ops::Range<f64>| match axis.1 {
        true if (value - value.round()).abs() < 1e-6 => format!("1e{}", value.round() + 0.0),
        true => String::new(),
        false => label(value, span.end - span.start),
    };
    render(title, |area| {
        let mut chart = ChartBuilder::on(&area)
            .margin(10)
            .margin_right(30)
            .x_label_area_size(48)
            .y_label_area_size(84)
            .build_cartesian_2d(across.clone(), up.clone())?;
        let (x_tick, y_tick) =
            (|value: &f64| tick(*value, x, &across), |value: &f64| tick(*value, y, &up));
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.1))
            .label_style((FONT, 16))
            .x_desc(x.0)
            .y_desc(y.0)
            .x_label_formatter(&x_tick)
            .y_label_formatter(&y_tick)
            .draw()?;
        for ((name, points), colour) in series.iter().zip(COLOURS.into_iter().cycle()) {
            let (style, finite) = (colour.stroke_width(2), |point: &(f64, f64)| {
                point.0.is_finite() && point.1.is_finite()
            });
            let pieces = points
                .split(|point| !finite(point))
                .map(|piece| PathElement::new(piece.to_vec(), style));
            chart
                .draw_series(pieces)?
                .label(*name)
                .legend(move |(x, y)| PathElement::new([(x, y), (x + 18, y)], style));
            chart.draw_series(
                points
                    .iter()
                    .filter(|point| points.len() <= 40 && finite(point))
                    .map(|&point| Circle::new(point, 3, colour.filled())),
            )?;
        }
        if series.len() > 1 {
            let position =
                if y.1 { SeriesLabelPosition::LowerLeft } else { SeriesLabelPosition::UpperRight };
            chart
                .configure_series_labels()
                .position(position)
                .label_font((FONT, 16))
                .background_style(WHITE.mix(0.85))
                .border_style(BLACK.mix(0.3))
                .draw()?;
        }
        Ok(())
    })
}

/// Draws `values` over a domain: a curve in one dimension, and otherwise a map of the first axis
/// against time or the second, through the middle of the rest. Nothing is drawn outside the domain.
pub fn field(
    title: &str,
    domain: &Domain,
    values: impl FnOnce(&[Vec<f64>]) -> Fallible<Vec<f64>>,
) -> Fallible<String> {
    let (d, names) = (domain.dimension(), axis_names(domain));
    let along = |axis: usize, share: f64| {
        (1.0 - share) * domain.lower()[axis] + share * domain.upper()[axis]
    };
    let second = if domain.space_dimension() == 1 { d - 1 } else { 1 };
    let share = |index: usize, axis: usize| match axis {
        0 if d == 1 => index as f64 / (SAMPLES - 1) as f64,
        0 => ((index % CELLS) as f64 + 0.5) / CELLS as f64,
        _ if axis == second => ((index / CELLS) as f64 + 0.5) / CELLS as f64,
        _ => 0.5,
    };
    let points: Vec<Vec<f64>> = (0..if d == 1 { SAMPLES } else { CELLS * CELLS })
        .map(|index| (0..d).map(|axis| along(axis, share(index, axis))).collect())
        .collect();
    let inside: Vec<Vec<f64>> =
        points.iter().filter(|point| domain.contains(point)).cloned().collect();
    let mut found = values(&inside)?.into_iter();
    let values: Vec<f64> = points
        .iter()
        .map(
            |point| {
                if domain.contains(point) { found.next().unwrap_or(f64::NAN) } else { f64::NAN }
            },
        )
        .collect();
    if d == 1 {
        return lines(
            title,
            (&names[0], false),
            ("", false),
            &[(String::new(), points.iter().map(|point| point[0]).zip(values).collect())],
        );
    }
    let slice = if d > 2 { ", other axes at mid-range" } else { "" };
    render(&format!("{title}{slice}"), |area| map(area, domain, second, &values))
}

fn map(
    area: DrawingArea<SVGBackend<'_>, Shift>,
    domain: &Domain,
    second: usize,
    values: &[f64],
) -> Fallible<()> {
    let (names, scale) = (axis_names(domain), range(values.iter().copied()));
    let [across, up] = [0, second].map(|axis| domain.lower()[axis]..domain.upper()[axis]);
    let (width, height, span) =
        (across.end - across.start, up.end - up.start, scale.end - scale.start);
    let shade = |value: f64| {
        value.is_finite().then(|| ((value - scale.start) / span * SHADES).floor().min(SHADES - 1.0))
    };
    let colour = |shade: f64| ViridisRGB::get_color(shade / (SHADES - 1.0)).filled();
    let (left, right) = area.split_horizontally(SIZE.0 - 130);
    // Two axes of space keep their proportions, within reason.
    let room = (f64::from(left.dim_in_pixel().0) - 92.0, f64::from(left.dim_in_pixel().1) - 68.0);
    let aspect = if second < domain.space_dimension() {
        (width / height).clamp(0.25, 4.0)
    } else {
        room.0 / room.1
    };
    let (spare_x, spare_y) = (
        (room.0 - room.1 * aspect).max(0.0) as u32,
        (room.1 - room.0 / aspect).max(0.0) as u32 / 2,
    );
    let (left, right) =
        (left.margin(spare_y, spare_y, spare_x, 0), right.margin(spare_y, spare_y, 0, 0));
    let mut chart = ChartBuilder::on(&left)
        .margin(10)
        .x_label_area_size(48)
        .y_label_area_size(72)
        .build_cartesian_2d(across.clone(), up.clone())?;
    let (x_tick, y_tick, value_tick) = (
        |x: &f64| label(*x, width),
        |y: &f64| label(*y, height),
        |value: &f64| label(*value, span),
    );
    chart
        .configure_mesh()
        .disable_mesh()
        .x_labels(6)
        .y_labels(6)
        .label_style((FONT, 16))
        .x_desc(&names[0])
        .y_desc(&names[second])
        .x_label_formatter(&x_tick)
        .y_label_formatter(&y_tick)
        .draw()?;
    let corner = |column: usize, row: usize| {
        (
            across.start + width * column as f64 / CELLS as f64,
            up.start + height * row as f64 / CELLS as f64,
        )
    };
    for (row, cells) in values.chunks(CELLS).enumerate() {
        let mut column = 0;
        // Neighbours of one shade make one rectangle, which keeps the file small.
        chart.draw_series(cells.chunk_by(|a, b| shade(*a) == shade(*b)).filter_map(|run| {
            column += run.len();
            shade(run[0]).map(|shade| {
                Rectangle::new(
                    [corner(column - run.len(), row), corner(column, row + 1)],
                    colour(shade),
                )
            })
        }))?;
    }
    let mut bar = ChartBuilder::on(&right)
        .margin(10)
        .margin_bottom(58)
        .right_y_label_area_size(80)
        .build_cartesian_2d(0.0..1.0, scale.clone())?;
    bar.configure_mesh()
        .disable_mesh()
        .disable_x_axis()
        .y_labels(7)
        .label_style((FONT, 16))
        .y_label_formatter(&value_tick)
        .draw()?;
    let level = |step: f64| scale.start + span * step / SHADES;
    bar.draw_series(
        (0..SHADES as u32).map(f64::from).map(|step| {
            Rectangle::new([(0.0, level(step)), (1.0, level(step + 1.0))], colour(step))
        }),
    )?;
    Ok(())
}

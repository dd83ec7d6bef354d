//! Maps over two axes, side by side on one scale.

use super::bands::Bands;
use super::flow::Flow;
use super::plot::Plot;
use super::raster::{Plane, Raster};
use super::svg::{Page, Panel, Pixel, path, range, ticks, widest};
use super::view::View;
use crate::Error;
use crate::solution::quantity::Probe;

/// The pixels of all maps together, and the most across the page and down one map.
const AREA: f64 = 230_000.0;
const ROOM: Pixel = [780.0, 460.0];
/// A thinner shape is stretched, or there would be nothing to see.
const THINNEST: f64 = 30.0;
/// The most bytes of contours. Beyond that they are those of noise, and left out.
const MOST_CONTOURS: usize = 90_000;

/// The panels of the frames, and whether their axes of space are out of proportion.
fn layout(plot: &Plot<'_>, view: &View) -> (Vec<Panel>, bool) {
    let (lower, upper) = plot.extent.solution.bounds();
    let (ranges, count) =
        ([0, 1].map(|k| [lower[view.axes[k]], upper[view.axes[k]]]), view.frames.len());
    let in_space = view.axes[1] < plot.extent.problem.domain().space_dimension();
    let wanted =
        if in_space { (ranges[0][1] - ranges[0][0]) / (ranges[1][1] - ranges[1][0]) } else { 1.4 };
    let aspect = wanted.clamp(THINNEST.recip(), THINNEST);
    let rows = (count as f64 * aspect / 2.0).sqrt().round().clamp(1.0, count as f64) as usize;
    let columns = count.div_ceil(rows);
    let width =
        (AREA * aspect / count as f64).sqrt().min(ROOM[0] / columns as f64).min(ROOM[1] * aspect);
    let size = [width, width / aspect].map(|side| side.round().max(2.0));
    let left = 44.0 + widest(&ticks(ranges[1], 1, size[1]));
    let (top, gaps) = (if count > 1 { 62.0 } else { 44.0 }, [(90.0 - size[0]).max(32.0), 34.0]);
    let corner = |index: usize| {
        [
            left + (index % columns) as f64 * (size[0] + gaps[0]),
            top + (index / columns) as f64 * (size[1] + gaps[1]),
        ]
    };
    (
        (0..count).map(|index| Panel { corner: corner(index), size, ranges }).collect(),
        aspect != wanted,
    )
}

/// `values` gives the quantity of this `name` at points.
pub(super) fn draw(
    plot: &Plot<'_>,
    view: &View,
    (title, name): (&str, &str),
    values: &dyn Fn(&[f64]) -> Vec<f64>,
) -> Result<String, Error> {
    let ((panels, stretched), axes) = (layout(plot, view), [view.axes[0], view.axes[1]]);
    let plane = |(panel, frame): (&Panel, &(Vec<f64>, String))| {
        Plane::new(plot.extent, *panel, axes, frame.0.clone())
    };
    let planes: Vec<Plane<'_>> = panels.iter().zip(&view.frames).map(plane).collect();
    let mut rasters: Vec<Raster<f64>> = planes.iter().map(|plane| plane.sample(values)).collect();
    let all = || rasters.iter().flat_map(|raster| &raster.values).copied();
    if !all().any(f64::is_finite) {
        return Err(Error::query(format!(
            "`{name}` has no value in this plane; choose another slice"
        )));
    }
    let bands = match plot.quantity {
        Some(_) => Bands::new(plot.limits.unwrap_or_else(|| range(all())), plot.diverging, 0.0),
        None => Bands::new(plot.limits.unwrap_or_else(|| range(all())), Some(false), 0.5),
    };
    rasters.iter_mut().zip(&planes).for_each(|(raster, plane)| raster.spread(&plane.inside));
    let contours =
        |raster: &Raster<f64>| bands.levels().map(|level| path(&raster.contour(level))).collect();
    let contours: Vec<String> =
        rasters.iter().filter(|_| !plot.leaves && plot.vector.is_none()).map(contours).collect();
    let legible = contours.iter().map(String::len).sum::<usize>() <= MOST_CONTOURS;
    let (vectors, names, mut page) =
        (vectors(plot, &planes)?, plot.extent.axis_names(), Page::default());
    let far =
        [0, 1].map(|k| panels.iter().map(|own| own.corner[k] + own.size[k]).fold(0.0, f64::max));
    for (index, plane) in planes.iter().enumerate() {
        let panel @ Panel { corner: [x, y], size, ranges } = plane.panel;
        page.add(format!(r#"<g transform="translate({x} {y})">"#));
        let outline = clip(&mut page, &format!("d{index}"), &plane.outline(&|_| true));
        page.add(bands.image(&rasters[index])?);
        page.stroke(
            contours.get(index).filter(|_| legible).map_or("", String::as_str),
            "#00000070",
            0.6,
        );
        page.stroke(
            vectors.get(index).map_or("", String::as_str),
            if bands.diverging { "#000" } else { "#fff" },
            0.9,
        );
        let regions = plot.extent.problem.regions();
        for (region, set) in regions.iter().enumerate() {
            let edge = clip(
                &mut page,
                &format!("d{index}r{region}"),
                &plane.outline(&|point| set.contains(point)),
            );
            page.stroke(&leaves(plot, plane, region), "#000", 0.4);
            page.add(format!("</g>{edge}"));
        }
        page.stroke(
            &if regions.is_empty() { leaves(plot, plane, 0) } else { String::new() },
            "#000",
            0.4,
        );
        page.add(format!("</g>{outline}</g>"));
        let outermost =
            [!panels[index + 1..].iter().any(|own| own.corner[0] == x), x == panels[0].corner[0]];
        for k in (0..2).filter(|&k| outermost[k]) {
            page.axis(&panel, k, &names[axes[k]], &ticks(ranges[k], k, size[k]));
        }
        if planes.len() > 1 {
            page.text([x + 0.5 * size[0], y - 7.0], "middle", "", &view.frames[index].1);
        }
    }
    let (top, height) = (panels[0].corner[1], (far[1] - panels[0].corner[1]).clamp(140.0, ROOM[1]));
    let right = bands.bar(&mut page, [far[0] + 26.0, top], height, name);
    let title = if stretched { format!("{title} (not to scale)") } else { title.into() };
    Ok(page.finish([right, (far[1] + 54.0).max(top + height + 16.0)], &title))
}

/// Opens a group that is clipped to an outline, and returns the element that draws that.
fn clip(page: &mut Page, id: &str, outline: &[Vec<Pixel>]) -> String {
    page.add(format!(
        r#"<clipPath id="c{id}"><path id="{id}" clip-rule="evenodd" d="{}"/></clipPath>"#,
        path(outline)
    ));
    page.add(format!(r#"<g clip-path="url(#c{id})">"#));
    format!(r##"<use xlink:href="#{id}" fill="none" stroke="#000"/>"##)
}

/// The edges of a region's leaves, if they are asked for.
fn leaves(plot: &Plot<'_>, plane: &Plane<'_>, region: usize) -> String {
    let (solution, panel) = (plot.extent.solution, Panel { corner: [0.0; 2], ..plane.panel });
    let mut bounds = [plane.base.clone(), plane.base.clone()];
    for axis in plane.axes {
        (bounds[0][axis], bounds[1][axis]) = (solution.lower[axis], solution.upper[axis]);
    }
    let boxes = if plot.leaves { solution.function.boxes(bounds) } else { Vec::new() };
    let edges = boxes.into_iter().filter(|own| own.0 == region).filter_map(|(_, _, corners)| {
        let [[left, bottom], [right, top]] =
            corners.map(|corner| panel.pixel(plane.axes.map(|axis| corner[axis])));
        // Its neighbours draw the other two.
        ((right - left).max(bottom - top) > 1.0)
            .then(|| format!("M{left:.1} {top:.1}V{bottom:.1}H{right:.1}"))
    });
    edges.collect()
}

/// For each plane, the path of the vector's arrows or streamlines, if there is one.
fn vectors(plot: &Plot<'_>, planes: &[Plane<'_>]) -> Result<Vec<String>, Error> {
    let Some((components, streams)) = &plot.vector else { return Ok(Vec::new()) };
    let probe = |k: usize| Probe::new(plot.extent.solution, plot.extent.problem, &components[k]);
    let probes = [probe(0)?, probe(1)?];
    let flow = |plane: &Plane<'_>| {
        Flow([0, 1].map(|k| {
            let Panel { size, ranges, .. } = plane.panel;
            let stretch = [1.0, -1.0][k] * size[k] / (ranges[k][1] - ranges[k][0]);
            plane.sample(|points| {
                probes[k].at(points).into_iter().map(|value| stretch * value).collect()
            })
        }))
    };
    let flows: Vec<Flow> = planes.iter().map(flow).collect();
    let mut lengths: Vec<f64> =
        flows.iter().flat_map(Flow::samples).map(|(_, [x, y])| x.hypot(y)).collect();
    lengths.sort_by(f64::total_cmp);
    // The few at a singularity would leave nothing of the others.
    let longest = lengths.get(lengths.len() * 19 / 20).copied().unwrap_or(1.0);
    Ok(flows
        .iter()
        .map(|flow| path(&if *streams { flow.streamlines() } else { flow.arrows(longest) }))
        .collect())
}

//! The moments at which a residual changes its branch: with time alone, or with the solution.

use super::pulses::Pulses;
use crate::Error;
use crate::adapt::edges::{Edge, Sample, bend, sample, zoom};
use crate::partition::Piecewise;
use pde_problems::{Constraint, Derivative, Input, Kind, Points, Problem};

/// The steps of the scan through time. A pulse that lasts a thousandth of the span meets one.
const SCAN: usize = 1024;

/// A constraint's residual and slopes at one of its points, for some inputs.
fn response(
    constraint: &Constraint,
    (points, index): (&Points, usize),
    time: f64,
    inputs: &[f64],
    out: &mut Vec<f64>,
) -> Option<()> {
    let first = out.len();
    out.resize(first + inputs.len(), 0.0);
    let residual = constraint.evaluate_at(time, points, index, inputs, &mut out[first..]).ok();
    out.push(residual.unwrap_or(0.0));
    residual.map(drop)
}

/// Divides each part of the samples by its largest size, and returns the data in those units.
fn in_units<'a>(
    samples: &mut [Sample],
    mut data: impl FnMut(f64) -> Option<Vec<f64>> + 'a,
) -> impl FnMut(f64) -> Option<Vec<f64>> + 'a {
    let mut sizes = vec![f64::MIN_POSITIVE; samples.first().map_or(0, |first| first.1.len())];
    for (_, own) in &*samples {
        sizes.iter_mut().zip(own).for_each(|(size, part)| *size = size.max(part.abs()));
    }
    let scale =
        move |own: &mut [f64]| own.iter_mut().zip(&sizes).for_each(|(part, size)| *part /= size);
    samples.iter_mut().for_each(|own| scale(&mut own.1));
    move |time| {
        data(time).map(|mut own| {
            scale(&mut own);
            own
        })
    }
}

/// A value of each field that one of its conditions gives it, or zero. Far from such values, a
/// nonlinear term may swamp the data.
fn levels(problem: &Problem) -> Result<Vec<f64>, Error> {
    let mut levels = vec![0.0; problem.fields().len()];
    for constraint in problem.constraints().iter().filter(|own| own.kind() != Kind::Equation) {
        let ([Input::Field(field, Derivative::VALUE)], mut slope) = (constraint.inputs(), [0.0])
        else {
            continue;
        };
        let points = constraint.sample(1, 0)?;
        let residual =
            (!points.is_empty()).then(|| constraint.evaluate(&points, 0, &[0.0], &mut slope));
        if let Some(level) =
            residual.and_then(Result::ok).map(|own| -own / slope[0]).filter(|own| own.is_finite())
        {
            levels[field.index()] = level;
        }
    }
    Ok(levels)
}

/// The rising times within the span at which the data jump, kink or peak, and those that are named.
/// The same scan shows the wider pulses.
pub(super) fn in_data(problem: &Problem, slack: f64) -> Result<(Vec<f64>, Pulses), Error> {
    let (domain, last) = (problem.domain(), problem.domain().dimension() - 1);
    let (span, mut times) =
        ([domain.lower()[last], domain.upper()[last]], problem.breaks(last).to_vec());
    let (levels, mut pulses) = (levels(problem)?, Pulses { span, bends: Vec::new() });
    let length = |axis: usize| domain.upper()[axis] - domain.lower()[axis];
    let longest = (0..domain.space_dimension()).map(length).fold(0.0, f64::max);
    let lasting = |own: &&Constraint| {
        own.dimension() > 0
            && !matches!(own.kind(), Kind::Initial | Kind::Terminal)
            && (own.may_read_time() || !domain.has_time())
    };
    for constraint in problem.constraints().iter().filter(lasting) {
        // Sixteen places along a line in space, and four times that on a surface.
        let mut points = constraint.sample(if constraint.dimension() > 2 { 64 } else { 16 }, 0)?;
        let all = points.clone();
        points.retain(|k| (0..k).all(|other| all.point(other)[..last] != all.point(k)[..last]));
        let input = |input: &Input| match *input {
            Input::Field(field, Derivative::VALUE) if levels[field.index()] != 0.0 => {
                levels[field.index()]
            }
            // A derivative that is too large for the domain's units would swamp the data too.
            Input::Field(_, own) => {
                let along: f64 = own.axes().iter().map(|&axis| length(axis)).product();
                0.5 / (along * longest.powi(2 * own.laplacians() as i32))
            }
            _ => 0.5,
        };
        let inputs: Vec<f64> = constraint.inputs().iter().map(input).collect();
        let mut data = |time: f64| {
            let mut out = Vec::with_capacity(points.len() * (inputs.len() + 1));
            // A point whose residual fails for these inputs counts as constant.
            (0..points.len()).for_each(|k| {
                response(constraint, (&points, k), time, &inputs, &mut out).unwrap_or(())
            });
            Some(out.into_iter().map(|part| if part.is_finite() { part } else { 0.0 }).collect())
        };
        let mut samples = sample(&mut data, span, SCAN);
        let mut data = in_units(&mut samples, data);
        edges(&mut data, &samples, (Edge::Peak, slack), &mut times);
        pulses.bends.push(samples.windows(3).map(bend).collect());
    }
    times.retain(|&time| span[0] + slack < time && time < span[1] - slack);
    times.sort_by(f64::total_cmp);
    times.dedup_by(|later, earlier| *later - *earlier <= slack);
    Ok((times, pulses))
}

/// Appends the edges, from the `least` kind on, at which the second difference stands out from those around it.
fn edges(
    data: &mut impl FnMut(f64) -> Option<Vec<f64>>,
    samples: &[Sample],
    (least, slack): (Edge, f64),
    times: &mut Vec<f64>,
) {
    /// Smooth data that the scan resolves do not stand out by this factor from this many samples away.
    const CONTRAST: usize = 4;
    let bends: Vec<f64> = samples.windows(3).map(bend).collect();
    for (k, &own) in bends.iter().enumerate() {
        let at = |offset: isize| k.checked_add_signed(offset).and_then(|k| bends.get(k)).copied();
        let around = [-1, 1].map(|side| at(side * CONTRAST as isize).unwrap_or(f64::MAX));
        let is_peak = [-1, 1].iter().all(|&side| at(side).is_none_or(|beside| beside <= own));
        if !is_peak || own <= (CONTRAST as f64 * around[0].min(around[1])).max(f64::EPSILON.sqrt())
        {
            continue;
        }
        let Some((time, edge)) = zoom(data, &samples[k..k + 3], least) else { continue };
        times.push(time);
        // The other end of a short pulse lies among the same samples.
        let [first, last] =
            [k.saturating_sub(1), (k + 3).min(samples.len() - 1)].map(|k| samples[k].0);
        for side in [[first, time - slack], [time + slack, last]]
            .into_iter()
            .filter(|side| edge == Edge::Jump && side[0] < side[1])
        {
            let three = sample(data, side, 2);
            times.extend(zoom(data, &three, Edge::Jump).map(|found| found.0));
        }
    }
}

/// The first time in a span at which the equations of an ordinary differential equation jump, or
/// their slopes do, as they follow `function`.
pub(super) fn along(
    problem: &Problem,
    function: &Piecewise,
    [start, end]: [f64; 2],
) -> Option<f64> {
    /// A slab follows no more than a few turns of its solution.
    const SAMPLES: usize = 48;
    let equations: Vec<_> =
        problem.constraints().iter().filter(|own| own.kind() == Kind::Equation).collect();
    let points = problem.domain().sample(1, 0).ok()?;
    // The slopes, and what the residual has beside its linear terms, whose round-off is large on a
    // short slab. The size of those terms comes second.
    let parts = |equation: &Constraint, time: f64| {
        let (mut out, point) = (Vec::new(), [time]);
        let inputs: Vec<f64> =
            function.values(equation.inputs(), 1, &|_| &point).row(0).iter().copied().collect();
        response(equation, (&points, 0), time, &inputs, &mut out)?;
        let terms: Vec<f64> = out.iter().zip(&inputs).map(|(a, b)| a * b).collect();
        out[inputs.len()] -= terms.iter().sum::<f64>();
        Some((out, terms.iter().map(|term| term.abs()).sum::<f64>()))
    };
    let size = |equation: &&Constraint| {
        let early =
            (0..4).filter_map(|k| parts(equation, start + 0.25 * f64::from(k) * (end - start)));
        early.map(|own| own.1).fold(0.0, f64::max)
    };
    let sizes: Vec<f64> = equations.iter().map(size).collect();
    let mut data = |time: f64| {
        let mut out = Vec::new();
        for (equation, size) in equations.iter().zip(&sizes) {
            out.extend(parts(equation, time)?.0);
            // A rest that is only noise is measured against the terms.
            *out.last_mut()? += size;
        }
        Some(out)
    };
    // The switch that it may have started from is left out.
    let slack = f64::EPSILON.sqrt() * (end - start);
    let mut samples = sample(&mut data, [start + slack, end], SAMPLES);
    let mut data = in_units(&mut samples, data);
    let mut times = Vec::new();
    edges(&mut data, &samples, (Edge::Jump, slack), &mut times);
    times.into_iter().min_by(f64::total_cmp)
}

//! Finding where data that can only be sampled have a jump, a kink or a narrow peak.

use crate::assemble::norm;

/// A place with the data there, in comparable units.
pub(crate) type Sample = (f64, Vec<f64>);

/// How data fail to be smooth, from the mildest on.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) enum Edge {
    Peak,
    Kink,
    Jump,
}

/// The size of the second difference of three samples.
pub(crate) fn bend(samples: &[Sample]) -> f64 {
    let parts = samples[0].1.iter().zip(&samples[1].1).zip(&samples[2].1);
    parts.map(|((a, b), c)| ((a - b) - (b - c)).abs()).sum()
}

/// `count` even steps across a span, without the places that have no data.
pub(crate) fn sample(
    data: &mut impl FnMut(f64) -> Option<Vec<f64>>,
    [start, end]: [f64; 2],
    count: usize,
) -> Vec<Sample> {
    let place = |k: usize| start + (end - start) * k as f64 / count as f64;
    (0..=count).filter_map(|k| Some((place(k), data(place(k))?))).collect()
}

/// Follows the largest second difference within three samples to ever finer ones. At a jump it
/// stays, at a kink it halves with the spacing, and for smooth data it quarters (Pachón, Platte and
/// Trefethen, Piecewise-smooth chebfuns). Returns a place just past it, unless it is milder than `least`.
pub(crate) fn zoom(
    data: &mut impl FnMut(f64) -> Option<Vec<f64>>,
    samples: &[Sample],
    least: Edge,
) -> Option<(f64, Edge)> {
    let samples = samples.get(..3)?;
    let (first, length, mut three) = (bend(samples), samples[2].0 - samples[0].0, samples.to_vec());
    let noise = 16.0 * f64::EPSILON * samples.iter().map(|own| norm(&own.1)).fold(0.0, f64::max);
    loop {
        let (now, share) = (bend(&three), (three[2].0 - three[0].0) / length);
        // A kink keeps at least half of its share, wherever it lies among the samples.
        let edge = match now / first {
            kept if kept >= 0.25 => Edge::Jump,
            kept if kept >= 0.25 * share => Edge::Kink,
            _ => Edge::Peak,
        };
        let middles = [0, 1].map(|k| f64::midpoint(three[k].0, three[k + 1].0));
        let parted = (0..2).all(|k| three[k].0 < middles[k] && middles[k] < three[k + 1].0);
        if edge < least || first <= noise {
            return None;
        } else if edge == Edge::Peak || now <= noise {
            return Some((three[1].0, edge));
        } else if !parted || share < f64::EPSILON {
            return Some((three[2].0, edge));
        }
        three.insert(2, (middles[1], data(middles[1])?));
        three.insert(1, (middles[0], data(middles[0])?));
        three = sharpest(&three)?.to_vec();
    }
}

/// The three samples in a row with the largest second difference.
pub(crate) fn sharpest(samples: &[Sample]) -> Option<&[Sample]> {
    let bends = samples.windows(3).map(|three| (bend(three), three));
    bends.max_by(|a, b| a.0.total_cmp(&b.0)).map(|found| found.1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn jumps_and_kinks_are_told_from_smooth_data_and_placed_to_round_off() {
        for at in [0.123, 0.5, 0.771] {
            let find = |extra: &dyn Fn(f64) -> f64| {
                let mut data = |x: f64| Some(vec![x.sin() + extra(x - at)]);
                let samples = sample(&mut data, [0.0, 1.0], 16);
                zoom(&mut data, sharpest(&samples).unwrap(), Edge::Kink)
            };
            let (jump, kink) = (find(&|x| 0.1 * x.signum()).unwrap(), find(&f64::abs).unwrap());
            assert!(jump.1 == Edge::Jump && (0.0..1e-15).contains(&(jump.0 - at)), "{jump:?}");
            assert!(kink.1 == Edge::Kink && (kink.0 - at).abs() < 1e-13, "{kink:?}");
            assert_eq!(find(&|x| (50.0 * x).tanh()), None);
        }
    }
}

//! Arrows and streamlines of a vector, in pixels from a panel's corner.

use super::lines::simplify;
use super::raster::Raster;
use super::svg::Pixel;

/// The pixels between arrows, and between streamlines where they start.
const SPACING: (f64, usize) = (24.0, 12);
/// The length of a step along a streamline, and of an arrow's head.
const STEP: f64 = 1.0;
const HEAD: f64 = 5.0;

/// The components to the right and downwards.
pub(super) struct Flow(pub [Raster<f64>; 2]);

impl Flow {
    fn at(&self, place: Pixel) -> Option<Pixel> {
        let within = (0..2).all(|k| (0.0..self.0[0].size[k] as f64).contains(&place[k]));
        Some(self.0.each_ref().map(|own| own.at(place)))
            .filter(|[x, y]| within && x.hypot(*y).is_normal())
    }

    fn direction(&self, place: Pixel) -> Option<Pixel> {
        self.at(place).map(|[x, y]| [x, y].map(|own| own / x.hypot(y)))
    }

    fn lattice(&self, gap: f64) -> impl Iterator<Item = Pixel> + use<> {
        let size = self.0[0].size.map(|side| side as f64);
        let [columns, rows] = size.map(|side| (side / gap).round().max(1.0));
        (0..(columns * rows) as usize).map(move |k| {
            [
                (k as f64 % columns + 0.5) * size[0] / columns,
                ((k as f64 / columns).floor() + 0.5) * size[1] / rows,
            ]
        })
    }

    /// The place and the vector of each arrow.
    pub fn samples(&self) -> Vec<(Pixel, Pixel)> {
        self.lattice(SPACING.0).filter_map(|place| Some((place, self.at(place)?))).collect()
    }

    /// Arrows whose lengths go with the vector's, up to the spacing from `longest` on.
    pub fn arrows(&self, longest: f64) -> Vec<Vec<Pixel>> {
        let arrow = |(place, vector): (Pixel, Pixel)| {
            let half =
                vector.map(|own| 0.45 * SPACING.0 * own / longest.max(vector[0].hypot(vector[1])));
            let [tail, tip] = [-1.0, 1.0].map(|side| [0, 1].map(|k| place[k] + side * half[k]));
            [vec![tail, tip], head(tip, half, HEAD.min(1.2 * half[0].hypot(half[1])))]
        };
        self.samples().into_iter().flat_map(arrow).collect()
    }

    /// Evenly spaced streamlines: each ends where it enters a square that another has crossed, after
    /// Jobard and Lefer.
    pub fn streamlines(&self) -> Vec<Vec<Pixel>> {
        let square = |place: Pixel| place.map(|own| own as usize / SPACING.1);
        let (mut taken, mut lines) = (std::collections::HashSet::new(), Vec::new());
        for seed in self.lattice(SPACING.1 as f64) {
            if taken.contains(&square(seed)) {
                continue;
            }
            let (mut line, mut crossed) = (vec![seed], vec![square(seed)]);
            for sign in [-STEP, STEP] {
                line.reverse();
                let (mut place, mut stayed) = (seed, 0);
                let moved = |from: Pixel, by: Pixel, share: f64| {
                    [0, 1].map(|k| from[k] + share * sign * by[k])
                };
                let midpoint = |from: Pixel| {
                    Some(moved(from, self.direction(moved(from, self.direction(from)?, 0.5))?, 1.0))
                };
                while let Some(next) = midpoint(place).filter(|&next| self.at(next).is_some()) {
                    // A line that circles within one square has reached a centre or a sink.
                    stayed = if square(next) == square(place) { stayed + 1 } else { 0 };
                    let met = stayed == 0
                        && (taken.contains(&square(next)) || crossed.contains(&square(next)));
                    if met || stayed > 3 * SPACING.1 {
                        break;
                    }
                    crossed.extend((stayed == 0).then(|| square(next)));
                    line.push(next);
                    place = next;
                }
            }
            if crossed.len() > 3 {
                let middle = line[line.len() / 2];
                lines.extend(self.direction(middle).map(|along| head(middle, along, HEAD)));
                lines.push(simplify(&line));
                taken.extend(crossed);
            }
        }
        lines
    }
}

fn head(tip: Pixel, along: Pixel, length: f64) -> Vec<Pixel> {
    let [x, y] = along.map(|own| length * own / along[0].hypot(along[1]).max(f64::MIN_POSITIVE));
    let barb = |side: f64| [tip[0] - x + side * y, tip[1] - y - side * x];
    vec![barb(0.45), tip, barb(-0.45)]
}

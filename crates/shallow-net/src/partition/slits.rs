//! Cracks and narrow slots in a plane. The solution is another function on each side of one, so
//! neither a network nor a trace can follow it across.

use super::enrichment::{OPENING, is_tip};
use super::wedge::is_reentrant;
use pde_problems::{Corner, Domain};
use std::f64::consts::PI;

/// The widest slot, as a share of the domain's size.
const NARROW: f64 = 0.05;

/// The middle line of a slit: its end, and its way from there.
struct Slit {
    end: [f64; 2],
    way: [f64; 2],
}

#[derive(Default)]
pub(super) struct Slits(Vec<Slit>);

impl Slit {
    /// The other coordinate where it is `at` a place along an axis.
    fn crossing(&self, axis: usize, at: f64) -> Option<f64> {
        let length = (at - self.end[axis]) / self.way[axis];
        (length.is_finite() && length > 0.0)
            .then(|| self.end[1 - axis] + length * self.way[1 - axis])
    }
}

fn is_outside(domain: &Domain, axis: usize, at: f64, other: f64) -> bool {
    !domain.contains(&if axis == 0 { [at, other] } else { [other, at] })
}

impl Slits {
    pub fn new(domain: &Domain, corners: &[Corner]) -> Self {
        let size = (0..2).map(|k| domain.upper()[k] - domain.lower()[k]).fold(0.0, f64::max);
        let between = |a: &Corner, b: &Corner| Slit {
            end: [0, 1].map(|k| f64::midpoint(a.point[k], b.point[k])),
            way: [0, 1].map(|k| -a.bisector[k] - b.bisector[k]),
        };
        let mut slits: Vec<_> =
            corners.iter().filter(|own| is_tip(own)).map(|own| between(own, own)).collect();
        let inward: Vec<_> = corners.iter().filter(is_reentrant).collect();
        for (index, a) in inward.iter().enumerate() {
            // Those at the end of a slot turn its wall back on itself.
            let ends = inward[..index].iter().filter(|b| {
                let gap = (a.point[0] - b.point[0]).hypot(a.point[1] - b.point[1]);
                gap < NARROW * size && (a.angle + b.angle - 3.0 * PI).abs() < OPENING
            });
            slits.extend(ends.map(|b| between(a, b)));
        }
        Self(slits)
    }

    /// The rising places at which slits cross the line that is `at` a place along an axis.
    pub fn crossings(&self, domain: &Domain, axis: usize, at: f64) -> Vec<f64> {
        let all = self.0.iter().filter_map(|slit| slit.crossing(axis, at));
        let mut all: Vec<f64> = all.filter(|&own| is_outside(domain, axis, at, own)).collect();
        all.sort_by(f64::total_cmp);
        all
    }

    /// The (axis, place) of each line through a box that runs in a slit from side to side.
    pub fn through<'a>(
        &'a self,
        domain: &'a Domain,
        [lower, upper]: [&'a [f64]; 2],
    ) -> impl Iterator<Item = (usize, f64)> + 'a {
        self.0.iter().filter_map(move |slit| {
            let along = usize::from(slit.way[1].abs() > slit.way[0].abs());
            let places = [lower[along], f64::midpoint(lower[along], upper[along]), upper[along]];
            let [first, _, last] = places.map(|own| slit.crossing(along, own));
            // It is narrowest at the side that is nearer its end.
            let at = if slit.way[along] > 0.0 { last.and(first)? } else { first.and(last)? };
            let clear = places.iter().all(|&own| is_outside(domain, along, own, at));
            (clear && lower[1 - along] < at && at < upper[1 - along]).then_some((1 - along, at))
        })
    }
}

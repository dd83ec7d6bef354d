//! The points at which straight edges of several materials meet in the plane, and the local solutions
//! r^λ f(θ) of one field there (Kellogg, Applicable Analysis 4, 1974).

use super::principal::Principal;
use super::wedge::{Wedge, around, near};
use crate::tuning::{JUNCTION_POWER, NEGLIGIBLE};
use faer::c64;
use pde_problems::{Corner, Domain, Input, Kind, Problem};
use std::f64::consts::TAU;

/// Angles and exponents that are this close are the same but for round-off.
const SAME: f64 = 1e-8;

/// f, and the flux k f′/λ, at some angle.
type State = [f64; 2];

/// One material's part of the surroundings of a junction.
struct Sector {
    region: usize,
    corner: Corner,
    conductivity: f64,
}

impl Sector {
    /// The state on its second edge, from that on its first.
    fn across(&self, exponent: f64, [value, flux]: State) -> State {
        let ((sin, cos), k) = ((exponent * self.corner.angle).sin_cos(), self.conductivity);
        [cos * value + sin * flux / k, cos * flux - k * sin * value]
    }
}

struct Junction {
    /// Anticlockwise.
    sectors: Vec<Sector>,
    /// On the boundary: which part of the state vanishes on the first edge, and which on the last.
    walls: Option<[usize; 2]>,
}

/// The region, the corner and the local solutions of each sector of each junction between isotropic
/// materials. `corners` has those of all regions.
pub(super) fn at_junctions(
    problem: &Problem,
    mut corners: Vec<Corner>,
) -> Vec<(usize, Corner, Wedge)> {
    let (near, mut found) = (near(problem.domain()), Vec::new());
    while let Some(&Corner { point, .. }) = corners.first() {
        let is_here = |own: &mut Corner| (0..2).all(|k| (own.point[k] - point[k]).abs() <= near);
        let here: Vec<Corner> = corners.extract_if(.., is_here).collect();
        let Some(junction) = Junction::new(problem, &here, near) else { continue };
        let mut states: Vec<_> =
            junction.exponents().into_iter().map(|own| (own, junction.start(own))).collect();
        for own in &junction.sectors {
            let term = |(exponent, state): &mut (f64, State)| {
                let [value, flux] = std::mem::replace(state, own.across(*exponent, *state));
                let phase =
                    (-flux / own.conductivity).atan2(value) + 0.5 * *exponent * own.corner.angle;
                (*exponent, c64::cis(phase))
            };
            let wedge = Wedge::harmonic(&own.corner, states.iter_mut().map(term));
            found.push((own.region, own.corner, wedge));
        }
    }
    found
}

impl Junction {
    /// That of all `corners` at one point, where the problem is read from so `near`. `None` unless its
    /// materials differ, and have the value and the flux continuous between them.
    fn new(problem: &Problem, corners: &[Corner], near: f64) -> Option<Self> {
        let edges = |own: &Corner| {
            let middle = own.bisector[1].atan2(own.bisector[0]);
            [-0.5, 0.5].map(|side| (middle + side * own.angle + SAME).rem_euclid(TAU) - SAME)
        };
        let mut rays: Vec<f64> = corners.iter().flat_map(edges).collect();
        rays.sort_by(f64::total_cmp);
        rays.dedup_by(|a, b| *a - *b < SAME);
        let origin = corners[0].point;
        let towards = |angle: f64| [origin[0] + near * angle.cos(), origin[1] + near * angle.sin()];
        let ends = rays.iter().skip(1).copied().chain([rays[0] + TAU]);
        let mut spans: Vec<(f64, f64)> = rays.iter().copied().zip(ends).collect();
        let is_outside =
            |own: &(f64, f64)| !problem.domain().contains(&towards(f64::midpoint(own.0, own.1)));
        let mut walls = None;
        if let Some(gap) = spans.iter().position(is_outside) {
            spans.rotate_left(gap);
            let (last, first) = spans.remove(0);
            walls =
                Some([held(problem, towards(first), near)?, held(problem, towards(last), near)?]);
        }
        let sector = |(first, last): (f64, f64)| {
            let (mut corner, middle) = (corners[0], f64::midpoint(first, last));
            (corner.angle, corner.bisector) = (last - first, [middle.cos(), middle.sin()]);
            let point = towards(middle);
            let own = Principal::new(problem, &point).filter(Principal::is_isotropic)?;
            let region = Domain::find(problem.regions(), &point);
            let flux = problem.flux_slopes(region, &point)?.into_iter().fold(0.0, f64::hypot);
            let conductivity = own.matrix[0][0].abs();
            Some((Sector { region, corner, conductivity }, flux / conductivity))
        };
        let (sectors, ratios): (Vec<Sector>, Vec<f64>) =
            spans.into_iter().map(sector).collect::<Option<_>>()?;
        // Those differ if a flux is not linear, or is not what its equation has the divergence of.
        ratios.iter().all(|own| (own / ratios[0] - 1.0).abs() < SAME).then_some(())?;
        // A condition that is stated for two regions does not hold within one.
        let is_plain = |(a, b): (&Sector, &Sector)| {
            let pair = [a.region.min(b.region), a.region.max(b.region)];
            problem.interfaces().iter().all(|own| !own.joins(pair) || own.joins([a.region; 2]))
        };
        let is_plain = sectors.iter().zip(sectors.iter().cycle().skip(1)).all(is_plain);
        let differ = sectors.iter().any(|own| own.conductivity != sectors[0].conductivity);
        (is_plain && differ).then_some(Self { sectors, walls })
    }

    /// The states that each part of the first gives on the last edge.
    fn transfer(&self, exponent: f64) -> [State; 2] {
        [[1.0, 0.0], [0.0, 1.0]]
            .map(|start| self.sectors.iter().fold(start, |state, own| own.across(exponent, state)))
    }

    /// What changes its sign at each exponent. All around, f can be periodic if the trace is 2.
    fn mismatch(&self, exponent: f64) -> f64 {
        let ends = self.transfer(exponent);
        self.walls.map_or(ends[0][0] + ends[1][1] - 2.0, |[first, last]| ends[1 - first][last])
    }

    /// The state on the first edge of the solution with an exponent.
    fn start(&self, exponent: f64) -> State {
        if let Some([first, _]) = self.walls {
            return [0, 1].map(|part| f64::from(part != first));
        }
        // Either row of the transfer matrix gives its fixed vector, and the larger one with more digits.
        let ([[a, c], [b, d]], k) = (self.transfer(exponent), self.sectors[0].conductivity);
        if (k * b).hypot(1.0 - a) > (1.0 - d).hypot(c / k) { [b, 1.0 - a] } else { [1.0 - d, c] }
    }

    fn exponents(&self) -> Vec<f64> {
        /// Two exponents that are closer than one of these steps belong to a weak contrast.
        const STEPS: u32 = 1500;
        let is_above = |exponent: f64| self.mismatch(exponent) > 0.0;
        let root = |index: u32| {
            let at = |own: f64| (f64::from(index) + own) * JUNCTION_POWER / f64::from(STEPS);
            let ([mut low, mut high], first) = ([at(0.5), at(1.5)], is_above(at(0.5)));
            (first != is_above(high)).then_some(())?;
            for _ in 0..f64::MANTISSA_DIGITS {
                let middle = f64::midpoint(low, high);
                *if is_above(middle) == first { &mut low } else { &mut high } = middle;
            }
            Some(if (low - low.round()).abs() < SAME { low.round() } else { low })
        };
        (0..STEPS).filter_map(root).collect()
    }
}

/// The part of the state that the one condition at a point of the boundary holds: 0 for the value,
/// and 1 for the flux.
fn held(problem: &Problem, point: [f64; 2], near: f64) -> Option<usize> {
    // A hundredth of the way to the junction leaves out its other edge.
    let cell = around(problem.domain(), point, NEGLIGIBLE * near)?;
    let mut stated = problem.constraints().iter().filter(|own| own.kind() == Kind::Boundary);
    let own = stated.find(|own| own.quadrature(&cell, 1).is_ok_and(|rules| !rules.is_empty()))?;
    let order = |input: &Input| if let Input::Field(_, own) = input { own.order() } else { 0 };
    own.inputs().iter().map(order).max().filter(|&order| order < 2)
}

//! Many halvings in one level at a corner of the domain or of a material: the geometric mesh of Guo and Babuška
//! (Comput. Mech. 1, 1986), whose degrees fall towards the corner.

use super::refine::{Degrees, Refiner};
use crate::Error;
use crate::estimate::Indicator;
use crate::partition::{Leaf, Refinement};
use crate::tuning::{AT_THE_END, ROUGH};

/// The most rings in one level. The error often falls much faster than they promise.
const MOST_RINGS: f64 = 16.0;
/// A ring of the least degree leaves this share of the error of the corner's leaf that it replaces.
const RING_ERROR: f64 = 0.005;
/// What each further degree divides that by: about this at a flow's corner, and more at an elastic one.
const RING_RATE: f64 = 3.0;
/// The rings that one does for around a mild corner, whose leaf's error falls that much faster.
const MILD: f64 = 3.0;
/// How far out along both axes the residual lies at a mild corner: with units, and between materials.
const CROWDED: (f64, f64) = (0.5, 0.35);

impl Refiner<'_, '_> {
    /// Rings of squares around a corner that a leaf's box shares with the domain or a region, if its residual
    /// crowds there. Each ring at least halves the error, which has to fall by `factor`.
    pub(super) fn graded(
        &self,
        leaf: &Leaf,
        indicator: Indicator,
        factor: f64,
    ) -> Result<Option<Refinement>, Error> {
        let (site, frame) = (self.site, &leaf.network.frame);
        if site.dimension() != 2 || frame.space != 2 || site.is_section || factor <= 0.0 {
            return Ok(None);
        }
        let sides = [0, 1].map(|k| indicator.centre[k].signum());
        let vertex = [0, 1].map(|k| if sides[k] < 0.0 { leaf.lower[k] } else { leaf.upper[k] });
        let is_vertex =
            |point: &[f64]| (0..2).all(|k| (point[k] - vertex[k]).abs() <= site.slack(k));
        let shared = site.corners.iter().flatten().any(|own| is_vertex(&own.point));
        // What a corner's units leave is smoother, and so crowds less. So is a junction of materials,
        // whose ties also need the usual degree: with less, the estimate ran low. One with units needs no rings.
        let (enriched, tied) =
            (leaf.singular_points().any(is_vertex), !site.problem.interfaces().is_empty());
        let ([a, b], mild) = ([0, 1].map(|k| indicator.centre[k].abs()), enriched || tied);
        let crowded = match (tied, enriched) {
            (true, true) => false,
            (true, false) => a.min(b) > CROWDED.1 && !leaf.is_cut(),
            (false, true) => a.min(b) > CROWDED.0,
            (false, false) => a.max(b) > AT_THE_END && a.min(b) > ROUGH,
        };
        if !shared || !crowded || leaf.multipoles() > 0 {
            return Ok(None);
        }
        let (mut size, mut cuts) = ([0, 1].map(|k| 2.0 * frame.radius[k]), Vec::new());
        let rings =
            (-factor.log2() / if mild { MILD } else { 1.0 }).ceil().clamp(1.0, MOST_RINGS) as usize;
        let Degrees { usual, least, most, .. } = self.degrees;
        let degree = |ring: usize| {
            let excess = RING_ERROR * 0.5_f64.powi(ring as i32) / factor;
            let needed = least + excess.log(RING_RATE).ceil() as usize;
            if mild { usual } else { needed.min(most.min(usual + 1)) }
        };
        let mut ring = 0;
        while ring < rings && (0..2).all(|k| size[k] > 1e6 * site.slack(k)) {
            // A long box is halved along its length alone, until it is about square.
            let long = size[0].max(size[1]);
            let mut axes: Vec<usize> = (0..2).filter(|&k| size[k] > ROUGH * long).collect();
            axes.sort_by(|&a, &b| size[b].total_cmp(&size[a]));
            // Where the least degree has accuracy to spare, one ring does for two.
            let double = axes.len() == 2 && ring + 1 < rings && degree(ring) == least;
            axes.iter().for_each(|&k| size[k] *= if double { 0.25 } else { 0.5 });
            let at = |k: usize| vertex[k] - sides[k] * size[k];
            cuts.push((ring, axes.iter().map(|&k| (k, at(k))).collect::<Vec<_>>()));
            ring += usize::from(axes.len() == 2) + usize::from(double);
        }
        let mut plan = self.layer(degree(ring), false)?;
        for (ring, cuts) in cuts.iter().rev() {
            let mut outer = self.layer(degree(*ring), false)?;
            for &(axis, at) in cuts.iter().rev() {
                let cut = |children| Refinement::Cut { axis, at, children: Box::new(children) };
                let pair =
                    if sides[axis] < 0.0 { [plan, outer.clone()] } else { [outer.clone(), plan] };
                (plan, outer) = (cut(pair), cut([outer.clone(), outer]));
            }
        }
        Ok((!cuts.is_empty()).then_some(plan))
    }
}

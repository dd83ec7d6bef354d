//! Which derivatives of which fields are continuous across a face.

use crate::Error;
use crate::partition::{Face, Site, periodic_axis};
use pde_problems::{Constraint, Derivative, Field, Input, Kind, Problem};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Continuity {
    pub input: Input,
    pub order: usize,
    /// Whether it is along the face's normal alone.
    pub normal: bool,
    /// The caller's weight for it.
    pub gain: f64,
}

impl Continuity {
    fn new(field: Field, derivative: Derivative, axis: usize, gain: f64) -> Self {
        let normal = derivative.axes().iter().all(|&along| along == axis);
        Self { input: Input::Field(field, derivative), order: derivative.order(), normal, gain }
    }
}

/// What is continuous along each axis: across cuts, and across the root.
pub(crate) struct Continuities(Vec<[Vec<Continuity>; 2]>);

impl Continuities {
    pub(super) fn new(site: &Site<'_>) -> Result<Self, Error> {
        if site.cells.is_empty() {
            return Ok(Self(Vec::new()));
        }
        let mut all: Vec<_> =
            (0..site.dimension()).map(|axis| [across(site.problem, axis), Vec::new()]).collect();
        for (_, constraint) in site.constraints().filter(|(_, own)| own.kind() == Kind::Periodic) {
            let axis = periodic_axis(constraint)?;
            let (Input::Field(field, derivative), [cuts, seam]) =
                (constraint.inputs()[0], &mut all[axis])
            else {
                continue;
            };
            seam.push(Continuity::new(field, derivative, axis, site.options.gain(constraint)));
            let along = |own: &&Continuity| {
                !own.normal && matches!(own.input, Input::Field(read, _) if read == field)
            };
            seam.extend(cuts.iter().filter(along).filter(|_| derivative == Derivative::VALUE));
        }
        Ok(Self(all))
    }

    pub fn of(&self, face: &Face) -> &[Continuity] {
        &self.0[face.axis][usize::from(face.seam)]
    }
}

/// The derivatives that integrating the equations by parts along `axis` leaves on a face.
fn across(problem: &Problem, axis: usize) -> Vec<Continuity> {
    let (space, mut found) = (problem.domain().space_dimension(), Vec::new());
    // A penalty would not see a field break or bend on a face.
    let along = |input: &Input| match input {
        Input::Field(_, own) => own.axes().iter().all(|&along| along == axis),
        _ => false,
    };
    let counts = |own: &&Constraint| match own.kind() {
        Kind::Penalty => own.inputs().iter().all(along),
        kind => kind == Kind::Equation,
    };
    for equation in problem.constraints().iter().filter(counts) {
        for &input in equation.inputs() {
            let Input::Field(field, derivative) = input else { continue };
            let mut partials = vec![derivative.axes().to_vec()];
            for _ in 0..derivative.laplacians() {
                partials = partials
                    .iter()
                    .flat_map(|axes| (0..space).map(move |k| [&axes[..], &[k, k]].concat()))
                    .collect();
            }
            for mut axes in partials {
                while let Some(place) = axes.iter().position(|&along| along == axis) {
                    axes.remove(place);
                    let continuity = Continuity::new(field, Derivative::along(&axes), axis, 1.0);
                    found.extend((!found.contains(&continuity)).then_some(continuity));
                }
            }
        }
    }
    // A face's rows then start further and further right, which spares their reflections the zeros.
    found.sort_by_key(|own| if let Input::Field(field, _) = own.input { field.index() } else { 0 });
    found
}

//! What a residual sees of materials, sources and vector calculus.

use super::{At, Dual, Field, Tensor, Vector};
use crate::Domain;

impl At<'_> {
    fn by_axis(&self, part: impl Fn(usize) -> Dual) -> Vector {
        if self.signature.space > 3 {
            self.misuse("it uses vectors, which have at most three axes; write out the sum".into());
        }
        (0..self.signature.space).map(part).collect()
    }

    /// ∇u in space.
    pub fn gradient(&self, field: Field) -> Vector {
        self.by_axis(|axis| self.derivative(field, &[axis]))
    }

    /// The outward unit normal.
    pub fn normal_vector(&self) -> Vector {
        self.by_axis(|axis| self.normal(axis).into())
    }

    /// The vector whose components are these fields, such as a velocity.
    pub fn vector<const N: usize>(&self, fields: [Field; N]) -> Vector {
        fields.map(|field| self.value(field)).into()
    }

    /// Its gradient, with a row for each field.
    pub fn gradients<const N: usize>(&self, fields: [Field; N]) -> Tensor {
        fields.map(|field| self.gradient(field)).into()
    }

    /// Its divergence.
    pub fn divergence<const N: usize>(&self, fields: [Field; N]) -> Dual {
        fields.iter().enumerate().map(|(axis, &field)| self.derivative(field, &[axis])).sum()
    }

    /// The symmetric part of its gradient: a strain, or a rate of strain.
    pub fn strain<const N: usize>(&self, fields: [Field; N]) -> Tensor {
        let gradients = self.gradients(fields);
        0.5 * (gradients + gradients.transpose())
    }

    /// The [flux](crate::ProblemBuilder::flux) that was stated for a field.
    pub fn flux(&self, field: Field) -> Vector {
        self.law(field).map_or_else(Vector::default, |law| (law.flux)(self))
    }

    /// Its outward component. For a row of a stress, that is a component of the traction.
    pub fn normal_flux(&self, field: Field) -> Dual {
        self.flux(field).dot(self.normal_vector())
    }

    /// Its divergence.
    pub fn flux_divergence(&self, field: Field) -> Dual {
        self.law(field).map_or_else(Dual::default, |law| law.divergence(self))
    }

    /// Whether the point belongs to the [region](crate::ProblemBuilder::region) of this name. On an
    /// interface, each side belongs to its own.
    pub fn is_in(&self, region: &str) -> bool {
        let names = &self.signature.names;
        let Some(index) = names.iter().position(|name| name == region) else {
            self.misuse(format!("it asks for the region `{region}`; the regions are {names:?}"));
            return false;
        };
        index == self.region()
    }

    /// The value that is listed for the point's region. Every region needs one.
    pub fn by_region<T: Copy + Default, const N: usize>(&self, values: [(&str, T); N]) -> T {
        let found = values
            .iter()
            .fold(None, |found, own| if self.is_in(own.0) { Some(own.1) } else { found });
        found.unwrap_or_else(|| {
            let name = self.signature.names.get(self.region()).map_or("", String::as_str);
            self.misuse(format!("it has no value for the region `{name}`; list one"));
            T::default()
        })
    }

    /// Dirac's δ at a point in space: a point source or load of unit strength, in an equation.
    pub fn delta(&self, point: impl AsRef<[f64]>) -> f64 {
        let (point, sources) = (point.as_ref(), &self.signature.sources);
        if let Some(notes) = &mut self.findings.borrow_mut().notes {
            notes.sources.extend(
                (!notes.sources.iter().any(|known| known == point)).then(|| point.to_vec()),
            );
            return 0.0;
        }
        let Some(source) = sources.iter().find(|source| source.point == point) else {
            self.misuse(
                "it has a point source that moves, or lies in a rare branch; give one fixed point"
                    .into(),
            );
            return 0.0;
        };
        source.value(self.point)
    }

    pub(super) fn region(&self) -> usize {
        let region =
            self.region.get().unwrap_or_else(|| Domain::find(&self.signature.regions, self.point));
        self.region.set(Some(region));
        region
    }

    fn law(&self, field: Field) -> Option<&super::Law> {
        let law = self.signature.laws.iter().find(|law| law.field == field);
        if law.is_none() {
            self.misuse(format!(
                "it reads a flux of field {}; state that with `flux`, and not in terms of itself",
                field.index()
            ));
        }
        law
    }
}

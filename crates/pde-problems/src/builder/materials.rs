//! What a statement says about fluxes, regions and their interfaces.

use super::{Place, ProblemBuilder};
use crate::{At, Boundary, Domain, Dual, Field, Over, Tensor, Vector};
use std::sync::Arc;

impl ProblemBuilder {
    /// Names the part of the domain that lies in `shape` as a region, for [`At::by_region`]. Regions
    /// must fill the domain and not overlap. Each gets its own leaves, so a solution may bend or
    /// jump between them.
    pub fn region(mut self, name: impl Into<String>, shape: Domain) -> Self {
        self.regions.push((name.into(), Some(shape)));
        self
    }

    /// Names all that the other regions leave.
    pub fn remaining_region(mut self, name: impl Into<String>) -> Self {
        self.regions.push((name.into(), None));
        self
    }

    /// States the flux of a field, such as k∇u. Its normal component is continuous wherever it
    /// meets another region, or jumps along a line or plane that is normal to an axis.
    pub fn flux(
        mut self,
        field: Field,
        flux: impl Fn(&At<'_>) -> Vector + Send + Sync + 'static,
    ) -> Self {
        self.fluxes.push((field, Arc::new(flux)));
        self
    }

    /// States a stress, whose rows are the fluxes of these fields.
    pub fn stress<const N: usize>(
        self,
        fields: [Field; N],
        stress: impl Fn(&At<'_>) -> Tensor + Send + Sync + 'static,
    ) -> Self {
        let stress = Arc::new(stress);
        fields.into_iter().take(3).enumerate().fold(self, |builder, (axis, field)| {
            let stress = Arc::clone(&stress);
            builder.flux(field, move |at| stress(at)[axis])
        })
    }

    /// The equation ∇·flux + source = 0 for a field's flux. A rate goes into the source, negated.
    pub fn balance<T: Into<Dual>>(
        self,
        field: Field,
        source: impl Fn(&At<'_>) -> T + Send + Sync + 'static,
    ) -> Self {
        self.state("balance of {}".into(), Some(field), Place::Interior, move |at| {
            at.flux_divergence(field) + source(at).into()
        })
    }

    /// The same for each row of a stress, with this force on each unit of volume.
    pub fn equilibrium<const N: usize, T: Into<Vector>>(
        self,
        fields: [Field; N],
        force: impl Fn(&At<'_>) -> T + Send + Sync + 'static,
    ) -> Self {
        self.by_row(fields, force, |builder, field, part| builder.balance(field, part))
    }

    /// flux · n = value on a part of the boundary, with n pointing outward.
    pub fn normal_flux<T: Into<Dual>>(
        self,
        part: impl Into<Boundary>,
        field: Field,
        value: impl Fn(&At<'_>) -> T + Send + Sync + 'static,
    ) -> Self {
        self.on_boundary("flux", Some(field), part.into(), move |at| {
            at.normal_flux(field) - value(at).into()
        })
    }

    /// The same for each row of a stress, with this force on each unit of area.
    pub fn traction<const N: usize, T: Into<Vector>>(
        self,
        part: impl Into<Boundary>,
        fields: [Field; N],
        force: impl Fn(&At<'_>) -> T + Send + Sync + 'static,
    ) -> Self {
        let part = part.into();
        self.by_row(fields, force, |builder, field, own| {
            builder.normal_flux(part.clone(), field, own)
        })
    }

    /// A contact resistance between two regions: a field rises across it by `resistance` times the
    /// component of its flux in that direction, as a temperature does under the flux k∇u.
    pub fn contact(self, [first, second]: [&str; 2], field: Field, resistance: f64) -> Self {
        let name = first.to_owned();
        self.value_across([first, second], field, move |at| {
            at.value(field)
                + at.normal_flux(field) * resistance * if at.is_in(&name) { 0.5 } else { -0.5 }
        })
    }

    /// Makes an expression continuous between two regions in place of a field's value. On both
    /// sides the normal points from the first into the second, and [`At::is_in`] tells them apart.
    pub fn value_across(
        self,
        regions: [&str; 2],
        field: Field,
        expression: impl Fn(&At<'_>) -> Dual + Send + Sync + 'static,
    ) -> Self {
        self.state(
            "continuity of {}".into(),
            Some(field),
            Place::Across(regions.map(String::from), field, 0),
            expression,
        )
    }

    /// The same in place of its normal flux, or of its normal derivative if it has no flux.
    pub fn flux_across(
        self,
        regions: [&str; 2],
        field: Field,
        expression: impl Fn(&At<'_>) -> Dual + Send + Sync + 'static,
    ) -> Self {
        self.state(
            "continuity of the flux of {}".into(),
            Some(field),
            Place::Across(regions.map(String::from), field, 1),
            expression,
        )
    }

    /// The integral of an expression is `total`: a zero mean, or a given total flux. The problem
    /// has no time, and at most three axes.
    pub fn integral(
        self,
        over: impl Into<Over>,
        expression: impl Fn(&At<'_>) -> Dual + Send + Sync + 'static,
        total: f64,
    ) -> Self {
        self.state("integral".into(), None, Place::Integral(over.into(), total), expression)
    }

    /// Holds the integral of an expression, or its value at a point, to the tolerance as well as the
    /// fields. Its value must not be zero. The problem has no time, and at most three axes.
    pub fn goal(
        self,
        over: impl Into<Over>,
        expression: impl Fn(&At<'_>) -> Dual + Send + Sync + 'static,
    ) -> Self {
        self.state("goal".into(), None, Place::Goal(over.into()), expression)
    }

    /// States something for each field, given its component of a vector.
    fn by_row<const N: usize, T: Into<Vector>>(
        self,
        fields: [Field; N],
        vector: impl Fn(&At<'_>) -> T + Send + Sync + 'static,
        state: impl Fn(Self, Field, Box<dyn Fn(&At<'_>) -> Dual + Send + Sync>) -> Self,
    ) -> Self {
        let vector = Arc::new(vector);
        fields.into_iter().take(3).enumerate().fold(self, |builder, (axis, field)| {
            let vector = Arc::clone(&vector);
            state(builder, field, Box::new(move |at| vector(at).into()[axis]))
        })
    }
}

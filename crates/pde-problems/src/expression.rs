//! Expressions to evaluate or integrate on a solution.

use crate::constraint::Residual;
use crate::region::{Part, Region};
use crate::residual::Notes;
use crate::{At, Boundary, Constraint, Dual, Error, Kind, Problem};
use std::sync::Arc;

/// What an expression is integrated over.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Over {
    /// The whole domain.
    Domain,
    /// The region of this name.
    Region(String),
    /// A part of the boundary.
    Boundary(Boundary),
    /// One point, with time last: the integral is the value there.
    Point(Vec<f64>),
}

impl Over {
    /// The region of this name.
    pub fn region(name: impl Into<String>) -> Self {
        Self::Region(name.into())
    }

    /// `names` are those of the regions.
    pub(crate) fn locate(
        &self,
        domain: &crate::Domain,
        names: &[String],
    ) -> Result<Region, String> {
        match self {
            Self::Domain => Ok(Region::Interior),
            Self::Region(name) => {
                (names.iter().position(|known| known == name).map(Region::Within)).ok_or_else(
                    || format!("there is no region `{name}`; the regions are {names:?}"),
                )
            }
            Self::Boundary(part) if part.states(domain)?.len() > 1 => {
                Err("its part changes with time; put that test into the expression".into())
            }
            Self::Boundary(part) => Part::new(domain, part.clone(), None).map(Region::Boundary),
            Self::Point(point) => Region::fixed(domain, &[(point.clone(), 0.0)]),
        }
    }
}

/// A name is that of a part of the boundary.
impl<T: Into<Boundary>> From<T> for Over {
    fn from(part: T) -> Self {
        Self::Boundary(part.into())
    }
}

impl Problem {
    /// An expression on a set, in this problem's terms: its fields, unknowns, regions and fluxes.
    pub fn expression(
        &self,
        over: impl Into<Over>,
        expression: impl Fn(&At<'_>) -> Dual + Send + Sync + 'static,
    ) -> Result<Constraint, Error> {
        let (like, name, residual): (_, _, Residual) =
            (&self.constraints[0], "the expression".to_owned(), Arc::new(expression));
        let region = over
            .into()
            .locate(&self.domain, &like.signature.names)
            .map_err(|reason| Error::InvalidConstraint { constraint: name.clone(), reason })?;
        let own = Constraint::new(
            (name, Kind::Expression, region),
            residual,
            (&self.domain, &like.signature),
            &mut Notes::default(),
        )?;
        let lacks = |input: &crate::Input| matches!(input, crate::Input::Field(field, _) if field.index() >= self.fields.len());
        if own.inputs.iter().any(lacks) {
            return Err(own.invalid(&format!(
                "it reads a field that the problem lacks; it has {:?}",
                self.fields
            )));
        }
        Ok(own)
    }
}

use crate::{At, Cell, Constraint, Domain, Error, Field, Input, Kind};
use std::sync::Arc;

pub(crate) type Data = Arc<dyn Fn(&[f64]) -> f64 + Send + Sync>;

/// A checked problem: a domain, fields, unknown scalars, and the constraints on them.
#[derive(Clone)]
pub struct Problem {
    pub(crate) domain: Arc<Domain>,
    pub(crate) fields: Vec<String>,
    pub(crate) unknowns: Vec<(String, f64)>,
    pub(crate) guesses: Vec<(Field, Data)>,
    pub(crate) constraints: Vec<Constraint>,
    pub(crate) events: Vec<Constraint>,
    pub(crate) goals: Vec<Constraint>,
    pub(crate) interfaces: Vec<Constraint>,
    pub(crate) bounds: Vec<(f64, f64)>,
    pub(crate) unknown_fields: Vec<Field>,
    pub(crate) breaks: Vec<Vec<f64>>,
}

impl Problem {
    /// The domain.
    pub fn domain(&self) -> &Domain {
        &self.domain
    }

    /// The fields' names.
    pub fn fields(&self) -> &[String] {
        &self.fields
    }

    /// The name and starting value of each unknown scalar.
    pub fn unknowns(&self) -> &[(String, f64)] {
        &self.unknowns
    }

    /// The equations, conditions and observations, in the order stated.
    pub fn constraints(&self) -> &[Constraint] {
        &self.constraints
    }

    /// The expressions whose integrals are to meet the tolerance too.
    pub fn goals(&self) -> &[Constraint] {
        &self.goals
    }

    /// The lower and upper bound of each unknown scalar.
    pub fn bounds(&self) -> &[(f64, f64)] {
        &self.bounds
    }

    /// The fields that only observations decide.
    pub fn unknown_fields(&self) -> &[Field] {
        &self.unknown_fields
    }

    /// The regions, as sets in space; none if the domain is all one.
    pub fn regions(&self) -> &[Domain] {
        &self.constraints[0].signature.regions
    }

    /// The cell of each region, or else that of the domain.
    pub fn cells(&self) -> Result<Vec<Cell>, Error> {
        let (domain, space) = (&*self.domain, self.domain.space_dimension());
        let cell = |(index, region): (usize, &Domain)| {
            let times = domain.lower().get(space).zip(domain.upper().get(space));
            times
                .into_iter()
                .fold(region.clone(), |own, (start, end)| own.during(*start, *end))
                .cell_of(Some((index, domain)))
        };
        if self.regions().is_empty() {
            Ok(vec![domain.cell()?])
        } else {
            self.regions().iter().enumerate().map(cell).collect()
        }
    }

    /// What is continuous between regions, and across a jump in a flux. See [`Constraint::joins`].
    pub fn interfaces(&self) -> &[Constraint] {
        &self.interfaces
    }

    /// Whether a flux reads the coordinates, and so may jump within a region.
    pub fn has_varying_flux(&self) -> bool {
        self.constraints[0].signature.laws.iter().any(|law| law.varies)
    }

    /// The slopes and values of all fluxes at a point, with its time, for inputs of ½. They jump where a
    /// material does. `None` outside the region of this index, or outside the domain if it has none.
    pub fn flux_slopes(&self, region: usize, point: &[f64]) -> Option<Vec<f64>> {
        let (signature, set) =
            (&*self.constraints[0].signature, self.regions().get(region).unwrap_or(&self.domain));
        let mut point = Some(point.to_vec())
            .filter(|own| own.len() == signature.lengths.len() && set.shape.contains(own))?;
        point
            .iter_mut()
            .skip(signature.space)
            .filter(|_| signature.reversed)
            .for_each(|time| *time = -*time);
        let at = At::new(signature, (&point, &[], Some(region)), &[], &[], 0);
        let rows = signature
            .laws
            .iter()
            .flat_map(|law| law.rows(&at, &point, &vec![0.5; law.inputs.len()]));
        Some(rows.flatten().collect::<Vec<f64>>()).filter(|all| all.iter().all(|x| x.is_finite()))
    }

    /// The expressions whose zeros in time are asked for.
    pub fn events(&self) -> &[Constraint] {
        &self.events
    }

    /// The rising places along an axis at which tables have corners or the data are said to switch.
    pub fn breaks(&self, axis: usize) -> &[f64] {
        self.breaks.get(axis).map_or(&[], Vec::as_slice)
    }

    /// The stated guess of a field at a point, if it has one.
    pub fn guess(&self, field: Field, point: &[f64]) -> Option<f64> {
        self.guesses.iter().rfind(|guess| guess.0 == field).map(|guess| guess.1(point))
    }

    /// The highest order to which the equations differentiate a field along an axis.
    pub fn order(&self, field: Field, axis: usize) -> usize {
        order(&self.constraints, field, axis)
    }
}

pub(crate) fn order(constraints: &[Constraint], field: Field, axis: usize) -> usize {
    let orders = constraints
        .iter()
        .filter(|constraint| constraint.kind == Kind::Equation)
        .flat_map(|equation| {
            let in_space = usize::from(axis < equation.signature.space);
            equation.inputs.iter().map(move |input| match input {
                Input::Field(read, derivative) if *read == field => {
                    derivative.axes().iter().filter(|&&along| along == axis).count()
                        + 2 * in_space * derivative.laplacians()
                }
                _ => 0,
            })
        });
    orders.max().unwrap_or(0)
}

impl std::fmt::Debug for Problem {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Problem")
            .field("domain", &self.domain)
            .field("constraints", &self.constraints)
            .finish_non_exhaustive()
    }
}

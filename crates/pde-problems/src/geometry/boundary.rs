use super::{Domain, Face};
use std::fmt;
use std::sync::Arc;

pub(crate) type Predicate = Arc<dyn Fn(&[f64]) -> bool + Send + Sync>;

/// The most parts that may be combined, which bounds the depth of recursion.
const MAX_PARTS: usize = 1000;
/// The most predicates of time in one part. Each doubles its states.
const MOST_TIMED: usize = 6;

/// A part of the boundary in space. Sides are those of the domain's bounding box.
#[derive(Clone)]
#[non_exhaustive]
pub enum Boundary {
    /// The whole boundary.
    All,
    /// The side where x is least.
    Left,
    /// The side where x is greatest.
    Right,
    /// The side where y is least.
    Bottom,
    /// The side where y is greatest.
    Top,
    /// The side where this coordinate is least.
    Lower(usize),
    /// The side where this coordinate is greatest.
    Upper(usize),
    /// A part made by one of this type's functions.
    Custom(Selection),
}

#[derive(Clone)]
pub struct Selection(Arc<Rule>, usize);

enum Rule {
    Named(String),
    Matching(Predicate),
    Either(Boundary, Boundary),
    Except(Boundary, Boundary),
    When(Boundary, Predicate),
    /// What is left of one that had too many parts.
    TooMany,
}

impl Boundary {
    /// What is left of the boundary of a [`named`](Domain::named) shape, or a part named by
    /// [`Domain::with_part`].
    pub fn named(name: impl Into<String>) -> Self {
        Self::custom(Rule::Named(name.into()))
    }

    /// The boundary points whose coordinates in space satisfy `predicate`.
    pub fn matching(predicate: impl Fn(&[f64]) -> bool + Send + Sync + 'static) -> Self {
        Self::custom(Rule::Matching(Arc::new(predicate)))
    }

    /// This part together with another.
    #[must_use]
    pub fn or(self, other: Self) -> Self {
        Self::custom(Rule::Either(self, other))
    }

    /// This part without another.
    #[must_use]
    pub fn except(self, other: Self) -> Self {
        Self::custom(Rule::Except(self, other))
    }

    /// This part, where and when `predicate` holds. It gets a point's coordinates with time last.
    #[must_use]
    pub fn when(self, predicate: impl Fn(&[f64]) -> bool + Send + Sync + 'static) -> Self {
        Self::custom(Rule::When(self, Arc::new(predicate)))
    }

    /// The fixed part that this is for each outcome of its predicates of time, with the test for
    /// that outcome.
    pub(crate) fn states(&self, domain: &Domain) -> Result<Vec<(Self, Option<Predicate>)>, String> {
        let mut timed = Vec::new();
        self.in_state(0, &mut timed);
        if timed.is_empty() {
            return Ok(vec![(self.clone(), None)]);
        } else if timed.len() > MOST_TIMED || !domain.has_time() {
            return Err(format!(
                "`when` needs a domain with time, and at most {MOST_TIMED} uses in a part; else use `matching`"
            ));
        }
        let state = |bits: usize| {
            let timed = timed.clone();
            let holds = move |point: &[f64]| {
                timed.iter().enumerate().all(|(k, own)| own(point) == (bits >> k & 1 == 1))
            };
            (self.in_state(bits, &mut Vec::new()), Some(Arc::new(holds) as Predicate))
        };
        Ok((0..1 << timed.len()).map(state).collect())
    }

    /// The part where the predicates of time, which are appended to `timed`, give these `bits`.
    fn in_state(&self, bits: usize, timed: &mut Vec<Predicate>) -> Self {
        let Self::Custom(Selection(rule, _)) = self else { return self.clone() };
        match &**rule {
            Rule::Named(_) | Rule::Matching(_) | Rule::TooMany => self.clone(),
            Rule::Either(a, b) => a.in_state(bits, timed).or(b.in_state(bits, timed)),
            Rule::Except(a, b) => a.in_state(bits, timed).except(b.in_state(bits, timed)),
            Rule::When(part, predicate) => {
                let holds = timed.len() < MOST_TIMED && bits >> timed.len() & 1 == 1;
                timed.push(Arc::clone(predicate));
                let part = part.in_state(bits, timed);
                if holds { part } else { part.except(Self::All) }
            }
        }
    }

    fn custom(rule: Rule) -> Self {
        let size =
            |part: &Self| if let Self::Custom(Selection(_, size)) = part { *size } else { 1 };
        let size = match &rule {
            Rule::Either(a, b) | Rule::Except(a, b) => size(a).saturating_add(size(b)),
            Rule::When(part, _) => size(part).saturating_add(1),
            _ => 1,
        };
        Self::Custom(Selection(Arc::new(if size > MAX_PARTS { Rule::TooMany } else { rule }), size))
    }

    /// The axis of a side, and whether it is the upper one.
    fn side(&self) -> Option<(usize, bool)> {
        match *self {
            Self::Left => Some((0, false)),
            Self::Right => Some((0, true)),
            Self::Bottom => Some((1, false)),
            Self::Top => Some((1, true)),
            Self::Lower(axis) => Some((axis, false)),
            Self::Upper(axis) => Some((axis, true)),
            Self::All | Self::Custom(_) => None,
        }
    }

    /// Checks that every name and axis exists.
    pub(crate) fn validate(&self, domain: &Domain, faces: &[Face]) -> Result<(), String> {
        if let Some((axis, _)) = self.side().filter(|&(axis, _)| axis >= domain.space_dimension()) {
            return Err(format!("the domain has no space axis {axis}; they count from 0"));
        }
        let Self::Custom(Selection(rule, _)) = self else { return Ok(()) };
        match &**rule {
            Rule::Named(name) if faces.iter().any(|face| face.names.contains(name)) => Ok(()),
            Rule::Named(name) => {
                let mut known: Vec<&String> = faces
                    .iter()
                    .flat_map(|face| &face.names)
                    .chain(domain.parts.iter().map(|part| &part.0))
                    .collect();
                known.sort();
                known.dedup();
                known.contains(&name).then_some(()).ok_or(format!(
                    "no boundary part is named `{name}`; the domain's names are {known:?}"
                ))
            }
            Rule::Matching(_) => Ok(()),
            Rule::TooMany => {
                Err(format!("it combines more than {MAX_PARTS} parts; use one `matching` for them"))
            }
            Rule::When(part, _) => part.validate(domain, faces),
            Rule::Either(a, b) | Rule::Except(a, b) => {
                a.validate(domain, faces).and(b.validate(domain, faces))
            }
        }
    }

    /// Whether a boundary point, with its face and outward normal, belongs to this part.
    pub(crate) fn selects(
        &self,
        domain: &Domain,
        face: &Face,
        point: &[f64],
        normal: &[f64],
    ) -> bool {
        if let Some((axis, upper)) = self.side() {
            let (plane, sign) =
                if upper { (domain.upper()[axis], 1.0) } else { (domain.lower()[axis], -1.0) };
            return sign * normal[axis] > 1.0 - 1e-12
                && (point[axis] - plane).abs() <= domain.tolerance(normal);
        }
        let Self::Custom(Selection(rule, _)) = self else { return true };
        let selects = |part: &Self| part.selects(domain, face, point, normal);
        match &**rule {
            Rule::Named(name) => {
                face.names.contains(name)
                    || domain.parts.iter().any(|(part, predicate)| part == name && predicate(point))
            }
            Rule::Matching(predicate) => predicate(point),
            Rule::TooMany => false,
            Rule::When(part, _) => selects(part),
            Rule::Either(a, b) => selects(a) || selects(b),
            Rule::Except(a, b) => selects(a) && !selects(b),
        }
    }
}

impl From<&str> for Boundary {
    fn from(name: &str) -> Self {
        Self::named(name)
    }
}

impl fmt::Display for Boundary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::All => write!(f, "the boundary"),
            Self::Left => write!(f, "the left side"),
            Self::Right => write!(f, "the right side"),
            Self::Bottom => write!(f, "the bottom"),
            Self::Top => write!(f, "the top"),
            Self::Lower(axis) => write!(f, "the lower side of axis {axis}"),
            Self::Upper(axis) => write!(f, "the upper side of axis {axis}"),
            Self::Custom(Selection(rule, _)) => match &**rule {
                Rule::Named(name) => write!(f, "`{name}`"),
                Rule::Matching(_) => write!(f, "the matching part"),
                Rule::TooMany => write!(f, "many parts"),
                Rule::When(part, _) => write!(f, "{part} at times"),
                Rule::Either(a, b) => write!(f, "{a} and {b}"),
                Rule::Except(a, b) => write!(f, "{a} without {b}"),
            },
        }
    }
}

impl fmt::Debug for Boundary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Boundary({self})")
    }
}

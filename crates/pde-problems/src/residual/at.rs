use super::Law;
use super::{Derivative, Dual, Field, Input, LANES};
use crate::sources::Source;
use crate::{Domain, Table};
use std::cell::{Cell, RefCell};

/// The most fields of a problem.
const MAX_FIELDS: usize = 256;

/// The slopes of the input of each lane, and then of any other. Writing the 1 in place would stall the
/// vector load that follows.
static SEEDS: [[f64; LANES]; LANES + 1] = {
    let (mut seeds, mut lane) = ([[0.0; LANES]; LANES + 1], 0);
    while lane < LANES {
        seeds[lane][lane] = 1.0;
        lane += 1;
    }
    seeds
};

/// What a problem's residuals may refer to.
#[derive(Clone, Default)]
pub(crate) struct Signature {
    /// The square of the length over which obstacles give way.
    pub give: f64,
    pub space: usize,
    pub time: bool,
    pub unknowns: Vec<String>,
    /// The unknowns' values, if they are given.
    pub given: Vec<f64>,
    /// Whether the solver's time runs against the residual's.
    pub reversed: bool,
    /// In a section, whose points have no time: the first time.
    pub start: Option<f64>,
    /// The domain's size along each axis.
    pub lengths: Vec<f64>,
    /// The regions, and their names.
    pub regions: Vec<Domain>,
    pub names: Vec<String>,
    pub laws: Vec<Law>,
    pub sources: Vec<Source>,
}

/// What residuals have been seen to refer to, while a problem is built.
#[derive(Default)]
pub(crate) struct Notes {
    pub tables: Vec<Table>,
    pub sources: Vec<Vec<f64>>,
    /// Whether a flux may read the time.
    pub timed: bool,
}

/// What a residual did that its list of inputs does not cover.
#[derive(Default)]
pub(crate) struct Findings {
    pub new_inputs: Vec<Input>,
    pub misuse: Option<String>,
    pub notes: Option<Box<Notes>>,
    /// Whether it has had a chance to see the time, and the place.
    pub timed: bool,
    pub placed: bool,
}

/// What a residual sees at one point: coordinates, fields with their derivatives, and unknowns.
///
/// Asking for something that the problem lacks, such as `y` on an interval, is reported by
/// [`build`](crate::ProblemBuilder::build).
pub struct At<'a> {
    pub(crate) signature: &'a Signature,
    pub(crate) point: &'a [f64],
    pub(crate) normal: &'a [f64],
    pub(crate) inputs: &'a [Input],
    pub(crate) values: &'a [f64],
    /// The input that this pass's first lane differentiates for.
    pub(crate) first_lane: usize,
    pub(crate) findings: RefCell<Findings>,
    /// Its region, once that is known.
    pub(crate) region: Cell<Option<usize>>,
    /// Whether slopes are asked for.
    pub(crate) sloped: bool,
}

macro_rules! shorthands {
    ($($(#[$doc:meta])* $name:ident: $($axis:expr),+;)*) => {$(
        $(#[$doc])*
        #[inline(always)]
        pub fn $name(&self, field: Field) -> Dual {
            self.derivative(field, &[$(self.axis($axis)),+])
        }
    )*};
}

/// Space axes by index, and time.
const X: Option<usize> = Some(0);
const Y: Option<usize> = Some(1);
const Z: Option<usize> = Some(2);
const T: Option<usize> = None;

impl<'a> At<'a> {
    /// At a point, with its normal and its region.
    pub(crate) fn new(
        signature: &'a Signature,
        (point, normal, region): (&'a [f64], &'a [f64], Option<usize>),
        inputs: &'a [Input],
        values: &'a [f64],
        first_lane: usize,
    ) -> Self {
        Self {
            signature,
            point,
            normal,
            inputs,
            values,
            first_lane,
            findings: RefCell::default(),
            region: region.into(),
            sloped: true,
        }
    }

    /// Runs a closure, and adds what it refers to to `notes`.
    pub(crate) fn noting(self, notes: &mut Notes, run: impl FnOnce(&Self)) -> Findings {
        self.findings.borrow_mut().notes = Some(Box::new(std::mem::take(notes)));
        run(&self);
        let mut findings = self.findings.into_inner();
        *notes = *findings.notes.take().unwrap_or_default();
        findings
    }

    fn coordinate(&self, axis: Option<usize>) -> f64 {
        let axis = self.axis(axis);
        let mut findings = self.findings.borrow_mut();
        *if axis < self.signature.space { &mut findings.placed } else { &mut findings.timed } =
            true;
        self.point[axis]
    }

    /// The coordinates, with time last.
    pub fn point(&self) -> &[f64] {
        let mut findings = self.findings.borrow_mut();
        (findings.timed, findings.placed) = (true, true);
        self.point
    }

    /// The value of a table here.
    pub fn lookup(&self, table: &Table) -> f64 {
        if let Some(notes) = &mut self.findings.borrow_mut().notes
            && !notes.tables.iter().any(|known| known.is(table))
        {
            notes.tables.push(table.clone());
        }
        table.at(self.point())
    }

    /// The first coordinate in space.
    pub fn x(&self) -> f64 {
        self.coordinate(X)
    }

    /// The second coordinate in space.
    pub fn y(&self) -> f64 {
        self.coordinate(Y)
    }

    /// The third coordinate in space.
    pub fn z(&self) -> f64 {
        self.coordinate(Z)
    }

    /// The time.
    pub fn t(&self) -> f64 {
        self.coordinate(T)
    }

    /// One component of the outward unit normal, in a condition on the boundary.
    pub fn normal(&self, axis: usize) -> f64 {
        let axis = self.axis(Some(axis));
        self.findings.borrow_mut().placed = true;
        self.normal.get(axis).copied().unwrap_or_else(|| {
            self.misuse(
                "it reads the normal away from the boundary; state it with `condition`".into(),
            );
            0.0
        })
    }

    /// The value of a field.
    #[inline(always)]
    pub fn value(&self, field: Field) -> Dual {
        self.apply(field, Derivative::VALUE)
    }

    /// A partial derivative, with one differentiation for each of up to four `axes`. Time is the
    /// last axis.
    #[inline(always)]
    pub fn derivative(&self, field: Field, axes: &[usize]) -> Dual {
        self.apply(field, Derivative::along(axes))
    }

    shorthands! {
        /// ∂/∂x.
        dx: X;
        /// ∂/∂y.
        dy: Y;
        /// ∂/∂z.
        dz: Z;
        /// ∂/∂t.
        dt: T;
        /// ∂²/∂x².
        dxx: X, X;
        /// ∂²/∂x∂y.
        dxy: X, Y;
        /// ∂²/∂y².
        dyy: Y, Y;
        /// ∂²/∂z².
        dzz: Z, Z;
        /// ∂²/∂t².
        dtt: T, T;
    }

    /// The Laplacian in space.
    #[inline(always)]
    pub fn laplacian(&self, field: Field) -> Dual {
        self.apply(field, Derivative::LAPLACIAN)
    }

    /// The Laplacian of the Laplacian.
    pub fn bilaplacian(&self, field: Field) -> Dual {
        self.apply(field, Derivative::LAPLACIAN.then_laplacian())
    }

    /// The derivative along the outward normal, in a condition on the boundary.
    pub fn normal_derivative(&self, field: Field) -> Dual {
        (0..self.signature.space)
            .map(|axis| self.normal(axis) * self.derivative(field, &[axis]))
            .sum()
    }

    /// Any derivative of a field.
    #[inline(always)]
    pub fn apply(&self, field: Field, derivative: Derivative) -> Dual {
        let number = self.read(Input::Field(field, derivative));
        if self.signature.reversed && self.is_odd_in_time(derivative) { -number } else { number }
    }

    #[cold]
    fn is_odd_in_time(&self, derivative: Derivative) -> bool {
        derivative.axes().iter().filter(|&&axis| axis == self.signature.space).count() % 2 == 1
    }

    /// The unknown scalar that was declared under this name.
    pub fn unknown(&self, name: &str) -> Dual {
        match self.signature.unknowns.iter().position(|known| known == name) {
            Some(index) => self.read(Input::Unknown(index)),
            None => {
                self.misuse(format!("it reads the unknown `{name}`; declare it with `unknown`"));
                Dual::default()
            }
        }
    }

    #[inline(always)]
    pub(super) fn read(&self, input: Input) -> Dual {
        if let Input::Unknown(index) = input
            && let Some(&value) = self.signature.given.get(index)
        {
            return value.into();
        }
        for (index, known) in self.inputs.iter().enumerate() {
            let found = match (known, input) {
                (Input::Field(a, known), Input::Field(b, wanted)) => *a == b && known.is(wanted),
                (Input::Unknown(a), Input::Unknown(b)) => *a == b,
                _ => false,
            };
            if found {
                let slopes = SEEDS[index.wrapping_sub(self.first_lane).min(LANES)];
                return Dual { value: self.values[index], slopes };
            }
        }
        self.discover(input);
        Dual::default()
    }

    #[cold]
    fn discover(&self, input: Input) {
        if let Input::Field(field, derivative) = input {
            let dimension = self.point.len();
            if field.index() >= MAX_FIELDS {
                self.misuse(format!(
                    "it reads field {}; number the fields from 0, below {MAX_FIELDS}",
                    field.index()
                ));
            } else if derivative.order() > Derivative::MAX_ORDER {
                self.misuse(format!("it reads a derivative of order {}; above 4, add a field for a lower derivative", derivative.order()));
            } else if let Some(axis) = derivative.axes().iter().find(|&&axis| axis >= dimension) {
                self.misuse(format!(
                    "it differentiates along axis {axis}; the domain has axes 0 to {}",
                    dimension - 1
                ));
            } else if derivative.laplacians() > 0 {
                self.axis(X);
            }
        }
        let new_inputs = &mut self.findings.borrow_mut().new_inputs;
        if !new_inputs.contains(&input) {
            new_inputs.push(input);
        }
    }

    /// The index of a space axis or of time. A missing one is reported, and stands in as 0.
    #[inline]
    fn axis(&self, axis: Option<usize>) -> usize {
        match axis {
            Some(axis) if axis < self.signature.space => axis,
            None if self.signature.time => self.signature.space,
            _ => self.missing(axis),
        }
    }

    #[cold]
    fn missing(&self, axis: Option<usize>) -> usize {
        let space = self.signature.space;
        match axis {
            Some(axis) => self.misuse(format!(
                "it uses space axis {axis}, but the domain has {space} in space, counted from 0"
            )),
            None => self.misuse(
                "it uses time, but the domain has none; add it with `Domain::during`".into(),
            ),
        }
        0
    }

    pub(super) fn misuse(&self, reason: String) {
        self.findings.borrow_mut().misuse.get_or_insert(reason);
    }
}

impl std::fmt::Debug for At<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "At({:?})", self.point)
    }
}

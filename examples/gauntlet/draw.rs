//! The choices that make up a problem, drawn from a seed. All are on the unit cube, with time last.

use crate::exact::{Exact, Feature, Inclusion, Place};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// The leading terms of the equations.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operator {
    /// u′, along the one axis of a line or along time alone.
    First,
    /// u″ + k²u along time alone.
    Oscillator,
    /// −Δu, with a rate if there is time.
    Diffusion,
    /// −∇·(k∇u), over two materials.
    Materials,
    /// u_tt − u_xx.
    Wave,
    /// u‴ on a line.
    Third,
    /// Δ²u.
    Fourth,
    /// Navier's equations in the plane.
    Elasticity,
}

/// A term in the field itself. Each keeps the solution unique.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Term {
    None,
    Linear,
    Cubic,
    Sinh,
    /// u u_x, as in Burgers' equation.
    Transport,
    /// max(u, 0), which switches with the solution.
    Rectifier,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    Cube,
    Ball,
    /// A cube with a round hole of this radius.
    Holed(f64),
    /// A square without its upper right quarter.
    Ell,
    Triangle,
}

/// The condition on the side x = 0 of a second-order problem. The other walls have the value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Wall {
    Value,
    Slope,
    Mixed,
}

/// What leaves a problem without a solution, or with many.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Flaw {
    /// Slopes on all walls, and no term in the field itself: many solutions.
    Floating,
    /// The same, with a source that the slopes do not balance: none.
    Unbalanced,
    /// A coefficient on an eigenvalue: many.
    Resonant,
    /// The same, with a source that drives the mode: none.
    Driven,
    /// One condition too few: many.
    Loose,
    /// A slope as well as the value on a wall, which do not agree: none.
    Overdone,
    /// −Δu = λeᵘ with λ beyond the fold: none.
    Explosive,
}

impl Flaw {
    pub fn has_solutions(self) -> bool {
        matches!(self, Self::Floating | Self::Resonant | Self::Loose)
    }
}

/// A quantity in the user's units is `origin` + `size` times that on the unit cube.
#[derive(Clone, Copy, Debug)]
pub struct Unit {
    pub origin: f64,
    pub size: f64,
}

#[derive(Clone, Debug)]
pub struct Draw {
    pub space: usize,
    pub time: bool,
    pub operator: Operator,
    pub term: Term,
    /// The coefficients of that term, of ∂u/∂x, and of the coupling between two fields.
    pub strength: f64,
    pub drift: f64,
    pub coupling: f64,
    /// The coefficient of the operator, where there is time.
    pub pace: f64,
    pub shape: Shape,
    pub wall: Wall,
    pub fields: Vec<(Exact, Unit)>,
    pub lengths: Unit,
    pub times: Unit,
    /// What each equation is multiplied by.
    pub factor: f64,
    pub tolerance: f64,
    pub flaw: Option<Flaw>,
}

struct Dice(ChaCha8Rng);

impl Dice {
    fn even(&mut self, low: f64, high: f64) -> f64 {
        self.0.random_range(low..high)
    }

    fn log(&mut self, low: f64, high: f64) -> f64 {
        self.even(low.ln(), high.ln()).exp()
    }

    fn chance(&mut self, share: f64) -> bool {
        self.even(0.0, 1.0) < share
    }

    fn pick<T: Copy>(&mut self, among: &[T]) -> T {
        among[self.0.random_range(0..among.len() as u32) as usize]
    }

    fn place(&mut self, axes: usize, low: f64, high: f64) -> Place {
        [0, 1, 2].map(|axis| if axis < axes { self.even(low, high) } else { 0.0 })
    }

    /// Half are in units of their own, and some of those far from zero.
    fn unit(&mut self, offset: f64) -> Unit {
        let size = if self.chance(0.5) { self.log(1e-6, 1e6) } else { 1.0 };
        Unit { origin: if self.chance(0.35) { size * self.log(1.0, offset) } else { 0.0 }, size }
    }
}

impl Draw {
    /// The problem of this number.
    pub fn new(seed: u64, number: u64) -> Self {
        use Operator::*;
        let mut dice = Dice(ChaCha8Rng::seed_from_u64(seed));
        dice.0.set_stream(number);
        let flawed = number % 10 == 9;
        let (space, time) = match dice.even(0.0, 100.0) {
            share if flawed => (if share < 70.0 { 1 } else { 2 }, false),
            ..20.0 => (0, true),
            ..50.0 => (1, false),
            ..78.0 => (2, false),
            ..94.0 => (1, true),
            ..97.0 => (3, false),
            _ => (2, true),
        };
        let axes = space + usize::from(time);
        let operator = match (space, time) {
            _ if flawed => Diffusion,
            (0, _) => dice.pick(&[First, First, Oscillator]),
            (1, false) => dice.pick(&[First, Diffusion, Diffusion, Materials, Third, Fourth]),
            (1, true) => dice.pick(&[Diffusion, Diffusion, Diffusion, Wave]),
            (2, false) => {
                dice.pick(&[Diffusion, Diffusion, Diffusion, Materials, Elasticity, Fourth])
            }
            _ => Diffusion,
        };
        let shape = match (space, operator, Shape::Holed(dice.even(0.08, 0.3))) {
            (2, Diffusion | Elasticity, holed) if !flawed => {
                dice.pick(&[Shape::Cube, Shape::Ball, holed, Shape::Ell, Shape::Triangle])
            }
            (2 | 3, ..) if !flawed && operator != Materials => {
                dice.pick(&[Shape::Cube, Shape::Ball])
            }
            _ => Shape::Cube,
        };
        let terms = [Term::None, Term::Linear, Term::Cubic, Term::Sinh, Term::Rectifier];
        let term = match operator {
            _ if flawed => Term::None,
            Diffusion if space == 1 && dice.chance(0.15) => Term::Transport,
            Diffusion | First | Fourth if axes == 1 => dice.pick(&terms),
            Diffusion | Fourth | Materials => dice.pick(&terms[..4]),
            Oscillator | Wave => dice.pick(&terms[..3]),
            _ => Term::None,
        };
        let coupled = matches!(operator, First | Diffusion) && axes < 3 && !flawed;
        let count = if operator == Elasticity || (coupled && dice.chance(0.25)) { 2 } else { 1 };
        let tolerance = dice.log(if axes == 3 { 1e-6 } else { 1e-10 }, 1e-2);
        let walls = [Wall::Value, Wall::Slope, Wall::Mixed];
        let sided = !matches!(shape, Shape::Ball | Shape::Triangle) && term != Term::Transport;
        let flaws = [Flaw::Floating, Flaw::Unbalanced, Flaw::Resonant, Flaw::Driven, Flaw::Loose];
        let mut draw = Self {
            space,
            time,
            operator,
            term,
            strength: dice
                .log(0.3, if matches!(operator, First | Diffusion) { 300.0 } else { 10.0 }),
            drift: match operator == Diffusion && !flawed && dice.chance(0.3) {
                true => dice.log(1.0, 100.0),
                false => 0.0,
            },
            coupling: dice.log(0.3, 10.0),
            pace: dice.log(0.01, 3.0),
            shape,
            wall: if sided && !flawed { dice.pick(&walls) } else { Wall::Value },
            fields: Vec::new(),
            lengths: dice.unit(10.0),
            times: dice.unit(10.0),
            factor: dice.unit(10.0).size,
            tolerance,
            flaw: flawed
                .then(|| dice.pick(&[&flaws[..], &[Flaw::Overdone, Flaw::Explosive]].concat())),
        };
        // A slope on the side where a drift enters makes errors grow like its exponential.
        draw.drift *= if draw.wall == Wall::Value { dice.pick(&[-1.0, 1.0]) } else { -1.0 };
        draw.strength = draw.strength.min(if term == Term::Transport { 5.0 } else { f64::MAX });
        // Double precision has to hold the offset and the digits that are asked for.
        let offset = (1e11 * tolerance).clamp(2.0, 1e4);
        draw.fields = (0..count).map(|_| (draw.exact(&mut dice), dice.unit(offset))).collect();
        draw
    }

    pub fn axes(&self) -> usize {
        self.space + usize::from(self.time)
    }

    /// The order of the equations along an axis.
    fn order(&self, axis: usize) -> i32 {
        match self.operator {
            Operator::Fourth => 4,
            Operator::Third => 3,
            Operator::First => 1,
            Operator::Diffusion if axis == self.space => 1,
            _ => 2,
        }
    }

    /// A smooth function with up to two features, which are finer where there are fewer axes.
    fn exact(&self, dice: &mut Dice) -> Exact {
        let (axes, plane) = (self.axes(), self.space == 2 && !self.time);
        let (slope, centre) = (dice.place(axes, -1.0, 1.0), dice.place(axes, 0.0, 1.0));
        let mut exact =
            Exact { features: vec![(1.0, Feature::Smooth { slope, centre })], ..Exact::default() };
        // Each further order or axis takes digits or work, so its features are wider.
        let finest = [0.003, 0.02, 0.15][axes - 1] * if self.order(0) > 2 { 4.0 } else { 1.0 };
        for _ in 0..if self.flaw.is_some() { 0 } else { dice.pick(&[0, 1, 1, 1, 2]) } {
            let (width, axis) = (dice.log(finest, 0.3), dice.pick(&[0, 1, 2][..axes]));
            let (centre, at) = (dice.place(axes, 0.1, 0.9), dice.even(0.1, 0.9));
            let slope = dice.place(axes, -1.0, 1.0).map(|slope| slope / width);
            let feature = match dice.pick(&[0, 1, 2, 3, 4, 5]) {
                0 => Feature::Peak { centre, width, axes },
                1 => Feature::Layer { axis, end: dice.pick(&[0.0, 1.0]), width: 0.3 * width },
                2 => Feature::Front { slope, at: (0..3).map(|k| slope[k] * centre[k]).sum() },
                3 => Feature::Wave { slope, phase: 6.0 * at },
                4 if self.time && self.order(self.space) == 1 => {
                    Feature::Ramp { axis: self.space, at, length: dice.log(0.003, 0.1) }
                }
                4 if plane && self.order(0) == 2 && self.tolerance > 1e-4 => {
                    Feature::Cap { centre, radius: 0.1 + 0.3 * at }
                }
                _ => Feature::Kink { axis, at, power: self.order(axis) },
            };
            exact.features.push((dice.pick(&[-1.0, 1.0]) * dice.log(0.1, 2.0), feature));
        }
        if self.shape == Shape::Ell && plane && self.operator == Operator::Diffusion {
            exact.features.push((dice.even(0.5, 2.0), Feature::Corner));
        }
        exact.inclusion = (self.operator == Operator::Materials).then(|| Inclusion {
            centre: dice.place(axes, 0.4, 0.6),
            radius: dice.even(0.15, 0.35),
            conductivity: dice.log(1e-2, 1e4),
        });
        exact
    }
}

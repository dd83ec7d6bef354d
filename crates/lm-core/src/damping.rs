//! When a step is accepted, and how the damping λ answers its gain ratio.

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Rule {
    /// Nielsen's smooth update, which falls ever faster through a run of near-perfect steps.
    Smooth,
    /// Algorithm 1 of the paper, with its constants.
    Paper,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Damping {
    rule: Rule,
    pub value: f64,
    pub floor: f64,
    growth: f64,
    fall: f64,
}

/// The paper's η₁, η₂, γ₁, γ₂ and γ₃.
const PAPER_ACCEPT: f64 = 0.1;
const PAPER_VERY_GOOD: f64 = 0.75;
const PAPER_GOOD_FACTOR: f64 = 0.85;
const PAPER_VERY_GOOD_FACTOR: f64 = 0.5;
const PAPER_FAILURE_FACTOR: f64 = 1.5;

const SMOOTH_ACCEPT: f64 = 1e-4;
const FIRST_GROWTH: f64 = 2.0;
const FIRST_FALL: f64 = 1.0 / 3.0;
const FASTEST_FALL: f64 = 1e-2;
/// Keeps λ finite through any run of rejections.
const CEILING: f64 = 1e300;

impl Damping {
    pub fn new(rule: Rule, value: f64, floor: f64) -> Self {
        Self { rule, value: value.max(floor), floor, growth: FIRST_GROWTH, fall: FIRST_FALL }
    }

    pub fn accepts(&self, ratio: f64) -> bool {
        ratio >= if self.rule == Rule::Paper { PAPER_ACCEPT } else { SMOOTH_ACCEPT }
    }

    /// Answers an accepted step that had to be taken back, undoing the fall that it earned.
    pub fn retreat(&mut self) {
        self.value = (self.value / FASTEST_FALL).min(CEILING);
        self.fall = FIRST_FALL;
    }

    /// `ratio` is NaN for a step that could not be computed or evaluated.
    pub fn update(&mut self, ratio: f64) {
        let growth = self.growth;
        self.growth = if self.accepts(ratio) { FIRST_GROWTH } else { (2.0 * growth).min(CEILING) };
        let factor = match (self.rule, self.accepts(ratio)) {
            (Rule::Paper, false) => PAPER_FAILURE_FACTOR,
            (Rule::Paper, true) if ratio >= PAPER_VERY_GOOD => PAPER_VERY_GOOD_FACTOR,
            (Rule::Paper, true) => PAPER_GOOD_FACTOR,
            (Rule::Smooth, false) => {
                self.fall = FIRST_FALL;
                growth
            }
            (Rule::Smooth, true) => {
                let smooth = 1.0 - (2.0 * ratio - 1.0).powi(3);
                let factor = smooth.max(self.fall);
                self.fall = if smooth <= self.fall {
                    (self.fall / 3.0).max(FASTEST_FALL)
                } else {
                    FIRST_FALL
                };
                factor
            }
        };
        self.value = (self.value * factor).clamp(self.floor, CEILING.max(self.floor));
    }
}

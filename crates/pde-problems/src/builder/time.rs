//! What a statement says about time: its start or end, switches and events.

use super::{Place, ProblemBuilder};
use crate::{At, Dual, Field};

impl ProblemBuilder {
    /// u = value at the first time.
    pub fn initial(
        self,
        field: Field,
        value: impl Fn(&[f64]) -> f64 + Send + Sync + 'static,
    ) -> Self {
        self.state("initial value of {}".into(), Some(field), Place::Initial, move |at| {
            at.value(field) - value(at.point())
        })
    }

    /// ∂u/∂t = value at the first time.
    pub fn initial_rate(
        self,
        field: Field,
        value: impl Fn(&[f64]) -> f64 + Send + Sync + 'static,
    ) -> Self {
        self.state("initial rate of {}".into(), Some(field), Place::Initial, move |at| {
            at.dt(field) - value(at.point())
        })
    }

    /// A residual that vanishes at the first time.
    pub fn initial_condition(
        self,
        residual: impl Fn(&At<'_>) -> Dual + Send + Sync + 'static,
    ) -> Self {
        self.state("initial condition".into(), None, Place::Initial, residual)
    }

    /// u = value at the last time, as for an option's payoff.
    pub fn terminal(
        self,
        field: Field,
        value: impl Fn(&[f64]) -> f64 + Send + Sync + 'static,
    ) -> Self {
        self.state("terminal value of {}".into(), Some(field), Place::Terminal, move |at| {
            at.value(field) - value(at.point())
        })
    }

    /// A residual that vanishes at the last time.
    pub fn terminal_condition(
        self,
        residual: impl Fn(&At<'_>) -> Dual + Send + Sync + 'static,
    ) -> Self {
        self.state("terminal condition".into(), None, Place::Terminal, residual)
    }

    /// Times at which the data switch. Only a pulse that lasts less than a thousandth of the span
    /// needs them: name its start and its end. Times outside the span have no effect.
    pub fn switch_times(mut self, times: impl IntoIterator<Item = f64>) -> Self {
        self.switches.extend(times);
        self
    }

    /// Asks for the times at which an expression crosses zero, in a problem with one coordinate.
    pub fn event(
        self,
        name: impl Into<String>,
        expression: impl Fn(&At<'_>) -> Dual + Send + Sync + 'static,
    ) -> Self {
        self.event_at(name, [], expression)
    }

    /// Asks for the times at which an expression crosses zero at a point in space.
    pub fn event_at(
        self,
        name: impl Into<String>,
        point: impl AsRef<[f64]>,
        expression: impl Fn(&At<'_>) -> Dual + Send + Sync + 'static,
    ) -> Self {
        self.state(name.into(), None, Place::Event(point.as_ref().to_vec(), false), expression)
    }

    /// Ends the solution where the event just stated first occurs.
    pub fn and_stop(mut self) -> Self {
        match self.statements.last_mut().map(|statement| &mut statement.place) {
            Some(Place::Event(_, stops)) => *stops = true,
            _ => self.mistake = Some("`and_stop` follows no event; put it after `event`".into()),
        }
        self
    }
}

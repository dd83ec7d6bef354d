//! Smooth pulses in the data, which an implicit step could pass over between two of its stages.

/// Data bend markedly wherever they reach this share of their most. For a bell, that is out to 2.3 widths.
const MARKED: f64 = 1.0 / 16.0;
/// The fewest samples that show a pulse. Shorter ones end a step, as switches do.
const FEWEST: usize = 8;

/// For each constraint, the size of its data's second difference at even times within a span.
pub(super) struct Pulses {
    pub span: [f64; 2],
    pub bends: Vec<Vec<f64>>,
}

impl Pulses {
    /// Whether some data bend in less than half of a step.
    pub fn hide_in(&self, (start, end): (f64, f64)) -> bool {
        self.bends.iter().any(|bends| {
            let place = |time: f64| {
                (time - self.span[0]) / (self.span[1] - self.span[0]) * (bends.len() + 1) as f64
            };
            // Bend k is that of the samples from k to k + 2, which must all lie inside.
            let inside = place(start) as usize + 1..(place(end).ceil() as usize).saturating_sub(2);
            let own = bends.get(inside).unwrap_or_default();
            let most = own.iter().copied().fold(0.0, f64::max);
            own.len() >= FEWEST
                && most > f64::EPSILON.sqrt()
                && 2 * own.iter().filter(|&&bend| bend >= MARKED * most).count() < own.len()
        })
    }
}

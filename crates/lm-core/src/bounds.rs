use crate::Error;
use crate::error::check_length;

/// lower ≤ x ≤ upper, entry by entry.
#[derive(Clone, Debug)]
pub(crate) struct Bounds {
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
}

impl Bounds {
    pub fn validate(&self, start: &[f64]) -> Result<(), Error> {
        check_length("the lower bound", start.len(), self.lower.len())?;
        check_length("the upper bound", start.len(), self.upper.len())?;
        for (index, &value) in start.iter().enumerate() {
            let (lower, upper) = (self.lower[index], self.upper[index]);
            if lower.is_nan() || upper.is_nan() || lower > upper {
                return Err(Error::option(
                    "bounds",
                    format!("[{lower}, {upper}] of entry {index} is empty"),
                ));
            }
            if !self.admits(index, value) {
                return Err(Error::StartOutOfBounds { index, value, lower, upper });
            }
        }
        Ok(())
    }

    pub fn admits(&self, index: usize, value: f64) -> bool {
        (self.lower[index]..=self.upper[index]).contains(&value)
    }

    pub fn nearest(&self, index: usize, value: f64) -> f64 {
        value.clamp(self.lower[index], self.upper[index])
    }

    pub fn fixes(&self, index: usize) -> bool {
        self.lower[index] == self.upper[index]
    }

    /// A point just inside, for one that rests on bounds.
    pub fn inside(&self, x: &[f64]) -> Vec<f64> {
        let entry = |(j, &x): (usize, &f64)| {
            let margin = f64::EPSILON.sqrt()
                * (self.upper[j] - self.lower[j]).min(if x == 0.0 { 1.0 } else { x.abs() });
            x + margin * (f64::from(x == self.lower[j]) - f64::from(x == self.upper[j]))
        };
        x.iter().enumerate().map(entry).collect()
    }

    /// Whether the entry rests on a bound that descent would cross.
    pub fn holds(&self, index: usize, value: f64, gradient: f64) -> bool {
        (value <= self.lower[index] && gradient >= 0.0)
            || (value >= self.upper[index] && gradient <= 0.0)
    }
}

//! Tells when an iteration has stopped getting anywhere.

/// Watches a value that should go to zero.
pub(crate) struct Progress {
    share: f64,
    patience: u64,
    mark: f64,
    idle: u64,
}

impl Progress {
    /// The value must fall to `share` of itself every `patience` steps.
    pub fn new(share: f64, patience: u64) -> Self {
        Self { share, patience, mark: f64::INFINITY, idle: 0 }
    }

    /// Takes the value of another step.
    pub fn has_stopped(&mut self, value: f64) -> bool {
        if value < self.share * self.mark {
            (self.mark, self.idle) = (value, 0);
        } else {
            self.idle += 1;
        }
        self.idle >= self.patience
    }

    /// The last value that counted as progress.
    pub fn mark(&self) -> f64 {
        self.mark
    }

    /// Starts again, for a value that is not comparable with the earlier ones.
    pub fn forget(&mut self) {
        (self.mark, self.idle) = (f64::INFINITY, 0);
    }
}

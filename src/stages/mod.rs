//! The Newton iterations that the default method and the subproblems are built from.

pub(crate) mod active_set;
pub(crate) mod convex;
mod front;
mod interior;
mod marquardt;
mod proximal;
mod scaling;
mod schedule;
mod semismooth;

use scaling::Scaling;
pub(crate) use schedule::{polish, solve_affine, solve_box};

/// Tells a stage when it is getting nowhere.
struct Progress {
    best: f64,
    idle: usize,
    /// A merit value counts as progress below this share of the last one that did.
    share: f64,
    patience: usize,
}

impl Progress {
    fn new(share: f64, patience: usize) -> Self {
        Self { best: f64::INFINITY, idle: 0, share, patience }
    }

    fn continues(&mut self, merit: f64) -> bool {
        (self.best, self.idle) =
            if merit < self.share * self.best { (merit, 0) } else { (self.best, self.idle + 1) };
        self.idle < self.patience
    }
}

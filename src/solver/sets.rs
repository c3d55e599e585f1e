//! How the user gives the set.

use super::Solver;
use crate::outcome::Error;

impl Solver<'_> {
    /// Sets the bounds. `None` means none on that side, and so does a magnitude of 1e20 or more.
    pub fn set_bounds(
        &mut self,
        lower: Option<&[f64]>,
        upper: Option<&[f64]>,
    ) -> Result<(), Error> {
        self.set.bounds.assign(lower, upper, "variable", &self.names)
    }
}

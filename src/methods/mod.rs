//! The methods that the user can choose.

mod auto;
mod metric;

pub(crate) use metric::Metric;

use crate::options::{Method, Options};
use crate::outcome::{Error, Flow, Stall};
use crate::problem::Point;
use crate::run::Run;
use crate::sets::Set;

/// Refuses settings that do not fit together, before any callback runs.
pub(crate) fn check(options: &Options, _set: &Set, _metric: &Metric) -> Result<(), Error> {
    match options.general.method {
        Method::Auto => Ok(()),
        other => Err(Error::Unsupported(format!("{} is not available", other.name()))),
    }
}

/// The default of the option `max_iterations`.
pub(crate) fn iteration_limit(_method: Method) -> u64 {
    20_000
}

/// Runs the chosen method from `start`, a point of the set that is no solution.
pub(crate) fn solve(
    run: &mut Run,
    set: &Set,
    _options: &Options,
    _metric: &Metric,
    start: Point,
) -> Flow<Stall> {
    auto::solve(run, set, start)
}

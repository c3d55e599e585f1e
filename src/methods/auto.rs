//! The default method.

use crate::outcome::{Flow, Stall};
use crate::problem::Point;
use crate::run::Run;
use crate::sets::Set;
use crate::stages;

pub(super) fn solve(run: &mut Run, set: &Set, mut start: Point) -> Flow<Stall> {
    match set.as_box() {
        Some(bounds) => stages::solve_box(run, bounds, &mut start),
        None => stages::convex::solve(run, set, &mut start),
    }
}

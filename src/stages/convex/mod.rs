//! Newton's method on sets that are not boxes.

use crate::outcome::{Flow, Stall};
use crate::problem::{Point, Problem};
use crate::sets::Set;

/// The default method, from the evaluated `point` of the set.
pub(crate) fn solve(_problem: &mut dyn Problem, _set: &Set, _point: &mut Point) -> Flow<Stall> {
    Ok("the set is not a box")
}

/// The same for an affine problem, whose map is cheap and defined everywhere.
pub(crate) fn solve_affine(problem: &mut dyn Problem, set: &Set, point: &mut Point) -> Flow<Stall> {
    solve(problem, set, point)
}

/// Newton's direction for the natural residual at `point`, where `problem` is linearised.
pub(crate) fn newton_direction(
    _problem: &mut dyn Problem,
    _set: &Set,
    _point: &Point,
    _direction: &mut [f64],
) -> Flow<bool> {
    Ok(false)
}

//! The Newton iterations that the default method and the subproblems are built from.

pub(crate) mod convex;

use crate::outcome::{Flow, Stall};
use crate::problem::{Point, Problem};
use crate::sets::Bounds;

/// Every stage in turn, from the evaluated `point` of the box.
pub(crate) fn solve_box(
    _problem: &mut dyn Problem,
    _bounds: &Bounds,
    _point: &mut Point,
) -> Flow<Stall> {
    Ok("")
}

/// The stages that suit an affine problem, whose map is cheap and defined everywhere.
pub(crate) fn solve_affine(
    _problem: &mut dyn Problem,
    _bounds: &Bounds,
    _point: &mut Point,
) -> Flow<Stall> {
    Ok("")
}

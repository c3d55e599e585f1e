//! Moves the edge of a contact region many variables at a time.
//!
//! An active-set step releases only the variables that are pulled off their bound, which in a
//! diffusion problem is one layer. So the count of steps grows with the mesh. But the force on that
//! layer tells how far the edge is from its place: once released, the layer pulls at the next one
//! with the same force, less what held that one down. Passing the force on until it is used up is an
//! incomplete Gaussian elimination in the order of release. It uses the matrix alone, and is exact
//! in one dimension.

use crate::context::Context;
use crate::linalg::Sparse;
use crate::memory;
use crate::problem::{HELD, Point};
use crate::sets::Bounds;
use std::rc::Rc;

/// A column passes force on only if its couplings sum to at most this multiple of its diagonal.
const DOMINANCE: f64 = 1.6;

/// Frees further variables in `shift`, which holds those that Newton's method would keep on a bound.
pub(super) fn release(
    context: &Rc<Context>,
    a: &Sparse,
    bounds: &Bounds,
    at: &Point,
    shift: &mut [f64],
) {
    let n = at.x.len();
    // The direction into the box of a variable on a bound, and 0 for any other.
    let mut side = memory::with_capacity(n);
    let limits = bounds.lower.iter().zip(&bounds.upper);
    side.extend(at.x.iter().zip(limits).map(|(x, (l, u))| i8::from(x == l) - i8::from(x == u)));
    let mut queue: Vec<u32> = Vec::new();
    for (i, (&side, f)) in side.iter().zip(&*at.f).enumerate() {
        if f64::from(side) * f < 0.0 {
            memory::push(&mut queue, i as u32);
        }
    }
    if queue.is_empty() {
        return;
    }
    let mut force = at.f.clone();
    // The stiffness that the variables released so far lend to each neighbour.
    let mut leak = context.zeros(n);
    // The neighbours that are on the same bound and have not passed their force on, with their couplings.
    let mut waiting = Vec::new();
    let mut next = 0;
    while let Some(j) = queue.get(next).map(|&j| j as usize) {
        next += 1;
        // NaN marks a force that has been passed on.
        let pulled = std::mem::replace(&mut force[j], f64::NAN);
        let (mut column_sum, mut spread, mut onward) = (0.0, 0.0, 0.0);
        waiting.clear();
        for (k, _) in a.row(j) {
            let value = a.find(k, j).map_or(0.0, |slot| a.values[slot]);
            column_sum += value;
            spread += if k == j { -DOMINANCE * value } else { value.abs() };
            if value < 0.0 && side[k] == side[j] && !force[k].is_nan() {
                onward -= value;
                memory::push(&mut waiting, (k, -value));
            }
        }
        if spread > 0.0 {
            continue;
        }
        let own_leak = leak[j] + column_sum.max(0.0);
        for &(k, coupling) in &waiting {
            let share = coupling / (onward + own_leak);
            force[k] += share * pulled;
            leak[k] += share * own_leak;
            if shift[k] == HELD && f64::from(side[k]) * force[k] < 0.0 {
                shift[k] = 0.0;
                memory::push(&mut queue, k as u32);
            }
        }
    }
}

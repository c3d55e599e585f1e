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
    let (x, n) = (&at.x, at.x.len());
    // The direction into the box of a variable on a bound, and 0 for any other.
    let inward = |i: usize| f64::from(x[i] == bounds.lower[i]) - f64::from(x[i] == bounds.upper[i]);
    let mut queue: Vec<u32> =
        memory::collect((0..n as u32).filter(|&i| inward(i as usize) * at.f[i as usize] < 0.0));
    if queue.is_empty() {
        return;
    }
    let mut force = at.f.clone();
    // The stiffness that the variables released so far lend to each neighbour.
    let mut leak = context.zeros(n);
    let mut next = 0;
    while let Some(j) = queue.get(next).map(|&j| j as usize) {
        next += 1;
        let side = inward(j);
        let pulled = std::mem::replace(&mut force[j], f64::NAN);
        let coupling = |k: usize| a.find(k, j).map_or(0.0, |slot| a.values[slot]);
        let waits = |k: usize, force: &[f64]| inward(k) == side && !force[k].is_nan();
        let (mut column_sum, mut spread, mut onward) = (0.0, 0.0, 0.0);
        for (k, _) in a.row(j) {
            let value = coupling(k);
            column_sum += value;
            spread += if k == j { -DOMINANCE * value } else { value.abs() };
            onward -= if waits(k, &force) { value.min(0.0) } else { 0.0 };
        }
        if spread > 0.0 || onward == 0.0 {
            continue;
        }
        let own_leak = leak[j] + column_sum.max(0.0);
        for (k, _) in a.row(j) {
            if waits(k, &force) {
                let share = -coupling(k).min(0.0) / (onward + own_leak);
                force[k] += share * pulled;
                leak[k] += share * own_leak;
                if shift[k] == HELD && side * force[k] < 0.0 {
                    shift[k] = 0.0;
                    memory::push(&mut queue, k as u32);
                }
            }
        }
    }
}

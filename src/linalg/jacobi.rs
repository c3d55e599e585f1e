//! GMRES with the diagonal as preconditioner, on a dense matrix where it lies. A few products cost
//! far less than a factorization, and often do.

use super::Dense;
use super::krylov::{self, Goal, Operator};
use crate::context::Context;
use crate::outcome::Flow;
use crate::problem::HELD;
use std::rc::Rc;

/// A factorization of order m costs about as much as m / this many products.
const PRODUCTS_PER_FACTORIZATION: usize = 8;
const FEWEST_STEPS: usize = 10;
const TIGHTEST_ACCURACY: f64 = 1e-12;

struct Jacobi<'j> {
    context: &'j Context,
    a: &'j Dense,
    shift: &'j [f64],
    /// Of the shifted diagonal; 0 for a variable that is held.
    inverse: &'j [f64],
}

impl Operator for Jacobi<'_> {
    fn apply(&mut self, v: &[f64], product: &mut [f64]) -> Flow<()> {
        self.a.multiply(&self.context.threads, false, v, product);
        for (out, (v, &shift)) in product.iter_mut().zip(v.iter().zip(self.shift)) {
            *out = if shift == HELD { 0.0 } else { *out + shift * v };
        }
        Ok(())
    }

    fn precondition(&mut self, r: &[f64], z: &mut [f64]) -> Flow<()> {
        z.iter_mut().zip(r.iter().zip(self.inverse)).for_each(|(z, (r, inverse))| *z = r * inverse);
        Ok(())
    }
}

/// Returns false if it has not converged by the time a factorization would have been done.
pub(super) fn solve(
    context: &Rc<Context>,
    a: &Dense,
    shift: &[f64],
    rhs: &[f64],
    x: &mut [f64],
    accuracy: f64,
) -> Flow<bool> {
    let (mut b, mut inverse) = (context.zeros(a.n), context.zeros(a.n));
    let mut free = 0;
    for i in (0..a.n).filter(|&i| shift[i] != HELD) {
        (b[i], inverse[i], free) = (rhs[i], 1.0 / (a.at(i, i) + shift[i]), free + 1);
    }
    let max_steps = (free * free / a.n / PRODUCTS_PER_FACTORIZATION).max(FEWEST_STEPS);
    let goal = Goal { accuracy: accuracy.max(TIGHTEST_ACCURACY), max_steps };
    let mut operator = Jacobi { context, a, shift, inverse: &inverse };
    Ok(super::vector::is_finite(&inverse)
        && krylov::gmres(context, &mut operator, &b, x, goal, max_steps)? <= goal.accuracy)
}

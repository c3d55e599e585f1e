//! The fallback of the papers' methods: Korpelevich's extragradient method, with Khobotov's step
//! rule and Anderson's acceleration.
//!
//! It converges if F is monotone and locally Lipschitz and a solution exists, on an unbounded set
//! too, and at a linear rate on the rotations that make descent on a gap function crawl. It calls F
//! only on the set, never asks for a Jacobian, and keeps a fixed number of vectors.

use crate::context::{Buffer, Context};
use crate::linalg::vector;
use crate::merit::progress::Progress;
use crate::outcome::Flow;
use crate::problem::{Point, Problem, Step};
use crate::sets::Set;
use std::collections::VecDeque;
use std::rc::Rc;

/// The step τ times the observed Lipschitz constant must stay below the first, and τ doubles when
/// it has stayed below the second for a while, or below the third for one plain step.
const STABLE: f64 = 0.9;
const TIMID: f64 = 0.3;
const NEGLIGIBLE: f64 = 1e-3;
/// τ is halved or cut further so many times before the method gives up.
const MOST_CUTS: usize = 100;
/// How many earlier steps the acceleration combines.
const MEMORY: usize = 10;
/// The weight of the coefficients' size, relative to the changes of the step and of x.
const DAMPING: (f64, f64) = (1e-12, 1e-16);
/// The method ends when so many steps leave this share of the step over τ.
const PROGRESS: (f64, u64) = (0.99, 2000);

/// A point of the set, and where the extragradient step takes it.
#[derive(Clone)]
struct Iterate {
    point: Point,
    image: Buffer,
    /// x less its image.
    step: Buffer,
    /// τ times the Lipschitz constant seen in that step. Infinite if F was undefined.
    stiffness: f64,
}

/// Runs from an evaluated point of the set until it makes no more progress.
pub(super) fn solve(problem: &mut dyn Problem, set: &Set, start: Point) -> Flow<()> {
    let context = Rc::clone(problem.context());
    let mut x =
        Iterate { image: start.x.clone(), step: start.x.clone(), point: start, stiffness: 0.0 };
    let mut next = x.clone();
    let mut tau = 1.0_f64.min(vector::max_norm(&x.point.x).max(1.0) / vector::max_norm(&x.point.f));
    let mut history = History::default();
    let mut progress = Progress::new(PROGRESS.0, PROGRESS.1);
    let (mut wait, mut has_grown) = (MEMORY, false);
    loop {
        // A new τ is a new map, so the acceleration starts afresh.
        history.changes.clear();
        if !stabilize(problem, set, &mut tau, &mut x)? {
            return Ok(());
        }
        let mut timid_steps = 0;
        while x.stiffness <= STABLE {
            let size = vector::norm(&x.step);
            let accelerated = history.extrapolate(&context, set, &x, &mut next.point.x)?
                && problem.evaluate(&mut next.point)?
                && map(problem, set, tau, &mut next)?.is_finite()
                && is_progress(&x, &next, size);
            if !accelerated {
                history.changes.clear();
                next.point.x.copy_from_slice(&x.image);
                if !problem.evaluate(&mut next.point)? {
                    tau *= 0.5;
                    break;
                }
                map(problem, set, tau, &mut next)?;
            }
            history.push(&x, &next);
            std::mem::swap(&mut x, &mut next);
            problem
                .accept(&x.point, Step { kind: "extragradient", length: tau, merit: size / tau })?;
            if progress.has_stopped(size / tau) {
                return Ok(());
            }
            timid_steps = if x.stiffness < TIMID { timid_steps + 1 } else { 0 };
            if timid_steps >= wait || x.stiffness < NEGLIGIBLE && !accelerated {
                (tau, has_grown) = (2.0 * tau, true);
                break;
            }
        }
        // Smooth steps hide the stiff part of F. Once that has undone a doubling, wait longer.
        if x.stiffness > STABLE && std::mem::take(&mut has_grown) {
            wait = wait.saturating_mul(4);
        }
    }
}

/// Whether an extrapolated point may follow x, whose step has this `size`. One that is no better
/// must at least get as far as a plain step would.
fn is_progress(x: &Iterate, next: &Iterate, size: f64) -> bool {
    let (from, to) = (&x.point.x, &next.point.x);
    let moved = vector::sum(from.len(), |i| ((to[i] - from[i]) / size).powi(2));
    vector::norm(&next.step) <= if moved >= 0.25 { size } else { 0.9 * size }
}

/// Cuts τ until the step from x is stable. Returns whether there is such a step.
fn stabilize(problem: &mut dyn Problem, set: &Set, tau: &mut f64, x: &mut Iterate) -> Flow<bool> {
    for _ in 0..MOST_CUTS {
        if map(problem, set, *tau, x)? <= STABLE {
            return Ok(tau.is_normal());
        }
        *tau *= (0.7 * STABLE / x.stiffness).max(0.1);
    }
    Ok(false)
}

/// Completes `at` with the image P(x − τF(y)), where y = P(x − τF(x)). Returns the stiffness.
fn map(problem: &mut dyn Problem, set: &Set, tau: f64, at: &mut Iterate) -> Flow<f64> {
    let Iterate { point, image, step, stiffness } = at;
    let mut y = point.clone();
    *stiffness = f64::INFINITY;
    let mut project = |f: &[f64], projected: &mut [f64]| -> Flow<bool> {
        vector::combine(step, &point.x, -tau, f);
        Ok(vector::is_finite(step) && set.project(step, projected).map(|()| true)?)
    };
    if project(&point.f, &mut y.x)? && problem.evaluate(&mut y)? && project(&y.f, image)? {
        vector::combine(step, &point.x, -1.0, image);
        vector::add(&mut y.x, -1.0, &point.x);
        vector::add(&mut y.f, -1.0, &point.f);
        *stiffness = tau * vector::norm(&y.f) / vector::norm(&y.x).max(f64::MIN_POSITIVE);
    }
    Ok(*stiffness)
}

/// The latest changes of the step and of the image, and the products of the former.
#[derive(Default)]
struct History {
    changes: VecDeque<Change>,
}

struct Change {
    step: Buffer,
    image: Buffer,
    /// The products of `step` with itself and with those of the changes before it, latest first.
    products: [f64; MEMORY],
    damping: f64,
}

impl History {
    fn push(&mut self, from: &Iterate, to: &Iterate) {
        self.changes.truncate(MEMORY - 1);
        let (mut step, mut image) = (to.step.clone(), to.image.clone());
        vector::add(&mut step, -1.0, &from.step);
        vector::add(&mut image, -1.0, &from.image);
        let mut products = [vector::dot(&step, &step); MEMORY];
        for (k, earlier) in self.changes.iter().enumerate() {
            products[k + 1] = vector::dot(&step, &earlier.step);
        }
        let damping = DAMPING.0 * products[0] + DAMPING.1 * vector::dot(&image, &image);
        self.changes.push_front(Change { step, image, products, damping });
    }

    /// Sets `x` to the projected combination of images whose steps cancel best, if there is one.
    fn extrapolate(
        &self,
        context: &Rc<Context>,
        set: &Set,
        latest: &Iterate,
        x: &mut [f64],
    ) -> Flow<bool> {
        let m = self.changes.len();
        // The upper triangle of the damped normal equations, eliminated without pivoting.
        let (mut matrix, mut weights) = ([[0.0; MEMORY]; MEMORY], [0.0; MEMORY]);
        for (i, change) in self.changes.iter().enumerate() {
            matrix[i][i..m].copy_from_slice(&change.products[..m - i]);
            matrix[i][i] += change.damping;
            weights[i] = vector::dot(&change.step, &latest.step);
        }
        for k in 0..m {
            for i in k + 1..m {
                let (pivot_row, factor) = (matrix[k], matrix[k][i] / matrix[k][k]);
                vector::add(&mut matrix[i][i..m], -factor, &pivot_row[i..m]);
                weights[i] -= factor * weights[k];
            }
        }
        let mut combined = context.copy(&latest.image);
        for i in (0..m).rev() {
            let known = vector::dot(&matrix[i][i + 1..m], &weights[i + 1..m]);
            weights[i] = (weights[i] - known) / matrix[i][i];
            vector::add(&mut combined, -weights[i], &self.changes[i].image);
        }
        Ok(m > 0 && vector::is_finite(&combined) && set.project(&combined, x).map(|()| true)?)
    }
}

//! Newton's method on the natural residual: the primal-dual active-set method.
//!
//! It is the cheapest stage and the right one for warm starts. It shortens a step only where F
//! is too curved for it, and gives up as soon as its steps stop paying.

use super::{Progress, Scaling, front};
use crate::linalg::{Matrix, vector};
use crate::merit::search::backtrack;
use crate::outcome::Flow;
use crate::problem::{HELD, Point, Problem, Step};
use crate::sets::Bounds;

/// The residual must fall to this share of its best value within `PATIENCE` steps.
const PROGRESS: f64 = 0.7;
const PATIENCE: usize = 3;
/// A residual this many times the best ends the stage at once.
const BLOW_UP: f64 = 1e3;
/// The proximal weight of a damped step, in scaled units.
const DAMPING: f64 = 1e-8;
const SHORTEST_STEP: f64 = 0.1;
const MAX_STEPS: usize = 100;
/// From this many variables on, the edge of a contact region can have far to go.
const FRONT_ORDER: usize = 64;
/// From this many entries on, a Jacobian is kept for as long as it predicts F well.
const COSTLY_ENTRIES: usize = 10_000;
/// Well means an error below this share of the residual before the step.
const PREDICTION: f64 = 0.05;
/// The relative residuals of an iterative solve while the active set moves, and once it has settled.
const ROUGH: f64 = 0.1;
const FINE: f64 = 1e-3;

/// The Newton step on the natural residual at `point`, where the problem is linearised.
pub(crate) fn direction(
    problem: &mut dyn Problem,
    bounds: &Bounds,
    point: &Point,
    step: &mut [f64],
    accuracy: f64,
) -> Flow<bool> {
    let mut shift = problem.context().zeros(step.len());
    hold(bounds, point, |_| 1.0, &mut shift, step);
    complete_step(problem, &shift, &point.f, step, accuracy)
}

/// Holds the variables that P(x − F / stiffness) puts on a bound, with the steps that take them there.
fn hold(
    bounds: &Bounds,
    at: &Point,
    stiffness: impl Fn(usize) -> f64,
    shift: &mut [f64],
    step: &mut [f64],
) {
    for (i, (&x, &f)) in at.x.iter().zip(&*at.f).enumerate() {
        let target = bounds.active(i, x, f / stiffness(i));
        (shift[i], step[i]) = target.map_or((0.0, 0.0), |bound| (HELD, bound - x));
    }
}

/// Solves (J + diag(shift)) step = −f for the free variables, given the steps of the held ones. The
/// steps of the free ones must arrive as 0.
pub(super) fn complete_step(
    problem: &mut dyn Problem,
    shift: &[f64],
    f: &[f64],
    step: &mut [f64],
    accuracy: f64,
) -> Flow<bool> {
    let [mut rhs, mut free] = std::array::from_fn(|_| problem.context().zeros(f.len()));
    if step.iter().any(|&step| step != 0.0) {
        problem.multiply(step, &mut rhs)?;
    }
    rhs.iter_mut().zip(f).for_each(|(rhs, f)| *rhs = -f - *rhs);
    let solved = problem.factor(shift)? && problem.solve(&rhs, &mut free, accuracy)?;
    vector::add(step, 1.0, &free);
    Ok(solved)
}

/// Runs from `point`. With the units for `damping`, each step is a proximal one, which copes with a
/// singular matrix near a solution.
pub(super) fn run(
    problem: &mut dyn Problem,
    bounds: &Bounds,
    point: &mut Point,
    damping: Option<&Scaling>,
) -> Flow<()> {
    let (context, n) = (problem.context().clone(), point.x.len());
    let [mut shift, mut before, mut step, mut stiffness, mut inner, mut work] =
        std::array::from_fn(|_| context.zeros(n));
    let mut trial = Point::zeros(&context, n);
    let mut residual = 0.0;
    let mut progress = Progress::new(PROGRESS, PATIENCE);
    let mut reuse = false;
    for count in 0..MAX_STEPS {
        if !reuse {
            if !problem.linearize(point)? {
                break;
            }
            read_stiffness(problem, damping, &mut stiffness);
            for i in (0..n).filter(|&i| count == 0 || !bounds.touches(i, point.x[i])) {
                inner[i] = stiffness[i];
            }
            residual = residual_norm(bounds, point, &stiffness, &mut work);
        }
        // The first undamped step may well raise the residual, by finding the contact.
        if count == 0 && damping.is_some() {
            progress.continues(residual);
        }
        std::mem::swap(&mut shift, &mut before);
        hold(bounds, point, |i| stiffness[i], &mut shift, &mut step);
        if let Some(scaling) = damping {
            (0..n).for_each(|i| shift[i] += DAMPING * scaling.identity(i));
        } else if let (Some(Matrix::Sparse(a)), true) = (problem.matrix(), n >= FRONT_ORDER) {
            front::release(&context, a, bounds, point, &mut shift);
        }
        // At a bound the slope can be far below that just inside, as for x^1.1 at 0. A variable that
        // leaves its bound would overshoot, so it steps with the slope that it last had inside.
        (0..n).for_each(|i| shift[i] += (inner[i] - stiffness[i]).max(0.0));
        let wanted = if count > 0 && *shift == *before { FINE } else { ROUGH };
        let needed = (0.5 * problem.tolerance() / vector::max_norm(&work)).min(0.5);
        if !complete_step(problem, &shift, &point.f, &mut step, wanted.max(needed))? {
            break;
        }
        let previous = residual;
        let costly = problem.matrix().is_some_and(|matrix| matrix.values().len() >= COSTLY_ENTRIES);
        let length = backtrack(0.5, SHORTEST_STEP, |length| {
            for i in 0..n {
                // Adding a whole step could miss the bound by a rounding error.
                let lands = shift[i] == HELD && length == 1.0;
                let bound = lands.then(|| bounds.active(i, point.x[i], point.f[i] / stiffness[i]));
                trial.x[i] = bound
                    .flatten()
                    .unwrap_or_else(|| bounds.clamp(i, point.x[i] + length * step[i]));
            }
            if !problem.evaluate(&mut trial)? {
                return Ok(false);
            }
            residual = residual_norm(bounds, &trial, &stiffness, &mut work);
            let fell = residual < previous;
            let linear = (costly || !fell)
                && prediction_error(problem, point, &trial)? <= PREDICTION * previous;
            reuse = costly && linear;
            Ok(fell || linear)
        })?;
        let Some(length) = length else { break };
        std::mem::swap(point, &mut trial);
        problem.accept(point, Step { kind: "active set", length, merit: residual })?;
        if !progress.continues(residual) || residual > BLOW_UP * progress.best {
            break;
        }
    }
    Ok(())
}

/// The natural residual with its distances turned into forces, so that it has the units of F.
fn residual_norm(bounds: &Bounds, at: &Point, stiffness: &[f64], residual: &mut [f64]) -> f64 {
    let limits = bounds.lower.iter().zip(&bounds.upper).zip(stiffness);
    for ((out, (x, &f)), ((l, u), k)) in
        residual.iter_mut().zip(at.x.iter().zip(&*at.f)).zip(limits)
    {
        *out = vector::larger(-vector::larger(-f, k * (l - x)), k * (x - u));
    }
    vector::norm(residual)
}

/// How fast Fᵢ grows with xᵢ. It converts a force into a distance, to compare with that to the bound.
fn read_stiffness(problem: &dyn Problem, scaling: Option<&Scaling>, stiffness: &mut [f64]) {
    let matrix = problem.matrix();
    for (i, stiffness) in stiffness.iter_mut().enumerate() {
        *stiffness = match scaling {
            Some(scaling) => scaling.identity(i),
            None => Some(matrix.map_or(0.0, |matrix| matrix.at(i, i)) + problem.added_diagonal(i))
                .filter(|&d| d > 0.0)
                .unwrap_or(1.0),
        };
    }
}

/// How far F at `new` is from its linear model at `old`.
pub(super) fn prediction_error(problem: &mut dyn Problem, old: &Point, new: &Point) -> Flow<f64> {
    let [mut step, mut error] = std::array::from_fn(|_| problem.context().zeros(old.x.len()));
    vector::combine(&mut step, &new.x, -1.0, &old.x);
    problem.multiply(&step, &mut error)?;
    error
        .iter_mut()
        .zip(old.f.iter().zip(&*new.f))
        .for_each(|(error, (old, new))| *error += old - new);
    Ok(vector::norm(&error))
}

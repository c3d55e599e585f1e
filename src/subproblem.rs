//! Problems derived from another: its linearisation, its proximal perturbation, or both.

use crate::context::Context;
use crate::linalg::{Matrix, vector};
use crate::outcome::{Flow, Halt};
use crate::problem::{Point, Problem, Step};
use crate::sets::{Bounds, Set};
use std::rc::Rc;

/// Where a subproblem is posed.
pub(crate) trait Region {
    fn residual(&self, x: &[f64], f: &[f64], residual: &mut [f64]) -> Flow<()>;
}

impl Region for Set<'_> {
    fn residual(&self, x: &[f64], f: &[f64], residual: &mut [f64]) -> Flow<()> {
        Set::residual(self, x, f, residual)
    }
}

impl Region for Bounds {
    fn residual(&self, x: &[f64], f: &[f64], residual: &mut [f64]) -> Flow<()> {
        self.residuals(x, f, residual);
        Ok(())
    }
}

/// The map G(z) = F(z) + weight ∘ (z − centre), with F the parent's map or its linearisation.
/// Products and solves go to the parent, so its analysis and its linear solver serve here too.
pub(crate) struct Subproblem<'p> {
    parent: &'p mut dyn Problem,
    set: &'p dyn Region,
    centre: &'p Point,
    weight: &'p [f64],
    linearized: bool,
    tolerance: f64,
    work: Point,
    /// The iterate with the smallest residual, with the value of G.
    pub best: Point,
    pub best_residual: f64,
    /// The parent was solved by an iterate, so `Halt::Solved` is not about this subproblem.
    pub parent_solved: bool,
}

impl<'p> Subproblem<'p> {
    /// G(z) = F(c) + (J + diag(weight)) (z − c). The parent must be linearised at the centre c. It
    /// sees none of the iterates, and G is defined everywhere.
    pub fn affine(
        parent: &'p mut dyn Problem,
        set: &'p dyn Region,
        centre: &'p Point,
        weight: &'p [f64],
        tolerance: f64,
    ) -> Self {
        Self { linearized: true, ..Self::proximal(parent, set, centre, weight, tolerance) }
    }

    /// G(z) = F(z) + weight ∘ (z − c). Every iterate is also an iterate of the parent.
    pub fn proximal(
        parent: &'p mut dyn Problem,
        set: &'p dyn Region,
        centre: &'p Point,
        weight: &'p [f64],
        tolerance: f64,
    ) -> Self {
        Self {
            parent,
            set,
            centre,
            weight,
            linearized: false,
            tolerance,
            work: centre.clone(),
            best: centre.clone(),
            best_residual: f64::INFINITY,
            parent_solved: false,
        }
    }

    /// Adds `sign` times the proximal term at `point.x` to `point.f`.
    fn perturb(weight: &[f64], centre: &[f64], sign: f64, point: &mut Point) {
        for i in 0..weight.len() {
            point.f[i] += sign * weight[i] * (point.x[i] - centre[i]);
        }
    }

    /// Puts into `work` the parent's view of `point`.
    fn unperturb(&mut self, point: &Point) {
        self.work.assign(point);
        Self::perturb(self.weight, &self.centre.x, -1.0, &mut self.work);
    }

    fn add_weighted(&self, v: &[f64], product: &mut [f64]) {
        for i in 0..v.len() {
            product[i] += self.weight[i] * v[i];
        }
    }
}

impl Problem for Subproblem<'_> {
    fn context(&self) -> &Rc<Context> {
        self.parent.context()
    }

    fn evaluate(&mut self, point: &mut Point) -> Flow<bool> {
        if self.linearized {
            vector::combine(&mut self.work.x, &point.x, -1.0, &self.centre.x);
            self.parent.multiply(&self.work.x, &mut point.f)?;
            vector::add(&mut point.f, 1.0, &self.centre.f);
        } else if !self.parent.evaluate(point)? {
            return Ok(false);
        }
        Self::perturb(self.weight, &self.centre.x, 1.0, point);
        Ok(vector::is_finite(&point.f))
    }

    fn linearize(&mut self, point: &Point) -> Flow<bool> {
        if self.linearized {
            return Ok(true);
        }
        self.unperturb(point);
        self.parent.linearize(&self.work)
    }

    fn matrix(&self) -> Option<&Matrix> {
        self.parent.matrix()
    }

    fn added_diagonal(&self, i: usize) -> f64 {
        self.parent.added_diagonal(i) + self.weight[i]
    }

    fn multiply(&mut self, v: &[f64], product: &mut [f64]) -> Flow<()> {
        self.parent.multiply(v, product)?;
        self.add_weighted(v, product);
        Ok(())
    }

    fn multiply_transposed(&mut self, v: &[f64], product: &mut [f64]) -> Flow<()> {
        self.parent.multiply_transposed(v, product)?;
        self.add_weighted(v, product);
        Ok(())
    }

    fn factor(&mut self, shift: &[f64]) -> Flow<bool> {
        vector::combine(&mut self.work.x, shift, 1.0, self.weight);
        self.parent.factor(&self.work.x)
    }

    fn solve(&mut self, rhs: &[f64], step: &mut [f64], accuracy: f64) -> Flow<bool> {
        self.parent.solve(rhs, step, accuracy)
    }

    fn tolerance(&self) -> f64 {
        self.tolerance
    }

    fn accept(&mut self, point: &Point, step: Step) -> Flow<()> {
        if self.linearized {
            self.context().check_clock()?;
        } else {
            self.unperturb(point);
            let verdict = self.parent.accept(&self.work, step);
            self.parent_solved = matches!(verdict, Err(Halt::Solved));
            verdict?;
        }
        self.set.residual(&point.x, &point.f, &mut self.work.x)?;
        let residual = vector::max_norm(&self.work.x);
        if residual < self.best_residual {
            self.best_residual = residual;
            self.best.assign(point);
        }
        if residual <= self.tolerance { Err(Halt::Solved) } else { Ok(()) }
    }
}

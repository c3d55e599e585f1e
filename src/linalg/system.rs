//! A matrix A and the solver of its shifted systems.

use super::Matrix;
use crate::context::Context;
use crate::outcome::Flow;
use std::rc::Rc;

/// The values of the option `linear_solver`.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum LinearSolver {
    #[default]
    Auto,
    Direct,
    Banded,
    Cholesky,
    Ldlt,
    Lu,
    Incomplete,
    Multigrid,
}

/// Solves (A + diag(shift)) s = r, less the variables whose shift is `HELD`. It chooses the solver
/// from the matrix, and keeps the analysis of the pattern for as long as it lives.
pub(crate) struct System {
    context: Rc<Context>,
    matrix: Matrix,
}

impl System {
    pub fn new(context: &Rc<Context>, matrix: Matrix) -> Self {
        Self { context: Rc::clone(context), matrix }
    }
    pub fn matrix(&self) -> &Matrix {
        &self.matrix
    }
    /// For changing the values. The pattern must stay.
    pub fn matrix_mut(&mut self) -> &mut Matrix {
        &mut self.matrix
    }
    pub fn reset(&mut self) {}
    /// Returns false if the matrix is found singular.
    pub fn factor(&mut self, _shift: &[f64]) -> Flow<bool> {
        Ok(false)
    }
    /// Returns false if no step with a small residual was found.
    pub fn solve(&mut self, _rhs: &[f64], _step: &mut [f64], _accuracy: f64) -> Flow<bool> {
        Ok(false)
    }
}

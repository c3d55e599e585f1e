//! The feasible set X.

mod bounds;

pub(crate) use bounds::Bounds;

use crate::context::Context;
use crate::names::Names;
use crate::outcome::{Error, Flow};
use std::cell::Cell;
use std::marker::PhantomData;
use std::rc::Rc;

/// Methods share the set by reference, so what changes during a solve sits in cells.
pub(crate) struct Set<'a> {
    /// The user's bounds. F is called within them.
    pub bounds: Bounds,
    pub projection_calls: Cell<u64>,
    callback: PhantomData<Box<dyn FnMut() + 'a>>,
}

impl Set<'_> {
    pub fn new(_context: &Rc<Context>, n: usize) -> Self {
        Self { bounds: Bounds::free(n), projection_calls: Cell::new(0), callback: PhantomData }
    }

    /// Checks that the parts fit together, before a solve or an evaluation.
    pub fn prepare(&mut self, _names: &Names) -> Result<(), Error> {
        Ok(())
    }

    /// The bounds, if they are all there is to the set.
    pub fn as_box(&self) -> Option<&Bounds> {
        Some(&self.bounds)
    }

    pub fn project(&self, z: &[f64], projected: &mut [f64]) -> Flow<()> {
        self.projection_calls.set(self.projection_calls.get() + 1);
        projected.copy_from_slice(z);
        self.bounds.project(projected);
        Ok(())
    }

    /// The product of v with a derivative of the projection at z, where P(z) = `projected`.
    pub fn derivative(
        &self,
        z: &[f64],
        _projected: &[f64],
        v: &[f64],
        product: &mut [f64],
    ) -> Flow<()> {
        for i in 0..z.len() {
            let inside = self.bounds.lower[i] < z[i] && z[i] < self.bounds.upper[i];
            product[i] = if inside { v[i] } else { 0.0 };
        }
        Ok(())
    }

    /// Whether x lies in the set: exactly in a box, and otherwise up to rounding.
    pub fn contains(&self, x: &[f64]) -> Flow<bool> {
        Ok(self.bounds.contains(x))
    }

    /// The natural residual x − P(x − f).
    pub fn residual(&self, x: &[f64], f: &[f64], residual: &mut [f64]) -> Flow<()> {
        for i in 0..x.len() {
            residual[i] = self.bounds.residual(i, x[i], f[i]);
        }
        Ok(())
    }

    /// How much of the residual rounding may have hidden. A certificate adds it to the norm.
    pub fn residual_uncertainty(&self, _x: &[f64], _f: &[f64]) -> f64 {
        0.0
    }

    /// The multipliers of the linear constraints at a point with these x and F.
    pub fn multipliers(&self, _x: &[f64], _f: &[f64], _multipliers: &mut Vec<f64>) -> Flow<()> {
        Ok(())
    }
}

//! The Newton system of the normal map: ((J + ε S) D + S (I − D)) dz = −r, where D is the
//! derivative of the projection at z, S is the scale, and ε is a proximal weight.
//!
//! When the parts of the set are known it is solved for dx = D dz, which has the matrix
//! J + ε S + S (D⁻¹ − I). When only products with D are known, GMRES comes first; if it is slow, D
//! is recovered from products.

use super::framed::Framed;
use super::{Linear, Region, probed};
use crate::context::Buffer;
use crate::linalg::krylov::{self, Goal, Operator};
use crate::linalg::vector;
use crate::outcome::Flow;
use crate::problem::HELD;
use crate::sets::{Product, Spectrum};

/// Up to this order, recovering D costs no more than a few steps of GMRES.
const ALWAYS_PROBED: usize = 40;
/// A first try of GMRES, with and without a matrix, and the last resort.
const BRIEF: Goal = Goal { accuracy: 1e-5, max_steps: 20 };
const UNPRECONDITIONED: Goal = Goal { accuracy: 1e-3, max_steps: 300 };
const PATIENT: Goal = Goal { accuracy: 1e-3, max_steps: 200 };
const RESTART: usize = 60;
/// A step that leaves more of the right-hand side than this is no Newton step.
const USEFUL_ACCURACY: f64 = 0.3;
/// How well an iterative solver applies the preconditioner.
const INNER_ACCURACY: f64 = 1e-2;
/// An eigenvalue of D that is estimated below this is zero.
const NEGLIGIBLE: f64 = 1e-7;

/// Where the system is taken.
#[derive(Clone, Copy)]
pub(crate) struct Site<'p> {
    pub z: &'p [f64],
    /// P(z).
    pub x: &'p [f64],
    pub weight: f64,
}

/// What lasts from one system to the next. The matrix must keep its pattern, and the set its parts.
#[derive(Default)]
pub(crate) struct Newton {
    framed: Option<Framed>,
    /// The W that `framed` holds the factors for.
    curvature: Option<Spectrum>,
    first_try_failed: bool,
}

impl Newton {
    pub fn solve(
        &mut self,
        linear: &mut Linear,
        site: Site,
        r: &[f64],
        dz: &mut [f64],
    ) -> Flow<bool> {
        let solved = match linear.region {
            Region::Parts(product) if linear.matrix().is_some() => {
                self.solve_directly(linear, product, site, r, dz)?
            }
            _ => self.solve_by_products(linear, site, r, dz)?,
        };
        Ok(solved && vector::is_finite(dz))
    }

    /// Factors J + W.
    pub(super) fn factor(&mut self, linear: &Linear, w: Spectrum) -> Flow<bool> {
        let Some(matrix) = linear.matrix() else { return Ok(false) };
        let framed = self.framed.get_or_insert_with(|| Framed::new(linear, matrix));
        self.curvature = None;
        self.curvature = framed.factor(linear, &w)?.then_some(w);
        Ok(self.curvature.is_some())
    }

    /// Factors the matrix for dx.
    pub fn factor_at(&mut self, linear: &Linear, product: &Product, site: Site) -> Flow<bool> {
        let mut w = Spectrum::new(&linear.context, site.z.len(), &product.blocks);
        product.differentiate(site.z, &mut w);
        for (value, scale) in w.values.iter_mut().zip(&*linear.scale) {
            *value = scale * (site.weight + (1.0 - *value) / *value);
        }
        self.factor(linear, w)
    }

    /// Solves with the latest factors, as [`Framed::solve`] does.
    pub fn substitute(&mut self, linear: &Linear, v: &mut [f64], sums: &mut [f64]) -> Flow<bool> {
        match (&mut self.framed, &self.curvature) {
            (Some(framed), Some(w)) => framed.solve(linear, w, v, sums),
            _ => Ok(false),
        }
    }

    fn solve_directly(
        &mut self,
        linear: &mut Linear,
        product: &Product,
        site: Site,
        r: &[f64],
        dz: &mut [f64],
    ) -> Flow<bool> {
        let mut dx = linear.context.copy(r);
        vector::scale(&mut dx, -1.0);
        let mut sums = linear.context.zeros(product.blocks.len());
        if !self.factor_at(linear, product, site)?
            || !self.substitute(linear, &mut dx, &mut sums)?
        {
            return Ok(false);
        }
        linear.multiply(&dx, dz)?;
        for i in 0..dz.len() {
            dz[i] = (1.0 - site.weight) * dx[i] - (r[i] + dz[i]) / linear.scale[i];
        }
        Ok(true)
    }

    fn solve_by_products(
        &mut self,
        linear: &mut Linear,
        site: Site,
        r: &[f64],
        dz: &mut [f64],
    ) -> Flow<bool> {
        let (n, has_matrix) = (r.len(), linear.matrix().is_some());
        let is_factorable = linear.problem.matrix().is_some();
        let mut rhs = linear.context.copy(r);
        rhs.iter_mut().zip(&*linear.scale).for_each(|(r, scale)| *r /= -scale);
        let mut operator = Normal::new(linear, site);
        if !self.first_try_failed && n > ALWAYS_PROBED && is_factorable == has_matrix {
            let goal = if has_matrix { BRIEF } else { UNPRECONDITIONED };
            if operator.iterate(has_matrix, goal, &rhs, dz)? <= goal.accuracy {
                return Ok(true);
            }
            self.first_try_failed = true;
        }
        if let Some(solved) = probed::solve(&mut operator, &rhs, dz)? {
            return Ok(solved);
        }
        Ok(operator.iterate(true, PATIENT, &rhs, dz)? <= USEFUL_ACCURACY)
    }
}

/// The system divided by S, as products.
pub(super) struct Normal<'n, 'l, 's> {
    pub linear: &'n mut Linear<'l, 's>,
    pub site: Site<'n>,
    /// D, when the parts of the set are known.
    spectrum: Option<Spectrum>,
    /// The diagonal matrix that stands for D in the preconditioner.
    diagonal: Option<Buffer>,
}

impl<'n, 'l, 's> Normal<'n, 'l, 's> {
    fn new(linear: &'n mut Linear<'l, 's>, site: Site<'n>) -> Self {
        let spectrum = match linear.region {
            Region::Parts(product) => {
                let mut spectrum = Spectrum::new(&linear.context, site.z.len(), &product.blocks);
                product.differentiate(site.z, &mut spectrum);
                Some(spectrum)
            }
            Region::Opaque(_) => None,
        };
        Self { linear, site, spectrum, diagonal: None }
    }

    /// D v.
    pub fn derivative(&self, v: &[f64]) -> Flow<Buffer> {
        let mut product = self.linear.context.copy(v);
        match (self.linear.region, &self.spectrum) {
            (Region::Opaque(set), _) => {
                set.derivative(self.site.z, self.site.x, v, &mut product)?
            }
            (Region::Parts(parts), Some(spectrum)) => parts.apply(spectrum, &mut product),
            (Region::Parts(_), None) => {}
        }
        Ok(product)
    }

    /// Returns the relative residual.
    fn iterate(
        &mut self,
        precondition: bool,
        goal: Goal,
        rhs: &[f64],
        dz: &mut [f64],
    ) -> Flow<f64> {
        self.diagonal = if precondition { self.factor_diagonal()? } else { None };
        dz.fill(0.0);
        let context = self.linear.context.clone();
        krylov::gmres(&context, self, rhs, dz, goal, RESTART)
    }

    /// On a box, a simplex, a ball or a polyhedron, D has only one eigenvalue besides zero, which
    /// is the ratio of D²v to D v. With that for D, the system is wrong by a matrix whose rank is
    /// the number of active faces that are no bounds.
    fn factor_diagonal(&mut self) -> Flow<Option<Buffer>> {
        let mut shift = self.linear.scale.clone();
        shift.iter_mut().enumerate().for_each(|(i, v)| *v = vector::scattered(i) - 0.5);
        let once = self.derivative(&shift)?;
        let mut diagonal = self.derivative(&once)?;
        for (i, d) in diagonal.iter_mut().enumerate() {
            let is_held = !(once[i].abs() > NEGLIGIBLE * shift[i].abs());
            *d = if is_held { 0.0 } else { (*d / once[i]).abs().clamp(NEGLIGIBLE, 1.0) };
            shift[i] = match is_held {
                true => HELD,
                false => self.linear.scale[i] * (self.site.weight + (1.0 - *d) / *d),
            };
        }
        Ok(self.linear.problem.factor(&shift)?.then_some(diagonal))
    }
}

impl Operator for Normal<'_, '_, '_> {
    fn apply(&mut self, v: &[f64], product: &mut [f64]) -> Flow<()> {
        let dx = self.derivative(v)?;
        self.linear.multiply(&dx, product)?;
        for i in 0..v.len() {
            product[i] =
                product[i] / self.linear.scale[i] + self.site.weight * dx[i] + (v[i] - dx[i]);
        }
        Ok(())
    }

    fn precondition(&mut self, r: &[f64], z: &mut [f64]) -> Flow<()> {
        z.copy_from_slice(r);
        let Some(diagonal) = &self.diagonal else { return Ok(()) };
        let (mut rhs, mut dx) = (self.linear.scale.clone(), self.linear.context.zeros(r.len()));
        rhs.iter_mut().zip(r).for_each(|(rhs, r)| *rhs *= r);
        if self.linear.problem.solve(&rhs, &mut dx, INNER_ACCURACY)? {
            self.linear.multiply(&dx, &mut rhs)?;
            for (i, &d) in diagonal.iter().enumerate() {
                z[i] = if d > 0.0 { dx[i] / d } else { r[i] - rhs[i] / self.linear.scale[i] };
            }
        }
        Ok(())
    }
}

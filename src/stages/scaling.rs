//! Units in which the Jacobian's entries are near 1.

use crate::context::Buffer;
use crate::linalg::vector;
use crate::problem::Problem;
use crate::sets::Bounds;

const SWEEPS: usize = 8;
/// No factor lies further than this from 1: the first Jacobian may not be typical.
const WIDEST: f64 = 1e6;

/// The stages work with `row[i]` Fᵢ and xᵢ / `column[i]`. The Jacobian itself is left alone, since
/// in a Newton system the units only change the shift.
#[derive(Clone)]
pub(crate) struct Scaling {
    pub row: Buffer,
    pub column: Buffer,
}

impl Scaling {
    pub fn unit(problem: &dyn Problem, n: usize) -> Self {
        Self { row: problem.context().filled(n, 1.0), column: problem.context().filled(n, 1.0) }
    }

    /// Ruiz's equilibration of the current Jacobian, without the fixed variables.
    pub fn equilibrated(problem: &dyn Problem, bounds: &Bounds) -> Self {
        let n = bounds.lower.len();
        let mut scaling = Self::unit(problem, n);
        let Some(matrix) = problem.matrix() else { return scaling };
        let mut sizes = Self::unit(problem, n);
        for i in (0..n).filter(|&i| bounds.is_fixed(i)) {
            (scaling.row[i], scaling.column[i]) = (0.0, 0.0);
        }
        for _ in 0..SWEEPS {
            let (Self { row, column }, row_size, column_size) =
                (&mut scaling, &mut *sizes.row, &mut *sizes.column);
            for i in 0..n {
                row_size[i] = row[i] * problem.added_diagonal(i) * column[i];
                column_size[i] = row_size[i];
            }
            matrix.for_each(|i, j, value| {
                let size = (row[i] * value * column[j]).abs();
                row_size[i] = vector::larger(row_size[i], size);
                column_size[j] = vector::larger(column_size[j], size);
            });
            for (factors, sizes) in [(row, row_size), (column, column_size)] {
                for (factor, size) in factors.iter_mut().zip(sizes).filter(|(_, size)| **size > 0.0)
                {
                    *factor = (*factor / size.sqrt()).clamp(1.0 / WIDEST, WIDEST);
                }
            }
        }
        for i in (0..n).filter(|&i| bounds.is_fixed(i)) {
            (scaling.row[i], scaling.column[i]) = (1.0, 1.0);
        }
        scaling
    }

    /// The diagonal entry of the Jacobian that is 1 in these units.
    #[inline]
    pub fn identity(&self, i: usize) -> f64 {
        1.0 / (self.row[i] * self.column[i])
    }

    /// The largest entry of the natural residual in these units.
    pub fn residual(&self, bounds: &Bounds, x: &[f64], f: &[f64]) -> f64 {
        vector::largest(x.len(), |i| {
            (bounds.residual(i, x[i], f[i] / self.identity(i)) / self.column[i]).abs()
        })
    }
}

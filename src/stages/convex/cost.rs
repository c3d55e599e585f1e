//! What factoring a sparse matrix would cost, in products with it.

use crate::linalg::{Fill, Sparse};

/// No smaller matrix is dear to factor.
const SMALLEST_ORDER: usize = 2000;
/// A solve takes about so many factorizations.
const FACTORIZATIONS: f64 = 20.0;
/// A multiplication within a factorization is about so many times as fast as one in a sparse product.
const DENSE_SPEED: f64 = 16.0;
/// LU takes about so many times as long as a symmetric factorization.
const LU_COST: f64 = 10.0;
/// The vector work of an iterative step, as entries of each row.
const STEP_OVERHEAD: usize = 20;
/// An iterative solve is not tried with fewer products.
const FEWEST_PRODUCTS: usize = 3000;

/// The number of iterative steps that take as long as a solve by factorizations, or 0 if they are
/// too few to be of use.
pub(super) fn break_even(matrix: &Sparse, needs_lu: impl Fn() -> bool) -> usize {
    let (n, entries) = (matrix.row_count(), matrix.columns.len());
    if n < SMALLEST_ORDER {
        return 0;
    }
    let multiplications = Fill::of(matrix).multiplications;
    let step = DENSE_SPEED * (entries + STEP_OVERHEAD * n) as f64;
    let factorizations = FACTORIZATIONS * if needs_lu() { LU_COST } else { 1.0 };
    let steps = (factorizations * multiplications / step) as usize;
    if steps < FEWEST_PRODUCTS { 0 } else { steps }
}

//! Dense systems: LU with partial pivoting, after a try of GMRES if the system is large.

use super::Scratch;
use crate::context::Context;
use crate::linalg::krylov::{self, Goal, Operator};
use crate::linalg::matrix::SMALL_ORDER;
use crate::linalg::{Dense, Layout, LinearSolver, Matrix, Threads, vector};
use crate::memory;
use crate::outcome::Flow;
use faer::linalg::lu::partial_pivoting::{factor, solve};
use faer::perm::PermRef;
use faer::{MatMut, MatRef, Par};
use std::rc::Rc;

/// A pivot below this share of its column, in the matrix with equilibrated rows, is zero.
pub(super) const SINGULAR_PIVOT: f64 = 1e-14;
/// From this order on, GMRES is tried first.
const KRYLOV_ORDER: usize = 150;
/// A factorization of order m costs about as much as m / this many products.
const PRODUCTS_PER_FACTORIZATION: usize = 6;
/// After so many failures in one solve, GMRES is no longer tried.
const KRYLOV_PATIENCE: u32 = 2;

#[derive(Default)]
pub(crate) struct DenseLu {
    /// The reduced matrix by columns, and once `factored`, its factors.
    a: Dense,
    factored: bool,
    row_scale: Vec<f64>,
    column_size: Vec<f64>,
    order: Vec<u32>,
    inverse_order: Vec<u32>,
    scratch: Scratch,
    krylov_failures: u32,
}

impl DenseLu {
    pub fn forgive(&mut self) {
        self.krylov_failures = 0;
    }

    pub fn factor(
        &mut self,
        context: &Context,
        matrix: &Matrix,
        free: &[u32],
        shift: &[f64],
    ) -> bool {
        self.extract(matrix, free);
        let m = free.len();
        for (k, &i) in free.iter().enumerate() {
            self.a.values[k * (m + 1)] += shift[i as usize];
        }
        self.factored = false;
        let iterate = match context.linear_solver.get() {
            LinearSolver::Auto => m >= KRYLOV_ORDER,
            choice => matches!(choice, LinearSolver::Incomplete | LinearSolver::Multigrid),
        };
        let diagonal_serves = || (0..m).all(|k| self.a.at(k, k).is_normal());
        iterate && self.krylov_failures < KRYLOV_PATIENCE && diagonal_serves()
            || self.decompose(&context.threads)
    }

    fn extract(&mut self, matrix: &Matrix, free: &[u32]) {
        let (m, values) = (free.len(), &mut self.a.values);
        self.a.n = m;
        values.clear();
        // A small problem gets room for any active set at once, so that later solves allocate nothing.
        let room = if matrix.order() < KRYLOV_ORDER && matches!(matrix, Matrix::Dense(_)) {
            matrix.order()
        } else {
            m
        };
        memory::reserve(values, room * room);
        for vector in [&mut self.row_scale, &mut self.column_size] {
            memory::refill(vector, room, 0.0);
            vector.truncate(m);
        }
        for vector in [&mut self.order, &mut self.inverse_order] {
            memory::refill(vector, room, 0);
            vector.truncate(m);
        }
        if room >= SMALL_ORDER {
            self.scratch.stack(solve::solve_in_place_scratch::<u32, f64>(room, 1, Par::Seq));
        }
        match matrix {
            Matrix::Dense(dense) => {
                for &k in free {
                    let line = &dense.values[k as usize * dense.n..][..dense.n];
                    values.extend(free.iter().map(|&i| line[i as usize]));
                }
                if dense.layout == Layout::RowMajor {
                    (0..m).for_each(|j| (0..j).for_each(|i| values.swap(i + j * m, j + i * m)));
                }
            }
            Matrix::Sparse(sparse) => {
                values.resize(m * m, 0.0);
                for (row, &i) in free.iter().enumerate() {
                    let mut column = 0;
                    for (j, value) in sparse.row(i as usize) {
                        while column < m && (free[column] as usize) < j {
                            column += 1;
                        }
                        if column < m && free[column] as usize == j {
                            values[row + column * m] = value;
                        }
                    }
                }
            }
        }
    }

    fn decompose(&mut self, threads: &Threads) -> bool {
        let Self {
            a: Dense { n: m, values, .. },
            row_scale,
            column_size,
            order,
            inverse_order,
            ..
        } = self;
        let m = *m;
        self.factored = true;
        if m == 0 {
            return true;
        }
        row_scale.fill(0.0);
        for column in values.chunks_exact(m) {
            row_scale
                .iter_mut()
                .zip(column)
                .for_each(|(most, a)| *most = vector::larger(*most, a.abs()));
        }
        row_scale.iter_mut().for_each(|scale| *scale = 1.0 / *scale);
        if !vector::is_finite(row_scale) {
            return false;
        }
        for (column, size) in values.chunks_exact_mut(m).zip(column_size.iter_mut()) {
            column.iter_mut().zip(&*row_scale).for_each(|(a, scale)| *a *= scale);
            *size = vector::max_norm(column);
        }
        if m < SMALL_ORDER {
            eliminate(values, order);
        } else {
            let scratch = &mut self.scratch;
            threads.run_blocked((m * m * m / 30) as f64, |par| {
                let stack = scratch.stack(factor::lu_in_place_scratch::<u32, f64>(
                    m,
                    m,
                    par,
                    Default::default(),
                ));
                let a = MatMut::from_column_major_slice_mut(values, m, m);
                factor::lu_in_place(a, order, inverse_order, par, stack, Default::default());
            });
        }
        (0..m).all(|k| values[k * (m + 1)].abs() > SINGULAR_PIVOT * column_size[k])
    }

    /// Replaces the right-hand side in x by the solution.
    pub fn solve(&mut self, context: &Rc<Context>, x: &mut [f64], accuracy: f64) -> Flow<bool> {
        let m = x.len();
        if !self.factored {
            let b = context.copy(x);
            let goal = Goal {
                accuracy: accuracy.max(1e-13),
                max_steps: (m / PRODUCTS_PER_FACTORIZATION).max(10),
            };
            x.fill(0.0);
            let mut jacobi = Jacobi { a: &self.a, threads: &context.threads };
            if krylov::gmres(context, &mut jacobi, &b, x, goal, goal.max_steps)? <= goal.accuracy {
                return Ok(true);
            }
            self.krylov_failures += 1;
            x.copy_from_slice(&b);
            if !self.decompose(&context.threads) {
                self.row_scale.fill(f64::NAN);
                return Ok(false);
            }
        }
        x.iter_mut().zip(&self.row_scale).for_each(|(x, scale)| *x *= scale);
        if m < SMALL_ORDER {
            substitute(&self.a.values, &self.order, x);
        } else {
            let lu = MatRef::from_column_major_slice(&self.a.values, m, m);
            let order = PermRef::new_checked(&self.order, &self.inverse_order, m);
            let stack =
                self.scratch.stack(solve::solve_in_place_scratch::<u32, f64>(m, 1, Par::Seq));
            solve::solve_in_place(
                lu,
                lu,
                order,
                MatMut::from_column_major_slice_mut(x, m, 1),
                Par::Seq,
                stack,
            );
        }
        Ok(true)
    }
}

/// Unblocked LU of a small matrix. Step k swaps rows k and `swaps[k]`, to the right of column k − 1.
fn eliminate(a: &mut [f64], swaps: &mut [u32]) {
    let m = swaps.len();
    for k in 0..m {
        let (column, rest) = a[k * m..].split_at_mut(m);
        let pivot =
            (k..m).fold(k, |best, i| if column[i].abs() > column[best].abs() { i } else { best });
        swaps[k] = pivot as u32;
        column.swap(k, pivot);
        let inverse = 1.0 / column[k];
        vector::scale(&mut column[k + 1..], inverse);
        for other in rest.chunks_exact_mut(m) {
            other.swap(k, pivot);
            let factor = other[k];
            vector::add(&mut other[k + 1..], -factor, &column[k + 1..]);
        }
    }
}

fn substitute(lu: &[f64], swaps: &[u32], x: &mut [f64]) {
    let m = x.len();
    for k in 0..m {
        x.swap(k, swaps[k] as usize);
        let factor = x[k];
        vector::add(&mut x[k + 1..], -factor, &lu[k * m..][k + 1..m]);
    }
    for k in (0..m).rev() {
        x[k] /= lu[k * (m + 1)];
        let factor = x[k];
        vector::add(&mut x[..k], -factor, &lu[k * m..][..k]);
    }
}

struct Jacobi<'j> {
    a: &'j Dense,
    threads: &'j Threads,
}

impl Operator for Jacobi<'_> {
    fn apply(&mut self, v: &[f64], product: &mut [f64]) -> Flow<()> {
        self.a.multiply(self.threads, false, v, product);
        Ok(())
    }

    fn precondition(&mut self, r: &[f64], z: &mut [f64]) -> Flow<()> {
        (0..r.len()).for_each(|k| z[k] = r[k] / self.a.at(k, k));
        Ok(())
    }
}

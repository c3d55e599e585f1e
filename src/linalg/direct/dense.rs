//! Dense LU with partial pivoting, of the rows and columns of the free variables.

use super::Scratch;
use super::small::{self, SmallLu};
use crate::linalg::{Layout, Matrix, Threads, vector};
use crate::memory;
use faer::linalg::lu::partial_pivoting::{factor, solve};
use faer::perm::PermRef;
use faer::{MatMut, MatRef, Par};

/// A pivot below this share of its column, in the matrix with equilibrated rows, is zero.
pub(super) const SINGULAR_PIVOT: f64 = 1e-14;
/// Up to this order the matrix fits in cache, and a plain loop is done before faer's blocked kernels
/// have set themselves up.
pub(crate) const UNBLOCKED: usize = 150;

#[derive(Default)]
pub(crate) struct DenseLu {
    small: SmallLu,
    /// By columns.
    factors: Vec<f64>,
    row_scale: Vec<f64>,
    column_size: Vec<f64>,
    /// faer's permutation of the rows, or the row that each unblocked step swaps with.
    order: Vec<u32>,
    inverse_order: Vec<u32>,
    scratch: Scratch,
}

/// Copies the entries of row i that lie in the `free` columns. `row` must arrive zeroed.
#[inline]
fn read_row(matrix: &Matrix, i: usize, free: &[u32], row: &mut [f64]) {
    match matrix {
        Matrix::Dense(dense) => {
            row.iter_mut().zip(free).for_each(|(a, &j)| *a = dense.at(i, j as usize))
        }
        Matrix::Sparse(sparse) => {
            let mut column = 0;
            for (j, value) in sparse.row(i) {
                column += free[column..].iter().take_while(|&&k| (k as usize) < j).count();
                if free.get(column) == Some(&(j as u32)) {
                    row[column] = value;
                }
            }
        }
    }
}

impl DenseLu {
    pub fn factor(
        &mut self,
        threads: &Threads,
        matrix: &Matrix,
        free: &[u32],
        shift: &[f64],
    ) -> bool {
        let (m, n) = (free.len(), matrix.order());
        // Room for any active set at once, so that later solves allocate nothing.
        if self.order.capacity() == 0
            && matches!(matrix, Matrix::Dense(_))
            && (small::LARGEST + 1..=UNBLOCKED).contains(&n)
        {
            self.resize(n);
            self.small.factor(0, |_, _| ());
        }
        if m <= small::LARGEST {
            return self.small.factor(m, |k, row| {
                read_row(matrix, free[k] as usize, free, row);
                row[k] += shift[free[k] as usize];
            });
        }
        self.resize(m);
        let Self { factors, row_scale, column_size, order, inverse_order, scratch, .. } = self;
        match matrix {
            Matrix::Dense(dense) if dense.layout == Layout::ColumnMajor => {
                for (column, &j) in factors.chunks_exact_mut(m).zip(free) {
                    let source = &dense.values[j as usize * n..][..n];
                    column.iter_mut().zip(free).for_each(|(a, &i)| *a = source[i as usize]);
                }
            }
            _ => {
                factors
                    .chunks_exact_mut(m)
                    .zip(free)
                    .for_each(|(row, &i)| read_row(matrix, i as usize, free, row));
                (0..m).for_each(|j| (0..j).for_each(|i| factors.swap(i + j * m, j + i * m)));
            }
        }
        for (k, column) in factors.chunks_exact_mut(m).enumerate() {
            column[k] += shift[free[k] as usize];
            row_scale
                .iter_mut()
                .zip(column)
                .for_each(|(most, a)| *most = vector::larger(*most, a.abs()));
        }
        row_scale.iter_mut().for_each(|scale| *scale = 1.0 / *scale);
        if !vector::is_finite(row_scale) {
            return false;
        }
        for (column, size) in factors.chunks_exact_mut(m).zip(column_size.iter_mut()) {
            column.iter_mut().zip(&*row_scale).for_each(|(a, scale)| *a *= scale);
            *size = vector::max_norm(column);
        }
        if m <= UNBLOCKED {
            vector::vectorized(#[inline(always)] || eliminate(factors, order));
        } else {
        threads.run_blocked((m * m * m / 30) as f64, |par| {
            let need = factor::lu_in_place_scratch::<u32, f64>(m, m, par, Default::default());
            let a = MatMut::from_column_major_slice_mut(factors, m, m);
            factor::lu_in_place(
                a,
                order,
                inverse_order,
                par,
                scratch.stack(need),
                Default::default(),
            );
        });
}
        (0..m).all(|k| factors[k * (m + 1)].abs() > SINGULAR_PIVOT * column_size[k])
    }

    fn resize(&mut self, m: usize) {
        memory::refill(&mut self.factors, m * m, 0.0);
        memory::refill(&mut self.row_scale, m, 0.0);
        memory::refill(&mut self.column_size, m, 0.0);
        memory::refill(&mut self.order, m, 0);
        memory::refill(&mut self.inverse_order, m, 0);
    }

    /// Replaces the right-hand side in x by the solution.
    pub fn solve(&mut self, x: &mut [f64]) {
        let m = x.len();
        if m <= small::LARGEST {
            return self.small.solve(x);
        }
        x.iter_mut().zip(&self.row_scale).for_each(|(x, scale)| *x *= scale);
        if m <= UNBLOCKED {
            return substitute(&self.factors, &self.order, x);
        }
        let lu = MatRef::from_column_major_slice(&self.factors, m, m);
        let order = PermRef::new_checked(&self.order, &self.inverse_order, m);
        let stack = self.scratch.stack(solve::solve_in_place_scratch::<u32, f64>(m, 1, Par::Seq));
        solve::solve_in_place(
            lu,
            lu,
            order,
            MatMut::from_column_major_slice_mut(x, m, 1),
            Par::Seq,
            stack,
        );
    }
}

/// Step k swaps rows k and `swaps[k]`, from column k on.
#[inline(always)]
fn eliminate(a: &mut [f64], swaps: &mut [u32]) {
    let m = swaps.len();
    for k in 0..m {
        let (column, rest) = a[k * m..].split_at_mut(m);
        let largest = vector::max_norm(&column[k..]);
        let pivot = k + column[k..].iter().position(|a| a.abs() == largest).unwrap_or(0);
        swaps[k] = pivot as u32;
        column.swap(k, pivot);
        let inverse = 1.0 / column[k];
        vector::scale(&mut column[k + 1..], inverse);
        for other in rest.chunks_exact_mut(m) {
            other.swap(k, pivot);
            let factor = other[k];
            if factor != 0.0 {
                vector::add(&mut other[k + 1..], -factor, &column[k + 1..]);
            }
        }
    }
}

fn substitute(lu: &[f64], swaps: &[u32], x: &mut [f64]) {
    let m = x.len();
    for k in 0..m {
        x.swap(k, swaps[k] as usize);
        let known = x[k];
        vector::add(&mut x[k + 1..], -known, &lu[k * m..][k + 1..m]);
    }
    for k in (0..m).rev() {
        x[k] /= lu[k * (m + 1)];
        let known = x[k];
        vector::add(&mut x[..k], -known, &lu[k * m..][..k]);
    }
}

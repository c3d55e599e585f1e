//! One level of the hierarchy: its shifted matrix, its smoother, and its part in the cycle.

use super::aggregation::{Coarsening, NONE};
use crate::linalg::{Sparse, vector};
use crate::memory;
use crate::problem::HELD;
use std::ops::Range;

/// The diagonal of a shifted matrix, whose other entries are kept elsewhere.
#[derive(Default)]
pub(super) struct Diagonal {
    /// Its slot in each row.
    slot: Vec<u32>,
    pub value: Vec<f64>,
    /// Zero marks a variable that is left out.
    pub inverse: Vec<f64>,
}

impl Diagonal {
    pub fn new(a: &Sparse) -> Option<Self> {
        let n = a.row_count();
        let mut slot = memory::with_capacity(n);
        for i in 0..n {
            slot.push(a.find(i, i)? as u32);
        }
        Some(Self { slot, value: memory::filled(n, 0.0), inverse: memory::filled(n, 0.0) })
    }

    /// Returns false if an entry is negative. On a coarse level, zero means an empty aggregate.
    pub fn update(&mut self, a: &Sparse, shift: impl Fn(usize) -> f64) -> bool {
        let mut usable = true;
        for i in 0..self.slot.len() {
            let value = a.values[self.slot[i] as usize] + shift(i);
            usable &= value >= 0.0;
            let present = value > 0.0 && value != HELD;
            (self.value[i], self.inverse[i]) =
                if present { (value, 1.0 / value) } else { (0.0, 0.0) };
        }
        usable
    }
}

#[derive(Clone, Copy)]
pub(super) struct Level<'l> {
    pub a: &'l Sparse,
    pub diagonal: &'l Diagonal,
}

impl Level<'_> {
    /// For each row: its number, and the slots before and after its diagonal.
    #[inline]
    fn rows(&self) -> impl DoubleEndedIterator<Item = (usize, Range<usize>, Range<usize>)> + '_ {
        let ends = self.a.starts.windows(2).zip(&self.diagonal.slot).enumerate();
        ends.map(|(i, (ends, &slot))| {
            (i, ends[0] as usize..slot as usize, slot as usize + 1..ends[1] as usize)
        })
    }

    #[inline]
    fn entries(&self, slots: Range<usize>) -> impl DoubleEndedIterator<Item = (usize, f64)> + '_ {
        let columns = self.a.columns[slots.clone()].iter();
        columns.zip(&self.a.values[slots]).map(|(&j, &value)| (j as usize, value))
    }

    #[inline]
    fn less(&self, first: f64, slots: Range<usize>, x: &[f64]) -> f64 {
        self.entries(slots).fold(first, |left, (j, value)| left - value * x[j])
    }

    /// v must be zero in the variables that are left out.
    pub fn multiply(&self, v: &[f64], product: &mut [f64]) {
        for ((i, lower, upper), out) in self.rows().zip(product) {
            *out = if self.diagonal.inverse[i] == 0.0 {
                0.0
            } else {
                self.diagonal.value[i] * v[i] - self.less(0.0, lower, v) - self.less(0.0, upper, v)
            };
        }
    }

    /// A forward Gauss-Seidel sweep from zero.
    pub fn sweep_forward(&self, b: &[f64], x: &mut [f64]) {
        for ((i, lower, _), &inverse) in self.rows().zip(&self.diagonal.inverse) {
            x[i] = if inverse == 0.0 { 0.0 } else { self.less(b[i], lower, x) * inverse };
        }
    }

    /// Sums the residual over the aggregates. After a forward sweep from zero it is −Ux.
    pub fn restrict(&self, aggregate: &[u32], x: &[f64], coarse: &mut [f64]) {
        coarse.fill(0.0);
        for (((_, _, upper), &inverse), &group) in
            self.rows().zip(&self.diagonal.inverse).zip(aggregate)
        {
            if inverse != 0.0 && group != NONE {
                coarse[group as usize] += self.less(0.0, upper, x);
            }
        }
    }

    pub fn prolong(&self, aggregate: &[u32], coarse: &[f64], x: &mut [f64]) {
        for ((x, &inverse), &group) in x.iter_mut().zip(&self.diagonal.inverse).zip(aggregate) {
            if inverse != 0.0 && group != NONE {
                *x += coarse[group as usize];
            }
        }
    }

    pub fn sweep_backward(&self, b: &[f64], x: &mut [f64]) {
        for (i, lower, upper) in self.rows().rev() {
            let inverse = self.diagonal.inverse[i];
            if inverse != 0.0 {
                // The newest value comes last, so that the rest of the sum does not wait for it.
                let left = self
                    .entries(upper)
                    .rev()
                    .fold(self.less(b[i], lower, x), |left, (j, a)| left - a * x[j]);
                x[i] = left * inverse;
            }
        }
    }

    /// Sets the coarse values to PᵀAP over the variables that are present, shift included.
    pub fn project(&self, coarsening: &Coarsening, coarse: &mut [f64]) {
        coarse.fill(0.0);
        let inverse = &self.diagonal.inverse;
        for (i, lower, upper) in self.rows() {
            if inverse[i] == 0.0 || coarsening.aggregate[i] == NONE {
                continue;
            }
            coarse[coarsening.slot[lower.end] as usize] += self.diagonal.value[i];
            for slots in [lower, upper] {
                for (&slot, (j, value)) in
                    coarsening.slot[slots.clone()].iter().zip(self.entries(slots))
                {
                    if slot != NONE && inverse[j] != 0.0 {
                        coarse[slot as usize] += value;
                    }
                }
            }
        }
    }
}

/// The weights of c and d that make the residual of b orthogonal to both, given Ac and Ad.
pub(super) fn galerkin_weights(
    b: &[f64],
    [c, ac]: [&[f64]; 2],
    [d, ad]: [&[f64]; 2],
) -> (f64, f64) {
    let (cac, cad, dac, dad) =
        (vector::dot(c, ac), vector::dot(c, ad), vector::dot(d, ac), vector::dot(d, ad));
    let (cb, db) = (vector::dot(c, b), vector::dot(d, b));
    let determinant = cac * dad - cad * dac;
    if determinant > 1e-10 * cac * dad {
        ((dad * cb - cad * db) / determinant, (cac * db - dac * cb) / determinant)
    } else {
        (cb / cac, 0.0)
    }
}

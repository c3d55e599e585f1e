//! Seeded monotone problems with a known solution, on several kinds of set.

use crate::common::Random;
use vineq::{Format, Layout, Solver, Status};

pub const METHODS: [&str; 6] = [
    "josephy-newton",
    "josephy-newton-proximal",
    "dgap",
    "dgap-regularized",
    "dgap-derivative-free",
    "nonsmooth-descent",
];

/// The linear part of F. Only the last is strongly monotone.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Map {
    Skew,
    Singular,
    Mixed,
    /// Skew, plus the cube of each variable.
    Cubic,
    Definite,
}
pub const MONOTONE: [Map; 4] = [Map::Skew, Map::Singular, Map::Mixed, Map::Cubic];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Region {
    Box,
    Orthant,
    BallCallback,
    Ball,
    Simplex,
}
pub const REGIONS: [Region; 5] =
    [Region::Box, Region::Orthant, Region::BallCallback, Region::Ball, Region::Simplex];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Jacobian {
    Dense,
    Sparse,
    None,
    Product,
}
pub const JACOBIANS: [Jacobian; 4] =
    [Jacobian::Dense, Jacobian::Sparse, Jacobian::None, Jacobian::Product];

/// The box's half width, the ball's radius and the simplex's total.
const SIZE: f64 = 2.0;

/// F(x) = M x + q + cubic x³, with M by rows.
pub struct Instance {
    pub n: usize,
    pub region: Region,
    pub matrix: Vec<f64>,
    pub q: Vec<f64>,
    pub cubic: f64,
    pub solution: Vec<f64>,
    pub start: Vec<f64>,
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// x + t d.
pub fn moved(x: &[f64], t: f64, d: &[f64]) -> Vec<f64> {
    x.iter().zip(d).map(|(x, d)| x + t * d).collect()
}

pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    let d = moved(a, -1.0, b);
    dot(&d, &d).sqrt()
}

pub fn configure(solver: &mut Solver, options: &[(&str, &str)]) {
    options.iter().for_each(|(name, value)| solver.set_option(name, value).unwrap());
}

impl Instance {
    /// Every third seed puts the solution in the interior, where descent on a gap is slowest.
    pub fn new(map: Map, region: Region, n: usize, seed: u64) -> Self {
        let mut random = Random(seed);
        let mut matrix = vec![0.0; n * n];
        let rank = match map {
            Map::Skew | Map::Cubic => 0,
            Map::Singular | Map::Mixed => n / 2,
            Map::Definite => n,
        };
        for row in (0..rank).map(|_| random.vector(n, -1.0, 1.0)) {
            (0..n * n).for_each(|k| matrix[k] += row[k / n] * row[k % n]);
        }
        for i in 0..n {
            matrix[i * n + i] += f64::from(map == Map::Definite);
            for j in (0..i).filter(|_| map != Map::Singular) {
                let entry = random.uniform(-2.0, 2.0);
                matrix[i * n + j] += entry;
                matrix[j * n + i] -= entry;
            }
        }
        let cubic = if matches!(map, Map::Cubic | Map::Definite) { 0.5 } else { 0.0 };
        let (solution, start) = (Vec::new(), Vec::new());
        let mut instance = Self { n, region, matrix, q: vec![0.0; n], cubic, solution, start };
        let z = match seed % 3 {
            0 => random.vector(n, 0.1 / n as f64, 1.0 / n as f64),
            _ => random.vector(n, -2.0 * SIZE, 2.0 * SIZE),
        };
        // F = P(z) − z makes P(z) a solution.
        instance.solution = instance.project(&z);
        instance.q =
            moved(&moved(&instance.solution, -1.0, &z), -1.0, &instance.f(&instance.solution));
        instance.start = instance.project(&random.vector(n, -2.0 * SIZE, 2.0 * SIZE));
        instance
    }

    pub fn f(&self, x: &[f64]) -> Vec<f64> {
        let rows = self.matrix.chunks(self.n).enumerate();
        rows.map(|(i, row)| dot(row, x) + self.q[i] + self.cubic * x[i].powi(3)).collect()
    }

    fn jacobian(&self, x: &[f64]) -> Vec<f64> {
        let mut values = self.matrix.clone();
        (0..self.n).for_each(|i| values[i * self.n + i] += 3.0 * self.cubic * x[i] * x[i]);
        values
    }

    pub fn project(&self, z: &[f64]) -> Vec<f64> {
        match self.region {
            Region::Box => z.iter().map(|z| z.clamp(-SIZE, SIZE)).collect(),
            Region::Orthant => z.iter().map(|z| z.max(0.0)).collect(),
            Region::Ball | Region::BallCallback => {
                let factor = (SIZE / dot(z, z).sqrt()).min(1.0);
                z.iter().map(|z| factor * z).collect()
            }
            Region::Simplex => {
                let mut sorted = z.to_vec();
                sorted.sort_by(|a, b| b.total_cmp(a));
                let level = |k: usize| (sorted[..k].iter().sum::<f64>() - SIZE) / k as f64;
                let level = (1..=self.n).map(level).fold(f64::NEG_INFINITY, f64::max);
                z.iter().map(|z| (z - level).max(0.0)).collect()
            }
        }
    }

    /// P(x − step F(x)).
    pub fn y(&self, x: &[f64], step: f64) -> Vec<f64> {
        self.project(&moved(x, -step, &self.f(x)))
    }

    /// The largest entry of the natural residual.
    pub fn residual(&self, x: &[f64]) -> f64 {
        moved(x, -1.0, &self.y(x, 1.0)).iter().fold(0.0, |most, r| r.abs().max(most))
    }

    pub fn solver(&self, method: &str, jacobian: Jacobian) -> Solver<'_> {
        let n = self.n;
        let mut solver = Solver::new(n).unwrap();
        solver.set_option("method", method).unwrap();
        let deliver = |values: Vec<f64>, out: &mut [f64]| {
            out.copy_from_slice(&values);
            Ok(())
        };
        solver.set_function(move |x, f| deliver(self.f(x), f));
        let fill = move |x: &[f64], values: &mut [f64]| deliver(self.jacobian(x), values);
        match jacobian {
            Jacobian::Dense => solver.set_dense_jacobian(Layout::RowMajor, fill),
            Jacobian::Sparse => {
                let (rows, columns): (Vec<_>, Vec<_>) =
                    (0..n * n).map(|k| ((k / n) as i32, (k % n) as i32)).unzip();
                solver.set_sparse_jacobian(Format::Coo, &rows, &columns, fill).unwrap();
            }
            Jacobian::None => {}
            Jacobian::Product => solver.set_jacobian_product(move |x, v, product| {
                deliver(self.jacobian(x).chunks(n).map(|row| dot(row, v)).collect(), product)
            }),
        }
        match self.region {
            Region::Box => solver.set_bounds(Some(&vec![-SIZE; n]), Some(&vec![SIZE; n])).unwrap(),
            Region::Orthant => solver.set_bounds(Some(&vec![0.0; n]), None).unwrap(),
            Region::BallCallback => {
                solver.set_projection(Some(Box::new(move |z, y| deliver(self.project(z), y))));
            }
            Region::Ball => solver.add_ball(0, n, None, SIZE).unwrap(),
            Region::Simplex => solver.add_simplex(0, n, SIZE).unwrap(),
        }
        solver
    }

    /// Solves from the start, and checks the answer against `tolerance`.
    #[track_caller]
    pub fn assert_solved(&self, solver: &mut Solver, tolerance: f64, label: &str) -> Vec<f64> {
        let mut x = self.start.clone();
        let status = solver.solve(&mut x).unwrap();
        assert_eq!(status, Status::Solved, "{label}: {}", solver.message());
        assert!(self.residual(&x) <= tolerance + 1e-14, "{label}: {}", self.residual(&x));
        assert!(distance(&x, &self.project(&x)) <= 1e-12, "{label}");
        x
    }
}

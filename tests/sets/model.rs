//! A test problem, with its own projection and residual.

use crate::common::{Random, Semilinear};
use vineq::{Format, Layout, Solver, Status};

#[derive(Clone, Debug)]
pub enum Shape {
    Simplex(f64),
    Ball(Vec<f64>, f64),
    Cone(f64),
}

/// How the Jacobian is given.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Jacobian {
    Sparse,
    Dense,
    Pattern,
    Product,
    Absent,
}

/// How the set is given.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Given {
    BuiltIn,
    Callback,
}

#[derive(Clone)]
pub struct Constraint {
    pub entries: Vec<(usize, f64)>,
    pub lower: f64,
    pub upper: f64,
}

#[derive(Clone)]
pub struct Model {
    /// F, and the bounds.
    pub map: Semilinear,
    /// The first variable, the count and the shape of each.
    pub blocks: Vec<(usize, usize, Shape)>,
    pub constraints: Vec<Constraint>,
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub fn norm(v: &[f64]) -> f64 {
    dot(v, v).sqrt()
}

pub fn minus(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

/// The largest difference; infinite on NaN.
pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    minus(a, b).iter().map(|d| if d.is_nan() { f64::INFINITY } else { d.abs() }).fold(0.0, f64::max)
}

impl Shape {
    pub fn project(&self, z: &mut [f64]) {
        match self {
            Self::Simplex(total) => {
                let mut sorted = z.to_vec();
                sorted.sort_by(|a, b| b.total_cmp(a));
                let (mut sum, mut threshold) = (-total, f64::NEG_INFINITY);
                for (k, value) in sorted.iter().enumerate() {
                    sum += value;
                    threshold = threshold.max(sum / (k + 1) as f64);
                }
                z.iter_mut().for_each(|z| *z = (*z - threshold).max(0.0));
            }
            Self::Ball(center, radius) => {
                let length = z.iter().zip(center).map(|(z, c)| (z - c).powi(2)).sum::<f64>().sqrt();
                if length > *radius {
                    z.iter_mut().zip(center).for_each(|(z, c)| *z = c + (*z - c) * radius / length);
                }
            }
            Self::Cone(slope) => {
                let width = norm(&z[1..]);
                if width > slope * z[0] || z[0] < 0.0 {
                    z[0] = ((z[0] + slope * width) / (1.0 + slope * slope)).max(0.0);
                    let factor = if width > 0.0 { slope * z[0] / width } else { 0.0 };
                    z[1..].iter_mut().for_each(|w| *w *= factor);
                }
            }
        }
    }
}

impl Constraint {
    pub fn value(&self, x: &[f64]) -> f64 {
        self.entries.iter().map(|&(j, a)| a * x[j]).sum()
    }
}

impl Model {
    /// F = q, with no set.
    pub fn new(q: Vec<f64>) -> Self {
        let mut map = Semilinear::new(q);
        map.lower.fill(f64::NEG_INFINITY);
        Self { map, blocks: Vec::new(), constraints: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.map.q.len()
    }

    pub fn function(&self, x: &[f64]) -> Vec<f64> {
        let mut f = vec![0.0; x.len()];
        self.map.evaluate(x, &mut f);
        f
    }

    /// Multiplies F by `factor`.
    pub fn scaled(mut self, factor: f64) -> Self {
        let map = &mut self.map;
        map.values.iter_mut().chain(&mut map.q).chain([&mut map.cubic]).for_each(|v| *v *= factor);
        self
    }

    pub fn with_cubic(mut self, cubic: f64) -> Self {
        self.map.cubic = cubic;
        self
    }

    /// Sets q so that the projection of a random point solves the problem without its constraints.
    /// Returns that solution.
    pub fn plant_solution(&mut self, random: &mut Random) -> Vec<f64> {
        let z = random.vector(self.len(), -1.0, 1.0);
        let x = self.project(&z);
        self.map.q = minus(&self.map.q, &minus(&self.function(&x), &minus(&x, &z)));
        x
    }

    /// On the bounds and the blocks.
    pub fn project(&self, z: &[f64]) -> Vec<f64> {
        let mut x = z.to_vec();
        for (first, count, shape) in &self.blocks {
            shape.project(&mut x[*first..first + count]);
        }
        (0..x.len()).for_each(|i| x[i] = x[i].clamp(self.map.lower[i], self.map.upper[i]));
        x
    }

    /// The natural residual of x and the multipliers y together.
    pub fn residual(&self, x: &[f64], y: &[f64]) -> f64 {
        assert_eq!(y.len(), self.constraints.len());
        let (mut f, mut worst) = (self.function(x), 0.0f64);
        for (constraint, y) in self.constraints.iter().zip(y) {
            constraint.entries.iter().for_each(|&(j, a)| f[j] -= a * y);
            let value = constraint.value(x);
            worst =
                worst.max((value - (value - y).clamp(constraint.lower, constraint.upper)).abs());
        }
        worst.max(distance(x, &self.project(&minus(x, &f))))
    }

    /// How far x is outside the set, relative to its size.
    pub fn violation(&self, x: &[f64]) -> f64 {
        let excess = |c: &Constraint| {
            let size: f64 = c.entries.iter().map(|entry| entry.1.abs()).sum();
            (c.lower - c.value(x)).max(c.value(x) - c.upper) / size
        };
        let worst =
            self.constraints.iter().map(excess).fold(distance(x, &self.project(x)), f64::max);
        worst / x.iter().fold(1.0, |most, x| x.abs().max(most))
    }

    pub fn solver(&self, jacobian: Jacobian, given: Given) -> Solver<'_> {
        let (map, n) = (&self.map, self.len());
        let mut solver = map.solver();
        let entries = move |x: &[f64]| {
            let mut values = map.values.clone();
            map.jacobian(x, &mut values);
            (0..values.len())
                .map(move |k| (map.rows[k] as usize, map.columns[k] as usize, values[k]))
        };
        match jacobian {
            Jacobian::Sparse => {}
            Jacobian::Dense => solver.set_dense_jacobian(Layout::RowMajor, move |x, values| {
                entries(x).for_each(|(i, j, value)| values[i * n + j] += value);
                Ok(())
            }),
            Jacobian::Pattern => {
                solver.set_sparse_differences(Format::Coo, &map.rows, &map.columns).unwrap()
            }
            Jacobian::Product => solver.set_jacobian_product(move |x, v, product| {
                product.fill(0.0);
                entries(x).for_each(|(i, j, value)| product[i] += value * v[j]);
                Ok(())
            }),
            Jacobian::Absent => solver.clear_jacobian(),
        }
        match given {
            Given::BuiltIn => self.describe_set(&mut solver),
            Given::Callback => {
                solver.set_bounds(None, None).unwrap();
                solver.set_projection(Some(Box::new(|z, projected| {
                    projected.copy_from_slice(&self.project(z));
                    Ok(())
                })));
            }
        }
        solver
    }

    fn describe_set(&self, solver: &mut Solver) {
        for &(first, count, ref shape) in &self.blocks {
            match shape {
                Shape::Simplex(total) => solver.add_simplex(first, count, *total),
                Shape::Ball(center, radius) => solver.add_ball(first, count, Some(center), *radius),
                Shape::Cone(slope) => solver.add_cone(first, count, *slope),
            }
            .unwrap();
        }
        let (mut starts, mut columns, mut values) = (vec![0], Vec::new(), Vec::new());
        for constraint in &self.constraints {
            columns.extend(constraint.entries.iter().map(|entry| entry.0 as i32));
            values.extend(constraint.entries.iter().map(|entry| entry.1));
            starts.push(columns.len() as i32);
        }
        let (lower, upper): (Vec<f64>, Vec<f64>) =
            self.constraints.iter().map(|c| (c.lower, c.upper)).unzip();
        let (m, lower, upper) = (lower.len(), Some(&lower[..]), Some(&upper[..]));
        solver
            .set_linear_constraints(m, Format::Csr, &starts, &columns, &values, lower, upper)
            .unwrap();
    }

    /// Solves from the origin, and checks the answer.
    #[track_caller]
    pub fn solve(&self, solver: &mut Solver) -> Vec<f64> {
        let mut x = vec![0.0; self.len()];
        assert_eq!(solver.solve(&mut x), Ok(Status::Solved), "{}", solver.message());
        let residual = self.residual(&x, solver.vector("multipliers").unwrap());
        // With constraints this is another measure than the solver's, by up to a row's length.
        let allowed = if self.constraints.is_empty() { 1e-8 } else { 1e-7 };
        assert!(residual <= allowed, "residual {residual:e}");
        assert!(self.violation(&x) <= 1e-12, "violation {:e}", self.violation(&x));
        x
    }
}

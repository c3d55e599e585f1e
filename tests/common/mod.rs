//! Shared by the test binaries, each of which uses a part.
#![allow(dead_code)]

use vineq::{Format, Solver};

/// SplitMix64.
pub struct Random(pub u64);

impl Random {
    pub fn uniform(&mut self, low: f64, high: f64) -> f64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mut z = self.0;
        z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        low + (high - low) * (((z ^ (z >> 31)) >> 11) as f64 / (1u64 << 53) as f64)
    }

    pub fn below(&mut self, count: usize) -> usize {
        self.uniform(0.0, count as f64) as usize
    }

    pub fn vector(&mut self, n: usize, low: f64, high: f64) -> Vec<f64> {
        (0..n).map(|_| self.uniform(low, high)).collect()
    }

    pub fn permutation(&mut self, n: usize) -> Vec<usize> {
        let mut order: Vec<usize> = (0..n).collect();
        (1..n).rev().for_each(|i| order.swap(i, self.below(i + 1)));
        order
    }
}

/// The largest entry of mid(x − u, f, x − l); infinite outside the box or on NaN.
pub fn box_residual(x: &[f64], f: &[f64], lower: &[f64], upper: &[f64]) -> f64 {
    let row = |i: usize| {
        if f[i].is_nan() || !(lower[i] <= x[i] && x[i] <= upper[i]) {
            return f64::INFINITY;
        }
        f[i].min(x[i] - lower[i]).max(x[i] - upper[i]).abs()
    };
    (0..x.len()).map(row).fold(0.0, f64::max)
}

/// F(x) = A x + q + cubic x³ on a box, with A in coordinates.
#[derive(Clone, Default)]
pub struct Semilinear {
    pub rows: Vec<i32>,
    pub columns: Vec<i32>,
    pub values: Vec<f64>,
    pub q: Vec<f64>,
    pub cubic: f64,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
}

impl Semilinear {
    /// F = q on x ≥ 0, to which entries can be added. The first n entries are the diagonal.
    pub fn new(q: Vec<f64>) -> Self {
        let n = q.len();
        let (lower, upper) = (vec![0.0; n], vec![f64::INFINITY; n]);
        let mut problem = Self { q, lower, upper, ..Self::default() };
        (0..n).for_each(|i| problem.add(i, i, 0.0));
        problem
    }

    /// A membrane between two obstacles, on an m × m grid.
    pub fn obstacle(m: usize) -> Self {
        let h = 1.0 / (m + 1) as f64;
        let mut problem = Self::new(vec![-h * h; m * m]);
        for k in 0..m * m {
            let (i, j) = (k % m, k / m);
            let s = (9.2 * (i + 1) as f64 * h).sin() * (9.3 * (j + 1) as f64 * h).sin();
            (problem.lower[k], problem.upper[k], problem.values[k]) =
                (s * s * s, s * s + 0.02, 4.0);
            for (exists, stride) in [(i > 0, 1), (j > 0, m)] {
                if exists {
                    problem.add(k, k - stride, -1.0);
                    problem.add(k - stride, k, -1.0);
                }
            }
        }
        problem
    }

    pub fn add(&mut self, i: usize, j: usize, value: f64) {
        self.rows.push(i as i32);
        self.columns.push(j as i32);
        self.values.push(value);
    }

    pub fn evaluate(&self, x: &[f64], f: &mut [f64]) {
        for i in 0..x.len() {
            f[i] = self.q[i] + self.cubic * x[i].powi(3);
        }
        for k in 0..self.values.len() {
            f[self.rows[k] as usize] += self.values[k] * x[self.columns[k] as usize];
        }
    }

    pub fn jacobian(&self, x: &[f64], values: &mut [f64]) {
        values.copy_from_slice(&self.values);
        (0..x.len()).for_each(|i| values[i] += 3.0 * self.cubic * x[i] * x[i]);
    }

    /// The projection of 0.
    pub fn start(&self) -> Vec<f64> {
        self.lower.iter().zip(&self.upper).map(|(&l, &u)| 0f64.clamp(l, u)).collect()
    }

    pub fn residual(&self, x: &[f64]) -> f64 {
        let mut f = vec![0.0; x.len()];
        self.evaluate(x, &mut f);
        box_residual(x, &f, &self.lower, &self.upper)
    }

    /// A solver with F, the sparse Jacobian and the bounds.
    pub fn solver(&self) -> Solver<'_> {
        let mut solver = Solver::new(self.q.len()).unwrap();
        solver.set_function(|x, f| {
            self.evaluate(x, f);
            Ok(())
        });
        let jacobian = |x: &[f64], values: &mut [f64]| {
            self.jacobian(x, values);
            Ok(())
        };
        solver.set_sparse_jacobian(Format::Coo, &self.rows, &self.columns, jacobian).unwrap();
        solver.set_bounds(Some(&self.lower), Some(&self.upper)).unwrap();
        solver
    }
}

/// Runs the calling test again, alone in a new process, and checks the peak memory of `body` there.
/// The peak is read from /proc, so on other systems only `body` runs.
pub fn within_megabytes(limit: f64, body: impl FnOnce()) {
    const ALONE: &str = "VINEQ_TEST_ALONE";
    if std::env::var_os(ALONE).is_none() {
        let test = std::thread::current().name().unwrap().to_string();
        let mut command = std::process::Command::new(std::env::current_exe().unwrap());
        let run = command.args([&test, "--exact", "--nocapture"]).env(ALONE, "1").output().unwrap();
        let text = String::from_utf8_lossy(&run.stdout) + String::from_utf8_lossy(&run.stderr);
        assert!(run.status.success() && text.contains("1 passed"), "{text}");
        text.lines().filter(|line| line.contains("peak")).for_each(|line| println!("{line}"));
        return;
    }
    body();
    if cfg!(target_os = "linux") {
        let status = std::fs::read_to_string("/proc/self/status").unwrap();
        let line = status.lines().find(|line| line.starts_with("VmHWM:")).unwrap();
        let peak = line.split_whitespace().nth(1).unwrap().parse::<f64>().unwrap() / 1024.0;
        println!("peak memory {peak:.0} MB");
        assert!(peak < limit, "{peak} MB");
    }
}

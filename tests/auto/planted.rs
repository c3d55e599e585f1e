//! Random problems built around a known solution.

use crate::common::{Random, Semilinear};
use std::cell::RefCell;
use vineq::{Format, Refusal, Solver, Status};

/// A monotone problem with random bounds, degenerate pairs, a matrix of low rank, and units that
/// differ by up to 10^`decades`. Also its solution.
pub fn planted(random: &mut Random, n: usize, decades: f64) -> (Semilinear, Vec<f64>) {
    let mut problem = Semilinear::new(vec![0.0; n]);
    let mut unit = || 10f64.powf(random.uniform(-decades, decades) / 2.0);
    let (row, column): (Vec<f64>, Vec<f64>) = (0..n).map(|_| (unit(), unit())).unzip();
    for _ in 0..random.below(n + 1) {
        let factor: Vec<(usize, f64)> =
            (0..3).map(|_| (random.below(n), random.uniform(-1.0, 1.0))).collect();
        for (&(i, a), &(j, b)) in factor.iter().flat_map(|a| factor.iter().map(move |b| (a, b))) {
            problem.add(i, j, row[i] * a * b / column[j]);
        }
    }
    for _ in 0..random.below(2 * n) {
        let (i, j, skew) = (random.below(n), random.below(n), random.uniform(-1.0, 1.0));
        problem.add(i, j, row[i] * skew / column[j]);
        problem.add(j, i, -row[j] * skew / column[i]);
    }
    let (mut x, mut f) = (vec![0.0; n], vec![0.0; n]);
    for i in 0..n {
        x[i] = random.uniform(-2.0, 2.0) * column[i];
        let force = if random.below(3) == 0 { 0.0 } else { random.uniform(0.0, 2.0) * row[i] };
        let mut gap = || {
            if random.below(2) == 0 { f64::INFINITY } else { random.uniform(0.1, 3.0) * column[i] }
        };
        let (below, above) = (x[i] - gap(), x[i] + gap());
        (problem.lower[i], problem.upper[i], f[i]) = match random.below(7) {
            0 | 1 => (x[i], above, force),
            2 => (below, x[i], -force),
            3 => (x[i], x[i], force),
            _ => (below, above, 0.0),
        };
    }
    let mut product = vec![0.0; n];
    problem.evaluate(&x, &mut product);
    problem.q = f.iter().zip(product).map(|(f, product)| f - product).collect();
    assert!(problem.residual(&x) < 1e-10);
    (problem, x)
}

/// Solves with callbacks that fail at random, and checks every promise. Returns whether it solved.
fn solve_unreliably(seed: u64, decades: f64, failure_rate: f64) -> bool {
    let mut random = Random(seed);
    let n = 1 + random.below(if seed.is_multiple_of(10) { 120 } else { 25 });
    let (problem, _) = planted(&mut random, n, decades);
    let mut x = random.vector(n, -10.0, 10.0);
    let luck = RefCell::new(random);
    let spoil = |x: &[f64], values: &mut [f64]| {
        assert!(
            (0..n).all(|i| problem.lower[i] <= x[i] && x[i] <= problem.upper[i]),
            "seed {seed}"
        );
        let mut luck = luck.borrow_mut();
        if luck.uniform(0.0, 1.0) < failure_rate {
            match luck.below(3) {
                0 => values[luck.below(values.len())] = f64::NAN,
                1 => values[luck.below(values.len())] = f64::INFINITY,
                _ => {
                    values.fill(0.0);
                    return Err(Refusal::Undefined);
                }
            }
        }
        Ok(())
    };
    let mut solver = Solver::new(n).unwrap();
    solver.set_bounds(Some(&problem.lower), Some(&problem.upper)).unwrap();
    solver.set_function(|x, f| {
        problem.evaluate(x, f);
        spoil(x, f)
    });
    let jacobian = |x: &[f64], values: &mut [f64]| {
        problem.jacobian(x, values);
        spoil(x, values)
    };
    solver.set_sparse_jacobian(Format::Coo, &problem.rows, &problem.columns, jacobian).unwrap();
    let solved = solver.solve(&mut x).unwrap() == Status::Solved;
    let residual = problem.residual(&x);
    assert_eq!(solved, residual <= 1e-8, "seed {seed}: {}", solver.message());
    assert_eq!(solver.statistic("residual").unwrap(), residual, "seed {seed}");
    solved
}

#[test]
fn degenerate_and_singular_problems_are_all_solved() {
    for seed in 0..400 {
        assert!(solve_unreliably(seed, 0.0, 0.0), "seed {seed}");
    }
}

#[test]
fn so_are_badly_scaled_ones() {
    for seed in 400..800 {
        assert!(solve_unreliably(seed, 4.0, 0.0), "seed {seed}");
    }
}

#[test]
fn callbacks_that_fail_at_random_cause_no_false_success() {
    let solved = (800..1200).filter(|&seed| solve_unreliably(seed, 4.0, 0.2)).count();
    assert!(solved >= 390, "{solved}");
}

#[test]
fn solutions_lie_exactly_on_their_active_bounds() {
    for seed in 0..200 {
        let (problem, _) = planted(&mut Random(seed), 30, 0.0);
        let mut solver = problem.solver();
        let x = crate::solve_checked(&problem, &mut solver);
        for (i, &f) in solver.vector("function").unwrap().iter().enumerate() {
            assert!(f < 1e-6 || x[i] == problem.lower[i], "seed {seed}, variable {i}");
            assert!(f > -1e-6 || x[i] == problem.upper[i], "seed {seed}, variable {i}");
        }
    }
}

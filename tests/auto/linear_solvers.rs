//! Every linear solver on every kind of matrix.

use crate::common::{Random, Semilinear, within_megabytes};
use crate::planted::planted;
use crate::{count, solve_checked};
use vineq::Layout;

const CHOICES: [&str; 8] =
    ["auto", "direct", "banded", "cholesky", "ldlt", "lu", "incomplete", "multigrid"];

fn unbounded(mut problem: Semilinear) -> Semilinear {
    problem.lower.fill(f64::NEG_INFINITY);
    problem.upper.fill(f64::INFINITY);
    problem
}

/// A band whose diagonal is mostly zero, so that rows must be swapped.
fn band(n: usize) -> Semilinear {
    let mut random = Random(2);
    let mut problem = Semilinear::new(random.vector(n, -1.0, 1.0));
    for i in 0..n {
        problem.add(i, i ^ 1, 3.0 + (i % 2) as f64);
        problem.add(i, i.saturating_sub(3), random.uniform(-1.0, 1.0));
        problem.add(i, (i + 2).min(n - 1), random.uniform(-1.0, 1.0));
    }
    unbounded(problem)
}

/// The obstacle problem with a flow that circles, so that no scaling makes it symmetric.
fn swirl(m: usize) -> Semilinear {
    let mut problem = Semilinear::obstacle(m);
    for k in (0..m * m).filter(|k| k % m > 0) {
        let flow = (k / m) as f64 / m as f64;
        problem.add(k, k - 1, -flow);
        problem.values[k] += flow;
    }
    problem
}

/// A membrane whose mean height is prescribed: one dense row, one dense column, a zero diagonal.
fn with_mean(mut problem: Semilinear) -> Semilinear {
    let n = problem.q.len();
    problem.rows.insert(n, n as i32);
    problem.columns.insert(n, n as i32);
    problem.values.insert(n, 0.0);
    problem.q.push(-0.1);
    problem.lower.push(f64::NEG_INFINITY);
    problem.upper.push(f64::INFINITY);
    for k in 0..n {
        problem.add(n, k, 1.0 / n as f64);
        problem.add(k, n, -1.0 / n as f64);
    }
    problem
}

#[test]
fn any_forced_solver_solves_any_problem() {
    let singular = planted(&mut Random(4), 150, 1.0).0;
    for problem in [
        Semilinear::obstacle(30),
        swirl(30),
        with_mean(Semilinear::obstacle(20)),
        band(400),
        singular,
    ] {
        for choice in CHOICES {
            let mut solver = problem.solver();
            solver.set_option("linear_solver", choice).unwrap();
            solve_checked(&problem, &mut solver);
        }
    }
}

#[test]
fn a_direct_solver_takes_linear_equations_in_one_step() {
    let (membrane, flow) = (unbounded(Semilinear::obstacle(20)), unbounded(swirl(20)));
    let cases = [
        ("banded", band(400)),
        ("cholesky", membrane.clone()),
        ("ldlt", with_mean(membrane)),
        ("lu", with_mean(flow)),
    ];
    for (choice, problem) in cases {
        let mut solver = problem.solver();
        solver.set_option("linear_solver", choice).unwrap();
        solve_checked(&problem, &mut solver);
        assert_eq!(
            (count(&solver, "iterations"), count(&solver, "factorizations")),
            (1, 1),
            "{choice}"
        );
    }
}

#[test]
fn a_dense_row_does_not_fill_the_factors() {
    within_megabytes(150.0, || {
        let problem = with_mean(swirl(120));
        solve_checked(&problem, &mut problem.solver());
    });
}

#[test]
fn dense_problems_agree_across_layouts_solvers_and_threads() {
    for (n, coupling) in [(10, 1.0), (60, 1.0), (500, 0.02), (500, 1.0)] {
        let mut random = Random(n as u64);
        let mut problem = Semilinear::new(random.vector(n, -1.0, 1.0));
        problem.values.fill(1.0);
        for (i, j) in (0..n).flat_map(|i| (0..i).map(move |j| (i, j))) {
            let skew = coupling * random.uniform(-1.0, 1.0);
            problem.add(i, j, skew);
            problem.add(j, i, -skew);
        }
        let reference = solve_checked(&problem, &mut problem.solver());
        for (layout, choice, threads) in [
            (Layout::ColumnMajor, "auto", "1"),
            (Layout::RowMajor, "auto", "2"),
            (Layout::RowMajor, "lu", "2"),
        ] {
            let mut solver = problem.solver();
            let problem = &problem;
            solver.set_dense_jacobian(layout, move |_, values| {
                for (k, value) in problem.values.iter().enumerate() {
                    let (i, j) = (problem.rows[k] as usize, problem.columns[k] as usize);
                    values[if layout == Layout::RowMajor { i * n + j } else { i + j * n }] += value;
                }
                Ok(())
            });
            solver.set_option("linear_solver", choice).unwrap();
            solver.set_option("threads", threads).unwrap();
            let x = solve_checked(problem, &mut solver);
            assert!(x.iter().zip(&reference).all(|(a, b)| (a - b).abs() < 1e-5));
        }
    }
}

#[test]
fn threads_serve_sparse_factorizations() {
    for (problem, choice) in [(Semilinear::obstacle(220), "cholesky"), (swirl(100), "lu")] {
        let mut solver = problem.solver();
        solver.set_option("linear_solver", choice).unwrap();
        solver.set_option("threads", "2").unwrap();
        solve_checked(&problem, &mut solver);
    }
}

#[test]
fn heavy_fill_goes_to_incomplete_factors() {
    within_megabytes(120.0, || {
        // Positive couplings rule out multigrid, and random ones rule out symmetry.
        let (m, mut random) = (40, Random(9));
        let mut problem = Semilinear::new(random.vector(m * m * m, -1.0, 0.1));
        problem.values.fill(4.0);
        for (k, stride) in (0..m * m * m).flat_map(|k| [(k, 1), (k, m), (k, m * m)]) {
            if k / stride % m > 0 {
                problem.add(k, k - stride, random.uniform(-0.5, 1.0));
                problem.add(k - stride, k, random.uniform(-0.5, 1.0));
            }
        }
        problem.lower.fill(-10.0);
        solve_checked(&problem, &mut problem.solver());
    });
}

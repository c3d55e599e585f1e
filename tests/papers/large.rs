//! Sizes at which a dense matrix would show.

use crate::common::{Random, Semilinear, within_megabytes};
use crate::families::{METHODS, configure};
use vineq::{Format, Solver, Status};

const ALONE: [(&str, &str); 1] = [("fallback.enabled", "false")];

fn assert_solved(problem: &Semilinear, solver: &mut Solver, method: &str) {
    solver.set_option("method", method).unwrap();
    let mut x = problem.start();
    assert_eq!(solver.solve(&mut x), Ok(Status::Solved), "{method}: {}", solver.message());
    assert!(problem.residual(&x) <= 1e-8, "{method}");
}

/// A well-conditioned chain with a cubic term, on 0 ≤ x ≤ 1.
fn chain(n: usize) -> Semilinear {
    let mut problem = Semilinear::new(Random(1).vector(n, -3.0, 1.0));
    (problem.cubic, problem.upper) = (0.5, vec![1.0; n]);
    problem.values.fill(2.0);
    for i in 1..n {
        problem.add(i, i - 1, -0.8);
        problem.add(i - 1, i, 0.3);
    }
    problem
}

#[test]
fn the_obstacle_problem_stays_sparse() {
    within_megabytes(200.0, || {
        let problem = Semilinear::obstacle(100);
        for method in &METHODS[..4] {
            let mut solver = problem.solver();
            configure(&mut solver, &ALONE);
            assert_solved(&problem, &mut solver, method);
        }
    });
}

#[test]
fn a_dense_row_and_column_do_not_fill_the_gauss_newton_matrix() {
    within_megabytes(200.0, || {
        let (n, mut random) = (10_000, Random(2));
        let mut problem = chain(n);
        for i in 1..n {
            let entry = random.uniform(-0.01, 0.01);
            problem.add(0, i, entry);
            problem.add(i, 0, -entry);
        }
        // A failed Newton solve sends every step through V.
        let mut solver = problem.solver();
        solver.set_linear_solver(Some(Box::new(|_, _| Err(vineq::Refusal::Undefined))));
        configure(&mut solver, &ALONE);
        assert_solved(&problem, &mut solver, "dgap");
        assert!(solver.statistic("iterations").unwrap() < 50.0);
    });
}

#[test]
fn the_derivative_free_methods_never_ask_for_a_jacobian() {
    within_megabytes(100.0, || {
        let problem = chain(50_000);
        for method in &METHODS[4..] {
            let mut solver = problem.solver();
            solver
                .set_sparse_jacobian(Format::Coo, &[0], &[0], |_, _| panic!("a Jacobian"))
                .unwrap();
            solver.set_option("fallback.patience", "20").unwrap();
            assert_solved(&problem, &mut solver, method);
            assert_eq!(solver.statistic("factorizations"), Ok(0.0));
        }
    });
}

#[test]
fn the_other_methods_work_without_a_matrix() {
    let problem = chain(5000);
    for method in &METHODS[..4] {
        let mut solver = problem.solver();
        solver.clear_jacobian();
        configure(&mut solver, &ALONE);
        assert_solved(&problem, &mut solver, method);
        // One gradient alone would take 5000 calls.
        assert!(solver.statistic("function_calls").unwrap() < 5000.0, "{method}");
    }
}

//! Simulators that hand over only a pattern, a product, a solver, or nothing but F.

use crate::common::{Semilinear, within_megabytes};
use crate::{count, solve_checked};
use std::cell::{Cell, RefCell};
use vineq::{Format, Refusal, ShiftedSystem, Solver};

fn nonlinear_obstacle(m: usize) -> Semilinear {
    Semilinear { cubic: 50.0 / (m * m) as f64, ..Semilinear::obstacle(m) }
}

/// A solver with no Jacobian, whose F insists on the bounds.
fn bare(problem: &Semilinear) -> Solver<'_> {
    let mut solver = problem.solver();
    solver.clear_jacobian();
    solver.set_function(|x, f| {
        assert!((0..x.len()).all(|i| problem.lower[i] <= x[i] && x[i] <= problem.upper[i]));
        problem.evaluate(x, f);
        Ok(())
    });
    solver
}

fn multiply(problem: &Semilinear, x: &[f64], v: &[f64], product: &mut [f64]) {
    let mut values = problem.values.clone();
    problem.jacobian(x, &mut values);
    product.fill(0.0);
    for (k, value) in values.iter().enumerate() {
        product[problem.rows[k] as usize] += value * v[problem.columns[k] as usize];
    }
}

/// So many sweeps of Jacobi's method on a system.
fn jacobi(problem: &Semilinear, system: &ShiftedSystem, sweeps: usize, s: &mut [f64]) {
    let mut product = s.to_vec();
    for _ in 0..sweeps {
        multiply(problem, system.x, s, &mut product);
        for i in 0..s.len() {
            let left = system.rhs[i] - system.shift[i] * s[i] - system.scale[i] * product[i];
            s[i] += left / (system.shift[i] + 4.5 * system.scale[i]);
        }
    }
}

#[test]
fn a_pattern_alone_costs_few_calls() {
    let problem = nonlinear_obstacle(100);
    let mut solver = bare(&problem);
    solver.set_sparse_differences(Format::Coo, &problem.rows, &problem.columns).unwrap();
    solve_checked(&problem, &mut solver);
    println!("calls {}", count(&solver, "function_calls"));
    assert!(count(&solver, "function_calls") <= 100 && count(&solver, "jacobian_calls") == 0);
}

#[test]
fn a_large_problem_with_no_jacobian_goes_matrix_free() {
    within_megabytes(200.0, || {
        let problem = nonlinear_obstacle(300);
        solve_checked(&problem, &mut bare(&problem));
    });
}

#[test]
fn so_does_one_that_is_not_symmetric() {
    let mut problem = nonlinear_obstacle(50);
    for k in 1..2500 {
        problem.add(k, k - 1, -0.5);
        problem.values[k] += 0.5;
    }
    solve_checked(&problem, &mut bare(&problem));
}

#[test]
fn a_preconditioner_saves_products() {
    let problem = nonlinear_obstacle(40);
    let products = [false, true].map(|preconditioned| {
        let mut solver = bare(&problem);
        solver.set_jacobian_product(|x, v, product| {
            multiply(&problem, x, v, product);
            Ok(())
        });
        if preconditioned {
            solver.set_preconditioner(Some(Box::new(|system, s| {
                jacobi(&problem, system, 20, s);
                Ok(())
            })));
        }
        solve_checked(&problem, &mut solver);
        assert!(count(&solver, "function_calls") < 60);
        count(&solver, "jacobian_calls")
    });
    assert!(2 * products[1] < products[0], "{products:?}");
}

#[test]
fn the_hosts_solver_is_told_whenever_the_matrix_is_new() {
    let problem = nonlinear_obstacle(12);
    let (matrix, announced) = (RefCell::new(Vec::new()), Cell::new(0));
    let mut solver = bare(&problem);
    solver.set_linear_solver(Some(Box::new(|system, s| {
        let now = [system.x, system.shift, system.scale].concat();
        assert!(system.is_new || *matrix.borrow() == now);
        matrix.replace(now);
        announced.set(announced.get() + usize::from(system.is_new));
        // The first matrix is called singular, which the solver must survive.
        if announced.get() == 1 {
            return Err(Refusal::Undefined);
        }
        jacobi(&problem, system, 1000, s);
        Ok(())
    })));
    solve_checked(&problem, &mut solver);
    assert_eq!(announced.get(), count(&solver, "factorizations"));
}

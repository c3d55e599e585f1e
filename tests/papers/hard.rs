//! Undefined values, overflow, false stationary points, problems with no solution, and limits.

use crate::common::Random;
use crate::families::*;
use vineq::{Refusal, Solver, Status};

/// A solver of x ≥ 0, complementary to a function of each variable alone.
fn separable<'a>(method: &str, n: usize, f: impl Fn(f64) -> f64 + 'a) -> Solver<'a> {
    let mut solver = Solver::new(n).unwrap();
    solver.set_option("method", method).unwrap();
    solver.set_bounds(Some(&vec![0.0; n]), None).unwrap();
    solver.set_function(move |x, out| {
        out.iter_mut().zip(x).for_each(|(out, &x)| *out = f(x));
        Ok(())
    });
    solver
}

#[test]
fn every_method_copes_with_awkward_functions() {
    type Case = (fn(f64) -> f64, f64, f64);
    let cases: [Case; 6] = [
        (|x| x.sqrt() - 2.0, 0.0, 4.0),
        (|x| x.ln() - 1.0, 0.0, 1f64.exp()),
        (|x| x.ln() - 1.0, 100.0, 1f64.exp()),
        (|x| (x - 1.0).powi(3) - 1.0, 1.0, 2.0),
        (|x| (x - 3.0).exp() - 1.0, 500.0, 3.0),
        (|x| (x - 3.0).atan(), 1000.0, 3.0),
    ];
    for method in METHODS {
        for (k, (f, start, solution)) in cases.into_iter().enumerate() {
            let (mut solver, mut x) = (separable(method, 1, f), [start]);
            assert_eq!(
                solver.solve(&mut x),
                Ok(Status::Solved),
                "{method} {k}: {}",
                solver.message()
            );
            assert!((x[0] - solution).abs() < 1e-6, "{method} {k}: {x:?}");
        }
    }
}

#[test]
fn f_may_be_undefined_outside_the_set_and_at_random() {
    for (method, seed) in METHODS.into_iter().flat_map(|m| (0..4).map(move |seed| (m, seed))) {
        let problem = Instance::new(Map::Definite, Region::Box, 6, seed);
        let mut solver = problem.solver(method, Jacobian::Dense);
        solver.set_function(|x, f| {
            let hole = x != problem.start && Random(dot(x, &problem.q).to_bits()).below(10) == 0;
            if hole || problem.project(x) != x {
                return Err(Refusal::Undefined);
            }
            f.copy_from_slice(&problem.f(x));
            Ok(())
        });
        problem.assert_solved(&mut solver, 1e-8, &format!("{method} {seed}"));
    }
}

#[test]
fn a_problem_with_no_solution_stalls_promptly() {
    let functions: [fn(f64) -> f64; 4] = [|_| -1.0, |x| -1.0 - x, |x| -1.0 - x * x, |_| -1e300];
    for (method, fallback) in METHODS.into_iter().flat_map(|m| ["true", "false"].map(|on| (m, on)))
    {
        for (k, f) in functions.into_iter().enumerate() {
            for (start, as_callback) in [(0.0, false), (1e17, false), (0.0, true), (1e17, true)] {
                let mut solver = separable(method, 2, f);
                solver.set_option("fallback.enabled", fallback).unwrap();
                if as_callback {
                    solver.set_bounds(None, None).unwrap();
                    solver.set_projection(Some(Box::new(|z, y| {
                        y.iter_mut().zip(z).for_each(|(y, z)| *y = z.max(0.0));
                        Ok(())
                    })));
                }
                let status = solver.solve(&mut [start; 2]).unwrap();
                let calls = solver.statistic("function_calls").unwrap();
                let label =
                    format!("{method} {fallback} {k} {start} {as_callback}: {status:?} {calls}");
                assert!(status == Status::Stalled && calls < 1e5, "{label}");
            }
        }
    }
}

#[test]
fn limits_and_interruptions_end_every_method() {
    let problem = Instance::new(Map::Cubic, Region::Box, 10, 3);
    for method in METHODS {
        let end = |option: (&str, &str), calls_allowed: usize| {
            let (mut solver, mut calls) = (problem.solver(method, Jacobian::Dense), 0);
            configure(&mut solver, &[option]);
            let problem = &problem;
            solver.set_function(move |x, f| {
                calls += 1;
                f.copy_from_slice(&problem.f(x));
                if calls > calls_allowed { Err(Refusal::Stop) } else { Ok(()) }
            });
            let mut x = problem.start.clone();
            let status = solver.solve(&mut x).unwrap();
            assert_eq!(x, problem.project(&x));
            (status, solver.statistic("iterations").unwrap())
        };
        assert_eq!(end(("max_iterations", "2"), usize::MAX), (Status::IterationLimit, 2.0));
        assert_eq!(end(("time_limit", "0"), usize::MAX).0, Status::TimeLimit);
        assert_eq!(end(("log_level", "0"), 3).0, Status::Interrupted);
    }
}

#[test]
fn a_second_solve_gives_the_same_bits() {
    for (method, region) in METHODS.into_iter().flat_map(|m| REGIONS.map(|region| (m, region))) {
        let problem = Instance::new(Map::Mixed, region, 7, 2);
        let mut solver = problem.solver(method, Jacobian::Sparse);
        let first = problem.assert_solved(&mut solver, 1e-8, method);
        assert_eq!(problem.assert_solved(&mut solver, 1e-8, method), first, "{method} {region:?}");
    }
}

//! Every method on monotone problems that are not strongly monotone.

use crate::families::*;

const SIZES: [usize; 5] = [2, 3, 5, 10, 30];

fn solves_every_family(method: &str, options: &[(&str, &str)]) {
    for (region, map) in REGIONS.into_iter().flat_map(|r| MONOTONE.map(|map| (r, map))) {
        for seed in 0..10 {
            let problem = Instance::new(map, region, SIZES[seed % 5], seed as u64);
            let mut solver = problem.solver(method, JACOBIANS[seed % 4]);
            configure(&mut solver, options);
            problem.assert_solved(
                &mut solver,
                1e-8,
                &format!("{method} {map:?} {region:?} {seed}"),
            );
        }
    }
}

#[test]
fn the_methods_with_a_jacobian_need_no_fallback() {
    for method in &METHODS[..4] {
        solves_every_family(method, &[("fallback.enabled", "false")]);
    }
}

#[test]
fn the_derivative_free_methods_solve_them_with_default_options() {
    METHODS[4..].iter().for_each(|method| solves_every_family(method, &[]));
}

#[test]
fn the_other_forms_of_each_method_solve_them() {
    let forms = [
        ("josephy-newton", "josephy.preprocess", "false"),
        ("josephy-newton-proximal", "proximal.test", "projection-free"),
        ("dgap-regularized", "dgap.regularization", "tikhonov"),
    ];
    for (method, name, value) in forms {
        solves_every_family(method, &[(name, value), ("fallback.enabled", "false")]);
    }
}

/// Without a dominant rotation, descent on a gap function needs no help.
#[test]
fn the_derivative_free_methods_alone_solve_symmetric_and_definite_problems() {
    for (method, region) in
        METHODS[4..].iter().flat_map(|m| [(m, Region::Box), (m, Region::BallCallback)])
    {
        for (map, seed) in (0..4).flat_map(|seed| [(Map::Singular, seed), (Map::Definite, seed)]) {
            let problem = Instance::new(map, region, 5, seed);
            let mut solver = problem.solver(method, Jacobian::None);
            configure(&mut solver, &[("fallback.enabled", "false"), ("tolerance", "1e-6")]);
            problem.assert_solved(
                &mut solver,
                1e-6,
                &format!("{method} {region:?} {map:?} {seed}"),
            );
        }
    }
}

/// A singular J of large norm gives the D-gap, and the residual, long flat valleys.
#[test]
fn the_valleys_of_a_singular_complementarity_problem_are_crossed() {
    for seed in 0..60 {
        let mut problem = Instance::new(Map::Singular, Region::Orthant, 30, seed);
        let slack = problem.f(&problem.solution);
        problem.matrix.iter_mut().for_each(|value| *value *= 25.0);
        problem.q = moved(&moved(&problem.q, -1.0, &problem.f(&problem.solution)), 1.0, &slack);
        let mut solver = problem.solver("dgap", Jacobian::Dense);
        solver.set_option("fallback.enabled", "false").unwrap();
        problem.assert_solved(&mut solver, 1e-8, &format!("dgap {seed}"));
        let mut solver = problem.solver("dgap-derivative-free", Jacobian::None);
        problem.assert_solved(&mut solver, 1e-8, &format!("the fallback {seed}"));
    }
}

#[test]
fn the_units_of_f_do_not_matter() {
    for (method, scale) in METHODS.into_iter().flat_map(|m| [1e-3, 1e3].map(|scale| (m, scale))) {
        for (region, map) in
            [Region::Box, Region::BallCallback].into_iter().zip([Map::Skew, Map::Mixed])
        {
            let mut problem = Instance::new(map, region, 6, 7);
            problem.matrix.iter_mut().chain(&mut problem.q).for_each(|value| *value *= scale);
            let mut solver = problem.solver(method, Jacobian::Dense);
            problem.assert_solved(&mut solver, 1e-8, &format!("{method} {scale} {region:?}"));
        }
    }
}

#[test]
fn keep_inside_keeps_every_call_in_the_set() {
    for (method, region) in METHODS.into_iter().flat_map(|m| REGIONS.map(|region| (m, region))) {
        let problem = Instance::new(Map::Mixed, region, 8, 5);
        let mut solver = problem.solver(method, Jacobian::Dense);
        solver.set_option("keep_inside", "true").unwrap();
        solver.set_function(|x, f| {
            let allowed = if matches!(region, Region::Box | Region::Orthant) { 0.0 } else { 1e-12 };
            assert!(distance(x, &problem.project(x)) <= allowed, "{method} {region:?}");
            f.copy_from_slice(&problem.f(x));
            Ok(())
        });
        problem.assert_solved(&mut solver, 1e-8, &format!("{method} {region:?}"));
    }
}

#[test]
fn linear_constraints_serve_as_the_set() {
    let problem = Instance::new(Map::Mixed, Region::Simplex, 6, 4);
    for method in METHODS {
        let mut solver = problem.solver(method, Jacobian::Dense);
        let total = [problem.solution.iter().sum()];
        solver.clear_blocks();
        solver.set_bounds(Some(&[0.0; 6]), None).unwrap();
        let (columns, sides) = ([0, 1, 2, 3, 4, 5], Some(&total[..]));
        solver
            .set_linear_constraints(
                1,
                vineq::Format::Coo,
                &[0; 6],
                &columns,
                &[1.0; 6],
                sides,
                sides,
            )
            .unwrap();
        problem.assert_solved(&mut solver, 1e-8, method);
    }
}

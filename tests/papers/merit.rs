//! The merit functions at a point, against their definitions and the papers' bounds.

use crate::common::Random;
use crate::families::*;
use vineq::{Error, Refusal};

/// Calls `check` with a problem, a point in or out of its set, and steps a > b.
fn for_random_points(check: impl Fn(&Instance, &[f64], f64, f64)) {
    let mut random = Random(1);
    for (region, seed) in REGIONS.into_iter().flat_map(|r| (0..40).map(move |seed| (r, seed))) {
        let problem = Instance::new(MONOTONE[seed % 4], region, 2 + seed % 6, seed as u64);
        let x = random.vector(problem.n, -3.0, 3.0);
        let x = if seed % 2 == 0 { problem.project(&x) } else { x };
        let b = 10f64.powf(random.uniform(-2.0, 0.5));
        check(&problem, &x, b * random.uniform(1.1, 30.0), b);
    }
}

fn gap(problem: &Instance, x: &[f64], a: f64) -> f64 {
    let r = moved(x, -1.0, &problem.y(x, a));
    dot(&problem.f(x), &r) - dot(&r, &r) / (2.0 * a)
}

#[track_caller]
fn assert_close(ours: f64, expected: f64, tolerance: f64) {
    assert!((ours - expected).abs() <= tolerance * (1.0 + expected.abs()), "{ours} {expected}");
}

#[test]
fn the_values_agree_with_their_definitions() {
    for_random_points(|problem, x, a, b| {
        let mut solver = problem.solver("auto", Jacobian::None);
        let mut r = vec![0.0; problem.n];
        let norm = solver.natural_residual(x, Some(&mut r)).unwrap().unwrap();
        assert_close(norm, problem.residual(x), 1e-12);
        assert!(distance(&moved(x, -1.0, &r), &problem.y(x, 1.0)) < 1e-12);
        assert_close(solver.gap(x, a).unwrap().unwrap(), gap(problem, x, a), 1e-10);
        let h = solver.dgap(x, a, b, None).unwrap().unwrap();
        assert_close(h, gap(problem, x, a) - gap(problem, x, b), 1e-9);
    });
}

/// Checks (10) and (11), with the relative `slack`.
fn assert_lemma_1(problem: &Instance, x: &[f64], a: f64, b: f64, slack: f64) {
    let h = problem.solver("auto", Jacobian::None).dgap(x, a, b, None).unwrap().unwrap();
    let (y_a, y_b, spread) = (problem.y(x, a), problem.y(x, b), 1.0 / b - 1.0 / a);
    let apart = distance(&y_a, &y_b).powi(2);
    let lower = 0.5 * (spread * distance(x, &y_b).powi(2) + apart / a);
    let upper = 0.5 * (spread * distance(x, &y_a).powi(2) - apart / b);
    let rounding = 1e-28 / b;
    assert!(
        lower * (1.0 - slack) <= h + rounding && h <= upper * (1.0 + slack) + rounding,
        "{lower} {h} {upper}"
    );
}

#[test]
fn the_dgap_lies_within_the_bounds_of_lemma_1() {
    for_random_points(|problem, x, a, b| assert_lemma_1(problem, x, a, b, 1e-9));
}

#[test]
fn the_bounds_hold_where_the_two_gaps_cancel() {
    for_random_points(|problem, x, a, b| {
        assert_lemma_1(
            problem,
            &moved(&problem.solution, 1e-9, &moved(x, 1.0, &problem.q)),
            a,
            b,
            1e-2,
        );
    });
}

#[test]
fn the_gradient_agrees_with_differences() {
    const STEP: f64 = 1e-7;
    for_random_points(|problem, x, a, b| {
        for jacobian in JACOBIANS {
            let mut solver = problem.solver("auto", jacobian);
            let mut gradient = vec![0.0; problem.n];
            solver.dgap(x, a, b, Some(&mut gradient)).unwrap().unwrap();
            let size = 1.0 + dot(&gradient, &gradient).sqrt();
            for i in 0..problem.n {
                let mut h = |step: f64| {
                    let mut near = x.to_vec();
                    near[i] += step;
                    solver.dgap(&near, a, b, None).unwrap().unwrap()
                };
                let difference = (h(STEP) - h(-STEP)) / (2.0 * STEP);
                assert_close(gradient[i] / size, difference / size, 1e-4);
            }
        }
    });
}

#[test]
fn the_error_bound_holds_and_is_tight_for_the_identity() {
    let mut random = Random(2);
    for (region, seed) in REGIONS.into_iter().flat_map(|r| (0..20).map(move |seed| (r, seed))) {
        let problem = Instance::new(Map::Definite, region, 6, seed);
        let away = 10f64.powf(random.uniform(-7.0, 1.0));
        let x = problem.project(&moved(&problem.solution, away, &random.vector(6, -1.0, 1.0)));
        let bound = problem.solver("auto", Jacobian::None).error_bound(&x, 1.0).unwrap().unwrap();
        assert!(distance(&x, &problem.solution) <= bound + 1e-14, "{region:?} {seed}");
    }
    let mut solver = vineq::Solver::new(2).unwrap();
    solver.set_function(|x, f| {
        f.copy_from_slice(x);
        Ok(())
    });
    assert_close(solver.error_bound(&[3.0, 4.0], 1.0).unwrap().unwrap(), 5.0, 1e-15);
}

#[test]
fn bad_arguments_are_refused_by_name() {
    let problem = Instance::new(Map::Skew, Region::Box, 2, 1);
    let mut solver = problem.solver("auto", Jacobian::None);
    let x = [0.0; 2];
    let refusals = [
        (solver.gap(&x, 0.0), "step a"),
        (solver.gap(&[0.0], 1.0), "x has 1"),
        (solver.dgap(&x, 1.0, f64::NAN, None), "step b"),
        (solver.dgap(&x, 1.0, 1.0, None), "above the step b"),
        (solver.dgap(&x, 2.0, 1.0, Some(&mut [0.0])), "gradient"),
        (solver.natural_residual(&x, Some(&mut [0.0])), "residual"),
        (solver.error_bound(&x, -1.0), "modulus"),
        (solver.error_bound(&[0.0, 9.0], 1.0), "outside the set"),
    ];
    for (result, cause) in refusals {
        assert!(
            matches!(&result, Err(Error::Argument(text)) if text.contains(cause)),
            "{result:?}"
        );
    }
    solver.set_function(|_, _| Err(Refusal::Undefined));
    assert_eq!(solver.gap(&x, 1.0), Ok(Err(Refusal::Undefined)));
}

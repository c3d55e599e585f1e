//! What the papers prove about the iterates.

use crate::common::Random;
use crate::families::*;
use std::cell::RefCell;
use vineq::Status;

/// Every iterate of a solve without the fallback, the kind of each step, and the status.
pub fn trace(
    problem: &Instance,
    method: &str,
    jacobian: Jacobian,
    options: &[(&str, &str)],
) -> (Vec<Vec<f64>>, Vec<String>, Status) {
    let (points, lines) = (RefCell::new(Vec::new()), RefCell::new(Vec::new()));
    let mut solver = problem.solver(method, jacobian);
    configure(&mut solver, &[("fallback.enabled", "false"), ("log_level", "1")]);
    configure(&mut solver, options);
    solver.set_log(Some(Box::new(|line| lines.borrow_mut().push(line.to_string()))));
    solver.set_progress(Some(Box::new(|_, _, x| {
        points.borrow_mut().push(x.to_vec());
        Ok(())
    })));
    let status = solver.solve(&mut problem.start.clone()).unwrap();
    let (points, lines) = (points.take(), lines.take());
    let steps = lines.iter().skip_while(|line| !line.ends_with("  start")).skip(1);
    let kinds = steps.take(points.len() - 1).map(|line| line.rsplit("  ").next().unwrap().into());
    let kinds = kinds.collect();
    (points, kinds, status)
}

fn errors(problem: &Instance, points: &[Vec<f64>]) -> Vec<f64> {
    points.iter().map(|x| distance(x, &problem.solution)).collect()
}

#[test]
fn the_proximal_method_never_moves_away_from_a_solution() {
    let forms = [["true", "projected"], ["false", "projected"], ["false", "projection-free"]];
    for (region, map) in REGIONS.into_iter().flat_map(|r| MONOTONE.map(|map| (r, map))) {
        for seed in 0..9 {
            let problem = Instance::new(map, region, 3 + seed, seed as u64);
            let [full_step, test] = forms[seed / 3];
            let options = [
                ("proximal.full_step", full_step),
                ("proximal.test", test),
                ("max_iterations", "60"),
            ];
            let (points, ..) =
                trace(&problem, "josephy-newton-proximal", Jacobian::Dense, &options);
            let errors = errors(&problem, &points);
            let label = format!("{region:?} {map:?} {seed}: {errors:?}");
            assert!(errors.windows(2).all(|pair| pair[1] <= pair[0] + 1e-9), "{label}");
            assert!(errors.len() == 1 || errors[errors.len() - 1] < errors[0], "{label}");
        }
    }
}

#[test]
fn the_proximal_method_finishes_superlinearly() {
    let mut checked = 0;
    for (region, seed) in REGIONS.into_iter().flat_map(|r| (0..6).map(move |seed| (r, seed))) {
        let problem = Instance::new(Map::Definite, region, 8, seed);
        let (points, kinds, status) =
            trace(&problem, "josephy-newton-proximal", Jacobian::Dense, &[("tolerance", "1e-11")]);
        assert_eq!(status, Status::Solved);
        let errors = errors(&problem, &points);
        for k in (1..errors.len()).filter(|&k| (1e-10..1e-3).contains(&errors[k - 1])) {
            assert_eq!(kinds[k - 1], "full step");
            assert!(errors[k] <= errors[k - 1].powf(1.25) + 1e-11, "{region:?} {seed}: {errors:?}");
            checked += 1;
        }
    }
    assert!(checked > 50, "{checked}");
}

#[test]
fn josephy_newton_converges_quadratically_in_both_phases() {
    let mut checked = 0;
    for (region, seed) in REGIONS.into_iter().flat_map(|r| (0..6).map(move |seed| (r, seed))) {
        for (preprocess, kind) in [("true", "nonsmooth Newton"), ("false", "Josephy")] {
            let mut problem = Instance::new(Map::Definite, region, 8, seed);
            let offset = Random(seed).vector(8, -1e-3, 1e-3);
            problem.start = problem.project(&moved(&problem.solution, 1.0, &offset));
            let options = [("tolerance", "1e-12"), ("josephy.preprocess", preprocess)];
            let (points, kinds, status) =
                trace(&problem, "josephy-newton", Jacobian::Dense, &options);
            assert_eq!(status, Status::Solved);
            assert!(kinds.iter().all(|used| used == kind), "{kinds:?}");
            for pair in errors(&problem, &points).windows(2) {
                assert!(pair[1] <= 10.0 * pair[0] * pair[0] + 1e-12, "{region:?} {seed}: {pair:?}");
                checked += usize::from(pair[1] > 1e-12);
            }
        }
    }
    assert!(checked > 40, "{checked}");
}

/// For an affine F, V is the Hessian of h, so V d = −∇h makes ∇h shrink in proportion along d.
#[test]
fn the_gauss_newton_step_solves_its_equation() {
    const SHARE: f64 = 1e-6;
    let (a, b) = (0.5, 0.02);
    let options = [("dgap.alpha", "0.5"), ("dgap.beta", "0.02"), ("max_iterations", "1")];
    // Rows of 30 entries take the augmented form.
    for (jacobian, n) in [(Jacobian::Dense, 30), (Jacobian::Sparse, 6), (Jacobian::Sparse, 30)] {
        let mut checked = 0;
        for seed in 0..30 {
            let mut problem = Instance::new(Map::Mixed, Region::Box, n, seed);
            problem.start = moved(&problem.solution, -0.03, &problem.solution);
            let (points, kinds, _) = trace(&problem, "dgap", jacobian, &options);
            if kinds != ["Gauss-Newton"] {
                continue;
            }
            let d = moved(&points[1], -1.0, &points[0]);
            let [before, after] = [0.0, SHARE].map(|t| {
                let (mut gradient, x) = (vec![0.0; n], moved(&points[0], t, &d));
                problem
                    .solver("auto", jacobian)
                    .dgap(&x, a, b, Some(&mut gradient))
                    .unwrap()
                    .unwrap();
                gradient
            });
            let change = moved(&after, -1.0, &before);
            let cosine =
                dot(&change, &before) / (dot(&change, &change) * dot(&before, &before)).sqrt();
            assert!(cosine < -1.0 + 1e-8, "{jacobian:?} {n} {seed}: {cosine}");
            checked += 1;
        }
        assert!(checked >= 3, "{jacobian:?} {n}: {checked}");
    }
}

#[test]
fn theorem_4_ends_the_solve_exactly_at_a_vertex() {
    let mut problem = Instance::new(Map::Skew, Region::Box, 4, 1);
    problem.solution = vec![2.0, -2.0, 2.0, -2.0];
    problem.q =
        moved(&problem.q, -1.0, &moved(&problem.f(&problem.solution), 5.0, &problem.solution));
    problem.start = vec![0.0; 4];
    let run = |test| {
        let options = [("dgap.finite_termination", test), ("dgap.beta", "0.01")];
        trace(&problem, "dgap-derivative-free", Jacobian::None, &options)
    };
    let ((points, kinds, status), (without, ..)) = (run("true"), run("false"));
    assert_eq!((status, kinds[kinds.len() - 1].as_str()), (Status::Solved, "finite termination"));
    assert_eq!(points[points.len() - 1], problem.solution);
    assert!(points.len() < without.len());
}

#[test]
fn the_tikhonov_form_leans_to_the_solution_of_least_norm() {
    // Every point of the line x₀ + x₁ = 1 is a solution.
    let mut problem = Instance::new(Map::Singular, Region::Box, 2, 0);
    (problem.matrix, problem.q, problem.start) = (vec![1.0; 4], vec![-1.0; 2], vec![1.5, 0.5]);
    for (form, expected) in [("tikhonov", [0.5, 0.5]), ("proximal", [1.0, 0.0])] {
        let mut solver = problem.solver("dgap-regularized", Jacobian::Dense);
        solver.set_option("dgap.regularization", form).unwrap();
        let x = problem.assert_solved(&mut solver, 1e-8, form);
        assert!(distance(&x, &expected) < 1e-4, "{form}: {x:?}");
    }
}

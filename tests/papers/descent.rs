//! The metric and the weight rules of the nonsmooth descent method.

use crate::families::*;
use vineq::{Error, Status};

const DIAGONAL: [f64; 3] = [0.5, 2.0, 4.0];
const DENSE: [f64; 9] = [2.0, 0.5, -0.3, 0.5, 1.0, 0.2, -0.3, 0.2, 3.0];

#[test]
fn every_metric_and_rule_solves_without_the_fallback() {
    for region in [Region::Box, Region::BallCallback, Region::Simplex] {
        for metric in [&[][..], &DIAGONAL, &DENSE] {
            for rule in ["geometric", "polynomial", "adaptive"] {
                let problem = Instance::new(Map::Mixed, region, 3, 4);
                let mut solver = problem.solver("nonsmooth-descent", Jacobian::None);
                solver.set_metric(metric).unwrap();
                let options = [
                    ("descent.alpha_rule", rule),
                    ("fallback.enabled", "false"),
                    ("tolerance", "1e-5"),
                ];
                configure(&mut solver, &options);
                problem.assert_solved(&mut solver, 1e-5, &format!("{region:?} {metric:?} {rule}"));
            }
        }
    }
}

/// With a constant F the first step is whole, so it lands on y, where F + αG(y − x) is normal.
#[test]
fn the_step_is_the_projection_in_the_norm_of_the_metric() {
    let diagonal = [0.5, 0.0, 0.0, 0.0, 2.0, 0.0, 0.0, 0.0, 4.0];
    for region in [Region::Box, Region::BallCallback] {
        for (given, g) in [(&DIAGONAL[..], diagonal), (&DENSE, DENSE)] {
            let mut problem = Instance::new(Map::Skew, region, 3, 1);
            (problem.matrix, problem.q) = (vec![0.0; 9], vec![30.0, -0.3, 0.2]);
            let mut solver = problem.solver("nonsmooth-descent", Jacobian::None);
            solver.set_metric(given).unwrap();
            solver.set_option("max_iterations", "1").unwrap();
            let mut y = [0.0; 3];
            assert_eq!(solver.solve(&mut y).unwrap(), Status::IterationLimit);
            let alpha = 0.5_f64.powf(solver.statistic("outer_iterations").unwrap());
            let pull: Vec<f64> = g.chunks(3).map(|row| dot(row, &y)).collect();
            let force = moved(&problem.q, alpha, &pull);
            let gap = distance(&y, &problem.project(&moved(&y, -1.0, &force)));
            assert!(gap < 1e-10 && y != [0.0; 3], "{region:?} {given:?}: {gap}");
        }
    }
}

#[test]
fn a_bad_metric_is_refused_and_changes_nothing() {
    let problem = Instance::new(Map::Mixed, Region::Box, 2, 4);
    let mut solver = problem.solver("nonsmooth-descent", Jacobian::None);
    solver.set_metric(&[1.0, 3.0]).unwrap();
    let before = problem.assert_solved(&mut solver, 1e-8, "before");
    let bad: [(&[f64], &str); 6] = [
        (&[1.0; 3], "3 values"),
        (&[1.0, f64::NAN], "value 1"),
        (&[1.0, 0.0], "variable 1"),
        (&[1.0, 0.5, 0.4, 1.0], "not symmetric"),
        (&[1.0, 2.0, 2.0, 1.0], "not positive definite"),
        (&[1.0; 4], "not positive definite"),
    ];
    for (values, cause) in bad {
        let error = solver.set_metric(values).unwrap_err();
        assert!(matches!(&error, Error::Argument(text) if text.contains(cause)), "{error}");
    }
    assert_eq!(problem.assert_solved(&mut solver, 1e-8, "after"), before);
}

#[test]
fn parameters_out_of_order_are_refused_at_the_solve() {
    let problem = Instance::new(Map::Mixed, Region::Box, 2, 4);
    let pairs = [
        ("nonsmooth-descent", ("descent.beta", "0.7"), ("descent.eta", "0.8")),
        ("josephy-newton", ("josephy.alpha", "2"), ("josephy.beta", "3")),
        ("dgap", ("dgap.beta", "2"), ("dgap.alpha", "3")),
    ];
    for (method, low, high) in pairs {
        let mut solver = problem.solver(method, Jacobian::Dense);
        configure(&mut solver, &[low]);
        let error = solver.solve(&mut [0.0; 2]).unwrap_err().to_string();
        assert!(error.contains(low.0) && error.contains(high.0), "{error}");
        configure(&mut solver, &[high]);
        problem.assert_solved(&mut solver, 1e-8, method);
    }
}

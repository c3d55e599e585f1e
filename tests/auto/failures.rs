//! What a solve that fails returns and says.

use crate::common::Semilinear;
use crate::{count, nonnegative};
use std::cell::Cell;
use vineq::{Layout, Refusal, Status};

#[test]
fn the_best_point_is_returned_and_its_worst_row_named() {
    let least = Cell::new(f64::INFINITY);
    let mut solver =
        nonnegative(3, |x, f| f.copy_from_slice(&[x[0] - 1.0, -2.0 - (x[1] - 3.0).powi(2), 1.0]));
    solver.set_name(1, "wage").unwrap();
    solver.set_progress(Some(Box::new(|_, residual, _| {
        least.set(least.get().min(residual));
        Ok(())
    })));
    let mut x = [0.0; 3];
    assert_eq!(solver.solve(&mut x), Ok(Status::Stalled));
    assert_eq!(2.0 + (x[1] - 3.0).powi(2), least.get());
    let message = solver.message();
    assert!(
        message.contains("row 1 (wage): x = ") && message.contains("bounds [0, inf], F = -2"),
        "{message}"
    );
    assert!(message.contains("empty rows") && message.contains("empty columns"), "{message}");
}

#[test]
fn extreme_scaling_is_pointed_out() {
    let mut solver = nonnegative(2, |x, f| (f[0], f[1]) = (1e12 * x[0], -1.0 - x[1]));
    assert_eq!(solver.solve(&mut [1.0, 1.0]), Ok(Status::Stalled));
    assert!(solver.message().contains("The scaling is extreme"), "{}", solver.message());
}

#[test]
fn the_rounding_limit_names_a_tolerance_that_can_be_met() {
    let mut solver = nonnegative(1, |x, f| f[0] = 1e12 * (x[0] * x[0] - 2.0));
    let mut x = [1.0];
    assert_eq!(solver.solve(&mut x), Ok(Status::RoundingLimit));
    assert!((x[0] - 2f64.sqrt()).abs() < 1e-15 && count(&solver, "iterations") < 30);
    let advice = solver
        .message()
        .split("a tolerance of ")
        .nth(1)
        .unwrap()
        .split(' ')
        .next()
        .unwrap()
        .to_string();
    solver.set_option("tolerance", &advice).unwrap();
    assert_eq!(solver.solve(&mut [1.0]), Ok(Status::Solved), "{advice}");
}

#[test]
fn running_off_to_infinity_is_not_blamed_on_rounding() {
    let mut solver = nonnegative(2, |x, f| (f[0], f[1]) = (x[0] - x[1] - 1.0, x[1] - x[0] - 1.0));
    assert_eq!(solver.solve(&mut [0.0, 0.0]), Ok(Status::Stalled), "{}", solver.message());
}

#[test]
fn a_stall_caused_by_the_jacobian_says_so() {
    let mut solver = nonnegative(2, |x, f| (f[0], f[1]) = (x[0] - 3.0, x[1].powi(3) - 5.0));
    solver.set_dense_jacobian(Layout::RowMajor, |x, j| {
        (j[0], j[3]) = (1.0, -1e6 * (1.0 + x[1] * x[1]));
        Ok(())
    });
    assert_eq!(solver.solve(&mut [1.0, 1.0]), Ok(Status::Stalled));
    assert!(solver.message().contains("The Jacobian is wrong"), "{}", solver.message());
}

#[test]
fn a_jacobian_that_is_nowhere_defined_is_named() {
    let mut solver = nonnegative(2, |x, f| (f[0], f[1]) = (x[0] - 3.0, x[1] - 5.0));
    solver.set_dense_jacobian(Layout::RowMajor, |_, j| {
        j[1] = f64::NAN;
        Ok(())
    });
    assert_eq!(solver.solve(&mut [1.0, 1.0]), Ok(Status::EvaluationFailed));
    assert!(solver.message().contains("entry (0, 1)"), "{}", solver.message());
}

#[test]
fn no_callback_runs_after_one_has_asked_to_stop() {
    for stop_at in [1, 2, 3, 5, 8, 40, 200] {
        let calls = Cell::new(0);
        let mut solver = nonnegative(2, |_, _| ());
        solver.set_function(|x, f| {
            (f[0], f[1]) = (-1.0 - x[1], x[0] - x[1]);
            calls.set(calls.get() + 1);
            if calls.get() >= stop_at { Err(Refusal::Stop) } else { Ok(()) }
        });
        assert_eq!(solver.solve(&mut [1.0, 1.0]), Ok(Status::Interrupted));
        assert_eq!(calls.get(), stop_at);
    }
}

#[test]
fn limits_end_the_solve_at_a_point_of_the_box() {
    let problem = Semilinear::obstacle(30);
    for (option, value, status, steps) in [
        ("max_iterations", 2.0, Status::IterationLimit, 2),
        ("time_limit", 0.0, Status::TimeLimit, 0),
    ] {
        let (mut solver, mut x) = (problem.solver(), vec![5.0; 900]);
        solver.set_real_option(option, value).unwrap();
        assert_eq!(solver.solve(&mut x), Ok(status));
        assert_eq!(
            (problem.residual(&x), steps),
            (solver.statistic("residual").unwrap(), count(&solver, "iterations"))
        );
    }
}

#[test]
fn the_time_limit_holds_in_the_fallback_too() {
    let steps = Cell::new(0);
    let mut solver = nonnegative(2, |x, f| (f[0], f[1]) = (x[1] - 1.0, 2.0 - x[0]));
    // With no bounds the descent takes no step, so the fallback begins at once.
    solver.set_bounds(None, None).unwrap();
    for (name, value) in [("method", "nonsmooth-descent"), ("time_limit", "1"), ("log_level", "1")]
    {
        solver.set_option(name, value).unwrap();
    }
    solver.set_log(Some(Box::new(|line| {
        if line.ends_with("extragradient") && steps.replace(steps.get() + 1) == 0 {
            std::thread::sleep(std::time::Duration::from_secs(1));
        }
    })));
    assert_eq!(solver.solve(&mut [0.0, 0.0]), Ok(Status::TimeLimit));
    assert_eq!(steps.get(), 1);
}

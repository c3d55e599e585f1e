//! The derivative checker.

use crate::common::{Random, Semilinear};
use crate::planted::planted;
use crate::{count, nonnegative};
use vineq::{Error, Format, Layout, Solver};

/// A solver with the F of `truth` and the Jacobian of `claim`.
fn mixed<'a>(truth: &'a Semilinear, claim: &'a Semilinear) -> Solver<'a> {
    let mut solver = truth.solver();
    let jacobian = |x: &[f64], values: &mut [f64]| {
        claim.jacobian(x, values);
        Ok(())
    };
    solver.set_sparse_jacobian(Format::Coo, &claim.rows, &claim.columns, jacobian).unwrap();
    solver
}

#[test]
fn right_jacobians_raise_no_alarm() {
    for seed in 0..100 {
        let (mut problem, x) = planted(&mut Random(seed), 20, 6.0);
        problem.cubic = (seed % 3) as f64;
        let mut solver = problem.solver();
        assert_eq!(solver.check_jacobian(&x), Ok(Ok(0)), "seed {seed}: {}", solver.message());
    }
}

#[test]
fn nor_does_a_kink() {
    let mut solver = nonnegative(1, |x, f| f[0] = (x[0] - 1.0).abs());
    solver.set_dense_jacobian(Layout::RowMajor, |_, j| {
        j[0] = -1.0;
        Ok(())
    });
    assert_eq!(solver.check_jacobian(&[1.0]), Ok(Ok(0)));
    assert_eq!(solver.check_jacobian(&[2.0]), Ok(Ok(1)));
}

#[test]
fn wrong_and_missing_entries_of_a_large_matrix_are_found_in_few_calls() {
    let (mut truth, mut claim) = (Semilinear::obstacle(100), Semilinear::obstacle(100));
    truth.add(17, 9000, 0.5);
    claim.values[4321] = 4.1;
    let calls = std::cell::Cell::new(0);
    let mut solver = mixed(&truth, &claim);
    solver.set_function(|x, f| {
        calls.set(calls.get() + 1);
        truth.evaluate(x, f);
        Ok(())
    });
    assert_eq!(solver.check_jacobian(&truth.start()), Ok(Ok(2)));
    let message = solver.message();
    assert!(
        message.contains("(17, 9000) is missing from the pattern; differences give 5.00e-01"),
        "{message}"
    );
    assert!(
        message.contains("(4321, 4321) is wrong: given as 4.10e+00; differences give 4.00e+00"),
        "{message}"
    );
    assert!(calls.get() < 300 && !message.contains("transpose"), "{}", calls.get());
}

#[test]
fn a_transposed_matrix_is_recognised_and_the_option_refuses_it() {
    let (truth, _) = planted(&mut Random(3), 12, 1.0);
    let mut claim = truth.clone();
    std::mem::swap(&mut claim.rows, &mut claim.columns);
    let (mut solver, mut x) = (mixed(&truth, &claim), vec![0.5; 12]);
    solver.set_option("check_jacobian", "true").unwrap();
    let Err(Error::Argument(message)) = solver.solve(&mut x) else { panic!("it was not refused") };
    assert!(message.contains("its transpose is right"), "{message}");
    assert_eq!((x, count(&solver, "iterations")), (vec![0.5; 12], 0));
}

#[test]
fn a_product_callback_is_checked_too() {
    let mut solver = nonnegative(2, |x, f| (f[0], f[1]) = (x[0] * x[1], x[1]));
    solver.set_jacobian_product(|x, v, product| {
        (product[0], product[1]) = (x[1] * v[0], v[1]);
        Ok(())
    });
    assert_eq!(solver.check_jacobian(&[2.0, 3.0]), Ok(Ok(1)));
    assert!(solver.message().contains("(0, 1) is wrong"), "{}", solver.message());
}

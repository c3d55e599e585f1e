//! Linear constraints and their multipliers.

use crate::families::{constrained, traffic};
use crate::model::{Constraint, Given, Jacobian, Model, Shape, distance};
use vineq::{Error, Format};

const INFINITY: f64 = f64::INFINITY;

/// The projection of `target` on rows given as (coefficients, lower, upper).
fn nearest(target: [f64; 2], rows: &[([f64; 2], f64, f64)]) -> Model {
    let mut model = Model::new(target.map(|t| -t).to_vec());
    model.map.values.fill(1.0);
    for &(a, lower, upper) in rows {
        model.constraints.push(Constraint { entries: vec![(0, a[0]), (1, a[1])], lower, upper });
    }
    model
}

#[test]
fn multipliers_are_positive_at_a_lower_bound_and_negative_at_an_upper() {
    let rows = [
        ([2.0, 0.0], 2.0, 8.0),
        ([0.0, 1.0], -INFINITY, 3.0),
        ([1.0, 1.0], 0.0, 9.0),
        ([1.0, 5.0], -1e20, 1e20),
    ];
    let model = nearest([0.0, 7.0], &rows);
    let mut solver = model.solver(Jacobian::Sparse, Given::BuiltIn);
    assert!(distance(&model.solve(&mut solver), &[1.0, 3.0]) < 1e-12);
    assert!(distance(solver.vector("multipliers").unwrap(), &[0.5, -4.0, 0.0, 0.0]) < 1e-9);
    solver.set_linear_constraints(0, Format::Coo, &[], &[], &[], None, None).unwrap();
    let free = nearest([0.0, 7.0], &[]);
    assert!(distance(&free.solve(&mut solver), &[0.0, 7.0]) < 1e-8);
}

#[test]
fn rows_that_constrain_nothing_have_zero_multipliers() {
    let model = nearest([1.0, 2.0], &[([0.0, 0.0], -1.0, 0.0), ([1.0, 1.0], -INFINITY, INFINITY)]);
    let mut solver = model.solver(Jacobian::Sparse, Given::BuiltIn);
    model.solve(&mut solver);
    assert_eq!(solver.vector("multipliers").unwrap(), [0.0; 2]);
}

#[test]
fn constraints_with_bounds_and_blocks() {
    for seed in 0..48 {
        let (n, largest, m) = [(12, 4, 8), (40, 1, 30), (60, 15, 12)][seed as usize % 3];
        let model = constrained(n, largest, m, seed);
        let (model, jacobian) = match seed % 4 {
            0 => (model, Jacobian::Dense),
            1 => (model.scaled(1e4), Jacobian::Sparse),
            2 => (model.with_cubic(5.0), Jacobian::Absent),
            _ => (model.with_cubic(1.0), Jacobian::Product),
        };
        model.solve(&mut model.solver(jacobian, Given::BuiltIn));
    }
}

#[test]
fn traffic_with_a_redundant_equality() {
    for (seed, (side, demand)) in
        [(4, 1e-2), (6, 1.0), (6, 1e4), (15, 100.0)].into_iter().enumerate()
    {
        let model = traffic(side, demand, seed as u64);
        let mut solver = model.solver(Jacobian::Sparse, Given::BuiltIn);
        model.solve(&mut solver);
        assert!(solver.statistic("function_calls").unwrap() <= 20.0);
    }
}

#[test]
fn an_empty_set_is_reported() {
    let crossing = |gap: f64| {
        nearest([5.0, 1.0], &[([1.0, 1.0], 1.0, INFINITY), ([2.0, 2.0], -INFINITY, 2.0 - gap)])
    };
    let mut outside_bounds = nearest([0.0; 2], &[([1.0, 1.0], -1.0, -1.0)]);
    outside_bounds.map.lower.fill(0.0);
    let beside = |shape| Model {
        blocks: vec![(0, 2, shape)],
        ..nearest([0.0; 2], &[([1.0, 1.0], -INFINITY, -1.5)])
    };
    let mut unbalanced = traffic(6, 1.0, 1);
    (unbalanced.constraints[7].lower, unbalanced.constraints[7].upper) = (0.01, 0.01);
    let mut models = vec![crossing(1.0), crossing(1e-7), outside_bounds, unbalanced];
    models.extend(
        [Shape::Ball(vec![0.0; 2], 1.0), Shape::Simplex(1.0), Shape::Cone(0.5)].map(beside),
    );
    models.push(nearest([0.0; 2], &[([0.0, 0.0], 1.0, 2.0)]));
    for seed in 0..20 {
        let mut model = constrained(30, 4, 15, seed);
        let entries: Vec<_> = (0..30).map(|j| (j, 1.0)).collect();
        for (lower, upper) in [(-INFINITY, 1.0), (1.1, INFINITY)] {
            model.constraints.push(Constraint { entries: entries.clone(), lower, upper });
        }
        models.push(model);
    }
    for (k, model) in models.iter().enumerate() {
        let mut x = vec![0.25; model.len()];
        let outcome = model.solver(Jacobian::Sparse, Given::BuiltIn).solve(&mut x);
        assert!(
            matches!(&outcome, Err(Error::Argument(m)) if m.contains("empty")),
            "{k}: {outcome:?}"
        );
        assert!(x.iter().all(|&x| x == 0.25));
    }
}

#[test]
fn a_thin_or_distant_set_is_not_empty() {
    let line = nearest([5.0, 1.0], &[([1.0, 1.0], 1.0, INFINITY), ([3.0, 3.0], -INFINITY, 3.0)]);
    let point = nearest(
        [5.0, 1.0],
        &[([1.0, 0.0], 0.1, 0.1), ([0.0, 1.0], 0.2, 0.2), ([1.0, 1.0], 0.3, 0.3)],
    );
    let distant = nearest([0.0; 2], &[([1e-6, 1e-6], 1.0, INFINITY)]);
    let wedge = nearest([0.0; 2], &[([0.0, 1.0], -INFINITY, 0.0), ([1e-2, 1.0], 1.0, INFINITY)]);
    for model in [line, point, distant, wedge] {
        let mut solver = model.solver(Jacobian::Sparse, Given::BuiltIn);
        let mut x = [0.0; 2];
        assert_eq!(solver.solve(&mut x), Ok(vineq::Status::Solved), "{}", solver.message());
        assert!(model.violation(&x) < 1e-14);
    }
    let touching = Model {
        blocks: vec![(0, 2, Shape::Ball(vec![0.0; 2], 1.0))],
        ..nearest([0.0, 3.0], &[([1.0, 0.0], 1.0, INFINITY)])
    };
    assert!(touching.solver(Jacobian::Sparse, Given::BuiltIn).solve(&mut [0.0; 2]).is_ok());
}

#[test]
fn a_dense_row_leaves_the_system_sparse() {
    const N: usize = 10_000;
    crate::common::within_megabytes(100.0, || {
        let mut model = crate::families::one_block(N, Shape::Simplex(1e3), 1);
        model.blocks.clear();
        model.map.lower.fill(0.0);
        let entries = (0..N).map(|j| (j, 1.0)).collect();
        model.constraints.push(Constraint { entries, lower: 1e3, upper: 1e3 });
        model.solve(&mut model.solver(Jacobian::Sparse, Given::BuiltIn));
    });
}

#[test]
fn multipliers_do_not_run_away_when_they_are_not_unique() {
    for seed in 0..40 {
        let model = constrained(40, 1, 30, seed);
        let mut solver = model.solver(Jacobian::Sparse, Given::BuiltIn);
        model.solve(&mut solver);
        let size = crate::model::norm(solver.vector("multipliers").unwrap());
        // Larger ones would round away the digits that the tolerance needs.
        assert!(size < 1e6, "{seed}: {size:e}");
        assert!(solver.statistic("factorizations").unwrap() < 150.0);
    }
}

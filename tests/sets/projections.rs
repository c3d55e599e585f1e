//! Each projection against its defining inequality.

use crate::common::Random;
use crate::families::{constrained, mixture};
use crate::model::{Given, Jacobian, Model, distance, dot, minus, norm};

/// With F = 0 every point of the set is a solution, so a solve returns the projection of its start.
fn check(model: Model, seed: u64) {
    let (model, mut random) = (model.scaled(0.0), Random(seed));
    let mut solver = model.solver(Jacobian::Sparse, Given::BuiltIn);
    let mut project = |z: &[f64]| {
        let mut x = z.to_vec();
        assert_eq!(solver.solve(&mut x), Ok(vineq::Status::Solved));
        x
    };
    let points =
        [1e-6, 0.1, 1.0, 1.0, 3.0, 1e3].map(|size| random.vector(model.len(), -size, size));
    let projected = points.each_ref().map(|z| project(z));
    for (z, x) in points.iter().zip(&projected) {
        assert!(model.violation(x) < 1e-13);
        assert!(distance(x, &project(x)) <= 1e-13 * (1.0 + norm(x)));
        for y in &projected {
            let size = (1.0 + norm(z)) * (1.0 + norm(x) + norm(y));
            assert!(dot(&minus(z, x), &minus(y, x)) <= 1e-12 * size);
        }
        if model.constraints.is_empty() {
            assert!(distance(x, &model.project(z)) <= 1e-13 * (1.0 + norm(z)));
        }
    }
}

#[test]
fn blocks() {
    (0..200).for_each(|seed| check(mixture(1 + seed as usize % 17, 9, seed), seed));
}

#[test]
fn polyhedra() {
    (0..30).for_each(|seed| check(constrained(15, 1, 10, seed), seed));
}

#[test]
fn blocks_with_constraints() {
    (0..30).for_each(|seed| check(constrained(20, 5, 4, seed), seed));
}

//! Problems with no solution, and solutions at the edge of double precision.

use crate::families::{Packing, contact, random_game};
use crate::model::{Constraint, Given, Jacobian, Model, Shape};
use vineq::Status;

/// F = (−1, 0, 0) on a cone, a cone by callback, and a half-space.
fn unbounded() -> [(Model, Given); 3] {
    let free = Model::new(vec![-1.0, 0.0, 0.0]);
    let cone = Model { blocks: vec![(0, 3, Shape::Cone(0.5))], ..free.clone() };
    let row = Constraint { entries: vec![(0, 1.0), (1, 1.0)], lower: 0.0, upper: f64::INFINITY };
    let half_space = Model { constraints: vec![row], ..free };
    [(cone.clone(), Given::BuiltIn), (cone, Given::Callback), (half_space, Given::BuiltIn)]
}

#[test]
fn a_huge_x_does_not_swallow_f() {
    for (model, given) in unbounded() {
        for mut x in [[0.0; 3], [1e17, 0.0, 0.0], [1e17, 5e16, 0.0], [1e100, 0.0, 1e100]] {
            let mut solver = model.solver(Jacobian::Sparse, given);
            let status = solver.solve(&mut x).unwrap();
            assert!(matches!(status, Status::Stalled | Status::RoundingLimit), "{status:?}");
            assert!(solver.statistic("function_calls").unwrap() < 200.0);
            assert!(x.iter().all(|x| x.is_finite()));
        }
    }
}

#[test]
fn a_large_hopeless_problem_ends_promptly() {
    // Two opposed contacts that overlap can push without bound.
    let mut model = contact(Packing::Grid(2), 100, 1);
    let first = model.len();
    let mut larger = Model::new([&model.map.q[..], &[-1.0, 0.0, -1.0, 0.0]].concat());
    for k in 0..model.map.values.len() {
        larger.map.add(
            model.map.rows[k] as usize,
            model.map.columns[k] as usize,
            model.map.values[k],
        );
    }
    for (i, j, value) in [(0, 0, 1.0), (2, 2, 1.0), (0, 2, -1.0), (2, 0, -1.0)] {
        larger.map.add(first + i, first + j, value);
    }
    model.blocks.extend([first, first + 2].map(|first| (first, 2, Shape::Cone(0.5))));
    larger.blocks = model.blocks;
    for given in [Given::BuiltIn, Given::Callback] {
        let mut solver = larger.solver(Jacobian::Sparse, given);
        assert_eq!(solver.solve(&mut vec![0.0; larger.len()]), Ok(Status::Stalled));
        let count = solver.statistic("factorizations").unwrap();
        assert!(count < 1000.0, "{count}");
    }
}

#[test]
fn a_large_f_is_no_obstacle() {
    let shapes = [Shape::Simplex(1.0), Shape::Ball(vec![1.0; 3], 2.0), Shape::Cone(1.0)];
    for (shape, given) in shapes.iter().flat_map(|s| [(s, Given::BuiltIn), (s, Given::Callback)]) {
        let model =
            Model { blocks: vec![(0, 3, shape.clone())], ..Model::new(vec![3e12, 0.0, 1e12]) };
        let (mut solver, mut x) = (model.solver(Jacobian::Sparse, given), [0.3; 3]);
        assert_eq!(solver.solve(&mut x), Ok(Status::Solved));
        assert!(model.residual(&x, &[]) <= 1e-8);
    }
}

#[test]
fn an_impossible_tolerance_ends_at_the_rounding_limit() {
    let model = random_game(20, 20, 1);
    for given in [Given::BuiltIn, Given::Callback] {
        let (mut solver, mut x) = (model.solver(Jacobian::Dense, given), [0.0; 40]);
        solver.set_real_option("tolerance", 1e-20).unwrap();
        assert_eq!(solver.solve(&mut x), Ok(Status::RoundingLimit), "{}", solver.message());
        assert!(model.residual(&x, &[]) < 1e-14);
    }
}

#[test]
fn one_huge_variable_does_not_excuse_a_violated_row() {
    let mut model = Model::new(vec![-1e10, 1e-6, 0.0]);
    model.map.values.fill(1.0);
    let entries = vec![(1, 1.0), (2, 1.0)];
    model.constraints.push(Constraint { entries, lower: 0.0, upper: f64::INFINITY });
    let (mut solver, mut x) = (model.solver(Jacobian::Sparse, Given::BuiltIn), [1e10, -1e-6, 0.0]);
    assert_eq!(solver.solve(&mut x), Ok(Status::Solved), "{}", solver.message());
    assert!(x[1] + x[2] >= -1e-12, "{x:?}");
}

//! Maps on which plain Newton steps fail.

use crate::common::Random;
use crate::families::{mixture, random_game};
use crate::model::{Given, Jacobian, Model, Shape, distance, dot, minus};
use vineq::{Layout, Status};

fn on_block(n: usize, shape: Shape) -> Model {
    Model { blocks: vec![(0, n, shape)], ..Model::new(vec![0.0; n]) }
}

/// Solves for the model's F plus `extra`, from differences, with the set given in both ways.
#[track_caller]
fn solve(model: &Model, start: &[f64], extra: impl Fn(&[f64], usize) -> f64) {
    let map = |x: &[f64]| -> Vec<f64> {
        model.function(x).iter().enumerate().map(|(i, f)| f + extra(x, i)).collect()
    };
    for given in [Given::BuiltIn, Given::Callback] {
        let (mut solver, mut x) = (model.solver(Jacobian::Absent, given), start.to_vec());
        solver.set_function(|x, f| {
            f.copy_from_slice(&map(x));
            Ok(())
        });
        assert_eq!(solver.solve(&mut x), Ok(Status::Solved), "{given:?}: {}", solver.message());
        assert!(distance(&x, &model.project(&minus(&x, &map(&x)))) <= 1e-8);
    }
}

#[test]
fn entropy_is_undefined_on_the_boundary() {
    for (seed, temperature) in (0..12).zip([1.0, 0.2, 0.1].into_iter().cycle()) {
        let model = random_game(8, 8, seed);
        solve(&model, &[0.0; 16], |x, i| temperature * x[i].ln());
    }
}

#[test]
fn a_saturating_map_makes_newton_overshoot() {
    for seed in 0..10 {
        let mut random = Random(seed);
        let (target, start) = (random.vector(6, -1.0, 1.0), random.vector(6, -100.0, 100.0));
        for shape in [Shape::Ball(vec![0.0; 6], 200.0), Shape::Cone(2.0), Shape::Simplex(50.0)] {
            solve(&on_block(6, shape), &start, |x, i| (x[i] - target[i]).atan());
        }
    }
}

#[test]
fn an_exponential_map_spans_many_magnitudes() {
    let target = [-1.0, 0.0, 1.0, 2.0, 3.0];
    for shape in [Shape::Ball(vec![3.0; 5], 5.0), Shape::Cone(3.0), Shape::Simplex(7.0)] {
        solve(&on_block(5, shape), &[5.0; 5], |x, i| {
            let offset = minus(x, &target);
            2.0 * offset[i] * dot(&offset, &offset).exp()
        });
    }
}

#[test]
fn a_map_with_kinks() {
    for seed in 0..10 {
        let start = Random(seed).vector(20, -10.0, 10.0);
        solve(&mixture(20, 5, seed), &start, |x, i| 0.1 * x[i] + (50.0 * x[i]).clamp(-1.0, 1.0));
    }
}

#[test]
fn a_jacobian_that_vanishes_at_the_solution() {
    solve(&on_block(3, Shape::Ball(vec![0.0; 3], 9.0)), &[5.0, -4.0, 3.0], |x, i| {
        (x[i] - 1.0).powi(5)
    });
}

#[test]
fn coulomb_friction_is_not_monotone() {
    for seed in 0..10 {
        let model = crate::families::contact(crate::families::Packing::Chain, 6, seed);
        solve(&model, &[0.0; 18], |x, i| match model.blocks[i / 3] {
            (first, _, Shape::Cone(slope)) if first == i => {
                let velocity = model.function(x);
                slope * velocity[i + 1].hypot(velocity[i + 2])
            }
            _ => 0.0,
        });
    }
}

#[test]
fn the_safeguard_converges_even_with_a_useless_jacobian() {
    for (seed, given) in (0..5).flat_map(|s| [(s, Given::BuiltIn), (s, Given::Callback)]) {
        let mut model = mixture(10, 4, seed);
        model.map.values[..10].iter_mut().for_each(|diagonal| *diagonal += 0.3);
        let mut solver = model.solver(Jacobian::Dense, given);
        solver.set_dense_jacobian(Layout::RowMajor, |_, _| Ok(()));
        model.solve(&mut solver);
    }
}

#[test]
fn a_logit_equilibrium_with_tiny_shares() {
    for (seed, temperature) in (0..12).zip([0.03, 0.01, 0.001].into_iter().cycle()) {
        let model = random_game(8, 8, seed);
        let map = |x: &[f64]| -> Vec<f64> {
            model.function(x).iter().zip(x).map(|(f, x)| f + temperature * x.ln()).collect()
        };
        let (mut solver, mut x) = (model.solver(Jacobian::Dense, Given::BuiltIn), [0.0; 16]);
        solver.set_function(|x, f| {
            f.copy_from_slice(&map(x));
            Ok(())
        });
        let (rows, columns) = (&model.map.rows, &model.map.columns);
        let jacobian = |x: &[f64], values: &mut [f64]| {
            values.copy_from_slice(&model.map.values);
            (0..16).for_each(|i| values[i] = temperature / x[i]);
            Ok(())
        };
        solver.set_sparse_jacobian(vineq::Format::Coo, rows, columns, jacobian).unwrap();
        assert_eq!(solver.solve(&mut x), Ok(Status::Solved), "{seed}: {}", solver.message());
        assert!(distance(&x, &model.project(&minus(&x, &map(&x)))) <= 1e-8);
    }
}

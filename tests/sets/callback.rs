//! The projection callback and its derivative.

use crate::families::{ball, random_game};
use crate::model::{Given, Jacobian, Model, dot, norm};
use std::cell::Cell;
use vineq::{Error, Refusal, Reply, Status};

fn refusal(projection: impl FnMut(&[f64], &mut [f64]) -> Reply, start: f64) -> String {
    let mut model = Model::new(vec![-3.0, 4.0]);
    model.map.values.fill(1.0);
    let (mut solver, mut x) = (model.solver(Jacobian::Sparse, Given::BuiltIn), [start; 2]);
    solver.set_projection(Some(Box::new(projection)));
    let Err(Error::Argument(message)) = solver.solve(&mut x) else { panic!("not refused") };
    assert_eq!(x, [start; 2]);
    solver.set_projection(None);
    model.solve(&mut solver);
    message
}

fn entrywise(map: impl Fn(f64) -> f64) -> impl FnMut(&[f64], &mut [f64]) -> Reply {
    move |z, projected| {
        projected.iter_mut().zip(z).for_each(|(p, z)| *p = map(*z));
        Ok(())
    }
}

#[test]
fn a_callback_that_is_no_projection_is_reported() {
    for start in [0.0, 1.0] {
        let maps: [fn(f64) -> f64; 4] = [|z| 0.5 * z, |z| z + 1.0, |z| -z, f64::tanh];
        for map in maps {
            assert!(refusal(entrywise(map), start).contains("moves its own output"));
        }
        assert!(refusal(entrywise(|z| z.sqrt().powi(2)), start).contains("NaN in entry 1"));
        assert!(refusal(|_, _| Ok(()), start).contains("NaN in entry 0"));
        assert!(refusal(|_, _| Err(Refusal::Undefined), start).contains("undefined"));
    }
}

#[test]
fn a_projection_can_stop_the_solve() {
    let model = random_game(5, 5, 1);
    for last in [1, 2, 5, 20, 60] {
        let calls = Cell::new(0);
        let mut solver = model.solver(Jacobian::Dense, Given::Callback);
        solver.set_projection(Some(Box::new(|z, projected| {
            calls.set(calls.get() + 1);
            projected.copy_from_slice(&model.project(z));
            if calls.get() >= last { Err(Refusal::Stop) } else { Ok(()) }
        })));
        assert_eq!(solver.solve(&mut [0.0; 10]), Ok(Status::Interrupted));
        assert_eq!(calls.get(), last);
    }
}

#[test]
fn a_given_derivative_saves_projections() {
    let model = ball(60, 1e4, 1e-2, 1).with_cubic(1.0);
    let mut solver = model.solver(Jacobian::Dense, Given::Callback);
    model.solve(&mut solver);
    let without = solver.statistic("projection_calls").unwrap();
    solver.set_projection_derivative(Some(Box::new(|z, v, product| {
        let length = norm(z).max(1.0);
        let along = if length > 1.0 { dot(z, v) / (length * length) } else { 0.0 };
        (0..z.len()).for_each(|i| product[i] = (v[i] - along * z[i]) / length);
        Ok(())
    })));
    model.solve(&mut solver);
    assert!(solver.statistic("projection_calls").unwrap() < 0.6 * without);
    solver.set_projection_derivative(Some(Box::new(|_, _, _| Err(Refusal::Undefined))));
    model.solve(&mut solver);
    assert_eq!(solver.statistic("projection_calls"), Ok(without));
}

#[test]
fn a_box_by_callback() {
    let model = Model { map: crate::common::Semilinear::obstacle(40), ..Model::new(Vec::new()) };
    let mut solver = model.solver(Jacobian::Sparse, Given::Callback);
    model.solve(&mut solver);
    assert!(solver.statistic("factorizations").unwrap() < 40.0);
}

#[test]
fn a_projection_that_is_slightly_inexact_is_accepted() {
    let model = ball(10, 10.0, 1.0, 1);
    let (mut solver, mut x) = (model.solver(Jacobian::Dense, Given::Callback), [1.0; 10]);
    solver.set_projection(Some(Box::new(|z, projected| {
        projected.copy_from_slice(&model.project(z));
        projected.iter_mut().for_each(|p| *p *= 1.0 - 1e-11 * (1e9 * *p).sin().abs());
        Ok(())
    })));
    assert_eq!(solver.solve(&mut x), Ok(Status::Solved));
    assert!(model.residual(&x, &[]) < 1.1e-8);
}

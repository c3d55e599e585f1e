//! What is refused, and the blocks that are boxes.

use crate::model::{Given, Jacobian, Model, distance};
use vineq::{Error, Format, IndexBase, Solver};

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(outcome: Result<T, Error>, cause: &str) {
    assert!(matches!(&outcome, Err(Error::Argument(m)) if m.contains(cause)), "{outcome:?}");
}

/// The projection of `target` on the set that `describe` gives.
fn project(
    target: &[f64],
    describe: impl Fn(&mut Solver) -> Result<(), Error>,
) -> Result<Vec<f64>, Error> {
    let mut model = Model::new(target.iter().map(|t| -t).collect());
    model.map.values.fill(1.0);
    let (mut solver, mut x) =
        (model.solver(Jacobian::Sparse, Given::BuiltIn), vec![0.0; target.len()]);
    describe(&mut solver)?;
    assert_eq!(solver.solve(&mut x)?, vineq::Status::Solved);
    Ok(x)
}

#[test]
fn bad_blocks_are_refused_and_change_nothing() {
    let mut solver = Solver::with_index_base(6, IndexBase::One).unwrap();
    solver.add_cone(3, 2, 1.0).unwrap();
    assert_refused(solver.add_simplex(1, 3, 1.0), "overlaps the cone on variables 3 to 4");
    assert_refused(solver.add_ball(4, 2, None, 1.0), "at variable 4");
    assert_refused(solver.add_simplex(0, 2, 1.0), "index_base 0");
    assert_refused(solver.add_simplex(5, 3, 1.0), "past variable 6");
    assert_refused(solver.add_simplex(5, usize::MAX, 1.0), "past variable 6");
    assert_refused(solver.add_cone(5, 0, 1.0), "count is 0");
    assert_refused(solver.add_ball(1, 2, Some(&[0.0]), 1.0), "center has 1");
    assert_refused(solver.add_ball(1, 2, Some(&[0.0, f64::NAN]), 1.0), "NaN for variable 2");
    for bad in [-1.0, f64::NAN, f64::INFINITY] {
        assert_refused(solver.add_simplex(1, 2, bad), "total");
        assert_refused(solver.add_ball(1, 2, None, bad), "radius");
        assert_refused(solver.add_cone(1, 2, bad), "slope");
    }
    solver.add_simplex(1, 2, 1.0).unwrap();
    solver.add_ball(5, 2, None, 1.0).unwrap();
    solver.clear_blocks();
    solver.add_simplex(1, 6, 1.0).unwrap();
}

#[test]
fn bad_constraints_are_refused_and_change_nothing() {
    let x = project(&[3.0, 3.0], |solver| {
        let mut set = |columns: &[i32], values: &[f64], lower: &[f64]| {
            solver.set_linear_constraints(
                1,
                Format::Coo,
                &[0, 0],
                columns,
                values,
                Some(lower),
                Some(&[2.0]),
            )
        };
        set(&[0, 1], &[1.0, 1.0], &[0.0])?;
        assert_refused(set(&[0, 2], &[1.0, 1.0], &[0.0]), "columns[1] is 2");
        assert_refused(set(&[0, 1], &[1.0, f64::NAN], &[0.0]), "values[1] is NaN");
        assert_refused(set(&[0, 0], &[1e308, 1e308], &[0.0]), "is inf");
        assert_refused(set(&[0, 1], &[1.0], &[0.0]), "values has 1");
        assert_refused(set(&[0, 1], &[1.0, 1.0], &[3.0]), "constraint 0 has the lower bound 3");
        assert_refused(set(&[0, 1], &[1.0, 1.0], &[f64::NAN]), "NaN");
        Ok(())
    });
    assert!(distance(&x.unwrap(), &[1.0, 1.0]) < 1e-8);
}

#[test]
fn bounds_may_repeat_a_block_but_not_cut_it() {
    let bounded = |lower: [f64; 3], upper: f64| {
        project(&[2.0, -1.0, -1.0], |solver| {
            solver.add_simplex(0, 2, 1.0)?;
            solver.set_bounds(Some(&lower), Some(&[upper; 3]))
        })
    };
    assert_eq!(bounded([0.0; 3], 1.0).unwrap(), [1.0, 0.0, 0.0]);
    assert_refused(bounded([0.0, 0.1, 0.0], 1.0), "lower bound 0.1 of variable 1 cuts the simplex");
    assert_refused(bounded([0.0; 3], 0.9), "upper bound 0.9 of variable 0");
}

#[test]
fn a_projection_stands_alone() {
    let with = |other: fn(&mut Solver) -> Result<(), Error>| {
        project(&[2.0, -1.0], |solver| {
            solver.set_projection(Some(Box::new(|z, projected| {
                projected.iter_mut().zip(z).for_each(|(p, z)| *p = z.max(0.0));
                Ok(())
            })));
            other(solver)
        })
    };
    assert_refused(with(|s| s.set_bounds(Some(&[-1e20, 0.0]), None)), "bounds of variable 1");
    assert_refused(with(|s| s.add_cone(0, 2, 1.0)), "a cone");
    let constraint =
        |s: &mut Solver| s.set_linear_constraints(1, Format::Coo, &[0], &[0], &[1.0], None, None);
    assert_refused(with(constraint), "linear constraints");
    assert!(distance(&with(|s| s.set_bounds(None, Some(&[1e20; 2]))).unwrap(), &[2.0, 0.0]) < 1e-8);
}

#[test]
fn flat_and_single_blocks() {
    let x = project(&[-3.0; 12], |solver| {
        solver.add_cone(0, 2, 0.0)?;
        solver.add_simplex(2, 2, 0.0)?;
        solver.add_ball(4, 2, Some(&[1.0, 2.0]), 0.0)?;
        solver.add_cone(6, 1, 2.0)?;
        solver.add_simplex(7, 1, 4.0)?;
        solver.add_ball(8, 1, Some(&[1.0]), 2.0)
    });
    let expected = [0.0, 0.0, 0.0, 0.0, 1.0, 2.0, 0.0, 4.0, -1.0, -3.0, -3.0, -3.0];
    assert!(distance(&x.unwrap(), &expected) < 1e-8);
}

//! A Rust program that depends on the crate.

fn main() -> Result<(), vineq::Error> {
    let mut solver = vineq::Solver::new(1)?;
    solver.set_function(|x, f| {
        f[0] = x[0] * x[0] - 4.0;
        Ok(())
    });
    solver.set_bounds(Some(&[0.0]), None)?;
    let mut x = [1.0];
    assert_eq!(solver.solve(&mut x)?, vineq::Status::Solved);
    assert!((x[0] - 2.0).abs() < 1e-8);
    Ok(())
}

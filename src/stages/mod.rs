//! The Newton iterations that the default method and the subproblems are built from.

pub(crate) mod active_set;
pub(crate) mod convex;
mod front;
mod interior;
mod marquardt;
mod proximal;
mod scaling;
mod semismooth;

pub(crate) use scaling::Scaling;

use crate::outcome::{Flow, Stall};
use crate::problem::{Point, Problem};
use crate::sets::Bounds;
use interior::Start;
use semismooth::Settings;

/// Tells a stage when it is getting nowhere.
struct Progress {
    best: f64,
    idle: usize,
    patience: usize,
}

impl Progress {
    /// A merit value counts as progress below this share of the last one that did.
    const SHARE: f64 = 0.8;

    fn new(patience: usize) -> Self {
        Self { best: f64::INFINITY, idle: 0, patience }
    }

    fn continues(&mut self, merit: f64) -> bool {
        (self.best, self.idle) =
            if merit < Self::SHARE * self.best { (merit, 0) } else { (self.best, self.idle + 1) };
        self.idle < self.patience
    }
}

const NEWTON: Settings =
    Settings { weight: 0.8, memory: 5, patience: 12, max_steps: 150, newton: true };

/// Every stage in turn, from the evaluated `point` of the box.
pub(crate) fn solve_box(
    problem: &mut dyn Problem,
    bounds: &Bounds,
    start: &mut Point,
) -> Flow<Stall> {
    if let Ok(list) = std::env::var("STAGES") {
        if !problem.linearize(start)? {
            return Ok("");
        }
        let scaled = Scaling::equilibrated(problem, bounds);
        let unit = Scaling::unit(problem, start.x.len());
        for c in list.chars() {
            let s = if c.is_uppercase() { &scaled } else { &unit };
            let p = &mut start.clone();
            match c.to_ascii_lowercase() {
                'a' => active_set::run(problem, bounds, p, None)?,
                'i' => interior::run(problem, bounds, s, Start::Central, p)?,
                'n' => interior::run(problem, bounds, s, Start::Near, p)?,
                's' => semismooth::run(problem, bounds, s, NEWTON, p)?,
                'f' => semismooth::run(
                    problem,
                    bounds,
                    s,
                    Settings { weight: 1.0, memory: 1, ..NEWTON },
                    p,
                )?,
                'l' => semismooth::run(
                    problem,
                    bounds,
                    s,
                    Settings { newton: false, patience: 30, max_steps: 400, ..NEWTON },
                    p,
                )?,
                'p' => proximal::run(problem, bounds, s, 100, p)?,
                _ => {}
            }
        }
        return Ok("");
    }
    active_set::run(problem, bounds, &mut start.clone(), None)?;
    if !problem.linearize(start)? {
        return Ok("the Jacobian is undefined at the start");
    }
    let scaled = Scaling::equilibrated(problem, bounds);
    let unit = Scaling::unit(problem, start.x.len());
    interior::run(problem, bounds, &scaled, Start::Central, &mut start.clone())?;
    semismooth::run(problem, bounds, &scaled, NEWTON, &mut start.clone())?;
    interior::run(problem, bounds, &scaled, Start::Near, &mut start.clone())?;
    proximal::run(problem, bounds, &scaled, 100, &mut start.clone())?;
    semismooth::run(problem, bounds, &unit, NEWTON, &mut start.clone())?;
    Ok("no stage makes progress")
}

/// The stages that suit an affine problem, whose map is cheap and defined everywhere.
pub(crate) fn solve_affine(
    problem: &mut dyn Problem,
    bounds: &Bounds,
    start: &mut Point,
) -> Flow<Stall> {
    active_set::run(problem, bounds, &mut start.clone(), None)?;
    let scaled = Scaling::equilibrated(problem, bounds);
    semismooth::run(problem, bounds, &scaled, NEWTON, &mut start.clone())?;
    interior::run(problem, bounds, &scaled, Start::Central, start)?;
    Ok("no stage makes progress")
}

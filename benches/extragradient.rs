//! The default method beside a tuned extragradient method: `cargo bench --bench extragradient`.
//!
//! Both get the same F, start at the projection of 0, and stop at a natural residual of 1e-8. The
//! baseline is tuned on each problem, and only its best run counts.

#[path = "../tests/common/mod.rs"]
mod common;
#[allow(dead_code)]
#[path = "../tests/sets/families.rs"]
mod families;
#[allow(dead_code)]
#[path = "../tests/sets/model.rs"]
mod model;

use families::{Packing, ball, contact, random_game};
use model::{Given, Jacobian, Model, distance, minus, norm};
use std::collections::BTreeMap;
use std::time::Instant;

const TOLERANCE: f64 = 1e-8;
/// Tuning goes in rounds, each with four times the calls. A round keeps as many of the best settings
/// as fit in this many multiplications; when not even one does, the baseline has failed.
const ROUND_WORK: usize = 12_000_000_000;
const FIRST_CALLS: usize = 1000;
/// The baseline tests the residual, and whether to restart, once in so many iterations.
const CHECK_EVERY: usize = 20;
/// It restarts from the average once that has this share of the residual of the last restart.
const RESTART_SHARE: f64 = 0.2;

/// The model's affine F in compressed rows.
struct Map {
    rows: Vec<Vec<(u32, f64)>>,
    q: Vec<f64>,
}

impl Map {
    fn new(model: &Model) -> Self {
        let (map, mut rows) = (&model.map, vec![BTreeMap::new(); model.len()]);
        for (k, value) in map.values.iter().enumerate() {
            *rows[map.rows[k] as usize].entry(map.columns[k] as u32).or_insert(0.0) += value;
        }
        Self { rows: rows.into_iter().map(Vec::from_iter).collect(), q: map.q.clone() }
    }

    fn evaluate(&self, x: &[f64], f: &mut [f64]) {
        for (i, row) in self.rows.iter().enumerate() {
            f[i] = row.iter().fold(self.q[i], |sum, &(j, value)| sum + value * x[j as usize]);
        }
    }

    /// The Lipschitz constant of a normal matrix, by the power method.
    fn lipschitz(&self) -> f64 {
        let (mut v, mut size) = (common::Random(1).vector(self.q.len(), -1.0, 1.0), 0.0);
        let mut f = v.clone();
        for _ in 0..200 {
            self.evaluate(&v, &mut f);
            v = minus(&f, &self.q);
            size = norm(&v);
            v.iter_mut().for_each(|v| *v /= size);
        }
        size
    }
}

#[derive(Clone, Copy, Debug)]
enum Step {
    /// This multiple of 1 / L.
    Fixed(f64),
    /// This share of the step that the local Lipschitz constant allows (Khobotov's rule).
    Adaptive(f64),
}

/// Korpelevich's method. Returns the calls of F and the residual, after about `limit` calls at most.
fn extragradient(
    model: &Model,
    map: &Map,
    unit: f64,
    (rule, restarts): (Step, bool),
    limit: usize,
) -> (usize, f64) {
    let n = model.len();
    let advance = |x: &[f64], step: f64, f: &[f64], next: &mut [f64]| {
        (0..n).for_each(|i| next[i] = x[i] - step * f[i]);
        model
            .blocks
            .iter()
            .for_each(|(first, count, shape)| shape.project(&mut next[*first..][..*count]));
    };
    let residual = |x: &[f64], f: &[f64]| distance(x, &model.project(&minus(x, f)));
    let mut x = model.project(&vec![0.0; n]);
    let [mut f, mut y, mut g, mut sum, mut work] = [0; 5].map(|_| vec![0.0; n]);
    let (Step::Fixed(factor) | Step::Adaptive(factor)) = rule;
    let (mut step, mut weight, mut restarted_at, mut calls) =
        (factor * unit, 0.0, f64::INFINITY, 0);
    let mut iteration = 0;
    loop {
        iteration += 1;
        map.evaluate(&x, &mut f);
        calls += 1;
        if iteration % CHECK_EVERY == 0 {
            let current = residual(&x, &f);
            if current <= TOLERANCE || calls > limit || !current.is_finite() {
                return (calls, current);
            }
            if restarts {
                (0..n).for_each(|i| y[i] = sum[i] / weight);
                map.evaluate(&y, &mut g);
                calls += 1;
                let average = residual(&y, &g);
                if average.min(current) <= RESTART_SHARE * restarted_at {
                    if average < current {
                        (x, f) = (y.clone(), g.clone());
                    }
                    (restarted_at, weight) = (average.min(current), 0.0);
                    sum.fill(0.0);
                }
            }
        }
        let taken = loop {
            advance(&x, step, &f, &mut y);
            map.evaluate(&y, &mut g);
            calls += 1;
            let Step::Adaptive(share) = rule else { break step };
            let (tried, allowed) = (step, norm(&minus(&y, &x)) / norm(&minus(&g, &f)));
            step = (share * allowed).min(2.0 * step);
            if !(tried > allowed) {
                break tried;
            }
        };
        advance(&x, taken, &g, &mut work);
        std::mem::swap(&mut x, &mut work);
        if restarts {
            (0..n).for_each(|i| sum[i] += taken * y[i]);
            weight += taken;
        }
    }
}

struct Run {
    setting: (Step, bool),
    calls: usize,
    residual: f64,
    seconds: f64,
}

/// The run with the fewest calls; or if none converges, that with the least residual.
fn tuned(model: &Model, map: &Map) -> Run {
    let (unit, entries) = (1.0 / map.lipschitz(), map.rows.iter().map(Vec::len).sum::<usize>());
    let adaptive = [0.9, 0.7, 0.5].map(Step::Adaptive);
    let rules = adaptive.into_iter().chain([0.7, 0.99, 1.4, 2.0].map(Step::Fixed));
    let mut settings: Vec<_> = rules.flat_map(|rule| [(rule, true), (rule, false)]).collect();
    let mut limit = FIRST_CALLS;
    loop {
        let run = |&setting| {
            let began = Instant::now();
            let (calls, residual) = extragradient(model, map, unit, setting, limit);
            Run { setting, calls, residual, seconds: began.elapsed().as_secs_f64() }
        };
        let mut runs: Vec<Run> = settings.iter().map(run).collect();
        let left = |run: &Run| run.residual.max(TOLERANCE);
        runs.sort_by(|a, b| left(a).total_cmp(&left(b)).then(a.calls.cmp(&b.calls)));
        limit *= 4;
        settings =
            runs.iter().map(|run| run.setting).take(ROUND_WORK / (limit * entries)).collect();
        if runs[0].residual <= TOLERANCE || settings.is_empty() {
            return runs.swap_remove(0);
        }
    }
}

fn compare(name: &str, model: &Model, jacobian: Jacobian, forms: &[Given]) {
    let map = Map::new(model);
    let Run { setting: (rule, restarts), calls: their_calls, residual, seconds: their_seconds } =
        tuned(model, &map);
    let mut setting = format!("{rule:?}{}", if restarts { ", restarted" } else { "" });
    if residual > TOLERANCE {
        setting += &format!("; unfinished at {residual:.0e}");
    }
    for &given in forms {
        let mut solver = model.solver(jacobian, given);
        solver.set_function(|x, f| {
            map.evaluate(x, f);
            Ok(())
        });
        model.solve(&mut solver);
        let [calls, jacobians, seconds] = ["function_calls", "jacobian_calls", "seconds"]
            .map(|name| solver.statistic(name).unwrap());
        println!(
            "| {name}, {given:?} | {calls} + {jacobians} | {their_calls} | {:.0} | {:.2} | {setting} |",
            their_calls as f64 / calls,
            their_seconds / seconds,
        );
    }
}

fn main() {
    println!(
        "| Problem | Calls of F + J | Baseline's calls | Ratio of calls | Ratio of times | Baseline's step |"
    );
    println!("| --- | --- | --- | --- | --- | --- |");
    let both = [Given::BuiltIn, Given::Callback];
    compare("100 × 100 game", &random_game(100, 100, 1), Jacobian::Dense, &both);
    compare("ball, condition 1e4", &ball(200, 1e4, 1e-4, 1).scaled(1e4), Jacobian::Dense, &both);
    compare("10,000 contacts", &contact(Packing::Grid(2), 10_000, 1), Jacobian::Sparse, &both[..1]);
}

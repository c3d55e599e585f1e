//! Seeded families of monotone problems that have a solution.

use crate::common::Random;
use crate::model::{Constraint, Model, Shape, dot, norm};

const INFINITY: f64 = f64::INFINITY;

/// The zero-sum game in which the first player pays `payoff(i, j)`.
pub fn game(rows: usize, columns: usize, mut payoff: impl FnMut(usize, usize) -> f64) -> Model {
    let mut model = Model::new(vec![0.0; rows + columns]);
    for (i, j) in (0..rows).flat_map(|i| (0..columns).map(move |j| (i, j))) {
        let value = payoff(i, j);
        model.map.add(i, rows + j, value);
        model.map.add(rows + j, i, -value);
    }
    model.blocks = vec![(0, rows, Shape::Simplex(1.0)), (rows, columns, Shape::Simplex(1.0))];
    model
}

pub fn random_game(rows: usize, columns: usize, seed: u64) -> Model {
    let mut random = Random(seed);
    game(rows, columns, |_, _| random.uniform(-1.0, 1.0))
}

/// Payoffs of −1, 0 and 1, with every strategy present twice.
pub fn degenerate_game(size: usize, seed: u64) -> Model {
    game(size, size, |i, j| {
        Random(seed << 32 | (i / 2 * size + j / 2) as u64).below(3) as f64 - 1.0
    })
}

/// A dense problem on the unit ball. The symmetric part of its matrix has eigenvalues from 1 down to
/// 1 / `condition`. At the solution, on the sphere, F = −`multiplier` x.
pub fn ball(n: usize, condition: f64, multiplier: f64, seed: u64) -> Model {
    let mut random = Random(seed);
    let mut basis: Vec<Vec<f64>> = Vec::new();
    for _ in 0..n {
        let mut v = random.vector(n, -1.0, 1.0);
        for u in &basis {
            let overlap = dot(u, &v);
            v.iter_mut().zip(u).for_each(|(v, u)| *v -= overlap * u);
        }
        basis.push(v.iter().map(|entry| entry / norm(&v)).collect());
    }
    let values: Vec<f64> = (0..n).map(|k| condition.powf(-(k as f64) / (n - 1) as f64)).collect();
    let mut model = Model::new(vec![0.0; n]);
    for (i, j) in (0..n).flat_map(|i| (0..=i).map(move |j| (i, j))) {
        let value: f64 = (0..n).map(|k| basis[k][i] * values[k] * basis[k][j]).sum();
        let skew =
            if i == j { 0.0 } else { random.uniform(-1.0, 1.0) / (condition * (n as f64).sqrt()) };
        model.map.add(i, j, value + skew);
        if i != j {
            model.map.add(j, i, value - skew);
        }
    }
    let direction = random.vector(n, -1.0, 1.0);
    let x: Vec<f64> = direction.iter().map(|entry| entry / norm(&direction)).collect();
    model.map.q = model.function(&x).iter().zip(&x).map(|(f, x)| -f - multiplier * x).collect();
    model.blocks = vec![(0, n, Shape::Ball(vec![0.0; n], 1.0))];
    model
}

/// Which bodies touch.
#[derive(Clone, Copy, Debug)]
pub enum Packing {
    /// Each body touches the next twice.
    Chain,
    /// Neighbours in a grid of this dimension.
    Grid(u32),
    /// Random pairs, three contacts to a body.
    Graph,
}

fn touching_pairs(packing: Packing, count: usize, random: &mut Random) -> Vec<[usize; 2]> {
    match packing {
        Packing::Chain => (0..count).map(|c| [c / 2, c / 2 + 1]).collect(),
        Packing::Grid(dimension) => {
            let axes = dimension as usize;
            let side =
                (2..).find(|&side: &usize| axes * side.pow(dimension - 1) * (side - 1) >= count);
            let side = side.unwrap();
            let pairs = (0..).map(|k| (k / axes, side.pow((k % axes) as u32)));
            let inside = pairs.filter(|(body, stride)| body / stride % side + 1 < side);
            inside.map(|(body, stride)| [body, body + stride]).take(count).collect()
        }
        Packing::Graph => {
            let bodies = count / 3 + 2;
            let pair = |c: usize| [c / 3, (c / 3 + 1 + random.below(bodies - 1)) % bodies];
            (0..count).map(pair).collect()
        }
    }
}

/// Frictional contacts between particles, F = H Hᵀ r + q on three-dimensional cones. There are at
/// least twice as many forces as velocities, so the matrix is singular.
pub fn contact(packing: Packing, count: usize, seed: u64) -> Model {
    let mut random = Random(seed);
    let pairs = touching_pairs(packing, count, &mut random);
    let mut columns = vec![Vec::new(); pairs.iter().flatten().max().unwrap() + 1];
    let mut model = Model::new(vec![0.0; 3 * count]);
    for (c, pair) in pairs.iter().enumerate() {
        let u = random.vector(3, -1.0, 1.0);
        for k in 0..3 {
            // The rows of a reflection are the contact's frame.
            let row = [0, 1, 2].map(|l| f64::from(k == l) - 2.0 * u[k] * u[l] / dot(&u, &u));
            columns[pair[0]].push((3 * c + k, row));
            columns[pair[1]].push((3 * c + k, row.map(|entry| -entry)));
        }
        model.blocks.push((3 * c, 3, Shape::Cone(random.uniform(0.2, 0.9))));
    }
    for body in &columns {
        let mobility = random.uniform(0.5, 2.0);
        for (i, a) in body {
            body.iter().for_each(|(j, b)| model.map.add(*i, *j, mobility * dot(a, b)));
        }
    }
    model.plant_solution(&mut random);
    model
}

/// A sparse matrix with a skew part, whose symmetric part is singular; there is no set yet.
pub fn coupled(n: usize, random: &mut Random) -> Model {
    let mut model = Model::new(vec![0.0; n]);
    for i in 1..n {
        let (j, skew) = (i - 1 - random.below(i.min(5)), random.uniform(-1.0, 1.0));
        let weight = random.uniform(-1.0, 2.0).max(0.0);
        model.map.values[i] += weight;
        model.map.values[j] += weight;
        model.map.add(i, j, skew - weight);
        model.map.add(j, i, -skew - weight);
    }
    model
}

/// Blocks of every kind and of up to `largest` variables, some of them flat, between all kinds of
/// bounds.
pub fn mixture(n: usize, largest: usize, seed: u64) -> Model {
    let mut random = Random(seed);
    let mut model = coupled(n, &mut random);
    let mut first = 0;
    while first < n {
        let count = (1 + random.below(largest)).min(n - first);
        let size = random.uniform(-0.2, 2.0).max(0.0);
        match random.below(4) {
            0 => model.blocks.push((first, count, Shape::Simplex(size))),
            1 => model.blocks.push((
                first,
                count,
                Shape::Ball(random.vector(count, -0.5, 0.5), size),
            )),
            2 => model.blocks.push((first, count, Shape::Cone(size))),
            _ => (first..first + count).for_each(|i| {
                let kinds = [
                    (0.0, INFINITY),
                    (-INFINITY, 0.3),
                    (-0.5, 0.5),
                    (0.2, 0.2),
                    (-INFINITY, INFINITY),
                ];
                (model.map.lower[i], model.map.upper[i]) = kinds[random.below(kinds.len())];
            }),
        }
        first += count;
    }
    model.plant_solution(&mut random);
    model
}

/// A sparse problem on a single block.
pub fn one_block(n: usize, shape: Shape, seed: u64) -> Model {
    let mut random = Random(seed);
    let mut model = coupled(n, &mut random);
    model.blocks.push((0, n, shape));
    model.plant_solution(&mut random);
    model
}

/// A mixture with `m` constraints of every kind, some of them repeated, and a planted solution.
pub fn constrained(n: usize, largest: usize, m: usize, seed: u64) -> Model {
    let (mut model, mut random) = (mixture(n, largest, seed), Random(!seed));
    let x = model.plant_solution(&mut random);
    for k in 0..m {
        let (near, size) = (random.below(n), 10f64.powf(random.uniform(-1.0, 1.0)));
        let entry = |_| ((near + random.below(20)) % n, size * random.uniform(-1.0, 1.0));
        let mut entries: Vec<_> = (0..4).map(entry).collect();
        if k % 7 == 6 {
            entries = model.constraints[k - 1].entries.clone();
        }
        let mut constraint = Constraint { entries, lower: 0.0, upper: 0.0 };
        let (value, y) = (constraint.value(&x), random.uniform(-0.2, 1.0).max(0.0) / size);
        let kinds = [
            (value, value, y - 0.5),
            (value, INFINITY, y),
            (value - 1.0, value, -y),
            (-INFINITY, value + 0.1, 0.0),
            (-INFINITY, INFINITY, 0.0),
        ];
        let y;
        (constraint.lower, constraint.upper, y) = kinds[random.below(kinds.len())];
        constraint.entries.iter().for_each(|&(j, a)| model.map.q[j] += a * y);
        model.constraints.push(constraint);
    }
    model
}

/// Link flows on a grid of two-way streets, with the cost t + c flow³. Conservation at every
/// junction makes one equality redundant.
pub fn traffic(side: usize, demand: f64, seed: u64) -> Model {
    let (mut random, nodes) = (Random(seed), side * side);
    let streets = (0..nodes).flat_map(|k| [(k, 1), (k, side)]);
    let streets = streets.filter(|(k, stride)| k / stride % side + 1 < side);
    let links: Vec<_> =
        streets.flat_map(|(k, stride)| [(k, k + stride), (k + stride, k)]).collect();
    let mut model =
        Model::new(random.vector(links.len(), 1.0, 10.0)).with_cubic(100.0 / demand.powi(3));
    model.map.lower.fill(0.0);
    model.constraints = vec![Constraint { entries: Vec::new(), lower: 0.0, upper: 0.0 }; nodes];
    for (link, &(from, to)) in links.iter().enumerate() {
        model.constraints[from].entries.push((link, 1.0));
        model.constraints[to].entries.push((link, -1.0));
    }
    for (node, supply) in [(0, demand), (side - 1, 0.5 * demand), (nodes - 1, -1.5 * demand)] {
        (model.constraints[node].lower, model.constraints[node].upper) = (supply, supply);
    }
    model
}

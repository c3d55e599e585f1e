//! The penalised Fischer-Burmeister function of Chen, Chen and Kanzow, nested for a box as by Billups.

/// A value with its derivatives in the two arguments.
#[derive(Clone, Copy)]
pub(crate) struct Slopes {
    pub value: f64,
    pub by_x: f64,
    pub by_f: f64,
}

/// Zero exactly when a ≥ 0, b ≥ 0 and ab = 0. It has the sign of min(a, b).
fn pair(a: f64, b: f64, weight: f64) -> Slopes {
    if a == f64::INFINITY {
        return Slopes { value: b, by_x: 0.0, by_f: 1.0 };
    }
    let squares = a * a + b * b;
    let root = if squares.is_normal() { squares.sqrt() } else { a.hypot(b) };
    if root == 0.0 {
        let slope = weight * (1.0 - std::f64::consts::FRAC_1_SQRT_2);
        return Slopes { value: 0.0, by_x: slope, by_f: slope };
    }
    // Each form avoids the cancellation of the other.
    let value = if a + b > 0.0 { 2.0 * a * (b / (a + b + root)) } else { a + b - root };
    let slope =
        |a: f64, b: f64| if a > 0.0 { (b / root) * (b / (root + a)) } else { 1.0 - a / root };
    let penalty = if a > 0.0 && b > 0.0 { 1.0 - weight } else { 0.0 };
    Slopes {
        value: weight * value + penalty * a * b,
        by_x: weight * slope(a, b) + penalty * b,
        by_f: weight * slope(b, a) + penalty * a,
    }
}

/// A smoother mid(x − u, f, x − l), from the distances `above` l and `below` u. A `weight` of 1
/// gives the plain function.
pub(crate) fn fischer(above: f64, below: f64, f: f64, weight: f64) -> Slopes {
    let inner = pair(below, -f, weight);
    let outer = pair(above, -inner.value, weight);
    Slopes {
        value: outer.value,
        by_x: outer.by_x + outer.by_f * inner.by_x,
        by_f: outer.by_f * inner.by_f,
    }
}

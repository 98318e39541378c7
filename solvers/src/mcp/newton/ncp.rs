//! NCP functions, φ(a, b) = 0 exactly if a ≥ 0, b ≥ 0 and ab = 0, and their extension to all kinds of bounds.
//! The sign is the opposite of the usual one, so that φ grows with both arguments, like min(a, b).

use crate::mcp::jacobian::Linear;

/// The NCP functions of Perin, Pulino, Scaramucci and Bordoni.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Function {
    /// a + b − √(a² + b²).
    FischerBurmeister,
    /// λ (a + b − √(a² + b²)) + (1 − λ) a₊ b₊, for 0 < λ ≤ 1.
    Penalised,
    /// a + b − √((a − b)² + λab), for 0 < λ < 4.
    KanzowKleinmichel,
}

/// `weight · (a + b − √((a − b)² + cross · ab)) + (1 − weight) · a₊ b₊`, which covers all three.
#[derive(Clone, Copy, Debug)]
pub struct Ncp {
    cross: f64,
    weight: f64,
}

impl Ncp {
    pub fn new(function: Function, lambda: Option<f64>) -> Ncp {
        match function {
            Function::FischerBurmeister => Ncp { cross: 2.0, weight: 1.0 },
            Function::Penalised => Ncp { cross: 2.0, weight: lambda.unwrap_or(0.9) },
            Function::KanzowKleinmichel => Ncp { cross: lambda.unwrap_or(1.0), weight: 1.0 },
        }
    }

    /// φ(a, b) and an element of its generalised gradient.
    fn pair(self, a: f64, b: f64) -> Linear {
        let size = a.abs().max(b.abs());
        if size == 0.0 {
            let slope = self.weight * (1.0 - 0.5 * self.cross.sqrt());
            return Linear { value: 0.0, own: slope, slope };
        }
        let (u, v) = (a / size, b / size);
        let root = ((u - v) * (u - v) + self.cross * u * v).sqrt();
        let rest = 4.0 - self.cross;
        // Each difference s − root with s > 0 is taken as (s² − root²) / (s + root), which does not cancel.
        let value = if u + v > 0.0 { rest * u * v / (u + v + root) } else { u + v - root };
        let partial = |u: f64, v: f64| {
            let s = u + (0.5 * self.cross - 1.0) * v;
            if s > 0.0 { 0.25 * self.cross * rest * v * v / (root * (root + s)) } else { 1.0 - s / root }
        };
        let penalty = if a > 0.0 && b > 0.0 { 1.0 - self.weight } else { 0.0 };
        Linear {
            value: self.weight * size * value + penalty * a * b,
            own: self.weight * partial(u, v) + penalty * b,
            slope: self.weight * partial(v, u) + penalty * a,
        }
    }

    /// The equation for a variable that is `above` its lower bound and `below` its upper one, with its derivatives
    /// by the variable and by `f`.
    pub fn boxed(self, above: f64, below: f64, f: f64) -> Linear {
        if above == 0.0 && f > 0.0 || below == 0.0 && f < 0.0 {
            return Linear { value: 0.0, own: 1.0, slope: 0.0 };
        }
        let inner = if below.is_finite() {
            let upper = self.pair(below, -f);
            Linear { value: -upper.value, ..upper }
        } else {
            Linear { value: f, own: 0.0, slope: 1.0 }
        };
        if !above.is_finite() {
            return inner;
        }
        let outer = self.pair(above, inner.value);
        Linear { value: outer.value, own: outer.own + outer.slope * inner.own, slope: outer.slope * inner.slope }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ALL: [Function; 3] = [Function::FischerBurmeister, Function::Penalised, Function::KanzowKleinmichel];

    #[test]
    fn a_tiny_argument_is_not_lost_beside_a_huge_one() {
        let ncp = Ncp::new(Function::FischerBurmeister, None);
        assert!((ncp.pair(1e200, -1e-9).value / -1e-9 - 1.0).abs() < 1e-14);
        assert!((ncp.pair(1e9, 1.0).own / 0.5e-18 - 1.0).abs() < 1e-14);
    }

    #[test]
    fn derivatives_agree_with_differences() {
        let h = 1e-6;
        for ncp in ALL.map(|function| Ncp::new(function, None)) {
            for (above, below) in
                [(0.3, 2.0), (0.3, f64::INFINITY), (f64::INFINITY, 0.7), (f64::INFINITY, f64::INFINITY)]
            {
                for f in [-3.0, -0.1, 0.2, 5.0] {
                    let at = |dx: f64, df: f64| ncp.boxed(above + dx, below - dx, f + df);
                    assert!(((at(h, 0.0).value - at(-h, 0.0).value) / (2.0 * h) - at(0.0, 0.0).own).abs() < 1e-7);
                    assert!(((at(0.0, h).value - at(0.0, -h).value) / (2.0 * h) - at(0.0, 0.0).slope).abs() < 1e-7);
                }
            }
        }
    }
}

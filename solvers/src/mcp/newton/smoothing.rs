//! Smoothing by interior path following: Newton's method on `F(x) = Σ ±z`, `gap · z = μ`, with a multiplier z for
//! each bound, while μ falls to zero. It needs no guess of the active set, so degeneracy does it no harm.

use super::descent::Descent;
use super::run::{Flow, Point, Run};
use super::scaling::Units;
use super::starts::push_inside;
use crate::mcp::jacobian::{Linear, Row};

const MAX_ITERATIONS: usize = 150;
/// The share of the way to a bound that a step may go.
const TO_BOUNDARY: f64 = 0.995;
/// Scaled shifts of the diagonal, tried in turn. The first is for redundant equations.
const SHIFTS: [f64; 4] = [1e-10, 1e-6, 1e-2, 1.0];
const MAX_HALVINGS: i32 = 20;
/// The path is left after this many steps in a row that are shorter than `SHORT`.
const MAX_SHORT_STEPS: usize = 10;
const SHORT: f64 = 1e-3;
/// The semismooth method is given a try each time the error has fallen by this factor.
const HANDOVER: f64 = 1e-6;

/// `sign · (x − at) ≥ 0` for one variable.
struct Bound {
    variable: usize,
    at: f64,
    sign: f64,
}

/// An iterate, with its multipliers in scaled terms.
struct State {
    point: Point,
    z: Vec<f64>,
}

struct Path {
    bounds: Vec<Bound>,
    units: Units,
}

pub fn follow(run: &mut Run, descent: Descent, start: &Point) -> Flow<Point> {
    let inside = push_inside(run, &start.x, 1.0);
    let Some(point) = run.evaluate(inside) else { return Ok(start.clone()) };
    let sides =
        |i: usize| [(run.lower[i], 1.0), (run.upper[i], -1.0)].map(|(at, sign)| Bound { variable: i, at, sign });
    let bounds = (0..run.variables()).flat_map(sides).filter(|bound| bound.at.is_finite()).collect();
    let path = Path { bounds, units: Units::at(run, &point, descent.scaling) };
    let mut state = path.start(point);
    let mut handover = HANDOVER * path.error(&state, 0.0);
    let (mut length, mut short_steps) = (0.5f64, 0);
    for _ in 0..MAX_ITERATIONS {
        let mu = (1.0 - length).powi(2).clamp(0.05, 0.8) * path.mean_product(&state);
        let Some(next) = path.step(run, &state, mu)? else { break };
        (state, length) = next;
        run.iterate("smoothing", &state.point, length)?;
        short_steps = if length < SHORT { short_steps + 1 } else { 0 };
        if short_steps >= MAX_SHORT_STEPS {
            break;
        }
        let error = path.error(&state, 0.0);
        if error < handover {
            handover = HANDOVER.sqrt() * error;
            Descent { iterations: 5, memory: 1, ..descent }.run(run, &state.point)?;
        }
    }
    descent.run(run, &state.point)
}

impl Path {
    fn gap(&self, bound: &Bound, point: &Point) -> f64 {
        bound.sign * (point.x[bound.variable] - bound.at) / self.units.variable[bound.variable]
    }

    /// Multipliers as large as F, so that the first steps are not cut short by them.
    fn start(&self, point: Point) -> State {
        let size = point.f.iter().zip(&self.units.row).map(|(f, unit)| (f / unit).abs()).fold(1.0, f64::max);
        let z = self.bounds.iter().map(|bound| size / self.gap(bound, &point).max(1.0)).collect();
        State { point, z }
    }

    fn products<'a>(&'a self, state: &'a State) -> impl Iterator<Item = f64> + 'a {
        self.bounds.iter().zip(&state.z).map(|(bound, z)| z * self.gap(bound, &state.point))
    }

    fn mean_product(&self, state: &State) -> f64 {
        self.products(state).sum::<f64>() / self.bounds.len().max(1) as f64
    }

    /// The distance from the path's point for `mu`.
    fn error(&self, state: &State, mu: f64) -> f64 {
        let mut balance: Vec<f64> = state.point.f.iter().zip(&self.units.row).map(|(f, unit)| f / unit).collect();
        self.bounds.iter().zip(&state.z).for_each(|(bound, z)| balance[bound.variable] -= bound.sign * z);
        balance.into_iter().chain(self.products(state).map(|product| product - mu)).map(|r| r * r).sum::<f64>().sqrt()
    }

    /// A damped Newton step towards the path's point for `mu`, and its length.
    fn step(&self, run: &mut Run, state: &State, mu: f64) -> Flow<Option<(State, f64)>> {
        let Units { variable, row } = &self.units;
        run.linearise(&state.point);
        // With the multipliers' steps substituted: (J + Σ z / gap) d = −F + Σ ±μ / gap.
        let mut rows: Vec<Linear> = state
            .point
            .f
            .iter()
            .zip(row)
            .map(|(f, unit)| Linear { value: f / unit, own: 0.0, slope: 1.0 / unit })
            .collect();
        for (bound, z) in self.bounds.iter().zip(&state.z) {
            let gap = self.gap(bound, &state.point);
            rows[bound.variable].own += z / gap / variable[bound.variable];
            rows[bound.variable].value -= bound.sign * mu / gap;
        }
        for shift in SHIFTS {
            let equation = |(i, linear): (usize, &Linear)| Row::Equation {
                shift: linear.own * row[i] + shift * self.units.slope(i),
                rhs: -linear.value * row[i],
            };
            if let Some(step) = run.solve(&rows.iter().enumerate().map(equation).collect::<Vec<_>>())?
                && let Some(next) = self.search(run, state, mu, &step)
            {
                return Ok(Some(next));
            }
        }
        let step = run.jacobian.least_squares(&mut run.solver, &rows, variable, 1e-6);
        Ok(step.and_then(|step| self.search(run, state, mu, &step)))
    }

    fn search(&self, run: &mut Run, state: &State, mu: f64, step: &[f64]) -> Option<(State, f64)> {
        let mut longest = 1.0f64;
        let mut z_step = Vec::with_capacity(state.z.len());
        for (bound, &z) in self.bounds.iter().zip(&state.z) {
            let gap = self.gap(bound, &state.point);
            let gap_step = bound.sign * step[bound.variable] / self.units.variable[bound.variable];
            let change = (mu - z * gap_step) / gap - z;
            for (value, change) in [(gap, gap_step), (z, change)].into_iter().filter(|&(_, change)| change < 0.0) {
                longest = longest.min(-TO_BOUNDARY * value / change);
            }
            z_step.push(change);
        }
        let error = self.error(state, mu);
        (0..=MAX_HALVINGS).map(|halvings| longest * 0.5f64.powi(halvings)).find_map(|length| {
            let point = run.advance(&state.point, step, length)?;
            let next = State { point, z: state.z.iter().zip(&z_step).map(|(z, change)| z + length * change).collect() };
            let inside = self.products(&next).all(|product| product > 0.0);
            (inside && self.error(&next, mu) < (1.0 - 1e-4 * length) * error).then_some((next, length))
        })
    }
}

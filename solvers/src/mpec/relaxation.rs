//! The relaxation homotopy of Scholtes (2001): each product of a pair is at most `t`, and `t` falls to 0.
//!
//! Unlike the original, each programme is solved only as accurately as its `t` deserves, and the homotopy ends as
//! soon as the nearest branch leads to a B-stationary point.

use super::descent::clean_up;
use super::lifted::Lifted;
use super::run::{Run, at};
use super::{Mpec, Options, Outcome, tree};
use crate::control::Control;
use crate::nlp::interior::pounce::{self, Settings};
use crate::nlp::interior::starts;
use crate::nlp::sample::Sample;
use crate::nlp::{self, Nlp, Point};

pub(super) const NAME: &str = "relaxation";
/// The first `t`.
pub(super) const LOOSE: f64 = 1.0;
const REDUCTION: f64 = 0.1;
/// Below this `t`, even a biactive pair is within the default tolerance.
const TIGHTEST: f64 = 1e-13;
/// The nearest branch is tried once no pair misses by more than this, and again whenever that has fallen tenfold.
const CLOSE: f64 = 3e-3;
/// The relaxed programmes in a row that may end infeasible.
const FAILURES: usize = 2;

pub(super) const FIRST: Settings = Settings {
    phase: NAME,
    accuracy: 1e-5,
    barrier: 0.1,
    adaptive: false,
    scale_rows: true,
    objective_scale: 1.0,
    relax_bounds: true,
    iterations: 500,
};

pub fn solve(mpec: &Mpec, start: &[f64], options: &Options, control: &Control) -> Outcome {
    let mut run = Run::new(mpec, start, options, *control, NAME);
    homotopy(&mut run, start, LOOSE);
    tree::rescue(&mut run);
    run.finish()
}

pub(super) fn homotopy(run: &mut Run, start: &[f64], first: f64) {
    let (mpec, lifted) = (run.mpec, Lifted::new(run.mpec));
    let start = mpec.nlp.clamp(start);
    let start = starts::defined(&mpec.nlp, &start).unwrap_or(start);
    if !mpec.all_sides().iter().any(|sides| sides.is_open()) {
        let outcome = run.interior(&mpec.restricted(&mpec.all_sides()), &at(start), true);
        clean_up(run, &outcome.point);
        return;
    }
    let mut point = at(lifted.lift(&start));
    let (mut limit, mut close, mut failures) = (first, CLOSE, 0);
    while !run.is_over() {
        let nlp = lifted.nlp(limit);
        let accuracy = (0.01 * limit).clamp(1e-9, FIRST.accuracy);
        let barrier = if point.duals.is_empty() { FIRST.barrier } else { (0.1 * limit).clamp(1e-9, 1e-3) };
        let settings = Settings { accuracy, barrier, adaptive: failures > 0, ..FIRST };
        let Some(next) = barrier_solve(run, &nlp, &point, &settings) else { break };
        let violation = nlp::check::check(&nlp, &next, run.options.tolerance).violation;
        failures = if violation <= 1e-4 { 0 } else { failures + 1 };

        let (product, miss) = lifted
            .factors(&next.x)
            .fold((0.0, 0.0), |(product, miss): (f64, f64), (a, b)| (product.max(a * b), miss.max(a.min(b))));
        let inner = lowered(mpec, &next);
        let figures = [("objective", mpec.nlp.objective(&inner.x)), ("t", limit), ("violation", miss.max(violation))];
        run.control.report(NAME, run.iterations, &figures);
        let is_last = limit <= TIGHTEST || failures > FAILURES || miss <= 1e-9 && failures == 0;
        if miss <= close && failures == 0 || is_last {
            close = 0.1 * miss;
            if clean_up(run, &inner) {
                return;
            }
        }
        run.offer(run.judge(inner));
        if is_last {
            return;
        }
        limit = REDUCTION * if failures == 0 { product.clamp(0.01 * limit, limit) } else { limit };
        point = if failures == 0 { next } else { at(next.x) };
    }
}

/// One run of the barrier method, without polish. The answer can start the next run warm.
pub(super) fn barrier_solve(run: &mut Run, nlp: &Nlp, start: &Point, settings: &Settings) -> Option<Point> {
    let (control, mut spent) = (run.remaining(), 0);
    let answer = pounce::solve(nlp, start, settings, &control, &mut spent);
    run.iterations += spent;
    let Point { x, duals, .. } = answer?;
    let x = nlp.clamp(&x);
    let (reduced_costs, _) = Sample::new(nlp, &x).lagrangian_gradient(&duals);
    Some(Point { x, duals, reduced_costs })
}

/// A point of the lifted programme, without its slacks and products.
fn lowered(mpec: &Mpec, point: &Point) -> Point {
    let (x, duals) = (point.x[..mpec.nlp.lower.len()].to_vec(), point.duals[..mpec.nlp.row_lower.len()].to_vec());
    let (reduced_costs, _) = Sample::new(&mpec.nlp, &x).lagrangian_gradient(&duals);
    Point { x, duals, reduced_costs }
}

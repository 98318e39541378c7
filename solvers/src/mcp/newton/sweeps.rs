//! Projected over-relaxation (Cryer, 1971), to find the active set of a large, symmetric, affine problem.
//!
//! On a grid, a Newton step moves the edge of the active set by about one cell and costs as much as a hundred sweeps.

use super::run::{Flow, Point, Run};

/// Below this size factorisations are cheap enough.
const MIN_VARIABLES: usize = 1000;
const SWEEPS_PER_ROUND: usize = 20;
const MAX_ROUNDS: usize = 30;
/// The sweeps stop when a round moves fewer than one variable in this many on or off a bound.
const SETTLED: usize = 2000;

/// A better point than `start`, if the method applies. Each sweep lowers the quadratic of which F is the gradient.
pub fn sweep(run: &mut Run, start: &Point) -> Flow<Option<Point>> {
    let n = run.variables();
    if n < MIN_VARIABLES || !run.is_affine() || run.jacobian.has_intermediates() {
        return Ok(None);
    }
    run.linearise(start);
    let matrix = &run.jacobian.matrix;
    if !(0..n).all(|i| matrix.get(i, i) > 0.0) || !matrix.is_symmetric() {
        return Ok(None);
    }
    // Near the best factor for a square grid; any below 2 converges on a definite matrix.
    let relaxation = 2.0 / (1.0 + 8.0 / (n as f64).sqrt());
    let gains: Vec<f64> = (0..n).map(|i| relaxation / matrix.get(i, i)).collect();
    let constants: Vec<f64> = (0..n).map(|i| start.f[i] - matrix.row_times(i, &start.x)).collect();
    let order = independent_order(run);
    let mut x = start.x.clone();
    let mut on_bound = vec![false; n];
    for _ in 0..MAX_ROUNDS {
        run.within_limits()?;
        for _ in 0..SWEEPS_PER_ROUND {
            for &i in &order {
                x[i] = run.project(i, x[i] - gains[i] * (constants[i] + matrix.row_times(i, &x)));
            }
        }
        let now: Vec<bool> = (0..n).map(|i| x[i] == run.lower[i] || x[i] == run.upper[i]).collect();
        let changes = now.iter().zip(&on_bound).filter(|(now, before)| now != before).count();
        on_bound = now;
        if changes * SETTLED < n {
            break;
        }
    }
    // On an indefinite matrix the sweeps can run away.
    let Some(point) = run.evaluate(x).filter(|point| run.residual(point) < run.residual(start)) else {
        return Ok(None);
    };
    run.iterate("sweeps", &point, 1.0)?;
    Ok(Some(point))
}

/// The variables by greedy colours, so that an update seldom has to wait for the one before it.
fn independent_order(run: &Run) -> Vec<usize> {
    let mut colours = vec![0u32; run.variables()];
    for i in 0..colours.len() {
        let earlier = run.jacobian.matrix.row(i).filter(|&(j, _)| j < i);
        colours[i] = earlier.fold(0u64, |used, (j, _)| used | 1 << colours[j].min(63)).trailing_ones();
    }
    let mut order: Vec<usize> = (0..colours.len()).collect();
    order.sort_by_key(|&i| colours[i]);
    order
}

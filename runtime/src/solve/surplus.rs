//! Chooses, by rank, the equations to leave out of a model that has more than it needs.
//!
//! A vector `y` with `Jᵀy = 0` shows which rows depend on the others, as Walras' law makes them. The equation with
//! the largest weight in `y` can go without loss of rank.

use crate::evaluate::{Chain, Evaluator, Jacobian};
use mdl_compiler::ir::Problem;
use mdl_compiler::lower::{Condition, Square, system_of};
use mdl_solvers::linalg::{Pattern, dot, max_norm};
use std::borrow::Cow;

/// The equations that remain. `tried` holds those left out earlier, which stay in this time, and gains the new ones.
pub fn choose(problem: &Problem, square: &Square, at: &[f64], tried: &mut Vec<u32>) -> Option<Vec<Condition>> {
    let mut equations = square.equations.clone();
    if equations.len() == square.unpaired.len() {
        return Some(equations);
    }
    let mut free: Vec<_> =
        square.paired.iter().map(|paired| paired.variable).chain(square.unpaired.iter().copied()).collect();
    free.sort_unstable();
    let evaluator = Evaluator::new(Cow::Owned(system_of(problem, square.conditions())), at.len());
    let jacobian = Jacobian::new(&evaluator, &free, Chain::KeepDense);
    // Off the start, which is often on a bound or too symmetric to show the true rank.
    let mut point = evaluator.point(at);
    free.iter().for_each(|&variable| point[variable] += 0.01 * scattered(variable) * at[variable].abs().max(1.0));
    evaluator.complete(&mut point);
    let (pattern, first) = (jacobian.pattern(), square.paired.len());
    let mut values = vec![0.0; pattern.entries()];
    jacobian.values(&evaluator, &point, &mut values);
    equilibrate(pattern, &mut values);

    let mut left_out = Vec::new();
    for _ in square.unpaired.len()..equations.len() {
        let mut seed: Vec<f64> = (0..pattern.rows()).map(scattered).collect();
        left_out.iter().for_each(|k| seed[first + k] = 0.0);
        let weights = dependence(pattern, &values, seed);
        let candidates = (0..equations.len()).filter(|k| !left_out.contains(k) && !tried.contains(&equations[*k].row));
        let chosen = candidates.max_by(|a, b| weights[first + a].abs().total_cmp(&weights[first + b].abs()))?;
        values[pattern.range(first + chosen)].fill(0.0);
        left_out.push(chosen);
    }
    left_out.sort_unstable();
    tried.extend(left_out.iter().rev().map(|&k| equations.remove(k).row));
    Some(equations)
}

/// Numbers in (0.5, 1.5) without a pattern.
fn scattered(index: usize) -> f64 {
    0.5 + ((index + 1) as f64 * 0.754_877_666_246_692_7).fract()
}

fn column_count(pattern: &Pattern) -> usize {
    pattern.columns.iter().max().map_or(0, |&last| last as usize + 1)
}

/// Brings the largest entry of each row and column near 1, so that weights can be compared.
fn equilibrate(pattern: &Pattern, values: &mut [f64]) {
    values.iter_mut().filter(|value| !value.is_finite()).for_each(|value| *value = 1.0);
    for row in 0..pattern.rows() {
        let largest = max_norm(&values[pattern.range(row)]).max(f64::MIN_POSITIVE);
        values[pattern.range(row)].iter_mut().for_each(|value| *value /= largest);
    }
    let mut largest = vec![f64::MIN_POSITIVE; column_count(pattern)];
    for (&column, value) in pattern.columns.iter().zip(&*values) {
        largest[column as usize] = largest[column as usize].max(value.abs());
    }
    pattern.columns.iter().zip(values).for_each(|(&column, value)| *value /= largest[column as usize]);
}

/// The part of `y` that is orthogonal to the columns of the matrix: the residual of least squares, by conjugate
/// gradients on the normal equations.
fn dependence(pattern: &Pattern, values: &[f64], mut y: Vec<f64>) -> Vec<f64> {
    const MAX_STEPS: usize = 5000;
    let entries = |row: usize| pattern.row(row).iter().map(|&column| column as usize).zip(&values[pattern.range(row)]);
    let columns = column_count(pattern);
    let (mut direction, mut last_size) = (vec![0.0; columns], f64::INFINITY);
    for _ in 0..MAX_STEPS {
        let mut gradient = vec![0.0; columns];
        y.iter()
            .enumerate()
            .for_each(|(row, y)| entries(row).for_each(|(column, value)| gradient[column] += value * y));
        let size = dot(&gradient, &gradient);
        if size <= 1e-22 * dot(&y, &y) {
            break;
        }
        direction.iter_mut().zip(&gradient).for_each(|(d, g)| *d = g + size / last_size * *d);
        let image: Vec<f64> =
            (0..y.len()).map(|row| entries(row).map(|(column, value)| value * direction[column]).sum()).collect();
        let step = size / dot(&image, &image);
        y.iter_mut().zip(&image).for_each(|(y, change)| *y -= step * change);
        last_size = size;
    }
    y
}

//! BiCGSTAB (van der Vorst, 1992) on equilibrated rows, preconditioned on the right by ILU(0).

use super::{Inverse, Matrix, dot};

/// The reduction of the residual at which one run stops. Iterative refinement restarts it.
const REDUCTION: f64 = 1e-8;
const MAX_ITERATIONS: usize = 1000;
/// A pivot below this, in a row whose largest entry is 1, is replaced by 1.
const MIN_PIVOT: f64 = 1e-8;

pub struct Bicgstab {
    /// The equilibrated matrix, with every diagonal entry present.
    matrix: Matrix,
    weights: Vec<f64>,
    /// L and U in the pattern of the matrix.
    incomplete: Vec<f64>,
    diagonal: Vec<usize>,
}

impl Bicgstab {
    pub fn new(original: &Matrix) -> Option<Bicgstab> {
        let weights = original.row_weights()?;
        let (mut matrix, mut diagonal) = (Matrix::default(), Vec::new());
        for (i, weight) in weights.iter().enumerate() {
            original.row(i).filter(|&(j, _)| j < i).for_each(|(j, value)| matrix.push(j, weight * value));
            diagonal.push(matrix.values.len());
            matrix.push(i, weight * original.get(i, i));
            original.row(i).filter(|&(j, _)| j > i).for_each(|(j, value)| matrix.push(j, weight * value));
            matrix.end_row();
        }
        let incomplete = incomplete_lu(&matrix, &diagonal);
        Some(Bicgstab { matrix, weights, incomplete, diagonal })
    }

    /// Sets `y` to (LU)⁻¹ `v`, and `image` to A `y`.
    fn precondition(&self, v: &[f64], y: &mut [f64], image: &mut [f64]) {
        let pattern = &self.matrix.pattern;
        let term = |at: usize, y: &[f64]| self.incomplete[at] * y[pattern.columns[at] as usize];
        for (i, &pivot) in self.diagonal.iter().enumerate() {
            y[i] = v[i] - (pattern.starts[i]..pivot).map(|at| term(at, y)).sum::<f64>();
        }
        for (i, &pivot) in self.diagonal.iter().enumerate().rev() {
            y[i] =
                (y[i] - (pivot + 1..pattern.starts[i + 1]).map(|at| term(at, y)).sum::<f64>()) / self.incomplete[pivot];
        }
        image.iter_mut().enumerate().for_each(|(i, image)| *image = self.matrix.row_times(i, y));
    }
}

fn incomplete_lu(matrix: &Matrix, diagonal: &[usize]) -> Vec<f64> {
    let pattern = &matrix.pattern;
    let mut values = matrix.values.clone();
    let mut position = vec![None; matrix.order()];
    for (i, &pivot) in diagonal.iter().enumerate() {
        pattern.range(i).for_each(|at| position[pattern.columns[at] as usize] = Some(at));
        for at in pattern.starts[i]..pivot {
            let k = pattern.columns[at] as usize;
            values[at] /= values[diagonal[k]];
            for above in diagonal[k] + 1..pattern.starts[k + 1] {
                if let Some(target) = position[pattern.columns[above] as usize] {
                    values[target] -= values[at] * values[above];
                }
            }
        }
        if values[pivot].abs() < MIN_PIVOT {
            values[pivot] = 1.0;
        }
        pattern.row(i).iter().for_each(|&j| position[j as usize] = None);
    }
    values
}

fn add_multiple(target: &mut [f64], factor: f64, source: &[f64]) {
    target.iter_mut().zip(source).for_each(|(target, source)| *target += factor * source);
}

impl Inverse for Bicgstab {
    fn apply(&self, x: &mut [f64]) {
        let mut residual: Vec<f64> = x.iter().zip(&self.weights).map(|(x, weight)| x * weight).collect();
        let (shadow, mut direction) = (residual.clone(), residual.clone());
        let [mut y, mut v, mut t] = [(); 3].map(|()| vec![0.0; x.len()]);
        let mut rho = dot(&shadow, &residual);
        let goal = REDUCTION * REDUCTION * rho;
        x.fill(0.0);
        for _ in 0..MAX_ITERATIONS {
            self.precondition(&direction, &mut y, &mut v);
            let alpha = rho / dot(&shadow, &v);
            if !alpha.is_normal() {
                return;
            }
            add_multiple(x, alpha, &y);
            add_multiple(&mut residual, -alpha, &v);
            self.precondition(&residual, &mut y, &mut t);
            let omega = dot(&t, &residual) / dot(&t, &t);
            if !omega.is_normal() {
                return;
            }
            add_multiple(x, omega, &y);
            add_multiple(&mut residual, -omega, &t);
            if dot(&residual, &residual) <= goal {
                return;
            }
            let previous = std::mem::replace(&mut rho, dot(&shadow, &residual));
            let beta = (rho / previous) * (alpha / omega);
            for ((p, r), v) in direction.iter_mut().zip(&residual).zip(&v) {
                *p = r + beta * (*p - omega * v);
            }
        }
    }
}

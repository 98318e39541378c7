//! The least eigenvalue of a symmetric operator on a subspace, by Lanczos' method with full reorthogonalisation.

use faer::{Mat, Side};

use super::dot;
use super::saddle::NullSpace;

/// The answer is exact for subspaces up to this dimension, and an upper bound beyond.
const STEPS: usize = 80;
/// A new direction this short is rounding: the Krylov space is complete.
const BREAKDOWN: f64 = 1e-9;

/// The least Ritz value with its unit vector, for an operator of norm about 1. `None` if the subspace is a point.
pub fn least_eigenpair(
    operator: impl Fn(&[f64]) -> Vec<f64>,
    space: &NullSpace,
    start: Vec<f64>,
) -> Option<(f64, Vec<f64>)> {
    let dimension = start.len();
    let mut basis: Vec<Vec<f64>> = Vec::new();
    let mut products: Vec<Vec<f64>> = Vec::new();
    let mut next = start;
    while basis.len() < STEPS.min(dimension) {
        for _ in 0..2 {
            next = space.project(next)?;
            for known in &basis {
                let share = dot(known, &next);
                next.iter_mut().zip(known).for_each(|(next, known)| *next -= share * known);
            }
        }
        let length = dot(&next, &next).sqrt();
        if !length.is_finite() || length <= BREAKDOWN {
            break;
        }
        next.iter_mut().for_each(|value| *value /= length);
        let image = operator(&next);
        basis.push(std::mem::replace(&mut next, image));
        products.push(basis.iter().map(|known| dot(known, &next)).collect());
    }
    if basis.is_empty() {
        return None;
    }
    let reduced = Mat::from_fn(basis.len(), basis.len(), |i, j| products[i.max(j)][i.min(j)]);
    let eigen = reduced.self_adjoint_eigen(Side::Lower).ok()?;
    let entry = |j: usize| basis.iter().enumerate().map(|(k, known)| eigen.U()[(k, 0)] * known[j]).sum();
    Some((eigen.S()[0], (0..dimension).map(entry).collect()))
}

//! Whether a symmetric matrix is positive semidefinite.

use faer::Side;
use faer::sparse::{SparseColMat, Triplet};

use super::Matrix;

/// Up to this order a dense Cholesky factorisation is faster than a sparse analysis.
const DENSE_ORDER: usize = 64;
/// The negative eigenvalue that rounding explains, with the diagonal scaled to 1, per unit of the largest row sum.
const ROUNDING: f64 = 64.0 * f64::EPSILON;

/// Whether the symmetric matrix with this lower triangle has no negative eigenvalue, but for rounding.
/// The answer does not depend on the units of the variables.
pub fn is_positive_semidefinite(lower_triangle: &Matrix) -> bool {
    let n = lower_triangle.order();
    let diagonal: Vec<f64> = (0..n).map(|i| lower_triangle.get(i, i)).collect();
    if diagonal.iter().any(|&d| d < 0.0) || !lower_triangle.values.iter().all(|value| value.is_finite()) {
        return false;
    }
    let mut entries = Vec::new();
    let mut sums = vec![0.0; n];
    for i in 0..n {
        for (j, value) in lower_triangle.row(i).filter(|&(j, value)| j < i && value != 0.0) {
            let scaled = value / diagonal[i].sqrt() / diagonal[j].sqrt();
            if scaled.abs() > 1.0 + ROUNDING {
                return false;
            }
            sums[i] += scaled.abs();
            sums[j] += scaled.abs();
            entries.push(Triplet::new(i, j, scaled));
        }
    }
    let largest = sums.into_iter().fold(0.0, f64::max);
    if largest <= 1.0 {
        return true; // Diagonally dominant.
    }
    let shifted = 1.0 + ROUNDING * (1.0 + largest);
    entries.extend((0..n).map(|i| Triplet::new(i, i, shifted)));
    if n <= DENSE_ORDER {
        return has_dense_cholesky(n, &entries);
    }
    SparseColMat::try_new_from_triplets(n, n, &entries).is_ok_and(|matrix| matrix.sp_cholesky(Side::Lower).is_ok())
}

fn has_dense_cholesky(n: usize, entries: &[Triplet<usize, usize, f64>]) -> bool {
    let mut l = vec![0.0; n * n];
    entries.iter().for_each(|entry| l[entry.row * n + entry.col] = entry.val);
    for i in 0..n {
        for j in 0..=i {
            let rest = l[i * n + j] - super::dot(&l[i * n..][..j], &l[j * n..][..j]);
            if i == j && rest <= 0.0 {
                return false;
            }
            l[i * n + j] = if i == j { rest.sqrt() } else { rest / l[j * n + j] };
        }
    }
    true
}

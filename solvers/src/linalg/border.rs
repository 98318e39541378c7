//! Dense rows, which would fill a column-ordered sparse LU, as a low-rank update (Sherman, Morrison and Woodbury).
//!
//! Each dense row is cut down to one entry, which gives a sparse matrix S, and A = S + Σ e_i c_iᵀ for the cut
//! parts c_i.

use super::dense::DenseLu;
use super::{Inverse, Matrix};

/// Each dense row costs one sparse solve and a stored vector.
const MAX_DENSE_ROWS: usize = 64;

pub struct Bordered {
    sparse: Box<dyn Inverse>,
    /// The c_i, one to a row.
    cut: Matrix,
    /// S⁻¹ e_i.
    responses: Vec<Vec<f64>>,
    capacitance: DenseLu,
}

impl Bordered {
    /// `None` if no row is dense, too many are, or the sparse part is singular.
    pub fn new(matrix: &Matrix, invert: impl FnOnce(&Matrix) -> Option<Box<dyn Inverse>>) -> Option<Bordered> {
        let n = matrix.order();
        let long = (10 * n.isqrt()).max(10 * matrix.values.len() / n.max(1));
        let dense: Vec<usize> = (0..n).filter(|&i| matrix.pattern.range(i).len() > long).collect();
        if dense.is_empty() || dense.len() > MAX_DENSE_ROWS {
            return None;
        }
        let (mut sparse, mut cut) = (Matrix::default(), Matrix::default());
        let mut taken = vec![false; n];
        for i in 0..n {
            if dense.contains(&i) {
                // The diagonal if there is one, or else the largest entry in a column that no other dense row keeps.
                let size = |&(j, value): &(usize, f64)| if j == i && value != 0.0 { f64::MAX } else { value.abs() };
                let (column, value) =
                    matrix.row(i).filter(|&(j, _)| !taken[j]).max_by(|a, b| size(a).total_cmp(&size(b)))?;
                taken[column] = true;
                sparse.push(column, value);
                matrix.row(i).filter(|&(j, _)| j != column).for_each(|(j, value)| cut.push(j, value));
                cut.end_row();
            } else {
                matrix.row(i).for_each(|(j, value)| sparse.push(j, value));
            }
            sparse.end_row();
        }
        let sparse = invert(&sparse)?;
        let mut responses = vec![vec![0.0; n]; dense.len()];
        for (response, &i) in responses.iter_mut().zip(&dense) {
            response[i] = 1.0;
            sparse.apply(response);
        }
        let mut capacitance = Matrix::default();
        for k in 0..dense.len() {
            for (l, response) in responses.iter().enumerate() {
                capacitance.push(l, f64::from(k == l) + cut.row_times(k, response));
            }
            capacitance.end_row();
        }
        Some(Bordered { sparse, cut, responses, capacitance: DenseLu::new(&capacitance)? })
    }
}

impl Inverse for Bordered {
    fn apply(&self, x: &mut [f64]) {
        self.sparse.apply(x);
        let mut amounts: Vec<f64> = (0..self.responses.len()).map(|k| self.cut.row_times(k, x)).collect();
        self.capacitance.apply(&mut amounts);
        for (response, amount) in self.responses.iter().zip(amounts) {
            x.iter_mut().zip(response).for_each(|(x, r)| *x -= amount * r);
        }
    }
}

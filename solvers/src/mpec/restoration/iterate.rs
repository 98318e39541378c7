//! A point with a slack for every row, and how far it is from feasible.

use crate::linalg::dot;
use crate::mpec::Mpec;

#[derive(Clone)]
pub struct Iterate {
    pub x: Vec<f64>,
    /// The value that each row should have. It lies within the row's bounds.
    pub slacks: Vec<f64>,
    /// Each row less its slack.
    pub residuals: Vec<f64>,
    pub objective: f64,
    /// The Euclidean norm of the residuals and of the pairs' products; infinite where a function is undefined.
    pub infeasibility: f64,
}

impl Iterate {
    pub fn new(mpec: &Mpec, x: Vec<f64>, slacks: Vec<f64>) -> Iterate {
        let rows = mpec.nlp.rows(&x);
        let residuals: Vec<f64> = rows.iter().zip(&slacks).map(|(row, slack)| row - slack).collect();
        let mut squares = dot(&residuals, &residuals);
        for pair in &mpec.pairs {
            let slack = slacks[pair.row];
            let bound = if slack > 0.0 { pair.lower } else { pair.upper };
            squares += if bound.is_finite() { (slack * (x[pair.variable] - bound)).powi(2) } else { 0.0 };
        }
        let objective = rows[slacks.len()];
        let infeasibility = if (squares + objective).is_finite() { squares.sqrt() } else { f64::INFINITY };
        Iterate { x, slacks, residuals, objective, infeasibility }
    }

    /// `x` moved onto the bounds of its nearest branch, with the nearest slacks that this allows.
    pub fn complementary(mpec: &Mpec, x: Vec<f64>) -> Iterate {
        let branch = mpec.restricted(&mpec.nearest_branch(&x));
        let x = branch.clamp(&x);
        let rows = branch.rows(&x);
        let slacks = (0..rows.len() - 1).map(|i| rows[i].max(branch.row_lower[i]).min(branch.row_upper[i])).collect();
        Iterate::new(mpec, x, slacks)
    }

    pub fn lagrangian(&self, duals: &[f64]) -> f64 {
        self.objective - dot(duals, &self.residuals)
    }
}

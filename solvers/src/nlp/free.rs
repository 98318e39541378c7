//! The variables that are free to move, renumbered and scaled.

use super::sample::both_triangles;
use crate::linalg::Matrix;
use crate::linalg::saddle::Form;

pub struct Free {
    /// Each free variable, with the length of one step of its scaled counterpart.
    pub members: Vec<(usize, f64)>,
    positions: Vec<Option<usize>>,
}

impl Free {
    /// `scale` gives `None` for a variable that is held.
    pub fn new(variables: usize, scale: impl Fn(usize) -> Option<f64>) -> Free {
        let members: Vec<(usize, f64)> = (0..variables).filter_map(|j| Some((j, scale(j)?))).collect();
        let mut positions = vec![None; variables];
        members.iter().enumerate().for_each(|(k, &(j, _))| positions[j] = Some(k));
        Free { members, positions }
    }

    /// A gradient in the scaled free variables.
    pub fn form(&self, gradient: impl Iterator<Item = (usize, f64)>) -> Form {
        let entry = |(j, slope): (usize, f64)| self.positions[j].map(|k| (k, slope * self.members[k].1));
        gradient.filter(|&(_, slope)| slope != 0.0).filter_map(entry).collect()
    }

    /// The whole rows of a Hessian in the scaled free variables, from its lower triangle.
    pub fn hessian(&self, lower: &Matrix) -> Vec<Form> {
        let mut rows = vec![Form::new(); self.members.len()];
        for (i, j, value) in both_triangles(lower).filter(|entry| entry.2 != 0.0) {
            if let (Some(i), Some(j)) = (self.positions[i], self.positions[j]) {
                rows[i].push((j, value * (self.members[i].1 * self.members[j].1)));
            }
        }
        rows
    }

    /// A step in the scaled free variables as one in all the original variables.
    pub fn expand(&self, step: &[f64]) -> Vec<f64> {
        self.positions.iter().map(|position| position.map_or(0.0, |k| step[k] * self.members[k].1)).collect()
    }
}

//! A programme in the step `d` from a point: linearised rows, and a linear or quadratic objective.

use crate::linalg::{Matrix, Pattern};
use crate::nlp::sample::Sample;
use crate::nlp::{Degree, Functions, Nlp};

pub struct Model {
    /// The gradients of the rows and then of the objective.
    gradients: Matrix,
    /// The lower triangle of the objective's Hessian.
    hessian: Matrix,
    degrees: Vec<Degree>,
}

impl Model {
    /// Leaves out the variables that `nlp` fixes, and the rows that it does not bound.
    /// `None` if a derivative that matters is undefined.
    pub fn linear(sample: &Sample, nlp: &Nlp) -> Option<Model> {
        let m = nlp.row_lower.len();
        let mut gradients = Matrix::default();
        for i in 0..=m {
            if i == m || nlp.row_lower[i].is_finite() || nlp.row_upper[i].is_finite() {
                let entries = sample.gradient(i).filter(|&(j, slope)| slope != 0.0 && nlp.lower[j] != nlp.upper[j]);
                entries.for_each(|(j, slope)| gradients.push(j, slope));
            }
            gradients.end_row();
        }
        let mut hessian = Matrix::default();
        sample.x.iter().for_each(|_| hessian.end_row());
        let is_defined = gradients.values.iter().all(|slope| slope.is_finite());
        is_defined.then(|| Model { gradients, hessian, degrees: vec![Degree::Linear; m + 1] })
    }

    /// Adds `½ dᵀ H d`, over the variables that can move in `nlp`, to the objective.
    pub fn with_curvature(mut self, hessian: &Matrix, nlp: &Nlp) -> Model {
        let moves = |j: usize| nlp.lower[j] != nlp.upper[j];
        self.hessian = Matrix::default();
        for i in 0..hessian.order() {
            let entries = hessian.row(i).filter(|&(j, value)| value != 0.0 && moves(i) && moves(j));
            entries.for_each(|(j, value)| self.hessian.push(j, value));
            self.hessian.end_row();
        }
        let objective = self.degrees.len() - 1;
        self.degrees[objective] = Degree::Quadratic;
        self.spread_objective();
        self
    }

    /// Replaces the objective by `½ |d|²`.
    pub fn with_least_norm(mut self, nlp: &Nlp) -> Model {
        let objective = self.gradients.pattern.range(self.degrees.len() - 1);
        self.gradients.values[objective].fill(0.0);
        let mut identity = Matrix::default();
        for j in 0..nlp.lower.len() {
            identity.push(j, 1.0);
            identity.end_row();
        }
        self.with_curvature(&identity, nlp)
    }

    /// Gives the objective's gradient an entry for every variable.
    fn spread_objective(&mut self) {
        let objective = self.degrees.len() - 1;
        let mut dense = vec![0.0; self.hessian.order()];
        self.gradients.row(objective).for_each(|(j, slope)| dense[j] = slope);
        let Matrix { pattern, values } = &mut self.gradients;
        pattern.starts.pop();
        pattern.columns.truncate(pattern.starts[objective]);
        values.truncate(pattern.starts[objective]);
        pattern.push_row(0..dense.len() as u32);
        values.extend(dense);
    }

    fn curvature_terms<'a>(&'a self, d: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
        let term = move |i: usize, j: usize, value: f64| value * d[i] * d[j] * if i == j { 0.5 } else { 1.0 };
        (0..d.len()).flat_map(move |i| self.hessian.row(i).map(move |(j, value)| term(i, j, value)))
    }
}

impl Functions for Model {
    fn degrees(&self) -> &[Degree] {
        &self.degrees
    }

    fn jacobian_pattern(&self) -> &Pattern {
        &self.gradients.pattern
    }

    fn hessian_pattern(&self) -> &Pattern {
        &self.hessian.pattern
    }

    fn evaluate(&self, d: &[f64], rows: &mut [f64]) {
        rows.iter_mut().enumerate().for_each(|(i, row)| *row = self.gradients.row_times(i, d));
        rows[self.degrees.len() - 1] += self.curvature_terms(d).sum::<f64>();
    }

    fn jacobian(&self, d: &[f64], values: &mut [f64]) {
        values.copy_from_slice(&self.gradients.values);
        let gradient = &mut values[self.gradients.pattern.range(self.degrees.len() - 1)];
        for i in 0..d.len() {
            for (j, value) in self.hessian.row(i) {
                gradient[i] += value * d[j];
                gradient[j] += if i == j { 0.0 } else { value * d[i] };
            }
        }
    }

    fn hessian(&self, _: &[f64], weights: &[f64], values: &mut [f64]) {
        let weight = weights[self.degrees.len() - 1];
        values.iter_mut().zip(&self.hessian.values).for_each(|(value, entry)| *value = weight * entry);
    }

    fn term_sizes(&self, d: &[f64], sizes: &mut [f64]) {
        for (i, size) in sizes.iter_mut().enumerate() {
            *size = self.gradients.row(i).map(|(j, slope)| (slope * d[j]).abs()).sum();
        }
        sizes[self.degrees.len() - 1] += self.curvature_terms(d).map(f64::abs).sum::<f64>();
    }
}

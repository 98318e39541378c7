//! The linear rows of a programme, and its objective where that is a convex quadratic, as explicit data.

use crate::linalg::saddle::Form;
use crate::linalg::{Matrix, is_positive_semidefinite};
use crate::nlp::sample::Sample;
use crate::nlp::{Degree, Nlp};

/// `lower ≤ form · x ≤ upper`.
pub struct Row {
    /// Its number in the programme.
    pub index: usize,
    pub form: Form,
    pub lower: f64,
    pub upper: f64,
    /// The size of the constant that was moved into the bounds: the scale of their rounding error.
    pub constant: f64,
}

/// `½ xᵀ H x + cost · x`.
pub struct Objective {
    /// The lower triangle.
    pub hessian: Matrix,
    pub cost: Vec<f64>,
}

pub fn linear_rows(nlp: &Nlp) -> Vec<Row> {
    let origin = Sample::new(nlp, &vec![0.0; nlp.lower.len()]);
    let row = |index: usize| {
        let form: Form = origin.gradient(index).filter(|entry| entry.1 != 0.0).collect();
        let constant = origin.rows[index];
        let (lower, upper) = (nlp.row_lower[index] - constant, nlp.row_upper[index] - constant);
        let is_defined = constant.is_finite() && form.iter().all(|entry| entry.1.is_finite());
        is_defined.then_some(Row { index, form, lower, upper, constant: constant.abs() })
    };
    (0..nlp.row_lower.len()).filter(|&i| nlp.functions.degrees()[i] <= Degree::Linear).filter_map(row).collect()
}

/// The objective, if the whole is a linear or a convex quadratic programme.
pub fn convex_objective(nlp: &Nlp) -> Option<Objective> {
    let (&degree, rows) = nlp.functions.degrees().split_last()?;
    if degree > Degree::Quadratic || rows.iter().any(|&degree| degree > Degree::Linear) {
        return None;
    }
    let origin = Sample::new(nlp, &vec![0.0; nlp.lower.len()]);
    let zeros = vec![0.0; rows.len()];
    let objective = Objective { hessian: origin.hessian(&zeros), cost: origin.lagrangian_gradient(&zeros).0 };
    (origin.is_defined() && is_positive_semidefinite(&objective.hessian)).then_some(objective)
}

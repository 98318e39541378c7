//! The Jacobian of a problem at a point, and the linear systems made from it. Intermediates end here: every
//! vector that goes in or comes out has one entry per variable.

use super::Mcp;
use crate::linalg::{Factor, Matrix, Solver};

/// How far inside the bounds, relative to the variable, slopes are taken that are not finite at the point itself.
const NUDGE: f64 = 1e-8;

/// One row of a Newton system.
#[derive(Clone, Copy, Debug)]
pub enum Row {
    /// `d_i` has this value.
    Fixed(f64),
    /// `(J d)_i + shift · d_i = rhs`.
    Equation { shift: f64, rhs: f64 },
}

/// The function `own · d_i + slope · (J d)_i + value` of a step `d`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Linear {
    pub value: f64,
    pub own: f64,
    pub slope: f64,
}

/// A Newton system in the unknowns that are `kept`. `step` holds the values of the others.
struct Reduced {
    matrix: Matrix,
    rhs: Vec<f64>,
    kept: Vec<usize>,
    step: Vec<f64>,
}

/// The factors of a Jacobian with a shifted diagonal.
pub struct Shifted {
    factor: Factor,
    order: usize,
}

impl Shifted {
    pub fn solve(&self, mut rhs: Vec<f64>) -> Option<Vec<f64>> {
        let variables = rhs.len();
        rhs.resize(self.order, 0.0);
        let mut step = self.factor.solve(&rhs)?;
        step.truncate(variables);
        Some(step)
    }
}

pub struct Jacobian {
    /// Of order `n + m`, with finite values.
    pub matrix: Matrix,
    variables: usize,
    constant: bool,
}

impl Jacobian {
    /// Holds zeros until the first [`update`](Self::update).
    pub fn new(problem: &dyn Mcp) -> Jacobian {
        let pattern = problem.pattern().clone();
        let values = vec![0.0; pattern.entries()];
        Jacobian { matrix: Matrix { pattern, values }, variables: problem.lower().len(), constant: false }
    }

    /// Moves to `x`. An entry that is not finite there is taken from a point just inside the bounds, or else is zero.
    pub fn update(&mut self, problem: &mut dyn Mcp, x: &[f64]) {
        if self.constant {
            return;
        }
        self.constant = problem.is_affine();
        let values = &mut self.matrix.values;
        problem.jacobian(x, values);
        if values.iter().all(|value| value.is_finite()) {
            return;
        }
        let nudged = |((&x, &lower), &upper): ((&f64, &f64), &f64)| {
            let distance = (NUDGE * x.abs().max(1.0)).min(0.25 * (upper - lower));
            if x + distance < upper { x + distance } else { x - distance }
        };
        let inside: Vec<f64> = x.iter().zip(problem.lower()).zip(problem.upper()).map(nudged).collect();
        let mut nearby = vec![0.0; values.len()];
        problem.jacobian(&inside, &mut nearby);
        for (value, nearby) in values.iter_mut().zip(nearby).filter(|(value, _)| !value.is_finite()) {
            *value = if nearby.is_finite() { nearby } else { 0.0 };
        }
    }

    pub fn has_intermediates(&self) -> bool {
        self.matrix.order() > self.variables
    }

    /// J d.
    pub fn times(&self, d: &[f64]) -> Vec<f64> {
        let mut full = d.to_vec();
        full.resize(self.matrix.order(), 0.0);
        for k in self.variables..full.len() {
            full[k] = self.matrix.row_times(k, &full);
        }
        (0..self.variables).map(|i| self.matrix.row_times(i, &full)).collect()
    }

    /// Jᵀ v.
    pub fn transpose_times(&self, v: &[f64]) -> Vec<f64> {
        let mut full = vec![0.0; self.matrix.order()];
        for (i, &v) in v.iter().enumerate().filter(|(_, v)| **v != 0.0) {
            self.matrix.row(i).for_each(|(j, value)| full[j] += value * v);
        }
        for k in (self.variables..full.len()).rev() {
            let adjoint = full[k];
            self.matrix.row(k).for_each(|(j, value)| full[j] += value * adjoint);
        }
        full.truncate(self.variables);
        full
    }

    /// `units` for the variables, followed by those that they imply for the intermediates.
    fn all_units(&self, units: &[f64]) -> Vec<f64> {
        let mut all = units.to_vec();
        all.resize(self.matrix.order(), 0.0);
        for k in self.variables..all.len() {
            all[k] = self.row_size(k, &all);
        }
        all
    }

    fn row_size(&self, row: usize, units: &[f64]) -> f64 {
        self.matrix.row(row).fold(0.0, |size, (j, value)| (value * units[j]).abs().max(size))
    }

    /// For each row of F, about the most that it changes when one variable moves by its unit.
    pub fn row_sizes(&self, units: &[f64]) -> Vec<f64> {
        let units = self.all_units(units);
        (0..self.variables).map(|i| self.row_size(i, &units)).collect()
    }

    /// Solves a Newton system, of which only the rows that are equations are factored.
    pub fn solve(&self, solver: &mut Solver, rows: &[Row]) -> Option<Vec<f64>> {
        let Reduced { matrix, rhs, kept, mut step } = self.reduce(rows);
        let solution = solver.factor(matrix)?.solve(&rhs)?;
        kept.iter().zip(solution).for_each(|(&i, value)| step[i] = value);
        step.truncate(self.variables);
        Some(step)
    }

    /// Factors `J + diag(shifts)`, for several right-hand sides.
    pub fn shifted(&self, solver: &mut Solver, shifts: impl Iterator<Item = f64>) -> Option<Shifted> {
        let rows: Vec<Row> = shifts.map(|shift| Row::Equation { shift, rhs: 0.0 }).collect();
        Some(Shifted { factor: solver.factor(self.reduce(&rows).matrix)?, order: self.matrix.order() })
    }

    fn reduce(&self, rows: &[Row]) -> Reduced {
        const FIXED: u32 = u32::MAX;
        let order = self.matrix.order();
        let row = |i: usize| rows.get(i).copied().unwrap_or(Row::Equation { shift: 0.0, rhs: 0.0 });
        let (mut step, mut place, mut kept) = (vec![0.0; order], vec![FIXED; order], Vec::new());
        for i in 0..order {
            if let Row::Fixed(value) = row(i) {
                step[i] = value;
            } else {
                place[i] = kept.len() as u32;
                kept.push(i);
            }
        }
        let (mut reduced, mut right) = (Matrix::default(), Vec::with_capacity(kept.len()));
        for (at, &i) in kept.iter().enumerate() {
            let Row::Equation { mut shift, mut rhs } = row(i) else { continue };
            for (j, mut value) in self.matrix.row(i) {
                if j > i && shift != 0.0 {
                    reduced.push(at, std::mem::take(&mut shift));
                } else if j == i {
                    value += std::mem::take(&mut shift);
                }
                if place[j] == FIXED {
                    rhs -= value * step[j];
                } else if value != 0.0 {
                    reduced.push(place[j] as usize, value);
                }
            }
            if shift != 0.0 {
                reduced.push(at, shift);
            }
            reduced.end_row();
            right.push(rhs);
        }
        Reduced { matrix: reduced, rhs: right, kept, step }
    }

    /// Minimises `Σ rows_i(d)² + damping² Σ (d_j / units_j)²`. A variable whose unit is zero does not move.
    ///
    /// The augmented system `[δI A; Aᵀ −δI]` is as sparse as the Jacobian, and has the square root of the condition
    /// number of the normal equations. The intermediates' rows are constraints in it, so they have no δ.
    pub fn least_squares(&self, solver: &mut Solver, rows: &[Linear], units: &[f64], damping: f64) -> Option<Vec<f64>> {
        let (n, order) = (self.variables, self.matrix.order());
        let units = self.all_units(units);
        let mut a = Matrix::default();
        for i in 0..order {
            let (mut own, slope) = match rows.get(i) {
                Some(row) => (row.own * units[i], row.slope),
                None if units[i] > 0.0 => (0.0, 1.0 / units[i]),
                None => (1.0, 0.0),
            };
            for (j, value) in self.matrix.row(i) {
                let mut value = slope * value * units[j];
                if j > i && own != 0.0 {
                    a.push(i, std::mem::take(&mut own));
                } else if j == i {
                    value += std::mem::take(&mut own);
                }
                if value != 0.0 {
                    a.push(j, value);
                }
            }
            if own != 0.0 {
                a.push(i, own);
            }
            a.end_row();
        }
        let transpose = a.transpose();
        let mut system = Matrix::default();
        for i in 0..order {
            if i < n {
                system.push(i, damping);
            }
            a.row(i).for_each(|(j, value)| system.push(order + j, value));
            system.end_row();
        }
        for j in 0..order {
            transpose.row(j).for_each(|(i, value)| system.push(i, value));
            if j < n {
                system.push(order + j, -damping);
            }
            system.end_row();
        }
        let mut rhs: Vec<f64> = rows.iter().map(|row| -row.value).collect();
        rhs.resize(2 * order, 0.0);
        let solution = solver.factor(system)?.solve(&rhs)?;
        Some(solution[order..order + n].iter().zip(&units).map(|(d, unit)| d * unit).collect())
    }
}

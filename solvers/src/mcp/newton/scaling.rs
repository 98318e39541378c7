//! Units for the variables and the rows, so that an NCP function compares like with like.

use super::run::{Point, Run};

/// Units are renewed once a row's has changed by this factor.
const STALE: f64 = 30.0;
/// The least unit of a variable under [`Scaling::Relative`], as a share of the mean size of the variables.
const LEAST_UNIT: f64 = 1e-3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scaling {
    /// The model's own units.
    None,
    /// Each row is divided by its largest slope.
    Rows,
    /// The same, after each variable is divided by its size.
    Relative,
}

#[derive(Clone, Debug)]
pub struct Units {
    pub variable: Vec<f64>,
    pub row: Vec<f64>,
}

impl Units {
    pub fn at(run: &mut Run, point: &Point, scaling: Scaling) -> Units {
        let n = point.x.len();
        let mut variable = vec![1.0; n];
        if scaling == Scaling::None {
            return Units { row: variable.clone(), variable };
        }
        let least = LEAST_UNIT * point.x.iter().map(|x| x.abs()).sum::<f64>() / n as f64;
        if scaling == Scaling::Relative && least.is_normal() {
            variable.iter_mut().zip(&point.x).for_each(|(unit, x)| *unit = x.abs().max(least));
        }
        run.linearise(point);
        let mut row = run.jacobian.row_sizes(&variable);
        for (size, f) in row.iter_mut().zip(&point.f) {
            // A row that is flat here says nothing about its units, and must not swamp the others.
            *size = if size.is_normal() { size.max(f64::EPSILON.sqrt() * f.abs()) } else { f.abs().max(1.0) };
        }
        Units { variable, row }
    }

    pub fn differ_much(&self, other: &Units) -> bool {
        let far = |a: &[f64], b: &[f64]| a.iter().zip(b).any(|(a, b)| a.max(*b) > STALE * a.min(*b));
        far(&self.row, &other.row) || far(&self.variable, &other.variable)
    }

    /// The slope of row `i` in its own variable that is 1 in these units.
    pub fn slope(&self, i: usize) -> f64 {
        self.row[i] / self.variable[i]
    }
}

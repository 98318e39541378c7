//! The choice of a factorisation from the structure of a matrix, and iterative refinement.

use std::rc::Rc;

use faer::sparse::linalg::cholesky::SymbolicCholesky;
use faer::sparse::linalg::lu::SymbolicLu;

use super::bicgstab::Bicgstab;
use super::border::Bordered;
use super::dense::DenseLu;
use super::elimination::{Block, Eliminated};
use super::sparse::{Analysis, Cholesky, SparseLu};
use super::{Inverse, Matrix, max_norm};

/// Up to this order a dense LU is faster than any sparse analysis.
const DENSE_ORDER: usize = 100;
/// A matrix with one entry in this many fills in almost completely.
const DENSE_SHARE: usize = 12;
/// Pivot thresholds for the first diagonal block and for later ones, in which growth would compound.
const FIRST_THRESHOLD: f64 = 1e-6;
const LATER_THRESHOLD: f64 = 1e-2;
/// A sparse LU reserves a dense block as wide as its longest row. Beyond this, that takes gigabytes and minutes.
const LONGEST_ROW: usize = 10_000;
const MAX_REFINEMENTS: usize = 4;
/// Relative residuals: refinement stops at the first, and a solution above the second is refused.
const ACCURATE: f64 = 1e-12;
const USABLE: f64 = 1e-5;

/// How linear systems are solved.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Method {
    #[default]
    Direct,
    Bicgstab,
}

/// Factors one matrix after another, and reuses the symbolic analysis when a pattern repeats.
#[derive(Default)]
pub struct Solver {
    method: Method,
    cholesky: Analysis<SymbolicCholesky<u32>>,
    lu: Analysis<SymbolicLu<u32>>,
}

impl Solver {
    pub fn new(method: Method) -> Solver {
        Solver { method, ..Solver::default() }
    }

    /// `None` if the matrix is plainly singular or not finite. One that is nearly singular fails in [`Factor::solve`].
    pub fn factor(&mut self, matrix: Matrix) -> Option<Factor> {
        let weights = matrix.row_weights()?;
        let matrix = Rc::new(matrix);
        let inverse = self.invert(&matrix, FIRST_THRESHOLD)?;
        Some(Factor { matrix, weights, inverse })
    }

    fn invert(&mut self, matrix: &Rc<Matrix>, threshold: f64) -> Option<Box<dyn Inverse>> {
        let n = matrix.order();
        let direct = self.method == Method::Direct;
        if direct && (n <= DENSE_ORDER || matrix.values.len() * DENSE_SHARE >= n * n) {
            return Some(Box::new(DenseLu::new(matrix)?));
        }
        if direct
            && matrix.is_symmetric()
            && let Some(cholesky) = Cholesky::new(matrix, &mut self.cholesky)
            && (cholesky.definite || is_stable(matrix, &cholesky))
        {
            return Some(Box::new(cholesky));
        }
        if n > DENSE_ORDER
            && let Some(block) = Block::find(matrix, threshold)
        {
            let rest = self.invert(&Rc::new(block.schur_complement()), LATER_THRESHOLD)?;
            return Some(Box::new(Eliminated { block, rest }));
        }
        if !direct {
            return Some(Box::new(Bicgstab::new(matrix)?));
        }
        let mut lu = |matrix: &Matrix| {
            if is_hopeless(matrix) {
                return None;
            }
            Some(Box::new(SparseLu::new(matrix, &mut self.lu)?) as Box<dyn Inverse>)
        };
        match Bordered::new(matrix, &mut lu) {
            Some(bordered) if is_hopeless(matrix) || is_stable(matrix, &bordered) => Some(Box::new(bordered)),
            _ => lu(matrix),
        }
    }
}

fn is_hopeless(matrix: &Matrix) -> bool {
    (0..matrix.order()).any(|i| matrix.pattern.range(i).len() > LONGEST_ROW)
}

/// Whether a factorisation that did not pivot solves a trial system.
fn is_stable(matrix: &Matrix, inverse: &dyn Inverse) -> bool {
    let planted: Vec<f64> = (0..matrix.order()).map(|i| 1.0 + (i % 7) as f64 / 7.0).collect();
    let rhs: Vec<f64> = (0..matrix.order()).map(|i| matrix.row_times(i, &planted)).collect();
    matrix.row_weights().is_some_and(|weights| refine(matrix, &weights, inverse, &rhs).1 <= ACCURATE)
}

/// A solution, and its residual on the equilibrated rows relative to the right-hand side.
fn refine(matrix: &Matrix, weights: &[f64], inverse: &dyn Inverse, rhs: &[f64]) -> (Vec<f64>, f64) {
    let size = |v: &[f64]| max_norm(&v.iter().zip(weights).map(|(v, weight)| v * weight).collect::<Vec<_>>());
    let scale = size(rhs);
    let mut x = vec![0.0; rhs.len()];
    if scale == 0.0 {
        return (x, 0.0);
    }
    let (mut residual, mut error) = (rhs.to_vec(), f64::INFINITY);
    for _ in 0..=MAX_REFINEMENTS {
        inverse.apply(&mut residual);
        let next: Vec<f64> = x.iter().zip(&residual).map(|(x, correction)| x + correction).collect();
        residual.iter_mut().enumerate().for_each(|(i, r)| *r = rhs[i] - matrix.row_times(i, &next));
        let next_error = size(&residual) / scale;
        let improving = next_error < 0.5 * error;
        if next_error < error {
            (x, error) = (next, next_error);
        }
        if !improving || error <= ACCURATE {
            break;
        }
    }
    (x, error)
}

/// A matrix that is ready for solves.
pub struct Factor {
    matrix: Rc<Matrix>,
    weights: Vec<f64>,
    inverse: Box<dyn Inverse>,
}

impl Factor {
    /// `None` if no accurate solution is found.
    pub fn solve(&self, rhs: &[f64]) -> Option<Vec<f64>> {
        let (x, error) = refine(&self.matrix, &self.weights, &*self.inverse, rhs);
        (error <= USABLE).then_some(x)
    }
}

//! Elimination of a diagonal block: unknowns that are not coupled to each other and cause little fill.

use std::rc::Rc;

use super::{Inverse, Matrix, max_norm};

/// The most entries that one pivot may update. Anything dearer is better left to a fill-reducing ordering.
const MAX_UPDATES: usize = 12;
/// A block is worth a pass over the matrix if it holds at least one unknown in this many.
const MIN_SHARE: usize = 5;
const ELIMINATED: u32 = u32::MAX;

/// A choice of pivots.
pub struct Block {
    matrix: Rc<Matrix>,
    /// Each unknown's place in the Schur complement.
    place: Vec<u32>,
    /// The reciprocal of the diagonal for a pivot, and zero for the others.
    reciprocal: Vec<f64>,
    kept: Vec<usize>,
}

impl Block {
    /// Chooses pivots that are at least `threshold` times the largest entry of their row.
    pub fn find(matrix: &Rc<Matrix>, threshold: f64) -> Option<Block> {
        let n = matrix.order();
        let counts = matrix.column_counts();
        let mut reciprocal = vec![0.0; n];
        let mut coupled = vec![false; n];
        let (mut place, mut kept) = (vec![ELIMINATED; n], Vec::new());
        for i in 0..n {
            let range = matrix.pattern.range(i);
            let cheap = range.len().saturating_sub(1) * counts[i].saturating_sub(1) <= MAX_UPDATES;
            let diagonal = if cheap && !coupled[i] { matrix.get(i, i) } else { 0.0 };
            if diagonal.is_normal()
                && diagonal.abs() >= threshold * max_norm(&matrix.values[range])
                && matrix.row(i).all(|(j, _)| reciprocal[j] == 0.0)
            {
                reciprocal[i] = 1.0 / diagonal;
                matrix.row(i).for_each(|(j, _)| coupled[j] = true);
            } else {
                place[i] = kept.len() as u32;
                kept.push(i);
            }
        }
        ((n - kept.len()) * MIN_SHARE >= n).then(|| Block { matrix: matrix.clone(), place, reciprocal, kept })
    }

    pub fn schur_complement(&self) -> Matrix {
        let mut schur = Matrix::default();
        let mut sums = vec![0.0; self.kept.len()];
        let mut seen_in = vec![usize::MAX; self.kept.len()];
        let mut columns = Vec::new();
        for &i in &self.kept {
            let mut add = |j: usize, value: f64| {
                let at = self.place[j] as usize;
                if seen_in[at] != i {
                    seen_in[at] = i;
                    columns.push(at);
                }
                sums[at] += value;
            };
            for (j, value) in self.matrix.row(i) {
                if self.place[j] == ELIMINATED {
                    let multiplier = value * self.reciprocal[j];
                    self.matrix.row(j).filter(|&(k, _)| k != j).for_each(|(k, other)| add(k, -multiplier * other));
                } else {
                    add(j, value);
                }
            }
            columns.sort_unstable();
            for at in columns.drain(..) {
                schur.push(at, std::mem::take(&mut sums[at]));
            }
            schur.end_row();
        }
        schur
    }
}

/// A block with the inverse of its Schur complement.
pub struct Eliminated {
    pub block: Block,
    pub rest: Box<dyn Inverse>,
}

impl Inverse for Eliminated {
    fn apply(&self, x: &mut [f64]) {
        let Block { matrix, place, reciprocal, kept } = &self.block;
        let mut work: Vec<f64> = x.iter().zip(reciprocal).map(|(x, r)| x * r).collect();
        let mut rest: Vec<f64> = kept.iter().map(|&i| x[i] - matrix.row_times(i, &work)).collect();
        self.rest.apply(&mut rest);
        work.fill(0.0);
        kept.iter().zip(rest).for_each(|(&i, value)| work[i] = value);
        for (i, x) in x.iter_mut().enumerate() {
            *x = if place[i] == ELIMINATED { (*x - matrix.row_times(i, &work)) * reciprocal[i] } else { work[i] };
        }
    }
}

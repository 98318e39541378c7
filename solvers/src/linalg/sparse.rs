//! faer's sparse Cholesky, LDLᵀ and LU. The symbolic analysis is kept while the pattern stays the same.

use std::sync::Arc;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::{
    LdltRef, LltRef, SymbolicCholesky, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::linalg::lu::{LuRef, LuSymbolicParams, NumericLu, SymbolicLu, factorize_symbolic_lu};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par, Side};

use super::{Inverse, Matrix, Pattern};

/// The last symbolic analysis, with the pattern that it is for.
pub struct Analysis<T>(Option<(Pattern, Arc<T>)>);

impl<T> Default for Analysis<T> {
    fn default() -> Self {
        Analysis(None)
    }
}

impl<T> Analysis<T> {
    fn of(&mut self, pattern: &Pattern, analyse: impl FnOnce() -> Option<T>) -> Option<Arc<T>> {
        if self.0.as_ref().is_none_or(|(known, _)| known != pattern) {
            self.0 = Some((pattern.clone(), Arc::new(analyse()?)));
        }
        self.0.as_ref().map(|(_, symbolic)| symbolic.clone())
    }
}

fn narrow_starts(pattern: &Pattern) -> Option<Vec<u32>> {
    pattern.starts.iter().map(|&start| i32::try_from(start).ok().map(|start| start as u32)).collect()
}

/// The rows of `matrix` as the columns of a faer matrix.
fn as_columns<'a>(matrix: &'a Matrix, starts: &'a [u32]) -> SparseColMatRef<'a, u32, f64> {
    let n = matrix.order();
    SparseColMatRef::new(
        SymbolicSparseColMatRef::new_checked(n, n, starts, None, &matrix.pattern.columns),
        &matrix.values,
    )
}

/// LLᵀ of a positive definite matrix, or LDLᵀ without pivoting of another symmetric one.
pub struct Cholesky {
    symbolic: Arc<SymbolicCholesky<u32>>,
    values: Vec<f64>,
    /// Only then is the factorisation known to be stable.
    pub definite: bool,
}

impl Cholesky {
    pub fn new(matrix: &Matrix, analysis: &mut Analysis<SymbolicCholesky<u32>>) -> Option<Cholesky> {
        let diagonal: Vec<f64> = (0..matrix.order()).map(|i| matrix.get(i, i)).collect();
        if diagonal.contains(&0.0) {
            return None;
        }
        let starts = narrow_starts(&matrix.pattern)?;
        let a = as_columns(matrix, &starts);
        let symbolic = analysis.of(&matrix.pattern, || {
            factorize_symbolic_cholesky(a.symbolic(), Side::Upper, SymmetricOrdering::Amd, Default::default()).ok()
        })?;
        let mut values = Vec::new();
        values.try_reserve_exact(symbolic.len_val()).ok()?;
        values.resize(symbolic.len_val(), 0.0);
        let size = symbolic.factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default());
        let size = size.or(symbolic.factorize_numeric_ldlt_scratch::<f64>(Par::Seq, Default::default()));
        let mut scratch = MemBuffer::try_new(size).ok()?;
        let stack = MemStack::new(&mut scratch);
        let (side, par) = (Side::Upper, Par::Seq);
        let definite = diagonal.iter().all(|&d| d > 0.0)
            && symbolic
                .factorize_numeric_llt(&mut values, a, side, Default::default(), par, stack, Default::default())
                .is_ok();
        if !definite {
            symbolic
                .factorize_numeric_ldlt(&mut values, a, side, Default::default(), par, stack, Default::default())
                .ok()?;
        }
        Some(Cholesky { symbolic, values, definite })
    }
}

impl Inverse for Cholesky {
    fn apply(&self, x: &mut [f64]) {
        let n = x.len();
        let mut scratch = MemBuffer::new(self.symbolic.solve_in_place_scratch::<f64>(1, Par::Seq));
        let (column, stack) = (MatMut::from_column_major_slice_mut(x, n, 1), MemStack::new(&mut scratch));
        if self.definite {
            LltRef::new(&self.symbolic, &self.values).solve_in_place_with_conj(Conj::No, column, Par::Seq, stack);
        } else {
            LdltRef::new(&self.symbolic, &self.values).solve_in_place_with_conj(Conj::No, column, Par::Seq, stack);
        }
    }
}

/// LU with partial pivoting on equilibrated rows.
pub struct SparseLu {
    symbolic: Arc<SymbolicLu<u32>>,
    numeric: NumericLu<u32, f64>,
    weights: Vec<f64>,
}

impl SparseLu {
    pub fn new(matrix: &Matrix, analysis: &mut Analysis<SymbolicLu<u32>>) -> Option<SparseLu> {
        let weights = matrix.row_weights()?;
        let mut columns = matrix.transpose();
        for (value, &i) in columns.values.iter_mut().zip(&columns.pattern.columns) {
            *value *= weights[i as usize];
        }
        let starts = narrow_starts(&columns.pattern)?;
        if starts.windows(2).any(|pair| pair[0] == pair[1]) {
            return None;
        }
        let a = as_columns(&columns, &starts);
        // Long columns go last without being ordered, which would take quadratic time.
        let mut params = LuSymbolicParams::default();
        params.colamd_params.dense_col = (10.0 / (matrix.order() as f64).sqrt()).min(0.5);
        let symbolic = analysis.of(&matrix.pattern, || factorize_symbolic_lu(a.symbolic(), params).ok())?;
        let mut numeric = NumericLu::new();
        let mut scratch =
            MemBuffer::try_new(symbolic.factorize_numeric_lu_scratch::<f64>(Par::Seq, Default::default())).ok()?;
        symbolic
            .factorize_numeric_lu(&mut numeric, a, Par::Seq, MemStack::new(&mut scratch), Default::default())
            .ok()?;
        Some(SparseLu { symbolic, numeric, weights })
    }
}

impl Inverse for SparseLu {
    fn apply(&self, x: &mut [f64]) {
        let n = x.len();
        x.iter_mut().zip(&self.weights).for_each(|(x, weight)| *x *= weight);
        let mut scratch = MemBuffer::new(self.symbolic.solve_in_place_scratch::<f64>(1, Par::Seq));
        let (column, stack) = (MatMut::from_column_major_slice_mut(x, n, 1), MemStack::new(&mut scratch));
        LuRef::new_unchecked(&self.symbolic, &self.numeric).solve_in_place_with_conj(Conj::No, column, Par::Seq, stack);
    }
}

//! Each structure that the linear solver treats in its own way.

use mdl_solvers::linalg::{Matrix, Method, Solver};

const ORDER: usize = 2000;

/// A band of half-width 3, with `entry` in it and in the rows and columns that are `dense`.
fn banded(dense: &[usize], entry: impl Fn(usize, usize) -> f64) -> Matrix {
    let mut matrix = Matrix::default();
    for i in 0..ORDER {
        let columns = (0..ORDER).filter(|j| i.abs_diff(*j) <= 3 || dense.contains(&i) || dense.contains(j));
        columns.for_each(|j| matrix.push(j, entry(i, j)));
        matrix.end_row();
    }
    matrix
}

#[test]
fn planted_solutions_are_recovered() {
    let uneven = |i: usize, j: usize| if i == j { 9.0 } else { ((3 * i + 5 * j) as f64).sin() };
    let matrices = [
        banded(&[], |i, j| if i == j { 7.0 } else { -1.0 }),
        banded(&[], |i, j| if i == j { [7.0, -7.0][i % 2] } else { 1.0 }),
        banded(&[], |i, j| if i == j { 1e-30 } else { [1.0, 9.0][usize::from(i ^ 1 == j)] }),
        banded(&[], uneven),
        banded(&[5, 700], uneven),
    ];
    let planted: Vec<f64> = (0..ORDER).map(|i| (i as f64).cos()).collect();
    for method in [Method::Direct, Method::Bicgstab] {
        let mut solver = Solver::new(method);
        for (k, matrix) in matrices.iter().enumerate().filter(|&(k, _)| method == Method::Direct || k != 2) {
            let rhs: Vec<f64> = (0..ORDER).map(|i| matrix.row_times(i, &planted)).collect();
            let x = solver.factor(matrix.clone()).and_then(|factor| factor.solve(&rhs)).expect("a solution");
            assert!(x.iter().zip(&planted).all(|(a, b)| (a - b).abs() < 1e-8), "{method:?}, matrix {k}");
        }
    }
}

#[test]
fn an_inconsistent_system_is_refused() {
    let matrix = banded(&[], |i, j| if i < 2 { f64::from(j < 2) } else { [1.0, 8.0][usize::from(i == j)] });
    let rhs: Vec<f64> = (0..ORDER).map(|i| i as f64).collect();
    assert!(Solver::new(Method::Direct).factor(matrix).and_then(|factor| factor.solve(&rhs)).is_none());
}

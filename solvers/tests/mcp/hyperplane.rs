//! The hyperplane projection method.

use mdl_solvers::control::Control;
use mdl_solvers::mcp::Ending;
use mdl_solvers::mcp::hyperplane::{Variant, solve, solve_with};

use crate::problems::{Affine, INFINITY, Random, Small, matrix, monotone};

#[test]
fn both_variants_find_planted_solutions() {
    for (seed, variant) in (0..20).zip([Variant::Unit, Variant::Adaptive].into_iter().cycle()) {
        let mut random = Random(seed);
        let entries = monotone(12, 0.5, 1.0, &mut random);
        let (mut problem, planted) = Affine::planted(matrix(12, entries), 12, &mut random);
        let outcome = solve_with(variant, &mut problem, &[0.0; 12], 1e-8, &Control::default());
        assert_eq!(outcome.ending, Ending::Converged, "seed {seed}");
        assert!(outcome.x.iter().zip(planted).all(|(x, planted)| (x - planted).abs() < 1e-6), "seed {seed}");
    }
}

#[test]
fn a_rotation_is_solved() {
    let mut problem =
        Small::new(&[-INFINITY; 2], |x| (vec![vec![x[1], -1.0], vec![2.0, -x[0]]], vec![0.0, 1.0, -1.0, 0.0]));
    let outcome = solve(&mut problem, &[9.0, 9.0], 1e-8, &Control::default());
    assert_eq!(outcome.ending, Ending::Converged);
    assert!((outcome.x[0] - 2.0).abs() < 1e-7 && (outcome.x[1] - 1.0).abs() < 1e-7);
}

#[test]
fn a_problem_without_a_solution_ends() {
    let mut problem = Small::new(&[0.0], |x| (vec![vec![x[0].sin(), -2.0]], vec![x[0].cos()]));
    assert_eq!(solve(&mut problem, &[0.0], 1e-8, &Control::default()).ending, Ending::Stalled);
}

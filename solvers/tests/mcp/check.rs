use mdl_solvers::mcp::check::check;

use crate::problems::{INFINITY, Small};

const TOLERANCE: f64 = 1e-8;

#[test]
fn a_fading_function_is_refused() {
    let mut problem = Small::new(&[0.0], |x| (vec![vec![-(-x[0]).exp()]], vec![(-x[0]).exp()]));
    for x in [30.0, 300.0, 740.0, 1e9] {
        let verdict = check(&mut problem, &[x], TOLERANCE);
        assert!(verdict.within_tolerance && !verdict.accepted, "{verdict:?}");
    }
}

#[test]
fn a_row_in_tiny_units_is_judged_by_its_step() {
    let mut problem = Small::new(&[0.0, 0.0], |x| {
        (vec![vec![1e-20 * x[0], -2e-20], vec![1e-20 * x[1], 1e-20]], vec![1e-20, 0.0, 0.0, 1e-20])
    });
    assert!(check(&mut problem, &[2.0 + 1e-9, 1e-9], TOLERANCE).accepted);
    assert!(!check(&mut problem, &[2.1, 0.0], TOLERANCE).accepted);
    assert!(!check(&mut problem, &[2.0, 0.1], TOLERANCE).accepted);
    assert!(!check(&mut problem, &[0.0, 0.0], TOLERANCE).accepted);
}

#[test]
fn a_point_near_a_line_of_solutions_is_accepted() {
    let mut problem = Small::new(&[-INFINITY; 2], |x| {
        (vec![vec![x[0], 3.0 * x[1], -1.0], vec![0.1 * x[0], 0.3 * x[1], -0.1 + 1e-12]], vec![1.0, 3.0, 0.1, 0.3])
    });
    let verdict = check(&mut problem, &[0.4 + 1e-9, 0.2], TOLERANCE);
    assert!(verdict.accepted && verdict.drift > 0.0, "{verdict:?}");
}

#[test]
fn an_infinite_slope_at_a_bound_does_no_harm() {
    let mut problem = Small::new(&[0.0, 0.0], |x| {
        let slope = 0.5 / x[0].sqrt();
        (vec![vec![x[0].sqrt(), 1.0], vec![x[0].sqrt(), x[1], -1.0]], vec![slope, 0.0, slope, 1.0])
    });
    assert!(check(&mut problem, &[0.0, 1.0 + 1e-9], TOLERANCE).accepted);
}

#[test]
fn rounding_is_allowed_for_and_an_undefined_function_is_not() {
    let mut problem = Small::new(&[0.0], |x| (vec![vec![1e12 * x[0].ln(), -1e12]], vec![1e12 / x[0]]));
    let verdict = check(&mut problem, &[1f64.exp() + 4e-15], TOLERANCE);
    assert!(verdict.accepted && verdict.residual > TOLERANCE, "{verdict:?}");
    assert!(!check(&mut problem, &[0.0], TOLERANCE).within_tolerance);
}

#[test]
fn a_function_that_is_flat_at_a_true_zero_is_accepted() {
    let mut problem =
        Small::new(&[0.0], |x| (vec![vec![(x[0] - 1.0).min(0.0).powi(3)]], vec![3.0 * (x[0] - 1.0).min(0.0).powi(2)]));
    assert!(check(&mut problem, &[1.0], TOLERANCE).accepted);
    assert!(check(&mut problem, &[5.0], TOLERANCE).accepted);
}

#[test]
fn a_huge_function_does_not_excuse_a_distance_from_the_bound() {
    let mut problem = Small::new(&[0.0], |x| (vec![vec![x[0].exp()]], vec![x[0].exp()]));
    assert!(!check(&mut problem, &[100.0], TOLERANCE).within_tolerance);
}

//! Whole solves.

use mdl_solvers::control::Control;
use mdl_solvers::nlp::interior::{self, Options};
use mdl_solvers::nlp::{Ending, Nlp, Outcome, Point};

use crate::polynomial::{FREE, INFINITY, POSITIVE, Polynomials};

fn solve(nlp: &Nlp, x: &[f64]) -> Outcome {
    interior::solve(nlp, &Point { x: x.to_vec(), ..Point::default() }, &Options::default(), &Control::default())
}

#[track_caller]
fn assert_minimum(nlp: &Nlp, start: &[f64], objective: f64) -> Point {
    let outcome = solve(nlp, start);
    assert_eq!(outcome.ending, Ending::Stationary, "{outcome:?}");
    assert!((nlp.objective(&outcome.point.x) - objective).abs() < 1e-7, "{outcome:?}");
    outcome.point
}

#[test]
fn hock_schittkowski_71_cold_warm_and_limited() {
    let rows = Polynomials::new(&[
        &[(1.0, [1; 4])],
        &[(1.0, [2, 0, 0, 0]), (1.0, [0, 2, 0, 0]), (1.0, [0, 0, 2, 0]), (1.0, [0, 0, 0, 2])],
        &[(1.0, [2, 0, 0, 1]), (1.0, [1, 1, 0, 1]), (1.0, [1, 0, 1, 1]), (1.0, [0, 0, 1, 0])],
    ]);
    let mut nlp = rows.nlp([(1.0, 5.0); 4], &[(25.0, INFINITY), (40.0, 40.0)]);
    let point = assert_minimum(&nlp, &[1.0, 5.0, 5.0, 1.0], 17.0140173);
    assert!(point.x[0] == 1.0 && point.duals[0] > 0.0 && point.reduced_costs[0] > 0.0);
    nlp.row_lower[0] = 25.1;
    let warm = interior::solve(&nlp, &point, &Options::default(), &Control::default());
    assert!(warm.ending == Ending::Stationary && warm.iterations < 8, "{warm:?}");
    let control = Control { iterations: Some(1), ..Control::default() };
    let limited = interior::solve(&nlp, &Point::default(), &Options::default(), &control);
    assert_eq!((limited.ending, limited.iterations), (Ending::Limit, 1));
}

#[test]
fn linear_programmes_end_exactly_or_with_a_proof() {
    let sum = [(1.0, [1, 0]), (1.0, [0, 1])];
    let rows = Polynomials::new(&[&sum, &[(0.3, [1, 0]), (0.3, [0, 1])], &[(1.0, [1, 0]), (2.0, [0, 1])]]);
    let point = assert_minimum(&rows.nlp([POSITIVE; 2], &[(1.0, INFINITY), (-INFINITY, 3.0)]), &[], 1.0);
    assert_eq!((point.x[1], point.duals[1]), (0.0, 0.0));
    assert_eq!(solve(&rows.nlp([FREE; 2], &[(1.0, INFINITY), (0.0, 0.2)]), &[]).ending, Ending::Infeasible);
    assert_eq!(solve(&rows.nlp([FREE; 2], &[(1.0, 1.0), (0.0, 3.0)]), &[]).ending, Ending::Unbounded);
    let trough = Polynomials::new(&[&[(1.0, [2, 0]), (-2.0, [1, 1]), (1.0, [0, 2]), (1.0, [1, 0])]]);
    assert_eq!(solve(&trough.nlp([FREE; 2], &[]), &[]).ending, Ending::Unbounded);
}

#[test]
fn only_linear_rows_prove_infeasibility() {
    let linear = Polynomials::new(&[&[(1.0, [1])], &[(1.0, [4])]]);
    assert_eq!(solve(&linear.nlp([POSITIVE], &[(-2.0, -1.0)]), &[1.0]).ending, Ending::Infeasible);
    let curved = Polynomials::new(&[&[(1.0, [2])], &[(1.0, [4])]]);
    assert_eq!(solve(&curved.nlp([FREE], &[(-2.0, -1.0)]), &[1.0]).ending, Ending::Stalled);
}

#[test]
fn maxima_and_saddles_are_left() {
    assert_minimum(&Polynomials::new(&[&[(-1.0, [2])]]).nlp([(-1.0, 1.0)], &[]), &[0.0], -1.0);
    let product = Polynomials::new(&[&[(1.0, [1, 1])]]);
    assert_minimum(&product.nlp([(-1.0, 1.0); 2], &[]), &[0.0; 2], -1.0);
    assert_eq!(solve(&product.nlp([FREE; 2], &[]), &[0.0; 2]).ending, Ending::Stalled);
}

#[test]
fn degenerate_shapes_are_solved() {
    assert_minimum(&Polynomials::new(&[&[(3.0, [])]]).nlp([], &[]), &[], 3.0);
    let constant = Polynomials::new(&[&[(1.0, [])], &[]]);
    assert_eq!(solve(&constant.nlp([], &[(2.0, 2.0)]), &[]).ending, Ending::Infeasible);
    let surplus = Polynomials::new(&[&[(1.0, [2, 0])], &[(1.0, [3, 0])], &[(1.0, [0, 0])], &[(1.0, [1, 1])]]);
    assert_minimum(&surplus.nlp([FREE, (3.0, 3.0)], &[(4.0, 4.0), (8.0, 8.0), (1.0, 1.0)]), &[1.0], 6.0);
    assert_minimum(&Polynomials::new(&[&[(1.0, [4])]]).nlp([FREE], &[]), &[1.0], 0.0);
    assert_minimum(&Polynomials::new(&[&[(1.0, [2]), (1.0, [-2])]]).nlp([FREE], &[]), &[0.0], 2.0);
}

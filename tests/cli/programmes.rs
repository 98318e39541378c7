//! Linear, quadratic and nonlinear programmes.

use crate::harness::{printed, solve, solved};

#[test]
fn an_lp_has_duals_and_reduced_costs_with_ampl_signs() {
    let model = "var x >= 0; var y >= 0; var z >= 0; var w := 1; fix w; maximize gain: 3 * x + 2 * y + z;
        hours: x + y + z + w <= 5; cap: 2 * x <= 6;";
    let run = solved(model);
    run.has("x", &[3.0]).has("y", &[1.0]).has_duals("hours", &[2.0]).has_duals("cap", &[0.5]);
    assert_eq!(run.status(), "optimal");
    assert_eq!(printed(&format!("{model} solve; printf '%g %g %g', z.rc, w.rc, gain;")), "-1 -2 11");
}

#[test]
fn optimal_needs_convexity() {
    let status = |objective: &str| {
        solved(&format!("var x >= -2, <= 3, := 1; var y >= 0, <= 1; minimize f: {objective};")).status()
    };
    assert_eq!(status("x^2 - x * y + y^2 + exp(x)"), "optimal");
    assert_eq!(status("(x^2 - 1)^2 + x * y"), "local");
}

#[test]
fn infeasible_and_unbounded_lps_are_reported() {
    let status = |rest: &str| solve(&format!("var x >= 0; var y >= 0; {rest}"), &["--json"]).exits(1).status();
    assert_eq!(status("minimize f: x; a: x + y <= 1; b: x + 2 * y >= 3;"), "infeasible");
    assert_eq!(status("minimize f: x; a: x <= -1;"), "infeasible");
    assert_eq!(status("maximize f: x + y; a: x - y <= 1;"), "unbounded");
}

#[test]
fn a_long_sum_inside_a_function_stays_sparse() {
    let run = solved("var x {1..3000}; minimize f: (sum {i in 1..3000} x[i] - 3001)^2 + sum {i in 1..3000} x[i]^2;");
    run.has("x", &[1.0; 3000]);
    assert_eq!(run.status(), "optimal");
}

#[test]
fn convex_kinks_are_solved_exactly() {
    let run = solved("var x >= 0, <= 30; maximize gain: 2.5 * x - <<10, 20; 1, 2, 3>> x;");
    assert_eq!((run.has("x", &[20.0]).status().as_str(), run.last()["class"].as_str()), ("optimal", Some("lp")));
    solved("var x; var misfit = sum {i in 1..3} abs(x - i * i); minimize f: misfit;").has("x", &[4.0]);
    solved("var x; minimize f: max {i in 1..9} abs(x - i * i);").has("x", &[41.0]);
    solved("var x; minimize f: max(x, 2 - x, x^2 - 9);").has("x", &[1.0]);
    solved("var x; var y; maximize f: x + 2 * y; c: abs(x) + abs(y) <= 3;").has("y", &[3.0]).has_duals("c", &[2.0]);
}

#[test]
fn a_flat_maximum_or_saddle_is_left() {
    solved("var x >= 0; minimize f: x^6 - 1.5 * x^4;").has("x", &[1.0]);
    let run = solved("var x; var y; var z; maximize f: x * y * z; c: x^2 + y^2 + z^2 <= 3;");
    assert!((run.last()["objective"].as_f64().unwrap() - 1.0).abs() < 1e-6);
}

#[test]
fn an_asymptote_is_no_optimum() {
    assert_eq!(solve("var x >= 0; maximize u: x / (1 + x);", &["--json"]).exits(1).status(), "failed");
}

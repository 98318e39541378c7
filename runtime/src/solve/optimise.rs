//! Solves a linear, quadratic or nonlinear programme.

use super::formulation::Formulation;
use super::{Answer, Method, Task, explain};
use crate::convexity::{Convexity, claims};
use crate::report::Status;
use crate::verify::Verifier;
use mdl_compiler::diagnostic::Diagnostic;
use mdl_compiler::ir::RowKind;
use mdl_compiler::lower::Bounds;
use mdl_solvers::nlp::{Ending, check::check, interior};
use std::time::Instant;

pub fn solve(task: Task) -> Answer {
    let (problem, tolerance) = (task.problem, task.options.optimality_tolerance());
    let formulation = match Formulation::new(problem, &[]) {
        Ok(formulation) => formulation,
        Err(conflict) => return explain::infeasible(task, problem, &conflict),
    };
    let options = interior::Options { tolerance, ..Default::default() };
    let mut outcome = interior::solve(&formulation.presolved(), &formulation.start(), &options, &task.control);

    let began = Instant::now();
    formulation.postsolve(&mut outcome.point, tolerance);
    let verdict = Verifier::new(problem).verify(&formulation.programme.point(&outcome.point.x), tolerance);
    let checked = check(&formulation.as_written(), &outcome.point, tolerance);
    let objective = super::objective(problem, &verdict);
    let is_feasible = verdict.holds() && objective.is_finite();
    let status = match outcome.ending {
        Ending::Infeasible => Status::Infeasible,
        Ending::Unbounded if is_feasible => Status::Unbounded,
        _ if is_feasible && problem.objective.is_none() => Status::Solved,
        _ if is_feasible && checked.is_stationary => {
            let is_proven = checked.gap <= tolerance * objective.abs().max(1.0) && is_convex(task, &formulation.bounds);
            if is_proven { Status::Optimal } else { Status::Local }
        }
        Ending::Limit => Status::Limit,
        _ => Status::Failed,
    };
    let mut answer = Answer { iterations: outcome.iterations, ..Answer::new(status, Method::Interior.name(), verdict) };
    if status == Status::Failed && is_feasible {
        let remark = Diagnostic::remark("the best point is feasible, but it is not stationary");
        answer.messages.push(*remark.note("the objective may have no bound, or no derivative at its best point"));
    }
    formulation.report_multipliers(&outcome.point, &mut answer);
    Answer { verify_seconds: began.elapsed().as_secs_f64(), ..answer }
}

fn is_convex(task: Task, bounds: &Bounds) -> bool {
    let problem = task.problem;
    let rows = problem
        .rows_of_kind(RowKind::Constraint)
        .flat_map(|row| claims(row, problem.row_lower[row], problem.row_upper[row]));
    let objective = problem.objective.map(|(row, sense)| (row, sense.sign()));
    task.class == super::Class::Lp
        || Convexity::new(&problem.system, &bounds.lower, &bounds.upper)
            .doubt(objective.into_iter().chain(rows), true)
            .is_none()
}

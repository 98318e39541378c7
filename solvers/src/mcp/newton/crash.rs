//! The crash phase: projected Newton steps on a guess of the active set (after Dirkse and Ferris, 1997). They change
//! many bounds at once and factor only the rows of the other variables.

use super::merit::Merit;
use super::run::{Flow, Point, Run};
use super::search::{Search, Trial};
use crate::mcp::jacobian::Row;

const MAX_STEPS: usize = 50;
/// The phase goes on while each step cuts the merit to this share.
const PROGRESS: f64 = 0.8;

/// Takes active-set steps for as long as they do well.
pub fn crash(run: &mut Run, merit: &Merit, mut point: Point) -> Flow<Point> {
    let mut value = merit.value(run, &point);
    for _ in 0..MAX_STEPS {
        let Some(trial) = step(run, merit, &point)?.filter(|trial| trial.merit < PROGRESS * value) else { break };
        run.iterate("crash", &trial.point, trial.length)?;
        (point, value) = (trial.point, trial.merit);
    }
    Ok(point)
}

/// The full, projected Newton step on the natural residual.
pub fn step(run: &mut Run, merit: &Merit, point: &Point) -> Flow<Option<Trial>> {
    run.linearise(point);
    let row = |i: usize| {
        let (x, f) = (point.x[i], point.f[i]);
        let target = x - f / merit.units.slope(i);
        let projected = run.project(i, target);
        if projected == target { Row::Equation { shift: 0.0, rhs: -f } } else { Row::Fixed(projected - x) }
    };
    let rows: Vec<Row> = (0..point.x.len()).map(row).collect();
    let step = run.solve(&rows)?;
    Ok(step.and_then(|step| Search { merit, from: point, step: &step, inside: false }.trial(run, 1.0)))
}

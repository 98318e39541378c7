//! The mathematical programme with equilibrium constraints: a nonlinear programme with complementarity pairs.

use crate::nlp::Nlp;

/// `lower ≤ x[variable] ≤ upper  ⊥  row`: the row is ≥ 0 at the lower bound, ≤ 0 at the upper, and 0 between.
/// Either bound may be infinite; with both, the pair is an equation that belongs to the variable.
#[derive(Clone, Copy, Debug)]
pub struct Pair {
    pub variable: usize,
    pub row: usize,
    pub lower: f64,
    pub upper: f64,
}

/// No two pairs share a variable or a row. The row of a pair has no bounds in `nlp`. The bounds of its variable in
/// `nlp` lie within the pair's; where they are tighter, or equal, that is a constraint of the leader.
#[derive(Clone)]
pub struct Mpec<'a> {
    pub nlp: Nlp<'a>,
    pub pairs: Vec<Pair>,
}

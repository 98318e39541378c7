//! From a problem as it was written to the form that a method takes.

mod matching;
mod presolve;
mod square;

pub use presolve::{Bounds, Conflict};
pub use square::{Condition, Paired, Square, Unsquare, system_of};

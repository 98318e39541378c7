//! From a problem as it was written to the form that a method takes.

mod derivative;
mod kkt;
mod matching;
mod ownership;
mod presolve;
mod response;
mod routes;
mod square;

pub use kkt::add_conditions;
pub use ownership::Ownership;
pub use presolve::{Bounds, Conflict};
pub use response::{Part, Responses, Standpoint};
pub use square::{Condition, Paired, Square, Unsquare, system_of};

//! Numerical methods on plain traits and arrays. Internal to mdl.
//!
//! Nothing here knows names, spans or files, and nothing prints.

pub mod control;
pub mod linalg;
pub mod mcp;
pub mod mpec;
pub mod nlp;
pub mod sample;

//! From text to problem: syntax, checks, data, instantiation and lowering. Internal to mdl.

pub mod diagnostic;
pub mod source;
pub mod syntax;

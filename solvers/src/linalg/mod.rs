//! Sparse matrices and the linear systems of the methods.

mod pattern;

pub use pattern::Pattern;

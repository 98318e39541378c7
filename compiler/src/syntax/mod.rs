//! From text to syntax trees.

pub mod ast;
pub mod data;

//! Runs commands, evaluates problems for the solvers, verifies answers and maps them back. Internal to mdl.

pub mod format;
pub mod report;
pub mod settings;

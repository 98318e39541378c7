//! The interior point methods and the tests of optimality, on programmes written in Rust.

mod check;
mod interior;
mod mpec;
mod polynomial;

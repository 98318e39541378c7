//! Writes the problem in the given files as JSON, so that a benchmark can give a peer the same instance.

use mdl_runtime::report::{Listener, Solve};
use mdl_runtime::settings::Settings;
use std::io::Write;
use std::process::ExitCode;

struct Silent;

impl Listener for Silent {
    fn output(&self, _: &str) {}

    fn message(&self, _: &str) {}

    fn log(&self, _: &str) {}

    fn solved(&self, _: Solve) {}
}

fn main() -> ExitCode {
    let files: Vec<String> = std::env::args().skip(1).collect();
    match mdl_runtime::export(&files, &Settings::default(), &Silent) {
        Ok(json) => writeln!(std::io::stdout(), "{json}").map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS),
        Err(refusal) => {
            eprint!("{}", refusal.0);
            ExitCode::FAILURE
        }
    }
}

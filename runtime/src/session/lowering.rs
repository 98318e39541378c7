//! `mdl lower`: checks the files, and then rewrites them.

use super::{Purpose, is_data, new_model, on_large_stack};
use crate::report::{Listener, Refusal, Solve};
use crate::settings::Settings;
use mdl_compiler::source::Sources;

/// Passes on warnings, and keeps what a script prints out of the lowered file.
struct OnlyMessages<'a>(&'a dyn Listener);

impl Listener for OnlyMessages<'_> {
    fn output(&self, _: &str) {}

    fn message(&self, text: &str) {
        self.0.message(text);
    }

    fn log(&self, _: &str) {}

    fn solved(&self, _: Solve) {}
}

pub(crate) fn lower(files: &[String], settings: &Settings, listener: &dyn Listener) -> Result<String, Refusal> {
    super::run(files, settings, &OnlyMessages(listener), Purpose::Check)?;
    on_large_stack(Some(1), || {
        let files: Vec<_> = files.iter().map(|file| (file.as_str(), is_data(file))).collect();
        let mut sources = Sources::default();
        mdl_compiler::symbolic::lower(&files, &settings.set, new_model(), &mut sources)
            .map_err(|error| Refusal(error.render(&sources, settings.colour)))
    })
}

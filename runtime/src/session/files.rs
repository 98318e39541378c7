//! The files that `> FILE` writes. Each is replaced whole when it is closed, or when the run ends without an error.

use mdl_compiler::diagnostic::{Diagnostic, Result};
use mdl_compiler::source::Span;
use std::io::{ErrorKind, Write};
use std::path::Path;
use tempfile::NamedTempFile;

#[derive(Default)]
pub struct Redirections {
    open: Vec<(String, NamedTempFile, Span)>,
}

fn cannot_write(path: &str, error: std::io::Error, span: Span) -> Box<Diagnostic> {
    Diagnostic::error(format!("cannot write `{path}`: {}", error.kind())).at(span)
}

/// A new file beside `path`, with the old content if it is to be appended to.
fn draft(path: &Path, append: bool) -> std::io::Result<NamedTempFile> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let mut file = tempfile::Builder::new().make_in(folder, |path| std::fs::File::create_new(path))?;
    match std::fs::File::open(path) {
        Ok(old) if !old.metadata()?.is_file() => return Err(ErrorKind::InvalidInput.into()),
        Ok(mut old) if append => _ = std::io::copy(&mut old, &mut file)?,
        Err(error) if error.kind() != ErrorKind::NotFound => return Err(error),
        _ => {}
    }
    Ok(file)
}

impl Redirections {
    /// As in AMPL, only the first `>` empties the file.
    pub fn write(&mut self, path: &str, append: bool, text: &str, span: Span) -> Result<()> {
        let place = self.open.iter().position(|entry| entry.0 == path).unwrap_or(self.open.len());
        if place == self.open.len() {
            let file = draft(Path::new(path), append).map_err(|error| cannot_write(path, error, span))?;
            self.open.push((path.to_owned(), file, span));
        }
        self.open[place].1.write_all(text.as_bytes()).map_err(|error| cannot_write(path, error, span))
    }

    pub fn close(&mut self, path: &str) -> Result<()> {
        self.close_where(|open| open == path)
    }

    pub fn close_all(&mut self) -> Result<()> {
        self.close_where(|_| true)
    }

    fn close_where(&mut self, is_due: impl Fn(&str) -> bool) -> Result<()> {
        for (path, file, span) in self.open.extract_if(.., |entry| is_due(&entry.0)) {
            file.persist(&path).map_err(|failure| cannot_write(&path, failure.error, span))?;
        }
        Ok(())
    }
}

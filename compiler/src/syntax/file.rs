//! Finding files, and decoding them: UTF-8 or UTF-16 by their mark, else UTF-8, else Windows-1252.

use crate::diagnostic::{Diagnostic, Result};
use crate::source::{Sources, Span};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Where `path` is: next to the file that holds `from` if it is there, else in the current folder.
pub fn find(sources: &Sources, path: &str, from: Option<Span>) -> PathBuf {
    let beside = from.and_then(|span| Some(Path::new(sources.name(span)?).parent()?.join(path)));
    beside.filter(|beside| beside.exists()).unwrap_or_else(|| path.into())
}

pub fn read(path: &Path, from: Option<Span>) -> Result<Arc<str>> {
    let refuse = |reason: &str| {
        let error = Diagnostic::error(format!("cannot read `{}`: {reason}", path.display()));
        if let Some(span) = from { error.at(span) } else { error }
    };
    let bytes = std::fs::read(path).map_err(|error| match error.kind() {
        ErrorKind::NotFound => refuse("there is no such file"),
        ErrorKind::IsADirectory => refuse("it is a folder"),
        _ => refuse(&error.to_string()),
    })?;
    let text: Arc<str> = match (encoding_rs::Encoding::for_bom(&bytes), std::str::from_utf8(&bytes)) {
        (Some((encoding, _)), _) => encoding.decode_with_bom_removal(&bytes).0.into(),
        (None, Ok(text)) => text.into(),
        (None, Err(_)) => encoding_rs::WINDOWS_1252.decode_without_bom_handling(&bytes).0.into(),
    };
    if text.contains('\0') { Err(refuse("it is not a text file")) } else { Ok(text) }
}

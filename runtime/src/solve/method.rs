//! The classes of problems, the methods for each, and their options.

use crate::settings::Settings;
use mdl_compiler::check::suggesting;
use mdl_compiler::diagnostic::{Diagnostic, Result};
use mdl_compiler::ir::Problem;
use mdl_compiler::model::Model;
use mdl_solvers::mcp::newton;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Mcp,
    Nlp,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Newton,
}

/// Each method with its name, what it solves, and the classes that it takes.
const METHODS: [(Method, &str, &str, &[Class]); 1] =
    [(Method::Newton, "newton", "complementarity problems and games", &[Class::Mcp])];

impl Method {
    /// `Ok(None)` for `auto`.
    pub fn named(name: &str) -> Result<Option<Method>> {
        let names = || METHODS.iter().map(|entry| entry.1);
        match METHODS.iter().find(|entry| entry.1 == name) {
            Some(entry) => Ok(Some(entry.0)),
            None if name == "auto" => Ok(None),
            None => {
                let error = Diagnostic::error(format!("there is no solver `{name}`"));
                let known = format!("the solvers are auto, {}", names().collect::<Vec<_>>().join(", "));
                Err(suggesting(error.note(known), name, names()))
            }
        }
    }

    pub fn name(self) -> &'static str {
        METHODS[self as usize].1
    }
}

impl Class {
    pub fn of(_: &Model, problem: &Problem) -> Result<Class> {
        Ok(if problem.objective.is_some() { Class::Nlp } else { Class::Mcp })
    }

    pub fn name(self) -> &'static str {
        match self {
            Class::Mcp => "mcp",
            Class::Nlp => "nlp",
        }
    }

    /// Fails if the method does not fit the class.
    pub fn admit(self, method: Option<Method>) -> Result<()> {
        let Some((_, name, solves, _)) =
            method.map(|method| METHODS[method as usize]).filter(|entry| !entry.3.contains(&self))
        else {
            return Ok(());
        };
        let fitting: Vec<_> = METHODS.iter().filter(|entry| entry.3.contains(&self)).map(|entry| entry.1).collect();
        Err(Diagnostic::error(format!("`{name}` solves {solves}, but this problem is of class {}", self.name()))
            .help(format!("use auto or {}", fitting.join(" or "))))
    }
}

/// The settings of all methods.
#[derive(Clone, Default)]
pub struct Options {
    pub tolerance: Option<f64>,
    pub newton: newton::Options,
}

impl Options {
    pub fn read(settings: &Settings) -> Result<Options> {
        let mut options = Options { tolerance: settings.tolerance, ..Options::default() };
        options.newton.tolerance = settings.tolerance.unwrap_or(options.newton.tolerance);
        for (key, value) in &settings.options {
            let bad_value = |why| Diagnostic::error(format!("bad value in `--option {key}={value}`")).note(why);
            if !options.newton.set(key, value).map_err(bad_value)? {
                let keys = newton::Options::KEYS;
                let error = Diagnostic::error(format!("there is no option `{key}`"));
                return Err(suggesting(
                    error.note(format!("the options are {}", keys.join(", "))),
                    key,
                    keys.iter().copied(),
                ));
            }
        }
        Ok(options)
    }
}

//! `import`: reads a module of the standard library, or a file, unless it has been read.

use super::{Flow, Session};
use mdl_compiler::check::Scope;
use mdl_compiler::diagnostic::Result;
use mdl_compiler::syntax::ast::Name;

impl Session<'_> {
    pub(super) fn import(&mut self, module: &Name, is_file: bool) -> Result<Flow> {
        match self.modules.open(&mut self.sources, module, is_file, self.depth)? {
            Some(reader) => super::outside_loops(self.run_reader(reader, &Scope::default())?),
            None => Ok(Flow::Next),
        }
    }
}

//! Where a sparse matrix has entries.

use std::ops::Range;

/// Compressed rows. Columns ascend within a row and do not repeat. Values live in a slice of their own.
#[derive(Clone, Debug, PartialEq)]
pub struct Pattern {
    /// Row `i` owns entries `starts[i]..starts[i + 1]`.
    pub starts: Vec<usize>,
    pub columns: Vec<u32>,
}

impl Default for Pattern {
    fn default() -> Self {
        Pattern { starts: vec![0], columns: Vec::new() }
    }
}

impl Pattern {
    pub fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn entries(&self) -> usize {
        self.columns.len()
    }

    pub fn range(&self, row: usize) -> Range<usize> {
        self.starts[row]..self.starts[row + 1]
    }

    pub fn row(&self, row: usize) -> &[u32] {
        &self.columns[self.range(row)]
    }

    /// Appends a row whose columns ascend.
    pub fn push_row(&mut self, columns: impl IntoIterator<Item = u32>) {
        self.columns.extend(columns);
        self.starts.push(self.columns.len());
    }
}

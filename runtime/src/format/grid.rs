//! Columns of text, padded so that they line up.

pub fn width(text: &str) -> usize {
    text.chars().count()
}

/// Pads on the left or the right. Formatting with a run-time width would panic on a very long string.
fn pad(text: &str, to: usize, on_left: bool) -> String {
    let padding = " ".repeat(to.saturating_sub(width(text)));
    if on_left { padding + text } else { text.to_owned() + &padding }
}

/// A heading and its cells, all of one width.
#[derive(Clone)]
pub struct Column {
    pub heading: String,
    pub cells: Vec<String>,
}

impl Column {
    /// Strings go to the left and numbers to the right.
    pub fn new(heading: &str, cells: &[String], numeric: bool) -> Column {
        let widest = cells.iter().map(|cell| width(cell)).fold(width(heading), usize::max);
        let heading = pad(heading, widest, numeric && heading != ":");
        Column { heading, cells: cells.iter().map(|cell| pad(cell, widest, numeric)).collect() }
    }

    /// Numbers, lined up at their decimal points.
    pub fn of_numbers(heading: &str, cells: &[String]) -> Column {
        let fraction =
            |cell: &str| if cell == "." { 0 } else { cell.find(['.', 'e']).map_or(0, |at| width(&cell[at..])) };
        let longest = cells.iter().map(|cell| fraction(cell)).max().unwrap_or(0);
        let cells: Vec<String> =
            cells.iter().map(|cell| cell.clone() + &" ".repeat(longest - fraction(cell))).collect();
        Column::new(heading, &cells, true)
    }

    pub fn width(&self) -> usize {
        width(&self.heading)
    }
}

pub fn row(columns: &[Column], row: usize, gap: &str) -> String {
    columns.iter().map(|column| column.cells[row].as_str()).collect::<Vec<_>>().join(gap)
}

/// Writes the cells of `columns`, a line per row.
pub fn write_rows(text: &mut String, columns: &[Column]) {
    for index in 0..columns.first().map_or(0, |column| column.cells.len()) {
        *text += row(columns, index, "  ").trim_end();
        text.push('\n');
    }
}

/// Writes a table as a data section would hold it, in as many blocks as `line_width` calls for.
pub fn write_table(text: &mut String, labels: &[Column], mut values: &[Column], line_width: usize) {
    let spread = |columns: &[Column]| columns.iter().map(|column| column.width() + 2).sum::<usize>();
    while !values.is_empty() {
        let fits = |count: &usize| spread(labels) + spread(&values[..*count]) + ":=".len() <= line_width;
        let (now, later) = values.split_at((2..=values.len()).take_while(fits).last().unwrap_or(1));
        let block = [labels, now].concat();
        text.extend(block.iter().flat_map(|column| [&column.heading, "  "]));
        *text += ":=\n";
        write_rows(text, &block);
        values = later;
        if !values.is_empty() {
            text.push('\n');
        }
    }
}

//! The layouts of `display`: scalars, lists, tables and slices.

use super::grid::{self, Column};
use super::{as_data, general};
use crate::report::Label;
use std::cmp::Ordering;
use std::collections::BTreeMap;

/// One argument of `display`, evaluated. `labels` holds `arity` labels per member.
#[derive(Clone, Debug)]
pub enum Shown {
    /// Unless they are `ordered`, the members are sorted: numbers first, then strings.
    Values {
        name: String,
        arity: usize,
        labels: Vec<Label>,
        values: Vec<Label>,
        ordered: bool,
    },
    Set {
        name: String,
        arity: usize,
        labels: Vec<Label>,
    },
}

/// AMPL's options of the same names.
#[derive(Clone, Debug)]
pub struct DisplayOptions {
    precision: usize,
    round: Option<i32>,
    /// Up to this many members are shown as a list.
    one_column: usize,
    width: usize,
    eps: f64,
    /// A table is transposed if its rows less its columns are fewer than this.
    transpose: f64,
    omit_zero_rows: bool,
}

impl DisplayOptions {
    /// `lookup` gives the value of an option that is set to a number.
    pub fn read(lookup: impl Fn(&str) -> Option<f64>) -> DisplayOptions {
        DisplayOptions {
            precision: lookup("display_precision").unwrap_or(6.0) as usize,
            round: lookup("display_round").map(|places| places.clamp(-300.0, 300.0) as i32),
            one_column: lookup("display_1col").unwrap_or(20.0) as usize,
            width: lookup("display_width").unwrap_or(79.0) as usize,
            eps: lookup("display_eps").unwrap_or(0.0),
            transpose: lookup("display_transpose").unwrap_or(0.0),
            omit_zero_rows: lookup("omit_zero_rows").is_some_and(|omit| omit != 0.0),
        }
    }

    fn text(&self, value: &Label) -> String {
        let Label::Number(number) = *value else { return as_data(value) };
        let number = if number.abs() < self.eps || number == 0.0 { 0.0 } else { number };
        match self.round.filter(|_| number.is_finite()) {
            Some(places @ 0..) => format!("{number:.*}", places as usize),
            Some(places) => general((number / 10f64.powi(-places)).round() * 10f64.powi(-places), 15),
            None => general(number, self.precision),
        }
    }

    /// Whether a row with these values is left out.
    fn omits(&self, values: &[Option<&Label>]) -> bool {
        let is_zero = |value: &&Label| matches!(value, Label::Number(_)) && self.text(value).parse() == Ok(0.0);
        self.omit_zero_rows && values.iter().flatten().all(is_zero)
    }

    fn column<'a>(&self, heading: &str, values: impl Iterator<Item = Option<&'a Label>> + Clone) -> Column {
        let cells: Vec<String> =
            values.clone().map(|value| value.map_or(".".to_owned(), |value| self.text(value))).collect();
        if values.flatten().any(|value| matches!(value, Label::Text(_))) {
            Column::new(heading, &cells, false)
        } else {
            Column::of_numbers(heading, &cells)
        }
    }
}

/// A label in AMPL's sorted order.
#[derive(Clone, Copy, PartialEq)]
struct Sorted<'a>(&'a Label);

impl Eq for Sorted<'_> {}

impl PartialOrd for Sorted<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Sorted<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        match (self.0, other.0) {
            (Label::Number(left), Label::Number(right)) => left.total_cmp(right),
            (Label::Text(left), Label::Text(right)) => left.cmp(right),
            (Label::Number(_), Label::Text(_)) => Ordering::Less,
            (Label::Text(_), Label::Number(_)) => Ordering::Greater,
        }
    }
}

type Key<'a> = Vec<Sorted<'a>>;

/// The distinct keys of a run of keys, in the order in which they are shown.
struct Axis<'a> {
    keys: Vec<Key<'a>>,
    /// Where in `keys` each key of the run is.
    places: Vec<usize>,
}

impl<'a> Axis<'a> {
    fn new(run: impl Iterator<Item = Key<'a>>, ordered: bool) -> Self {
        let mut seen = BTreeMap::new();
        let firsts: Vec<usize> = run.enumerate().map(|(at, key)| *seen.entry(key).or_insert(at)).collect();
        let mut distinct: Vec<(Key, usize)> = seen.into_iter().collect();
        if ordered {
            distinct.sort_by_key(|(_, first)| *first);
        }
        let mut place_of = vec![0; firsts.len()];
        distinct.iter().enumerate().for_each(|(place, (_, first))| place_of[*first] = place);
        let places = firsts.iter().map(|&first| place_of[first]).collect();
        Axis { keys: distinct.into_iter().map(|(key, _)| key).collect(), places }
    }
}

/// A row's labels, and its value in each column.
type Row<'a> = (Key<'a>, Vec<Option<&'a Label>>);

struct Item<'a> {
    name: &'a str,
    arity: usize,
    ordered: bool,
    members: Vec<(&'a [Label], &'a Label)>,
}

impl<'a> Item<'a> {
    fn indexed(shown: &'a Shown) -> Option<Self> {
        let Shown::Values { name, arity: arity @ 1.., labels, values, ordered } = shown else { return None };
        Some(Item {
            name,
            arity: *arity,
            ordered: *ordered,
            members: labels.chunks_exact(*arity).zip(values).collect(),
        })
    }
}

/// The text of one `display` command. Neighbours with the same number of subscripts share a table.
pub fn display(items: &[Shown], options: &DisplayOptions) -> String {
    let arity = |shown: &Shown| match shown {
        Shown::Values { arity, .. } => Some(*arity),
        Shown::Set { .. } => None,
    };
    let mut text = String::new();
    for group in items.chunk_by(|left, right| arity(left).is_some() && arity(left) == arity(right)) {
        for shown in group {
            match shown {
                Shown::Set { name, arity, labels } => set(&mut text, name, *arity, labels, options),
                Shown::Values { name, arity: 0, values, .. } if !values.is_empty() => {
                    text += &format!("{name} = {}\n", options.text(&values[0]));
                }
                Shown::Values { name, values, .. } if values.is_empty() => text += &format!("{name}; #empty\n"),
                Shown::Values { .. } => {}
            }
        }
        let indexed: Vec<Item> =
            group.iter().filter_map(Item::indexed).filter(|item| !item.members.is_empty()).collect();
        match &indexed[..] {
            [] => {}
            [item] if item.arity > 1 && item.members.len() > options.one_column => slices(&mut text, item, options),
            _ => list(&mut text, &indexed, options),
        }
        text += if indexed.is_empty() { "\n" } else { ";\n\n" };
    }
    text
}

fn set(text: &mut String, name: &str, arity: usize, labels: &[Label], options: &DisplayOptions) {
    let written = |member: &[Label]| match member {
        [label] => as_data(label),
        _ => format!("({})", member.iter().map(as_data).collect::<Vec<_>>().join(",")),
    };
    let members: Vec<String> = labels.chunks(arity.max(1)).map(written).collect();
    let line = format!("set {name} := {};", members.join(" "));
    if members.is_empty() {
        *text += &format!("{line} # empty\n");
    } else if grid::width(&line) <= options.width {
        *text += &format!("{line}\n");
    } else {
        *text += &format!("set {name} :=\n");
        side_by_side(text, &Column::new("", &members, false).cells, options.width);
        text.insert(text.len() - 1, ';');
    }
}

/// Writes entries of one width down as many columns as fit.
fn side_by_side(text: &mut String, entries: &[String], line_width: usize) {
    const GAP: &str = "   ";
    let Some(first) = entries.first() else { return };
    let columns = (line_width.saturating_add(GAP.len()) / (grid::width(first) + GAP.len())).max(1);
    let lines = entries.len().div_ceil(columns);
    for line in 0..lines {
        *text += entries[line..].iter().step_by(lines).map(String::as_str).collect::<Vec<_>>().join(GAP).trim_end();
        text.push('\n');
    }
}

/// The columns of labels and of values for `rows`. `corner` heads the first.
fn columns(
    mut rows: Vec<Row>,
    corner: &str,
    headings: &[String],
    options: &DisplayOptions,
) -> (Vec<Column>, Vec<Column>) {
    let arity = rows.first().map_or(0, |row| row.0.len());
    rows.retain(|row| !options.omits(&row.1));
    let labels = (0..arity).map(|position| {
        let cells: Vec<String> = rows.iter().map(|row| as_data(row.0[position].0)).collect();
        let numeric = rows.iter().all(|row| matches!(row.0[position].0, Label::Number(_)));
        Column::new(if position == 0 { corner } else { "" }, &cells, numeric)
    });
    let values =
        headings.iter().enumerate().map(|(at, heading)| options.column(heading, rows.iter().map(|row| row.1[at])));
    (labels.collect(), values.collect())
}

/// A row per member, and a column per item.
fn list(text: &mut String, items: &[Item], options: &DisplayOptions) {
    let members =
        || items.iter().enumerate().flat_map(|(at, item)| item.members.iter().map(move |member| (at, member)));
    let keys = members().map(|(_, (key, _))| key.iter().map(Sorted).collect());
    let Axis { keys, places } = Axis::new(keys, items.iter().all(|item| item.ordered));
    let mut rows: Vec<Row> = keys.into_iter().map(|key| (key, vec![None; items.len()])).collect();
    for ((column, (_, value)), place) in members().zip(places) {
        rows[place].1[column] = Some(value);
    }
    let [item] = items else {
        let names: Vec<String> = items.iter().map(|item| item.name.to_owned()).collect();
        let (labels, values) = columns(rows, ":", &names, options);
        return grid::write_table(text, &labels, &values, options.width);
    };
    *text += &format!("{}{} :=\n", item.name, if item.arity == 1 { " [*]" } else { "" });
    let (mut all, values) = columns(rows, "", &[String::new()], options);
    all.extend(values);
    let count = all[0].cells.len();
    if count > options.one_column {
        side_by_side(text, &(0..count).map(|row| grid::row(&all, row, " ")).collect::<Vec<_>>(), options.width);
    } else {
        grid::write_rows(text, &all);
    }
}

/// Tables over the two subscripts that take the most values, one for each value of the others.
fn slices(text: &mut String, item: &Item, options: &DisplayOptions) {
    /// With more cells than this per member, tables would be nearly all dots.
    const MAX_CELLS_PER_MEMBER: usize = 10;
    let axis = |members: &[usize], positions: &[usize]| {
        let key = |&member: &usize| positions.iter().map(|&at| Sorted(&item.members[member].0[at])).collect();
        Axis::new(members.iter().map(key), item.ordered)
    };
    let everything: Vec<usize> = (0..item.members.len()).collect();
    let mut positions: Vec<usize> = (0..item.arity).collect();
    positions.sort_by_cached_key(|&position| axis(&everything, &[position]).keys.len());
    let (fixed, free) = positions.split_at_mut(item.arity - 2);
    fixed.sort_unstable();
    free.sort_unstable();

    let outer = axis(&everything, fixed);
    let mut groups = vec![Vec::new(); outer.keys.len()];
    outer.places.iter().enumerate().for_each(|(member, &place)| groups[place].push(member));
    let axes: Vec<_> = groups.iter().map(|group| (axis(group, &free[..1]), axis(group, &free[1..]))).collect();
    let cells: usize = axes.iter().map(|(down, across)| down.keys.len() * across.keys.len()).sum();
    if cells > MAX_CELLS_PER_MEMBER * item.members.len() {
        return list(text, std::slice::from_ref(item), options);
    }
    for (rank, (group, (down, across))) in groups.iter().zip(axes).enumerate() {
        let transposed = (down.keys.len() as f64 - across.keys.len() as f64) < options.transpose;
        let (down, across) = if transposed { (across, down) } else { (down, across) };
        let mut template: Vec<String> = item.members[group[0]].0.iter().map(as_data).collect();
        free.iter().for_each(|&position| template[position] = "*".to_owned());
        let lead = if rank == 0 { item.name } else { "\n" };
        *text += &format!("{lead} [{}]{}\n", template.join(","), if transposed { " (tr)" } else { "" });

        let mut rows: Vec<Row> = down.keys.into_iter().map(|key| (key, vec![None; across.keys.len()])).collect();
        for (at, &member) in group.iter().enumerate() {
            rows[down.places[at]].1[across.places[at]] = Some(item.members[member].1);
        }
        let headings: Vec<String> = across.keys.iter().map(|key| as_data(key[0].0)).collect();
        let (labels, values) = columns(rows, ":", &headings, options);
        grid::write_table(text, &labels, &values, options.width);
    }
}

//! The row that names a table's columns, in any case and order, and with their units.

use super::dialect::filled;
use super::{Row, SAMPLE, Table, comment};
use crate::{Error, Result};

/// Units that a heading may state, with their size in SI units.
const UNITS: [(&[&str], f64); 8] = [
    (&["m", "metre", "metres", "meter", "meters", "s", "sec", "second", "seconds"], 1.0),
    (&["km"], 1e3),
    (&["cm"], 1e-2),
    (&["mm", "ms", "msec", "milliseconds"], 1e-3),
    (&["um", "µm", "μm", "us", "µs", "μs", "microseconds"], 1e-6),
    (&["ns"], 1e-9),
    (&["ft", "feet"], 0.3048),
    (&["usft", "ftus"], 1200.0 / 3937.0),
];

/// Where a quantity stands in each row.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Column {
    pub index: usize,
    /// The size in SI units of the unit that the header states, or 1.
    pub unit: f64,
}

impl Column {
    /// A column that no header describes.
    pub fn at(index: usize) -> Self {
        Self { index, unit: 1.0 }
    }
}

/// The row that names a table's columns.
#[derive(Debug)]
pub struct Header {
    pub row: Row,
    /// A row of units beneath the names.
    units: Vec<String>,
    is_comment: bool,
    place: String,
}

impl Header {
    /// The last row above the data, even a comment, that has one of the names of each `required`
    /// column. Failing that, the last that looks like a header with other names.
    pub fn find(table: &Table, required: &[&[&str]]) -> Option<Self> {
        let width = table.first.cells.len();
        let above: Vec<&str> = table.text.lines().take(table.first.line - 1).collect();
        let upwards = above.iter().enumerate().rev().filter(|(_, text)| !text.trim().is_empty());
        let mut rows: Vec<Self> =
            upwards.take(SAMPLE).map(|(index, text)| Self::new(table, text, index + 1)).collect();
        // A sentence may hold the same words, but does not fit the columns.
        let may_be_sentence = |header: &Self| header.is_comment || table.is_spaced();
        let names_all = |header: &Self| {
            (!may_be_sentence(header) || header.row.cells.len() <= width + 1)
                && required.iter().all(|names| !header.matches(names).is_empty())
        };
        let fits = |header: &Self| {
            let cells = &header.row.cells;
            if may_be_sentence(header) {
                cells.len() == width
                    && required.iter().any(|names| !header.matches(names).is_empty())
            } else {
                filled(cells) >= width.max(2) && !header.is_units()
            }
        };
        let chosen = rows.iter().position(names_all).or_else(|| rows.iter().position(fits))?;
        let mut header = rows.remove(chosen);
        if let Some(units) = rows.into_iter().take(chosen).find(Self::is_units) {
            header.units = units.row.cells;
        }
        Some(header)
    }

    fn new(table: &Table, text: &str, line: usize) -> Self {
        let remark = comment(text);
        let mut cells = table.dialect.cells(remark.unwrap_or(text));
        if let [whole] = &cells[..] {
            // Programs write `# x y z` or `x,y,z` above rows with another separator.
            let words = whole.split([' ', ',', ';']).filter(|word| !word.is_empty());
            let words: Vec<String> = words.map(str::to_owned).collect();
            if words.len() == table.first.cells.len() {
                cells = words;
            }
        }
        Self {
            row: Row { line, cells },
            units: Vec::new(),
            is_comment: remark.is_some(),
            place: table.place(line),
        }
    }

    fn is_units(&self) -> bool {
        let cells = &self.row.cells;
        let units = cells.iter().filter(|cell| unit(cell).is_some()).count();
        units > 0 && 2 * units >= filled(cells)
    }

    /// The columns that have the earliest of `names` that any has.
    fn matches(&self, names: &[&str]) -> Vec<usize> {
        let cells = &self.row.cells;
        let having = |test: &dyn Fn(&[String]) -> bool| -> Vec<usize> {
            (0..cells.len()).filter(|&index| test(&heading(&cells[index]).0)).collect()
        };
        // `x` itself comes before `Receiver X`.
        let whole = names.iter().map(|name| having(&|words| words.concat() == *name));
        let part = names.iter().map(|name| having(&|words| words.iter().any(|word| word == name)));
        whole.chain(part).find(|found| !found.is_empty()).unwrap_or_default()
    }

    /// A column, with the unit that its heading or the cell beneath that states.
    pub fn column_at(&self, index: usize) -> Column {
        let stated = self.row.cells.get(index).and_then(|cell| heading(cell).1);
        let beneath = self.units.get(index).and_then(|cell| unit(cell));
        Column { index, unit: stated.or(beneath).unwrap_or(1.0) }
    }

    /// The column with one of these names, in lower case and the best first.
    pub fn column(&self, names: &[&str]) -> Result<Option<Column>> {
        match self.matches(names)[..] {
            [] => Ok(None),
            [index] => Ok(Some(self.column_at(index))),
            [one, other, ..] => {
                let (one, other) = (&self.row.cells[one], &self.row.cells[other]);
                Err(Error::input(format!("both {one:?} and {other:?} could be {}", names[0]))
                    .at(&self.place)
                    .cure(format!("name one column, and only one, {}", names[0])))
            }
        }
    }
}

/// The words of a heading such as `Easting (km)` in lower case, and its unit.
fn heading(cell: &str) -> (Vec<String>, Option<f64>) {
    let words = cell.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    let mut words: Vec<String> = words.map(str::to_lowercase).collect();
    // `s` alone is a signature, not seconds.
    let unit = words.iter().skip(1).last().and_then(|word| unit(word));
    words.truncate(words.len() - usize::from(unit.is_some()));
    (words, unit)
}

/// The size in SI units of a unit such as `km` or `[ms]`.
fn unit(cell: &str) -> Option<f64> {
    let word = cell.trim_matches(|c: char| !c.is_alphanumeric()).to_lowercase();
    UNITS.iter().find(|(names, _)| names.contains(&word.as_str())).map(|&(_, size)| size)
}

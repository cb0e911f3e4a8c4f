//! The row that names a table's columns, in any case and order, and with their units.

use super::dialect::filled;
use super::unit::{Dimension, Unit};
use super::{Row, SAMPLE, Table, comment};
use crate::{Error, Result};

/// Where a quantity stands in each row.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Column {
    pub index: usize,
    /// The size in SI units of the unit that the header states.
    pub unit: Option<f64>,
}

impl Column {
    /// A column that no header describes.
    pub fn at(index: usize) -> Self {
        Self { index, unit: None }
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
        let units = cells.iter().filter(|cell| Unit::named(cell).is_some()).count();
        units > 0 && 2 * units >= filled(cells)
    }

    /// The columns that have the earliest of `names` that any has.
    fn matches(&self, names: &[&str]) -> Vec<usize> {
        let cells = &self.row.cells;
        let having = |test: &dyn Fn(&[String]) -> bool| -> Vec<usize> {
            (0..cells.len()).filter(|&index| test(&without_unit(words(&cells[index])))).collect()
        };
        // `x` itself comes before `Receiver X`.
        let whole = names.iter().map(|name| having(&|words| words.concat() == *name));
        let part = names.iter().map(|name| having(&|words| words.iter().any(|word| word == name)));
        whole.chain(part).find(|found| !found.is_empty()).unwrap_or_default()
    }

    /// The column with one of these names, in lower case and the best first.
    pub fn index_of(&self, names: &[&str]) -> Result<Option<usize>> {
        match self.matches(names)[..] {
            [] => Ok(None),
            [index] => Ok(Some(index)),
            [one, other, ..] => {
                let (one, other) = (&self.row.cells[one], &self.row.cells[other]);
                Err(Error::input(format!("both {one:?} and {other:?} could be {}", names[0]))
                    .at(&self.place)
                    .cure(format!("name one column, and only one, {}", names[0])))
            }
        }
    }

    /// A column, with the unit that its heading or the cell beneath that states.
    pub fn column(&self, index: usize, dimension: Dimension) -> Result<Column> {
        let [heading, beneath] =
            [&self.row.cells, &self.units].map(|row| row.get(index).map_or("", String::as_str));
        let text = format!("{heading} {beneath}");
        // The first word is the name: `s` there is a signature, not seconds.
        let words = words(&text).into_iter().skip(usize::from(!heading.is_empty()));
        let units: Vec<Option<Unit>> = words.map(|word| Unit::named(&word)).collect();
        if let Some(unit) = units.iter().flatten().rfind(|unit| unit.dimension == dimension) {
            return Ok(Column { index, unit: Some(unit.size) });
        }
        let (text, (what, base)) = (text.trim(), dimension.name_and_base());
        if let Some(Some(_)) = units.last() {
            return Err(Error::input(format!("the unit of {text:?} is not a {what}"))
                .at(&self.place)
                .cure(format!("give that column in {base}")));
        }
        if text.contains(['(', '[']) {
            tracing::warn!("{text:?} has no known unit, and is read as {base} ({})", self.place);
        }
        Ok(Column::at(index))
    }

    /// The unit that the row ends with, which may be meant for all its columns.
    pub fn last_unit(&self) -> Option<Unit> {
        Unit::named(words(self.row.cells.last()?).last()?)
    }
}

/// The words of a heading such as `Easting (km)`, in lower case.
fn words(cell: &str) -> Vec<String> {
    let cell = cell.to_lowercase().replace("us ft", "usft").replace("us-ft", "usft");
    let words = cell.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    words.map(str::to_owned).collect()
}

fn without_unit(mut words: Vec<String>) -> Vec<String> {
    if words.len() > 1 {
        words.pop_if(|word| Unit::named(word).is_some());
    }
    words
}

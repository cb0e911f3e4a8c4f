//! The row that names a table's columns, in any case and order, and with their units.

use super::dialect::filled;
use super::heading::{first_unit, name_of, unit_of};
use super::unit::{Dimension, Unit};
use super::{Row, SAMPLE_LINES, Table, comment};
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
    /// Whether that row may have lost empty cells, so that its units stand too far left.
    units_may_shift: bool,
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
        let mut rows: Vec<Self> = upwards
            .take(SAMPLE_LINES)
            .map(|(index, text)| Self::new(table, text, index + 1))
            .collect();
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
            header.units_may_shift = (units.is_comment || table.hides_empty_cells())
                && units.row.cells.iter().flat_map(|cell| first_unit(cell)).any(Unit::scales);
            header.units = units.row.cells;
        }
        Some(header)
    }

    fn new(table: &Table, text: &str, line: usize) -> Self {
        let (remark, first) = (comment(text), &table.first.cells);
        let mut cells = table.dialect.cells(remark.unwrap_or(text));
        if remark.is_some() && table.dialect.separator == '\t' && filled(first) == first.len() {
            // These tabs follow the comment's mark, or line the names up.
            cells.retain(|cell| !cell.is_empty());
        }
        if let [whole] = &cells[..] {
            // Programs write `# x y z` or `x,y,z` above rows with another separator.
            let words = whole.split([' ', ',', ';']).filter(|word| !word.is_empty());
            let words: Vec<String> = words.map(str::to_owned).collect();
            if words.len() == first.len() {
                cells = words;
            }
        }
        Self {
            row: Row { line, cells },
            units: Vec::new(),
            units_may_shift: false,
            is_comment: remark.is_some(),
            place: table.place(line),
        }
    }

    fn is_units(&self) -> bool {
        let cells = &self.row.cells;
        let units = cells.iter().filter(|cell| first_unit(cell).is_some()).count();
        units > 0 && 2 * units >= filled(cells)
    }

    /// The columns that have the earliest of `names` that any has.
    fn matches(&self, names: &[&str]) -> Vec<usize> {
        let cells = &self.row.cells;
        let having = |test: &dyn Fn(&[String]) -> bool| -> Vec<usize> {
            (0..cells.len()).filter(|&index| test(&name_of(&cells[index]))).collect()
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
        let refuse = |cause: String| {
            Error::input(cause).at(&self.place).cure(format!(
                "state one unit of {} for each column that has one, in brackets after its name",
                dimension.name()
            ))
        };
        if self.units_may_shift && index >= self.units.len() {
            return Err(refuse(format!("the row of units ends before the column {heading:?}")));
        }
        let stated = [heading, &format!("({beneath})")].map(|text| unit_of(text, dimension));
        let unit = match stated {
            [Some(one), Some(other)] if one != other => {
                return Err(refuse(format!(
                    "{heading:?} has another unit, {beneath:?}, beneath it"
                )));
            }
            [one, other] => one.or(other),
        };
        if unit.is_some_and(|unit| unit.dimension != dimension) {
            return Err(refuse(format!("the unit of {heading:?} is not a {}", dimension.name())));
        }
        if unit.is_none() && heading.contains(['(', '[']) {
            tracing::info!("{heading:?} states no known unit, so it is SI ({})", self.place);
        }
        Ok(Column { index, unit: unit.map(|unit| unit.size) })
    }

    /// Whether the row ends with a length that could be the unit of all its columns: one that
    /// stands alone, or on one of the columns that are `used`.
    pub fn ends_with_length(&self, used: &[usize]) -> bool {
        let Some((last, before)) = self.row.cells.split_last() else { return false };
        let stated = unit_of(last, Dimension::Length).filter(|_| used.contains(&before.len()));
        let unit = Unit::named(last).or(stated);
        unit.is_some_and(|unit| unit.dimension == Dimension::Length && unit.scales())
    }
}

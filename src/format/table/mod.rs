//! Tables of numbers and names, as people, programs and spreadsheets save them.
//!
//! The separator and the decimal mark are told from the file. Titles, comments and empty rows
//! are passed over. What could be read in two ways is refused.

mod column;
mod decimal;
mod dialect;
mod header;
mod start;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

pub use self::column::Column;
use self::decimal::Reading;
use self::dialect::{Dialect, numbers};
pub use self::header::Header;
use super::text;
pub use super::vocabulary::Dimension;
use crate::{Error, Result};

const MAX_MEBIBYTES: u64 = 512;

/// How many lines the dialect is told from.
const SAMPLE_LINES: usize = 200;

/// What a spreadsheet shows for a formula that failed.
const FAILED_FORMULAS: [&str; 6] = ["#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NUM!", "#NAME?"];

/// A table whose dialect is known. Its rows are cut as they are asked for.
#[derive(Debug)]
pub struct Table {
    path: PathBuf,
    text: String,
    dialect: Dialect,
    /// The decimal mark, where the file shows it.
    mark: Option<char>,
    first: Row,
}

/// One line of a table.
#[derive(Clone, Debug)]
pub struct Row {
    /// Counted from 1.
    pub line: usize,
    pub cells: Vec<String>,
}

/// Reads a table that has at least one row with numbers.
pub fn read(path: &Path) -> Result<Table> {
    Table::parse(text::read_at_most(path, MAX_MEBIBYTES)?, path)
}

impl Table {
    pub fn parse(text: String, path: &Path) -> Result<Self> {
        let text = dialect::join_wrapped_cells(text);
        let has_digit = |line: &&str| line.contains(|c: char| c.is_ascii_digit());
        let lines = text.lines().filter(|line| comment(line).is_none());
        // Titles may be long, so the sample is counted in lines that may hold numbers.
        let mut counted = 0;
        let sample = lines.take_while(|line| {
            counted += usize::from(has_digit(line));
            counted <= SAMPLE_LINES
        });
        let sample: Vec<&str> = sample.filter(|line| !line.trim().is_empty()).collect();
        let mut dialect = Dialect::detect(&sample);
        let rows: Vec<Row> = cut(&text, dialect).take(sample.len()).collect();
        let Some(mut first) = start::first_of_data(&rows) else {
            return Err(Error::input("the table has no rows of numbers").at(path.display()).cure(
                "put one row on each line, with commas, semicolons, tabs or spaces between cells",
            ));
        };
        let mut row = rows[first].clone();
        if start::numbers_the_columns(&rows, first, path) {
            dialect.has_row_numbers = row.cells[0].is_empty();
            first += 1;
            row = rows[first].clone();
            row.cells.drain(..usize::from(dialect.has_row_numbers));
        }
        let mark = decimal_mark(cut(&text, dialect).skip(first), dialect.separator);
        Ok(Self { path: path.to_owned(), text, dialect, mark, first: row })
    }

    /// The rows of data.
    pub fn rows(&self) -> impl Iterator<Item = Row> {
        cut(&self.text, self.dialect).skip_while(|row| row.line < self.first.line)
    }

    /// The first row of data.
    pub fn first(&self) -> &Row {
        &self.first
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Where a line stands, for [`Error::at`].
    pub fn place(&self, line: usize) -> String {
        format!("{}, line {line}", self.path.display())
    }

    /// The number in one cell of a row.
    pub fn number(&self, row: &Row, index: usize) -> Result<f64> {
        let refuse = |cause: String| Error::input(cause).at(self.place(row.line));
        let column = index + 1;
        let Some(cell) = row.cells.get(index).filter(|cell| !cell.is_empty()) else {
            return Err(refuse(format!("column {column} is empty, and needs a number"))
                .cure("complete the row, or start it with # to leave it out"));
        };
        match (decimal::read(cell), self.mark) {
            (Some(Reading::Certain { value, .. }), _) => Ok(value),
            (Some(Reading::Either { mark, small, large }), Some(shown)) => {
                Ok(if mark == shown { small } else { large })
            }
            (Some(Reading::Either { small, large, .. }), None) => {
                Err(refuse(format!("{cell:?} in column {column} could be {small} or {large}"))
                    .cure("save the table with commas between cells and a decimal point"))
            }
            (None, _) => Err(refuse(format!("{cell:?} in column {column} is not a finite number"))
                .cure("correct it, or start the line with # if it is a title or a remark")),
        }
    }

    /// The number in a column, in SI units if the header states its unit.
    pub fn quantity(&self, row: &Row, column: Column) -> Result<f64> {
        Ok(self.number(row, column.index)? * column.unit.unwrap_or(1.0))
    }

    /// A number, or NaN where the cell says that there is none.
    pub fn number_or_void(&self, row: &Row, index: usize) -> Result<f64> {
        let is_void = |cell: &String| ["nan", "na", "#n/a"].contains(&&*cell.to_lowercase());
        if row.cells.get(index).is_some_and(is_void) {
            Ok(f64::NAN)
        } else {
            self.number(row, index)
        }
    }

    /// The comments that would be rows of data but for their first letter, as `#7,0,0,20` would.
    pub fn rows_like_comments(&self) -> impl Iterator<Item = Row> {
        let lines = self.text.lines().zip(1..).filter(|(text, _)| {
            comment(text).is_some()
                && !text.trim_start().chars().nth(1).is_some_and(char::is_whitespace)
        });
        let rows = lines.map(|(text, line)| Row { line, cells: self.dialect.cells(text) });
        rows.filter(|row| numbers(&row.cells) >= numbers(&self.first.cells))
    }

    /// Whether a row has a number in this column.
    pub fn is_number(&self, row: &Row, index: usize) -> bool {
        row.cells.get(index).is_some_and(|cell| decimal::read(cell).is_some())
    }

    /// Whether spaces stand between the cells.
    pub fn is_spaced(&self) -> bool {
        self.dialect.separator == ' '
    }

    /// Whether an empty cell leaves no mark, so that the later ones move up.
    pub fn hides_empty_cells(&self) -> bool {
        self.is_spaced() || self.dialect.padded
    }

    /// The number of columns and all the cells, row by row, of a table of numbers alone.
    pub fn matrix(&self) -> Result<(usize, Vec<f64>)> {
        self.matrix_by(Self::number)
    }

    /// The same, with another way to read a cell.
    pub fn matrix_by(
        &self,
        number: fn(&Self, &Row, usize) -> Result<f64>,
    ) -> Result<(usize, Vec<f64>)> {
        let columns = self.first.cells.len();
        let mut values = Vec::new();
        for row in self.rows() {
            self.expect_width(&row, &self.first)?;
            for index in 0..columns {
                values.push(number(self, &row, index)?);
            }
        }
        Ok((columns, values))
    }

    /// The numbers in some columns. The last holds values, and has NaN where a cell says that there
    /// is none.
    pub fn columns(&self, indices: &[usize]) -> Result<Vec<Vec<f64>>> {
        let mut columns = vec![Vec::new(); indices.len()];
        for row in self.rows() {
            // Elsewhere an empty cell at the end of a row moves no other.
            if self.hides_empty_cells() {
                self.expect_width(&row, &self.first)?;
            }
            for (column, &index) in columns.iter_mut().zip(indices) {
                let is_value = Some(&index) == indices.last();
                let number = if is_value { Self::number_or_void } else { Self::number };
                column.push(number(self, &row, index)?);
            }
        }
        Ok(columns)
    }

    /// Refuses a row that has not as many cells as `model`.
    pub fn expect_width(&self, row: &Row, model: &Row) -> Result<()> {
        let (found, expected) = (row.cells.len(), model.cells.len());
        if found == expected {
            return Ok(());
        }
        let cause = format!("this row has {found} cells, but line {} has {expected}", model.line);
        Err(Error::input(cause).at(self.place(row.line)).cure(
            "give every row the same columns, and put a cell that holds the separator in quotes",
        ))
    }
}

/// What follows the mark of a comment line.
fn comment(line: &str) -> Option<&str> {
    let line = line.trim_start();
    // A row that starts with one must not vanish.
    let is_failed_formula = FAILED_FORMULAS.iter().any(|failure| line.starts_with(failure));
    let is_marked = line.starts_with(['#', '%', '!']) || line.starts_with("//");
    (is_marked && !is_failed_formula).then(|| line.trim_start_matches(['#', '%', '!', '/', ' ']))
}

/// The rows that are neither comments nor empty.
fn cut(text: &str, dialect: Dialect) -> impl Iterator<Item = Row> {
    let lines = text.lines().zip(1..).filter(|(text, _)| comment(text).is_none());
    let rows = lines.map(move |(text, line)| Row { line, cells: dialect.cells(text) });
    rows.filter(|row| !row.cells.is_empty())
}

/// The decimal mark that the cells prove or, where none does, that goes with the separator.
fn decimal_mark(rows: impl Iterator<Item = Row>, separator: char) -> Option<char> {
    let (mut proven, mut ambiguous) = (BTreeSet::new(), BTreeSet::new());
    for (count, row) in rows.enumerate() {
        for reading in row.cells.iter().filter_map(|cell| decimal::read(cell)) {
            match reading {
                Reading::Certain { mark, .. } => proven.extend(mark),
                Reading::Either { mark, .. } => ambiguous.extend([mark]),
            }
        }
        if count >= SAMPLE_LINES && !proven.is_empty() {
            break;
        }
    }
    if proven.is_empty() {
        let usual = if separator == ';' { ',' } else { '.' };
        return ambiguous.iter().all(|&mark| mark == usual).then_some(usual);
    }
    proven.first().copied().filter(|_| proven.len() == 1)
}

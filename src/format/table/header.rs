//! The row that names a table's columns, in any case and order, and with their units.

use super::dialect::{filled, numbers};
use super::{Row, SAMPLE_LINES, Table, comment};
use crate::format::vocabulary::{Meaning, PROJECT_DEGREES, Titles, Unit, first_unit, name_of};
use crate::{Error, Result};

/// The row that names a table's columns.
#[derive(Debug)]
pub struct Header {
    pub row: Row,
    /// A row of units beneath the names.
    pub(super) units: Vec<String>,
    /// Whether that row may have lost empty cells, so that its units stand too far left.
    pub(super) units_may_shift: bool,
    is_comment: bool,
    /// Whether the line also says, as a title would, in which unit its columns are.
    is_title: bool,
    pub(super) titles: Titles,
    pub(super) place: String,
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
            !required.is_empty()
                && (!may_be_sentence(header) || header.row.cells.len() <= width + 1)
                && required.iter().all(|names| !header.matches(names).is_empty())
        };
        let fits = |header: &Self| {
            let cells = &header.row.cells;
            let known = cells
                .iter()
                .filter_map(|cell| Meaning::of_property(cell).or(Meaning::of(cell)))
                .count();
            if header.is_units() || numbers(cells) == filled(cells) {
                false
            } else if may_be_sentence(header) || width == 1 {
                cells.len() == width
                    && (2 * known > width
                        || required.iter().any(|names| !header.matches(names).is_empty()))
            } else {
                filled(cells) >= width
            }
        };
        let chosen = rows.iter().position(names_all).or_else(|| rows.iter().position(fits))?;
        let mut header = rows.remove(chosen);
        let mut taken = Vec::from_iter((!header.is_title).then_some(header.row.line));
        if let Some(units) = rows.into_iter().take(chosen).find(Self::is_units) {
            taken.push(units.row.line);
            header.units_may_shift = (units.is_comment || table.hides_empty_cells())
                && units.row.cells.iter().flat_map(|cell| first_unit(cell)).any(Unit::scales);
            header.units = units.row.cells;
        }
        header.titles = table.titles(&taken);
        Some(header)
    }

    fn new(table: &Table, text: &str, line: usize) -> Self {
        let (remark, first) = (comment(text), &table.first.cells);
        let text = remark.unwrap_or(text);
        let is_prose = remark.is_some() || table.is_spaced();
        let shorter = without_units(text).filter(|_| is_prose || text.contains("z in "));
        let mut cells = table.dialect.cells(shorter.as_deref().unwrap_or(text));
        if remark.is_some() && table.dialect.separator == '\t' && filled(first) == first.len() {
            // These tabs follow the comment's mark, or line the names up.
            cells.retain(|cell| !cell.is_empty());
        }
        if let [whole] = &cells[..] {
            // Programs write `# x y z` or `x,y,z` above rows with another separator.
            let words = whole.split([' ', ',', ';']).filter(|word| !word.is_empty());
            let words: Vec<String> = words.map(str::to_owned).collect();
            if first.len() > 1 && [words.len(), headings(&words).len()].contains(&first.len()) {
                cells = words;
            }
        }
        if cells.len() > first.len() && (is_prose || !text.contains(table.dialect.separator)) {
            cells = Some(headings(&cells)).filter(|all| all.len() == first.len()).unwrap_or(cells);
        }
        Self {
            row: Row { line, cells },
            units: Vec::new(),
            units_may_shift: false,
            is_comment: remark.is_some(),
            is_title: shorter.is_some(),
            titles: Titles::default(),
            place: table.place(line),
        }
    }

    fn is_units(&self) -> bool {
        let cells = &self.row.cells;
        let units = cells.iter().filter(|cell| first_unit(cell).is_some()).count();
        // A dash stands for no unit.
        units > 0
            && 2 * units >= cells.iter().filter(|cell| cell.contains(char::is_alphanumeric)).count()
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
        self.only(&self.matches(names), names[0])
    }

    fn only(&self, columns: &[usize], name: &str) -> Result<Option<usize>> {
        if let [one, other, ..] = *columns {
            let (one, other) = (&self.row.cells[one], &self.row.cells[other]);
            return Err(self
                .refuse(format!("both {one:?} and {other:?} could be {name}"))
                .cure(format!("name one column, and only one, {name}")));
        }
        Ok(columns.first().copied())
    }

    /// A column's heading, with the cell beneath it.
    pub fn label(&self, index: usize) -> String {
        let heading = self.row.cells.get(index).cloned().unwrap_or_default();
        match self.units.get(index).filter(|unit| !unit.is_empty()) {
            Some(unit) => format!("{heading} ({})", unit.trim_matches(['(', ')', '[', ']'])),
            None => heading,
        }
    }

    pub fn meaning(&self, index: usize) -> Option<Meaning> {
        Some(self.ranked(index)?.0)
    }

    fn ranked(&self, index: usize) -> Option<(Meaning, (bool, usize))> {
        let (meaning, rank) = Meaning::ranked(&self.label(index))?;
        Some((if meaning == Meaning::Z { self.titles.meaning_of_z() } else { meaning }, rank))
    }

    /// The column with one of these meanings: by the plainest name, then the earliest meaning.
    pub fn index_meaning(&self, wanted: &[Meaning], name: &str) -> Result<Option<usize>> {
        let rank = |index: usize| {
            let (meaning, (is_part, rank)) = self.ranked(index)?;
            Some((is_part, wanted.iter().position(|&other| other == meaning)?, rank))
        };
        let columns = 0..self.row.cells.len();
        let best = columns.clone().filter_map(rank).min();
        self.only(&Vec::from_iter(columns.filter(|&i| best.is_some() && rank(i) == best)), name)
    }

    /// Refuses longitudes and latitudes. Call it when there is no x or y.
    pub fn refuse_degrees(&self) -> Result<()> {
        let is_angle = |&index: &usize| {
            matches!(self.meaning(index), Some(Meaning::Longitude | Meaning::Latitude))
        };
        match (0..self.row.cells.len()).find(is_angle) {
            Some(index) => Err(self
                .refuse(format!("{:?} is in degrees, not metres", self.row.cells[index]))
                .cure(format!("{PROJECT_DEGREES}, and name the columns x and y"))),
            None => Ok(()),
        }
    }

    pub fn refuse(&self, cause: impl std::fmt::Display) -> Error {
        Error::input(cause).at(&self.place)
    }
}

/// A line without its phrases such as `in km`, if it has any.
fn without_units(text: &str) -> Option<String> {
    let bare = |word: &str| word.trim_matches(|c: char| !c.is_alphanumeric()).to_lowercase();
    let (mut kept, mut found) = (Vec::<&str>::new(), false);
    for word in text.split_whitespace() {
        let is_filler = |word: &&str| ["in", "all", "unit", "units"].contains(&&*bare(word));
        if kept.last().is_some_and(is_filler) && Unit::named(word).is_some() {
            found = true;
            while kept.pop_if(|word| is_filler(word)).is_some() {}
        } else {
            kept.push(word);
        }
    }
    found.then(|| kept.join(" "))
}

/// Joins the words of headings such as `sound speed` or `depth ft`, which spaces have cut apart.
fn headings(words: &[String]) -> Vec<String> {
    let mut headings: Vec<String> = Vec::new();
    for word in words {
        match headings.last_mut() {
            Some(last) if Meaning::of(last).is_none() || Unit::named(word).is_some() => {
                *last += &format!(" {word}");
            }
            _ => headings.push(word.clone()),
        }
    }
    headings
}

//! How the lines of a table are cut into cells, and how that is told from the lines themselves.

use super::{comment, decimal};

/// The most lines that one cell in quotes may take.
const MAX_WRAPPED_LINES: usize = 10;

/// One way to cut lines.
#[derive(Clone, Copy, Debug)]
pub struct Dialect {
    /// A space stands for any run of white space.
    pub separator: char,
    /// Whether empty cells only line the columns up.
    pub padded: bool,
    /// How many empty columns stand before the first.
    indent: usize,
    /// Whether the first column only numbers the rows, and is left out.
    pub has_row_numbers: bool,
}

impl Dialect {
    /// The dialect of a table, from some of its lines that are not comments.
    pub fn detect(lines: &[&str]) -> Self {
        let cut = |separator| -> Vec<Vec<String>> {
            lines.iter().map(|line| split(line, separator)).collect()
        };
        let numeric_rows = |separator| cut(separator).iter().filter(|row| numbers(row) > 1).count();
        // `1,5 2,5 3,5` has numbers between its commas too, but they are decimal commas.
        let commas_are_decimal = cut(' ')
            .iter()
            .filter(|row| numbers(row) > 1)
            .all(|row| row.iter().all(|cell| !cell.contains(',') || decimal::read(cell).is_some()));
        let by_preference = if commas_are_decimal {
            [';', '\t', '|', ' ', ',']
        } else {
            [';', '\t', '|', ',', ' ']
        };
        let max_rows = by_preference.map(numeric_rows).into_iter().max().unwrap_or(0);
        let splits_rows = by_preference.into_iter().find(|&s| 2 * numeric_rows(s) > max_rows);
        let has_numbers = |&separator: &char| cut(separator).iter().any(|row| numbers(row) > 0);
        let separator =
            splits_rows.or_else(|| by_preference.into_iter().find(has_numbers)).unwrap_or(' ');

        let rows: Vec<_> = cut(separator).into_iter().filter(|row| filled(row) > 1).collect();
        // Tabs and spaces typed by hand, in any mix, leave several numbers between two tabs.
        let crowded = |cell: &String| {
            let words = split(cell, ' ');
            words.len() > 1 && numbers(&words) == words.len() && decimal::read(cell).is_none()
        };
        if separator == '\t' && rows.iter().flatten().any(crowded) {
            return Self { separator: ' ', padded: false, indent: 0, has_row_numbers: false };
        }
        let padded = separator == '\t'
            && rows.iter().flatten().any(String::is_empty)
            && rows.iter().all(|row| filled(row) == filled(&rows[0]));
        let indents = rows.iter().map(|row| row.iter().take_while(|cell| cell.is_empty()).count());
        Self { separator, padded, indent: indents.min().unwrap_or(0), has_row_numbers: false }
    }

    /// The cells of a line, trimmed and unquoted, with no empty ones at the end.
    pub fn cells(&self, line: &str) -> Vec<String> {
        let mut cells = split(line, self.separator);
        let empty = cells.iter().take_while(|cell| cell.is_empty()).count();
        cells.drain(..empty.min(self.indent));
        cells.drain(..cells.len().min(self.has_row_numbers.into()));
        if self.padded {
            cells.retain(|cell| !cell.is_empty());
        }
        cells
    }
}

/// How many of the cells are numbers.
pub fn numbers(cells: &[String]) -> usize {
    cells.iter().filter(|cell| decimal::read(cell).is_some()).count()
}

/// How many of the cells are not empty.
pub fn filled(cells: &[String]) -> usize {
    cells.iter().filter(|cell| !cell.is_empty()).count()
}

fn split(line: &str, separator: char) -> Vec<String> {
    let ends_cell = |c: char| if separator == ' ' { c.is_whitespace() } else { c == separator };
    let is_padding = |c: char| c.is_whitespace() && (c != separator || separator == ' ');
    let is_unit = |text: &str| text.starts_with(['(', '[']);
    let mut cells: Vec<String> = Vec::new();
    let mut rest = Some(line.trim_end());
    while let Some(text) = rest.map(|text| text.trim_start_matches(is_padding)) {
        let (mut cell, after) = quoted(text).unwrap_or((String::new(), text));
        let (bare, next) = after.split_once(ends_cell).map_or((after, None), |(a, b)| (a, Some(b)));
        // A remark ends the line. `Well #3` is a name.
        let remark = [" # ", " ! "].iter().filter_map(|mark| bare.find(mark)).min();
        if bare.starts_with("# ") || (separator == ' ' && ["#", "!"].contains(&bare)) {
            break;
        }
        cell.push_str(bare[..remark.unwrap_or(bare.len())].trim_end());
        match cells.last_mut() {
            // In `x (m)  y (m)` a unit belongs to the word before it.
            Some(last) if separator == ' ' && is_unit(text) && !is_unit(last) => *last += &cell,
            _ => cells.push(cell),
        }
        rest = next.filter(|_| remark.is_none());
    }
    while cells.last().is_some_and(String::is_empty) {
        cells.pop();
    }
    cells
}

/// What stands within the quotes that open `text`, and what follows them.
fn quoted(text: &str) -> Option<(String, &str)> {
    let mut rest = text.strip_prefix('"')?;
    let mut cell = String::new();
    loop {
        let (inside, after) = rest.split_once('"')?;
        cell.push_str(inside);
        let Some(more) = after.strip_prefix('"') else {
            return Some((cell.trim().to_owned(), after));
        };
        cell.push('"');
        rest = more;
    }
}

/// Puts a row on one line if a cell in quotes holds line breaks. Empty lines take the place of the
/// others, so that later rows keep their numbers.
pub fn join_wrapped_cells(text: String) -> String {
    if !text.contains('"') {
        return text;
    }
    let lines: Vec<&str> = text.lines().collect();
    let (mut joined, mut next) = (String::new(), 0);
    while next < lines.len() {
        let row = |count: usize| lines[next..lines.len().min(next + count)].join(" ");
        let is_wrapped = comment(lines[next]).is_none() && is_open(lines[next]) == Some(true);
        let closed = |&count: &usize| is_wrapped && is_open(&row(count)) == Some(false);
        let count = (2..=MAX_WRAPPED_LINES).find(closed).unwrap_or(1);
        joined += &(row(count) + &"\n".repeat(count));
        next += count;
    }
    joined
}

/// Whether a line ends within quotes. `None` if a closing quote does not end its cell.
fn is_open(mut line: &str) -> Option<bool> {
    const SEPARATORS: [char; 5] = [',', ';', '\t', '|', ' '];
    while let Some(start) = line.find('"') {
        if start > 0 && !line[..start].ends_with(SEPARATORS) {
            line = line[start..].trim_start_matches('"');
            continue;
        }
        let Some((_, rest)) = quoted(&line[start..]) else { return Some(true) };
        if !rest.is_empty() && !rest.starts_with(SEPARATORS) {
            return None;
        }
        line = rest;
    }
    Some(false)
}

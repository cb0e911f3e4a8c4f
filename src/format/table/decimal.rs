//! Numbers with a decimal point or a decimal comma, and with marks between their thousands.

use crate::format::text;

/// Marks that stand between thousands in some countries, and are never a decimal mark.
const GROUPERS: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '\u{2019}'];

/// What a cell says.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reading {
    /// One number, and the decimal mark that its spelling proves.
    Certain { value: f64, mark: Option<char> },
    /// Such as `1,500`: `small` if `mark` is the decimal mark, else `large`.
    Either { mark: char, small: f64, large: f64 },
}

/// Reads a cell, or returns `None` if it is not a number in any country.
pub fn read(cell: &str) -> Option<Reading> {
    let Some(last) = cell.rfind(['.', ',']) else {
        return ungrouped(cell, ' ', "").map(|value| Reading::Certain { value, mark: None });
    };
    let (mark, other) = if cell[last..].starts_with('.') { ('.', ',') } else { (',', '.') };
    let (whole, fraction) = (&cell[..last], &cell[last + 1..]);
    // A comma with nothing after it is a separator.
    if mark == ',' && !fraction.starts_with(|c: char| c.is_ascii_digit()) {
        return None;
    }
    let as_decimal = ungrouped(whole, other, &format!(".{fraction}"));
    let as_thousands = if whole.contains(GROUPERS) { None } else { ungrouped(cell, mark, "") };
    match (as_decimal, as_thousands.filter(|_| fraction.len() == 3)) {
        (Some(small), Some(large)) => Some(Reading::Either { mark, small, large }),
        (Some(value), None) => Some(Reading::Certain { value, mark: Some(mark) }),
        (None, Some(value)) => Some(Reading::Certain { value, mark: Some(other) }),
        (None, None) => None,
    }
}

/// The number `whole` followed by `tail`, where `grouper` may cut `whole` into thousands.
fn ungrouped(whole: &str, grouper: char, tail: &str) -> Option<f64> {
    let is_grouper = |c: char| c == grouper || GROUPERS.contains(&c);
    if whole.contains(is_grouper) {
        let mut groups = whole.trim_start_matches(['-', '+', '\u{2212}']).split(is_grouper);
        let digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
        let first = groups.next()?;
        let leads = (1..=3).contains(&first.len()) && digits(first) && !first.starts_with('0');
        if !leads || !groups.all(|group| group.len() == 3 && digits(group)) {
            return None;
        }
    }
    text::number(&(whole.replace(is_grouper, "") + tail))
}

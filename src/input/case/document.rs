//! From the text of a case file to a tree of values that knows its line numbers.

use std::ops::Range;
use std::path::Path;

use toml::de::{DeTable, DeValue};
use toml::{Spanned, Table};

use super::Places;
use crate::format::text;
use crate::problem::{Origin, join};
use crate::{Error, Result};

/// Parses a case file.
pub fn parse(text: &str, path: &Path) -> Result<(Table, Places)> {
    let text = respell(&text::decode(text.as_bytes()));
    let line_ends: Vec<usize> = text.match_indices('\n').map(|(offset, _)| offset).collect();
    let line_of = |offset: usize| line_ends.partition_point(|&end| end < offset) + 1;
    let refuse = |error: toml::de::Error| {
        let line = line_of(error.span().map_or(0, |span| span.start));
        let content = text.lines().nth(line - 1).unwrap_or_default();
        Error::input(format!("the case file is not valid TOML: {}", error.message().trim_end()))
            .at(format!("{}, line {line}", path.display()))
            .cure(syntax_cure(content, error.message()))
    };
    let table = text.parse().map_err(refuse)?;
    let mut places = Places::new(path.display().to_string());
    note_table(DeTable::parse(&text).map_err(refuse)?.get_ref(), "", &line_of, &mut places);
    Ok((table, places))
}

/// Turns words that TOML refuses but that have one meaning, such as `1.5D3`, `.5` and `True`,
/// into its own spelling. Lines keep their numbers.
pub fn respell(text: &str) -> String {
    let is_word = |c: char| c.is_alphanumeric() || "+-._\u{2212}".contains(c);
    let word_at = |offset: usize| -> Option<Range<usize>> {
        let (before, after) = text.split_at_checked(offset)?;
        Some(
            before.trim_end_matches(is_word).len()
                ..text.len() - after.trim_start_matches(is_word).len(),
        )
    };
    let (_, errors) = DeTable::parse_recoverable(text);
    let mut words: Vec<_> =
        errors.iter().filter_map(|error| word_at(error.span()?.start)).collect();
    words.sort_by_key(|word| word.start);
    words.dedup();

    let (mut mended, mut done) = (String::new(), 0);
    for range in words {
        let word = &text[range.clone()];
        // A whole number is refused only for a leading zero, as in the decimal comma of `1,05`.
        let number = text::number(word).filter(|_| word.parse::<i64>().is_err());
        let truth = word.to_lowercase().parse::<bool>().ok();
        if let Some(spelling) = number.map(|n| format!("{n:?}")).or(truth.map(|t| t.to_string())) {
            mended += &text[done..range.start];
            mended += &spelling;
            done = range.end;
        }
    }
    mended + &text[done..]
}

fn syntax_cure(line: &str, message: &str) -> String {
    let code = line.split('#').next().unwrap_or_default();
    let has_decimal_comma = !code.contains(['[', '{'])
        && code
            .as_bytes()
            .windows(3)
            .any(|w| w[0].is_ascii_digit() && w[1] == b',' && w[2].is_ascii_digit());
    let advice = if code.contains('\\') {
        "write a path with / or within single quotes: 'data\\model.segy'"
    } else if code.contains(['“', '”', '„', '‘', '’']) {
        "use straight quotes, as in \"free\""
    } else if code.contains(|c: char| c.is_whitespace() && !c.is_ascii()) {
        "the line holds a no-break space: type its spaces again"
    } else if message.contains("duplicate") {
        "give each key and [table] once; a table that repeats has double brackets, as [[source]]"
    } else if has_decimal_comma {
        "write numbers with a decimal point, and lists within brackets: [1.5, 0, 20]"
    } else {
        "write key = value, with words in quotes, numbers without units, and lists as [1, 2, 3]"
    };
    let shown = line.trim().chars().take(80).map(|c| if c.is_control() { ' ' } else { c });
    format!("{}\n  {advice}", shown.collect::<String>())
}

fn note_table(table: &DeTable, name: &str, line_of: &impl Fn(usize) -> usize, places: &mut Places) {
    for (key, value) in table {
        let name = join(name, key.get_ref());
        places.insert(&name, Origin::Line(line_of(key.span().start)));
        note_contents(value, &name, line_of, places);
    }
}

fn note_contents(
    value: &Spanned<DeValue>,
    name: &str,
    line_of: &impl Fn(usize) -> usize,
    places: &mut Places,
) {
    match value.get_ref() {
        DeValue::Table(table) => note_table(table, name, line_of, places),
        DeValue::Array(entries) => {
            for (index, entry) in entries.iter().enumerate() {
                if entry.get_ref().is_table() || entry.get_ref().is_array() {
                    let name = join(name, index);
                    places.insert(&name, Origin::Line(line_of(entry.span().start)));
                    note_contents(entry, &name, line_of, places);
                }
            }
        }
        _ => {}
    }
}

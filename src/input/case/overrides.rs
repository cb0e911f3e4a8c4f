//! `--set section.key=value`: changes to a case from the command line.

use toml::{Table, Value};

use super::{Places, document, keys};
use crate::problem::{Origin, join};
use crate::{Error, Result};

/// Each key, with the keys of the same table that setting it removes from the file.
const EXCLUSIVE_KEYS: [(&str, &[&str]); 7] = [
    (
        "mesh.file",
        &["min", "max", "cells", "size", "max_frequency", "points_per_wavelength", "top", "follow"],
    ),
    ("mesh.cells", &["file", "scale", "size", "max_frequency", "points_per_wavelength"]),
    ("mesh.size", &["file", "scale", "cells", "max_frequency", "points_per_wavelength"]),
    ("mesh.max_frequency", &["file", "scale", "cells", "size"]),
    ("mesh.points_per_wavelength", &["cells", "size"]),
    ("source.wavelet", &["frequency", "delay"]),
    ("source.frequency", &["wavelet", "step"]),
];

/// One `--set`, while it descends the tree of values.
struct Change<'a> {
    assignment: &'a str,
    /// `None` takes the key out.
    value: Option<Value>,
    places: &'a mut Places,
}

/// Applies one assignment to the values of a case file.
pub fn apply(assignment: &str, root: &mut Table, places: &mut Places) -> Result<()> {
    let applied = parse(assignment)
        .and_then(|(path, value)| Change { assignment, value, places }.in_table(root, "", &path));
    applied.map_err(|error| error.at(format!("--set {assignment}")))
}

fn parse(assignment: &str) -> Result<(Vec<&str>, Option<Value>)> {
    let (key, text) = assignment.split_once('=').unwrap_or((assignment, ""));
    let parts = key.split(['.', '[']).map(|part| part.trim().trim_end_matches(']'));
    let (path, text): (Vec<&str>, _) = (parts.collect(), text.trim());
    if text.is_empty() || path.contains(&"") {
        return Err(Error::input("--set needs a key, = and a value")
            .cure("for example: --set time.end=2.5"));
    }
    if text == "default" {
        return Ok((path, None));
    }
    let is_bare = !text.starts_with(['[', '{', '"', '\'']);
    let line = format!("value = {text}");
    let line = if is_bare { line } else { document::respell(&line) };
    // A file may be named `2024-05-01` or `7 #2`.
    let is_text = |value: &Value| value.is_datetime() || (is_bare && text.contains('#'));
    match line.parse::<Table>().map(|mut table| table.remove("value")) {
        Ok(Some(value)) if !is_text(&value) => Ok((path, Some(value))),
        Err(error) if !is_bare => Err(Error::input(format!(
            "the value is not valid TOML: {}",
            error.message().trim_end()
        ))
        .cure("quote it for the shell, as in --set 'mesh.cells=[8, 8, 4]'")),
        _ => Ok((path, Some(text.into()))),
    }
}

impl Change<'_> {
    fn in_table(self, table: &mut Table, name: &str, path: &[&str]) -> Result<()> {
        let (key, rest) = (path[0], &path[1..]);
        if !keys::known(name).contains(&key) {
            return Err(keys::unknown(name, key));
        }
        let full = join(name, key);
        if rest.is_empty() {
            self.assign(table, name, key);
            return Ok(());
        }
        if self.value.is_none() && !table.contains_key(key) {
            return Ok(());
        }
        let is_list = keys::is_list(&full);
        let empty = if is_list { Value::Array(Vec::new()) } else { Table::new().into() };
        let inner = table.entry(key).or_insert(empty);
        if let (Value::Table(single), true) = (&mut *inner, is_list) {
            *inner = vec![std::mem::take(single)].into();
        }
        self.in_value(inner, &full, rest)
    }

    fn in_value(self, value: &mut Value, name: &str, path: &[&str]) -> Result<()> {
        // A grid in the short form `velocity = "model.segy"` gains a key.
        if is_grid(name) && !value.is_table() {
            let file = value.as_str().filter(|file| *file != "gardner");
            *value = Table::from_iter(file.map(|file| ("file".to_owned(), file.into()))).into();
        }
        match value {
            Value::Table(table) if !keys::known(name).is_empty() => {
                self.in_table(table, name, path)
            }
            Value::Array(entries) => self.in_list(entries, name, path),
            _ => Err(Error::input(format!("{name} has no part `{}`", path[0]))
                .cure(format!("set all of it: --set {name}=VALUE"))),
        }
    }

    fn in_list(self, entries: &mut Vec<Value>, name: &str, path: &[&str]) -> Result<()> {
        let count = entries.len();
        let of_tables = keys::is_list(name);
        let (index, rest) = match path[0].parse::<usize>() {
            Ok(index) => (index, &path[1..]),
            Err(_) if of_tables && count <= 1 => (0, path),
            Err(_) => {
                let example = if of_tables { format!("0.{}", path.join(".")) } else { "0".into() };
                return Err(Error::input(format!(
                    "{name} has {count} entries: which one is meant?"
                ))
                .cure(format!("number it from 0, as in --set {name}.{example}=VALUE")));
            }
        };
        if index > count || (index == count && self.value.is_none()) {
            return Err(Error::input(format!("{name} has no entry {index}")).cure(format!(
                "it has {count}, numbered from 0; entry {count} would be a new one"
            )));
        }
        let full = join(name, index);
        if index == count {
            entries.push(Table::new().into());
            self.places.insert(&full, Origin::Override(self.assignment.to_owned()));
        }
        if !rest.is_empty() {
            return self.in_value(&mut entries[index], &full, rest);
        }
        let Some(value) = self.value else {
            entries.remove(index);
            if of_tables && count > 1 {
                self.places.remove_entry(name, index);
            } else {
                self.places.insert(name, Origin::Override(self.assignment.to_owned()));
            }
            return Ok(());
        };
        // An error in one coordinate is reported for the whole point.
        let changed = if value.is_table() || value.is_array() { &full } else { name };
        self.places.insert(changed, Origin::Override(self.assignment.to_owned()));
        entries[index] = value;
        Ok(())
    }

    fn assign(self, table: &mut Table, name: &str, key: &str) {
        let full = join(name, key);
        self.places.insert(&full, Origin::Override(self.assignment.to_owned()));
        let Some(value) = self.value else {
            table.remove(key);
            return;
        };
        table.insert(key.to_owned(), value);
        let excluded =
            EXCLUSIVE_KEYS.iter().filter(|(key, _)| *key == keys::without_indices(&full));
        for other in excluded.flat_map(|(_, excluded)| *excluded) {
            if !self.places.is_overridden(&join(name, other)) {
                table.remove(*other);
            }
        }
    }
}

/// Whether a key takes a grid or a surface.
fn is_grid(key: &str) -> bool {
    let is_whole_list = keys::is_list(key) && !key.ends_with(|c: char| c.is_ascii_digit());
    keys::known(key).contains(&"fastest") && !is_whole_list
}

//! One table of the case file, read key by key. Each default is written back as it is used.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use toml::{Table, Value};

use super::keys;
use super::places::{Places, join};
use super::value::{self, Reader};
use crate::{Error, Result};

/// A table that holds only known keys.
pub struct Section<'a> {
    table: &'a mut Table,
    name: String,
    places: &'a Places,
}

impl<'a> Section<'a> {
    pub fn root(table: &'a mut Table, places: &'a Places) -> Result<Self> {
        Self::new(table, String::new(), places)
    }

    fn new(table: &'a mut Table, name: String, places: &'a Places) -> Result<Self> {
        let known = keys::known(&name);
        match table.keys().find(|key| !known.contains(&key.as_str())) {
            Some(key) => Err(keys::unknown(&name, key).at(places.of(&join(&name, key)))),
            None => Ok(Self { table, name, places }),
        }
    }

    /// An inner table, which is empty if it is not given.
    pub fn table(&mut self, key: &str) -> Result<Section<'_>> {
        let name = join(&self.name, key);
        match self.table.entry(key).or_insert_with(|| Table::new().into()) {
            Value::Table(table) => Section::new(table, name, self.places),
            _ => Err(Error::input(format!("{name} must be one table"))
                .at(self.places.of(&name))
                .cure(format!("write [{name}] once, in single brackets, with its keys beneath"))),
        }
    }

    /// Reads each table of a list such as `[[source]]`, which may hold at most `limit`.
    pub fn each<T>(
        &mut self,
        key: &str,
        limit: usize,
        mut read: impl FnMut(&mut Section) -> Result<T>,
    ) -> Result<Vec<T>> {
        let (name, places) = (join(&self.name, key), self.places);
        let refuse = |cause: String| Error::input(cause).at(places.of(&name));
        let malformed = || {
            refuse(format!("{name} must be a list of tables"))
                .cure(format!("write [[{name}]] above the keys of each"))
        };
        let Some(list) = self.table.get_mut(key) else { return Ok(Vec::new()) };
        if let Value::Table(single) = list {
            *list = vec![std::mem::take(single)].into();
        }
        let entries = list.as_array_mut().ok_or_else(malformed)?;
        if entries.len() > limit {
            return Err(refuse(format!(
                "{name} has {} entries; the limit is {limit}",
                entries.len()
            )));
        }
        let read_entry = |(index, entry): (usize, &mut Value)| {
            let table = entry.as_table_mut().ok_or_else(malformed)?;
            read(&mut Section::new(table, join(&name, index), places)?)
        };
        entries.iter_mut().enumerate().map(read_entry).collect()
    }

    /// A key's value as it stands.
    pub fn get(&self, key: &str) -> Option<&Value> {
        self.table.get(key)
    }

    pub fn set(&mut self, key: &str, value: impl Into<Value>) {
        self.table.insert(key.to_owned(), value.into());
    }

    pub fn optional<T>(&mut self, key: &str, read: impl Reader<T>) -> Result<Option<T>> {
        let name = join(&self.name, key);
        let given = self.table.get_mut(key);
        given.map(|value| checked(value, &name, self.places, &read)).transpose()
    }

    /// A key that must be given, as `example` shows.
    pub fn required<T>(&mut self, key: &str, example: &str, read: impl Reader<T>) -> Result<T> {
        self.optional(key, read)?.ok_or_else(|| self.missing(key, example))
    }

    /// A key with a default.
    pub fn or<T>(
        &mut self,
        key: &str,
        default: impl Into<Value>,
        read: impl Reader<T>,
    ) -> Result<T> {
        let value = self.table.entry(key).or_insert_with(|| default.into());
        checked(value, &join(&self.name, key), self.places, &read)
    }

    /// The entries of a list of values, each with its place.
    pub fn list<T>(&mut self, key: &str, read: impl Reader<T>) -> Result<Vec<(T, String)>> {
        let (name, places) = (join(&self.name, key), self.places);
        self.optional(key, value::list)?;
        let entries = self.table.get_mut(key).and_then(Value::as_array_mut).into_iter().flatten();
        let read_entry = |(index, entry)| {
            let name = join(&name, index);
            Ok((checked(entry, &name, places, &read)?, places.of(&name)))
        };
        entries.enumerate().map(read_entry).collect()
    }

    /// A path, which is relative to the case file.
    pub fn path(&mut self, key: &str) -> Result<Option<PathBuf>> {
        let folder = self.case_file().parent().unwrap_or(Path::new(""));
        Ok(self.optional(key, value::path)?.map(|path| folder.join(path)))
    }

    pub fn case_file(&self) -> &'a Path {
        self.places.file()
    }

    /// Where the table stands.
    pub fn place(&self) -> String {
        self.places.of(&self.name)
    }

    /// Where one of its keys stands.
    pub fn place_of(&self, key: &str) -> String {
        self.places.of(&join(&self.name, key))
    }

    /// An error at one of its keys.
    pub fn refuse(&self, key: &str, cause: impl Display) -> Error {
        Error::input(cause).at(self.place_of(key))
    }

    pub fn missing(&self, key: &str, example: &str) -> Error {
        let table = keys::without_indices(&self.name);
        self.refuse(key, format!("{table}.{key} is missing"))
            .cure(format!("add it to [{table}], as in {key} = {example}"))
    }
}

fn checked<T>(value: &mut Value, name: &str, places: &Places, read: &impl Reader<T>) -> Result<T> {
    read(value).map_err(|expected| {
        let shown: String = value.to_string().replace('\n', "\\n").chars().take(80).collect();
        let error = Error::input(format!("{name} must be {}, not {shown}", expected.what));
        expected.cure.into_iter().fold(error.at(places.of(name)), Error::cure)
    })
}

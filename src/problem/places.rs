//! Where each key of a case was given: on which line, or by which `--set`.

use std::collections::BTreeMap;

/// The origins of a case's keys, by their full names such as `source.0.position`.
#[derive(Clone, Debug)]
pub struct Places {
    /// The name of the case in messages.
    pub name: String,
    origins: BTreeMap<String, Origin>,
}

#[derive(Clone, Debug)]
pub enum Origin {
    Line(usize),
    Override(String),
}

impl Places {
    pub fn new(name: String) -> Self {
        Self { name, origins: BTreeMap::new() }
    }

    /// Sets the origin of a key, and of all keys within it.
    pub fn insert(&mut self, key: &str, origin: Origin) {
        let inner = self.origins.range(format!("{key}.")..format!("{key}/"));
        for stale in inner.map(|(key, _)| key.clone()).collect::<Vec<_>>() {
            self.origins.remove(&stale);
        }
        self.origins.insert(key.to_owned(), origin);
    }

    /// Forgets one entry of a list, and moves the later ones up.
    pub fn remove_entry(&mut self, list: &str, removed: usize) {
        let renumbered = |(key, origin): (String, Origin)| {
            let entry = key.strip_prefix(&format!("{list}.")).unwrap_or_default();
            let (index, rest) = entry.split_at(entry.find('.').unwrap_or(entry.len()));
            match index.parse::<usize>() {
                Ok(index) if index == removed => None,
                Ok(index) if index > removed => Some((join(list, index - 1) + rest, origin)),
                _ => Some((key, origin)),
            }
        };
        self.origins =
            std::mem::take(&mut self.origins).into_iter().filter_map(renumbered).collect();
    }

    pub fn is_overridden(&self, key: &str) -> bool {
        matches!(self.origin(key), Some(Origin::Override(_)))
    }

    /// Where a key stands or, if it is not given, where its table does.
    pub fn of(&self, key: &str) -> String {
        let name = &self.name;
        match self.origin(key) {
            Some(Origin::Line(line)) => format!("{name}, line {line} ({key})"),
            Some(Origin::Override(assignment)) => format!("--set {assignment}"),
            None => format!("{name} ({key})"),
        }
    }

    fn origin(&self, key: &str) -> Option<&Origin> {
        self.origins.get(key).or_else(|| self.origin(key.rsplit_once('.')?.0))
    }
}

/// The full name of `key` within `table`.
pub fn join(table: &str, key: impl std::fmt::Display) -> String {
    if table.is_empty() { key.to_string() } else { format!("{table}.{key}") }
}

//! The TOML case file, read into a checked [`Case`].

mod document;
mod keys;
mod medium;
mod mesh;
mod overrides;
mod places;
mod section;
mod settings;
mod signature;
mod sources;
mod spec;
mod stations;
#[cfg(test)]
mod tests;
mod value;

use std::path::Path;

pub use self::mesh::is_prepared;
use self::section::Section;
pub use self::settings::MAX_ORDER;
pub use self::spec::*;
use crate::format::text;
use crate::{Error, Result};

const MAX_MEBIBYTES: u64 = 16;

/// The keys that a checkpoint or a prepared mesh decides, if the case leaves them out.
pub const METHOD_KEYS: [[&str; 2]; 2] = [["medium", "sampling"], ["solver", "spread"]];

impl Case {
    /// Reads and checks a case file. Each override is a `section.key=value`, as for `--set`.
    pub fn load(path: impl AsRef<Path>, overrides: &[String]) -> Result<Self> {
        let path = path.as_ref();
        if !path.exists() {
            return Err(Error::reading(path, "there is no such file")
                .cure("`anechoic init demo` writes a case file to start from"));
        }
        Self::parse(&text::read_at_most(path, MAX_MEBIBYTES)?, path, overrides)
    }

    /// Checks a case as if `text` stood in the file `path`, which need not exist.
    pub fn parse(text: &str, path: impl AsRef<Path>, overrides: &[String]) -> Result<Self> {
        let path = path.as_ref();
        let (mut resolved, mut places) = document::parse(text, path)?;
        for assignment in overrides {
            overrides::apply(assignment, &mut resolved, &mut places)?;
        }
        let states = |[table, key]: [&str; 2]| resolved.get(table)?.get(key).map(drop);
        let states_method = METHOD_KEYS.map(|key| states(key).is_some());
        let mut root = Section::root(&mut resolved, &places)?;
        let shots = stations::shots(&mut root)?;
        let sources = sources::read(&mut root, shots.first())?;
        let is_prepared = mesh::names_prepared(&root.table("mesh")?);
        let medium = medium::read(&mut root.table("medium")?, is_prepared)?;
        let mesh = mesh::read(&mut root.table("mesh")?, &medium, highest_frequency(&sources))?;
        let boundary = settings::boundary(&mut root.table("boundary")?)?;
        let solver = settings::solver(&mut root.table("solver")?)?;
        let time = settings::time(&mut root.table("time")?)?;
        let receivers = stations::receivers(&mut root.table("receivers")?, time.end)?;
        let output = settings::output(&mut root.table("output")?, time.end, &receivers)?;
        Ok(Self {
            mesh,
            medium,
            boundary,
            sources,
            shots,
            receivers,
            solver,
            time,
            output,
            resolved,
            states_method,
            places,
        })
    }

    /// Whether the case itself gives `medium.sampling`.
    pub(crate) fn states_sampling(&self) -> bool {
        self.states_method[0]
    }

    /// The values of [`METHOD_KEYS`] in the paper's method.
    pub(crate) fn papers_values() -> [toml::Value; 2] {
        ["mean".into(), 0.into()]
    }

    /// Takes up the paper's choice for each of [`METHOD_KEYS`] that is `wanted`, unless the case
    /// gives that key. Returns what it has changed, as the case file would say it.
    pub(crate) fn default_to_paper(&mut self, wanted: [bool; 2]) -> Vec<String> {
        let mut changes = Vec::new();
        for (index, ([table, key], value)) in
            METHOD_KEYS.into_iter().zip(Self::papers_values()).enumerate()
        {
            if wanted[index] && !self.states_method[index] {
                changes.push(format!("{table}.{key} = {value}"));
                self.resolved[table][key] = value;
                match index {
                    0 => self.medium.sampling = Sampling::Mean,
                    _ => self.solver.spread = false,
                }
            }
        }
        changes
    }

    /// Where a key such as `time.step` or `source.0.position` stands, for [`Error::at`].
    pub(crate) fn place(&self, key: &str) -> String {
        self.places.of(key)
    }

    /// The scheme that the mesh is prepared for. With `"auto"`, the solver may yet find that
    /// Runge-Kutta is the cheaper.
    pub(crate) fn intended_scheme(&self) -> Scheme {
        let automatic = if self.time.step.is_some() { Scheme::Rk4 } else { Scheme::Multirate };
        self.time.scheme.unwrap_or(automatic)
    }

    /// The highest frequency that carries energy in any source.
    pub(crate) fn max_frequency(&self) -> f64 {
        highest_frequency(&self.sources)
    }
}

fn highest_frequency(sources: &[Source]) -> f64 {
    sources.iter().map(|source| source.wavelet.max_frequency()).fold(0.0, f64::max)
}

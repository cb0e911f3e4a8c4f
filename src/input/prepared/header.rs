//! What a prepared mesh was made from, and whether a case agrees with that.

use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::model::StoredModel;
use super::origin::ModelFile;
use super::{Prepared, Sampling};
use crate::medium::{Medium, Property};
use crate::mesh::MeshSurfaces;
use crate::space::{Bounds, Frame};
use crate::{Error, Problem, Result};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Header {
    pub bounds: Bounds,
    pub frame: Frame,
    /// The `mesh.scale` that has been applied.
    pub scale: f64,
    /// The `[medium]` that has been applied.
    pub medium: Value,
    /// The model itself, unless each cell was to hold one material.
    #[serde(default)]
    pub model: Option<StoredModel>,
    #[serde(default)]
    pub surfaces: MeshSurfaces,
    /// For each file that `medium` names, what it and its companions held.
    #[serde(default)]
    pub model_files: Vec<Vec<ModelFile>>,
}

impl Header {
    /// The file's medium and coordinates are final. A case may repeat the keys that made them, so
    /// that one case file serves to prepare and to run, but other values would be ignored.
    pub fn check(&self, problem: &Problem, given: &Prepared) -> Result<()> {
        let name = given.path.display();
        if ![1.0, self.scale].contains(&given.scale) {
            return Err(Error::input(format!("{name} is prepared, and cannot be scaled again"))
                .at(problem.place("mesh.scale"))
                .cure("remove mesh.scale, or prepare the mesh again with it"));
        }
        if states_a_medium(&problem.medium) && given.medium != self.medium {
            let cause = format!("{name} was prepared with another medium: {}", self.medium);
            return Err(Error::input(cause)
                .at(problem.place("medium"))
                .cure("remove [medium] to use the file's, or prepare the mesh again"));
        }
        if self.model.is_none() && problem.medium.sampling == Sampling::Exact {
            let cause = format!("{name} holds one material a cell, and not the medium inside them");
            let cure =
                "prepare the mesh again with `anechoic mesh`, or set medium.sampling = \"mean\"";
            if problem.medium.sampling_is_given {
                return Err(Error::input(cause).at(problem.place("medium.sampling")).cure(cure));
            }
            tracing::warn!("{cause}: where it varies there, traces may be far off\n  {cure}");
        }
        Ok(())
    }

    /// Refuses model files that differ from those that the mesh was prepared from. They need not
    /// exist, since the mesh holds all that it needs of them.
    pub fn check_model_files(&self, problem: &Problem, given: &Prepared) -> Result<()> {
        let (name, cure) = (given.path.display(), "prepare the mesh again with `anechoic mesh`");
        for (index, path) in given.model_files.iter().enumerate() {
            let file = path.display();
            match self.model_files.get(index) {
                _ if !path.exists() => {
                    tracing::info!("there is no {file}, so the medium is that within {name}");
                }
                None => tracing::warn!(
                    "the medium is that within {name}, which is too old to tell whether {file} \
                     has changed since\n  {cure}"
                ),
                Some(stored) => {
                    let Some(changed) = ModelFile::first_changed(path, stored)? else { continue };
                    let cause = format!("{name} was prepared from another {}", changed.display());
                    return Err(Error::input(cause)
                        .at(problem.place("medium"))
                        .cure(format!("{cure}, or remove [medium] to use the mesh's own")));
                }
            }
        }
        Ok(())
    }
}

/// A case's `[medium]`, in a form that stays the same when the case moves to another machine.
pub fn portable_medium(medium: &toml::Table) -> Value {
    let mut medium = medium.clone();
    medium.remove("sampling");
    portable(serde_json::to_value(medium).unwrap_or_default())
}

fn portable(value: Value) -> Value {
    match value {
        Value::Number(number) => number.as_f64().into(),
        Value::Array(values) => values.into_iter().map(portable).collect(),
        Value::Object(table) => Value::from_iter(table.into_iter().map(|(key, value)| {
            let file = value.as_str().filter(|_| key == "file").map(Path::new);
            let name = file.and_then(Path::file_name).map(|name| name.to_string_lossy().into());
            (key, name.unwrap_or_else(|| portable(value)))
        })),
        other => other,
    }
}

fn states_a_medium(medium: &Medium) -> bool {
    let default_density = matches!(medium.density, Some(Property::Uniform(1000.0)));
    let bare = medium.velocity.is_none() && medium.layers.is_empty() && medium.regions.is_empty();
    !(bare && default_density)
}

//! The whole mesh with its medium, before it is divided among the ranks.

use super::generate::{chosen_box, generate};
use super::import::{read, tags};
use crate::case::{Case, MeshSpec};
use crate::medium::{Frame, Model, Tags};
use crate::mesh::{Material, Mesh};
use crate::space::Bounds;
use crate::{Error, Result};

/// A checked mesh, and what fills it.
#[derive(Clone, Debug)]
pub struct Whole {
    pub mesh: Mesh,
    pub bounds: Bounds,
    pub materials: Vec<Material>,
    /// Where the mesh lies on the map.
    pub frame: Frame,
}

impl Whole {
    /// Reads or generates the case's mesh, and fills it with the medium.
    pub fn build(case: &Case) -> Result<Self> {
        let in_medium = |error: Error| error.at(case.place("medium"));
        let model = Model::open(&case.medium).map_err(in_medium)?;
        let (mesh, bounds, tags) = match case.mesh {
            MeshSpec::File { ref path, scale } => {
                let (file, bounds) =
                    read(case, path, scale).map_err(|error| error.at(path.display()))?;
                let tags = tags(&file, &case.medium.regions)?;
                (file.mesh, bounds, tags)
            }
            MeshSpec::Generated { min, max, sizing } => {
                let in_mesh = |error: Error| error.at(case.place("mesh"));
                let bounds = chosen_box(min, max, &model).map_err(in_mesh)?;
                (generate(case, &model, bounds, sizing).map_err(in_mesh)?, bounds, Tags::default())
            }
        };
        let materials = model.materials(&mesh, bounds, &tags).map_err(in_medium)?;
        Ok(Self { mesh, bounds, materials, frame: model.frame() })
    }
}

//! The whole mesh with its medium, before it is divided among the ranks.

use super::Part;
use super::generate::{chosen_box, generate};
use super::import::{read, tags};
use crate::case::{Case, MeshSpec, Sampling};
use crate::medium::{Frame, Model, RegionNumber, Tags};
use crate::mesh::{Material, Mesh};
use crate::space::Bounds;
use crate::{Error, Result};

/// A checked mesh, and what fills it.
#[derive(Clone, Debug)]
pub struct Whole {
    pub mesh: Mesh,
    pub bounds: Bounds,
    pub materials: Vec<Material>,
    pub regions: Vec<RegionNumber>,
    /// Where the mesh lies on the map.
    pub frame: Frame,
}

impl Whole {
    /// Reads or generates the case's mesh, and fills it with the medium.
    pub fn build(case: &Case, model: &Model) -> Result<Self> {
        let in_medium = |error: Error| error.at(case.place("medium"));
        let (mesh, bounds, tags) = match case.mesh {
            MeshSpec::File { ref path, scale } => {
                let (file, bounds) =
                    read(case, path, scale).map_err(|error| error.at(path.display()))?;
                let tags = tags(&file, &case.medium.regions)?;
                (file.mesh, bounds, tags)
            }
            MeshSpec::Generated { min, max, sizing } => {
                let in_mesh = |error: Error| error.at(case.place("mesh"));
                let bounds = chosen_box(min, max, model).map_err(in_mesh)?;
                (generate(case, model, bounds, sizing).map_err(in_mesh)?, bounds, Tags::default())
            }
        };
        let regions = model.regions(&tags, mesh.cells.len()).map_err(in_medium)?;
        let materials = model.materials(&mesh, bounds, &regions).map_err(in_medium)?;
        if case.medium.sampling == Sampling::Mean {
            model.warn_of_straddled_layers(&mesh, bounds);
        }
        Ok(Self { mesh, bounds, materials, regions, frame: model.frame() })
    }

    /// The mesh as the part of a rank that is alone, in one tier.
    pub(super) fn into_part(self) -> Part {
        let Self { mesh, bounds, materials, regions, .. } = self;
        let cells = mesh.cells.len();
        Part {
            mesh,
            owned: cells,
            bounds,
            materials,
            regions,
            media: Vec::new(),
            numbers: (0..cells as u64).collect(),
            owners: vec![0; cells],
            tiers: vec![0; cells],
        }
    }
}

/// Reads and checks the headers of the case's grids.
pub fn open_model(case: &Case) -> Result<Model> {
    Model::open(&case.medium).map_err(|error| error.at(case.place("medium")))
}

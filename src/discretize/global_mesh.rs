//! The global mesh with its mean medium, before it is divided among the ranks.

use super::generate::{chosen_box, generate};
use crate::medium::{Model, Sampling, Tags};
use crate::partition::{Cell, GlobalMesh};
use crate::problem::{ImportedMesh, MeshSource};
use crate::{Error, Problem, Result};

/// Reads and checks the headers of the problem's grids.
pub fn open_model(problem: &Problem) -> Result<Model> {
    Model::open(&problem.medium).map_err(|error| error.at(problem.place("medium")))
}

/// Generates or imports a mesh that is not prepared, and gives each cell its mean material.
pub fn global_mesh(problem: &Problem, model: &Model) -> Result<GlobalMesh> {
    let ImportedMesh { mesh, bounds, tags } = match &problem.mesh {
        &MeshSource::Generated { min, max, sizing } => {
            let in_mesh = |error: Error| error.at(problem.place("mesh"));
            let bounds = chosen_box(min, max, model).map_err(in_mesh)?;
            let mesh = generate(problem, model, bounds, sizing).map_err(in_mesh)?;
            ImportedMesh { mesh, bounds, tags: Tags::default() }
        }
        MeshSource::Imported(mesh) => mesh.get()?,
        MeshSource::Prepared(_) => unreachable!("each rank reads its own cells of a prepared mesh"),
    };
    let in_medium = |error: Error| error.at(problem.place("medium"));
    let regions = model.regions(&tags, mesh.cells.len()).map_err(in_medium)?;
    let materials = model.materials(&mesh, bounds, &regions).map_err(in_medium)?;
    if problem.medium.sampling == Sampling::Mean {
        model.warn_of_straddled_layers(&mesh, bounds);
    }
    let cell =
        |((material, region), number)| Cell { number, owner: 0, rate_level: 0, region, material };
    let cells = materials.into_iter().zip(regions).zip(0..).map(cell).collect();
    Ok(GlobalMesh::new(mesh, cells, bounds))
}

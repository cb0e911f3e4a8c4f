//! The prepared mesh: one HDF5 file that any number of ranks read, each only its own cells.
//!
//! The cells are stored in small compact *chunks*, each with its own copy of its vertices. At the
//! start of a run the root divides the graph of the chunks, and never sees the other ranks' cells.
//! docs/clusters.md lists the datasets.

mod chunks;
mod header;
mod model;
mod origin;
mod read;
mod store;
mod write;

use std::path::{Path, PathBuf};

use chunks::Chunks;
use serde_json::Value;
pub use write::write;

use crate::discretize::sample;
use crate::medium::Sampling;
use crate::parallel::World;
use crate::partition::StoredGraph;
use crate::problem::{LocalDomain, PreparedMesh};
use crate::{Problem, Result};

/// A prepared mesh, and what the case that names it says of its scale and medium.
#[derive(Debug)]
pub struct Prepared {
    pub path: PathBuf,
    scale: f64,
    medium: Value,
    model_files: Vec<PathBuf>,
}

impl Prepared {
    pub fn new(path: PathBuf, scale: f64, medium: &toml::Table, model_files: Vec<PathBuf>) -> Self {
        Self { path, scale, medium: header::portable_medium(medium), model_files }
    }
}

impl PreparedMesh for Prepared {
    fn distribute(&self, problem: &Problem, world: &World) -> Result<LocalDomain> {
        let (local, header) = self.read_local_mesh(problem, world)?;
        let stored = header.model.filter(|_| problem.medium.sampling == Sampling::Exact);
        let model =
            world.all_ok(stored.map(|stored| stored.open(&self.path, header.frame)).transpose())?;
        let mut local = local.connected();
        world.all_ok(sample(&mut local, model.as_ref(), problem.solver.degree))?;
        Ok(LocalDomain { local, frame: header.frame, surfaces: header.surfaces, model })
    }

    fn dual_graph(&self) -> Result<StoredGraph> {
        Ok(Chunks::read(&self.path)?.graph)
    }
}

/// Whether this is the name of a prepared mesh.
pub fn is_prepared(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default();
    ["h5", "hdf5"].iter().any(|known| extension.eq_ignore_ascii_case(known))
}

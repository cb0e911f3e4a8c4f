//! Where a problem's mesh comes from.

use std::fmt::Debug;
use std::sync::Arc;

use crate::deferred::Deferred;
use crate::medium::{Model, Tags};
use crate::mesh::{Mesh, MeshSurfaces, Surface};
use crate::parallel::World;
use crate::partition::{LocalMesh, StoredGraph};
use crate::space::{Bounds, Frame, Point};
use crate::{Problem, Result};

#[derive(Clone, Debug)]
pub enum MeshSource {
    /// From the built-in meshers. A missing `min` or `max` is taken from the velocity grid.
    Generated {
        min: Option<Point>,
        max: Option<Point>,
        sizing: Sizing,
        /// It takes the place of the top of the box.
        top: Option<Deferred<Surface>>,
        follow: Follow,
    },
    /// From another mesher. Only the root reads it.
    Imported(Deferred<ImportedMesh>),
    Prepared(Arc<dyn PreparedMesh>),
}

/// How large the cells of a generated mesh are.
#[derive(Clone, Copy, Debug)]
pub enum Sizing {
    /// Bricks per axis.
    Cells([usize; 3]),
    /// The bricks' edge length.
    Size(f64),
    /// Graded to the local wavelength.
    Graded { max_frequency: f64, points_per_wavelength: f64 },
}

/// The surfaces that a graded mesh follows.
#[derive(Clone, Debug)]
pub enum Follow {
    /// The tops of layers, and the sea floor and other strong interfaces in the grids.
    Auto,
    /// Each with its name.
    Surfaces(Vec<(String, Deferred<Surface>)>),
}

/// A conforming mesh, with its box, its physical volumes and its surfaces.
#[derive(Clone)]
pub struct ImportedMesh {
    pub mesh: Mesh,
    pub bounds: Bounds,
    pub tags: Tags,
    /// The [`crate::partition::Cell::facet_tags`] of each cell, or of none.
    pub facet_tags: Vec<[u16; 4]>,
    pub surfaces: MeshSurfaces,
}

/// A mesh that holds its own medium, and of which each rank reads only its own cells.
pub trait PreparedMesh: Debug + Send + Sync {
    /// Partitions it, and reads this rank's cells. Collective.
    fn distribute(&self, problem: &Problem, world: &World) -> Result<LocalDomain>;

    /// The dual graph of its chunks, which METIS partitions.
    fn dual_graph(&self) -> Result<StoredGraph>;
}

/// What one rank has of the mesh and the medium.
pub struct LocalDomain {
    pub local: LocalMesh,
    /// Where the mesh lies on the map.
    pub frame: Frame,
    pub surfaces: MeshSurfaces,
    /// `None` where each cell holds one material.
    pub model: Option<Model>,
}

//! One rank's share of the mesh.

use serde::{Deserialize, Serialize};

use crate::mesh::{Material, Mesh};
use crate::space::Bounds;

/// The cells that a rank owns, followed by its ghosts: other ranks' cells that share a vertex
/// with one of its own.
///
/// Both kinds come by increasing number, and a rank may own none. Vertices keep their global order,
/// so a cell lists them alike on every rank. Tetrahedra whose triangles meet on an edge of the box,
/// or whose segments meet in a corner, have one owner and one tier.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Part {
    pub mesh: Mesh,
    /// How many cells, from the first, are this rank's own.
    pub owned: usize,
    /// The box around the whole mesh.
    pub bounds: Bounds,
    pub materials: Vec<Material>,
    /// Each cell's number in the whole mesh.
    pub numbers: Vec<u64>,
    /// The rank that owns each cell.
    pub owners: Vec<u32>,
    /// A cell's time step is 2^tier finest steps. All zero for Runge-Kutta.
    pub tiers: Vec<u8>,
}

//! One rank's share of the mesh.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::sampling::Workload;
use crate::element::Weighting;
use crate::medium::{CellMedium, RegionNumber, Variation};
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
    /// Each cell's mean speed and density.
    pub materials: Vec<Material>,
    pub regions: Vec<RegionNumber>,
    /// The medium inside the cells that do not hold one material. Each rank finds it for itself,
    /// and it is empty with `sampling = "mean"`.
    #[serde(skip)]
    pub media: Vec<Option<Arc<CellMedium>>>,
    /// Each cell's number in the whole mesh.
    pub numbers: Vec<u64>,
    /// The rank that owns each cell.
    pub owners: Vec<u32>,
    /// A cell's time step is 2^tier finest steps. All zero for Runge-Kutta.
    pub tiers: Vec<u8>,
}

impl Part {
    pub fn medium(&self, cell: usize) -> Option<&Arc<CellMedium>> {
        self.media.get(cell)?.as_ref()
    }

    pub fn variation(&self, cell: usize) -> Option<&Variation> {
        self.medium(cell).map(|medium| &medium.volume)
    }

    /// The material that sets a cell's flux and the scaling of its state.
    pub fn reference(&self, cell: usize) -> Material {
        self.variation(cell).map_or(self.materials[cell], |variation| variation.reference)
    }

    /// The speed that sets a cell's step.
    pub fn step_speed(&self, cell: usize) -> f64 {
        self.medium(cell).map_or(self.materials[cell].speed, |medium| medium.step_speed())
    }

    pub fn weighting(&self, cell: usize) -> Weighting {
        self.variation(cell).map_or(Weighting::None, |variation| variation.weighting)
    }

    pub(super) fn workloads(&self) -> Vec<Workload> {
        let of = |cell| Workload { speed: self.step_speed(cell), weighting: self.weighting(cell) };
        (0..self.materials.len()).map(of).collect()
    }
}

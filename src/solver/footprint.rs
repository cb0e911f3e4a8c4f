//! What a case will hold, counted before anything large is allocated.

use serde::{Deserialize, Serialize};

use super::Pace;
use super::subdivide::topology;
use crate::backend::Layout;
use crate::case::{Case, Scheme};
use crate::habc::Closure;
use crate::setup::Part;

/// What the mesh, the medium and the numbering take for each tetrahedron while a case runs.
const MESH_BYTES: u64 = 110;

/// What the program and its libraries take.
const PROGRAM_BYTES: u64 = 24 << 20;

/// The size of one rank's share.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Footprint {
    /// Tetrahedra, triangles, segments and corners.
    pub cells: [u64; 4],
    /// The numbers in the state of all levels.
    pub unknowns: u64,
    /// About the most memory that the rank needs on the CPU.
    pub bytes: u64,
}

impl Footprint {
    /// Counts a part's own cells.
    pub fn of(case: &Case, part: &Part, pace: &Pace) -> Self {
        let topology = topology(part, &case.boundary);
        let own = |level: usize| {
            let cells = 0..topology.levels[level].count();
            cells.filter(|&cell| topology.tetrahedron(level, cell) < part.owned).count() as u64
        };
        Self::new(case, pace, [0, 1, 2, 3].map(own))
    }

    /// For so many cells on each level.
    pub fn new(case: &Case, pace: &Pace, cells: [u64; 4]) -> Self {
        let buffers = if pace.scheme == Scheme::Multirate && pace.stride > 1 { 3 } else { 2 };
        let mut footprint =
            Self { cells, unknowns: 0, bytes: PROGRAM_BYTES + cells[0] * MESH_BYTES };
        for (level, count) in cells.into_iter().enumerate() {
            let closure = Closure::new(case.boundary.order, level);
            let layout = Layout::new(case.solver.degree, &closure, pace.radiation.shift > 0.0);
            let constants = layout.dim.pow(2) + 2 * layout.facets() + layout.rows.pow(2);
            let numbers =
                2 * layout.values() + buffers * layout.facets() * layout.slot() + constants;
            footprint.bytes += count * (numbers * case.solver.precision.width()) as u64;
            // Without a shift, a corner's q stays zero.
            if layout.dim > 0 || layout.has_memory {
                footprint.unknowns += count * layout.values() as u64;
            }
        }
        footprint
    }
}

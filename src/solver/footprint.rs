//! What a case will hold, counted before anything large is allocated.

use serde::{Deserialize, Serialize};

use super::Pace;
use super::subdivide::topology;
use crate::backend::Layout;
use crate::case::{Case, Scheme};
use crate::habc::Closure;
use crate::mesh::Across;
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
    /// About the most memory that the rank needs on the CPU, but for the next two.
    pub bytes: u64,
    /// What the medium inside the cells takes: its moments on the host, and the back end's matrices.
    pub moment_bytes: u64,
    pub matrix_bytes: u64,
}

impl Footprint {
    /// Counts a part's own cells.
    pub fn of(case: &Case, part: &Part, pace: &Pace) -> Self {
        let topology = topology(part, &case.boundary);
        let own = |level: usize| {
            let cells = 0..topology.levels[level].count();
            cells.filter(|&cell| topology.tetrahedron(level, cell) < part.owned).count() as u64
        };
        let mut footprint = Self::new(case, pace, [0, 1, 2, 3].map(own));
        let layouts = [0, 1].map(|level| {
            Layout::new(case.solver.degree, &Closure::new(case.boundary.order, level), false)
        });
        for (cell, medium) in
            part.media.iter().enumerate().filter_map(|(cell, of)| Some((cell, of.as_ref()?)))
        {
            let covered = |facet: u8| {
                matches!(topology.levels[0].across_of(cell)[facet as usize], Across::Child(_))
            };
            let triangles = medium.facets.iter().filter(|facet| covered(facet.0));
            let numbers = layouts[0].matrix_numbers(medium.volume.weighting)
                + triangles
                    .map(|facet| layouts[1].matrix_numbers(facet.1.weighting))
                    .sum::<usize>();
            let matrices =
                if cell < part.owned { numbers * case.solver.precision.width() } else { 0 };
            footprint.moment_bytes += medium.bytes() as u64;
            footprint.matrix_bytes += matrices as u64;
        }
        footprint
    }

    /// For so many uniform cells on each level.
    pub fn new(case: &Case, pace: &Pace, cells: [u64; 4]) -> Self {
        let buffers = if pace.scheme == Scheme::Multirate && pace.stride > 1 { 3 } else { 2 };
        let mut footprint =
            Self { cells, bytes: PROGRAM_BYTES + cells[0] * MESH_BYTES, ..Self::default() };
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

//! Cuts a whole mesh into chunks, and writes them.

use std::path::Path;

use tracing::info;

use super::chunks::{Chunks, total_borders, total_loads};
use super::header::{self, Header};
use super::store::Store;
use crate::Result;
use crate::case::{Case, Sampling};
use crate::medium::Model;
use crate::mesh::Mesh;
use crate::parallel::World;
use crate::setup::clusters::Clusters;
use crate::setup::costs::Costs;
use crate::setup::cut::{Cutter, groups_at_vertices, pick};
use crate::setup::lists::Lists;
use crate::setup::sampling::{Workload, workloads};
use crate::setup::{Whole, partition, tiers};

/// Small chunks balance well on many ranks; few chunks are quick to divide.
fn chunk_count(cells: usize) -> usize {
    let cells_each = (cells / 4096).clamp(16, 256);
    cells.div_ceil(cells_each).min(1 << 18)
}

/// Writes the whole mesh of a case as a prepared mesh.
pub fn write(path: &Path, case: &Case, whole: &Whole, model: &Model) -> Result<()> {
    let store = Store::create(path)?;
    let Whole { mesh, bounds, materials, regions, frame } = whole;
    let model = (case.medium.sampling == Sampling::Exact).then_some(model);
    let workloads = match model {
        Some(model) => workloads(Some(whole), model, case.solver.degree, &World::alone())?,
        None => materials.iter().copied().map(Workload::of_material).collect(),
    };
    let clusters = Clusters::new(mesh, *bounds);
    let tiers = tiers::assign(mesh, &workloads, || &clusters);
    let census = clusters.census(&tiers, &workloads);
    let mut chunk_of =
        partition::into_chunks(&census, &Costs::new(case), chunk_count(mesh.cells.len()))?;
    let count = close_gaps(&mut chunk_of);
    info!("{} cells in {count} chunks", mesh.cells.len());

    let members = Lists::members(count, &clusters.spread(&chunk_of));
    let order: Vec<u32> = (0..count).flat_map(|chunk| members.row(chunk)).copied().collect();
    store.write("cells/number", &Vec::from_iter(order.iter().map(|&cell| u64::from(cell))))?;
    store.write("cells/tier", &pick(&tiers, &order))?;
    store.write("cells/region", &pick(regions, &order))?;
    let materials = || order.iter().map(|&cell| materials[cell as usize]);
    store.write("cells/velocity", &Vec::from_iter(materials().map(|material| material.speed)))?;
    store.write("cells/density", &Vec::from_iter(materials().map(|material| material.density)))?;
    let chunks = Chunks {
        starts: write_geometry(&store, mesh, &members)?,
        loads: total_loads(&census, &chunk_of),
        borders: total_borders(&census, &chunk_of),
        contacts: contacts(mesh, &members),
    };
    chunks.write(&store)?;
    let header = Header {
        bounds: *bounds,
        frame: *frame,
        open_facets: clusters.open_facets(),
        scale: header::scale(case),
        medium: header::medium(case),
        model: model.map(|model| model.store(*bounds, &store.file, path)).transpose()?,
    };
    store.write_attribute("header", &header)?;
    store.close()
}

/// Renumbers the chunks without those that METIS left empty. Returns how many remain.
fn close_gaps(chunk_of: &mut [u32]) -> usize {
    let mut used = chunk_of.to_vec();
    used.sort_unstable();
    used.dedup();
    chunk_of.iter_mut().for_each(|chunk| *chunk = used.partition_point(|c| c < chunk) as u32);
    used.len()
}

/// Writes each chunk as a mesh of its own. Returns where their cells and vertices start.
fn write_geometry(store: &Store, mesh: &Mesh, members: &Lists<u32>) -> Result<Vec<[u64; 2]>> {
    let mut cutter = Cutter::new(mesh);
    let (mut starts, mut cells, mut vertices) = (vec![[0, 0]], Vec::new(), Vec::new());
    for chunk in 0..members.rows() {
        let (its_vertices, its_cells) = cutter.renumber(members.row(chunk));
        cells.extend(its_cells);
        vertices.extend(its_vertices);
        starts.push([cells.len() as u64, vertices.len() as u64]);
    }
    store.write("cells/vertices", &cells)?;
    store.write("vertices/position", &pick(&mesh.vertices, &vertices))?;
    store.write("vertices/number", &Vec::from_iter(vertices.into_iter().map(u64::from)))?;
    Ok(starts)
}

fn contacts(mesh: &Mesh, members: &Lists<u32>) -> Vec<[u32; 2]> {
    let chunks_at = groups_at_vertices(mesh, members);
    let mut pairs = Vec::new();
    for chunks in (0..chunks_at.rows()).map(|vertex| chunks_at.row(vertex)) {
        for (index, &later) in chunks.iter().enumerate() {
            pairs.extend(chunks[..index].iter().map(|&earlier| [earlier, later]));
        }
    }
    pairs.sort_unstable();
    pairs.dedup();
    pairs
}

//! Cuts a global mesh into chunks, and writes them.

use std::path::Path;

use tracing::info;

use super::Sampling;
use super::chunks::Chunks;
use super::header::{self, Header};
use super::model::StoredModel;
use super::origin::ModelFile;
use super::store::PreparedFile;
use crate::discretize::{rate_levels, workloads};
use crate::medium::Model;
use crate::mesh::{Mesh, MeshSurfaces};
use crate::parallel::World;
use crate::partition::cut::{Cutter, groups_at_vertices, pick};
use crate::partition::{Clusters, Costs, Csr, GlobalMesh, StoredGraph, into_chunks};
use crate::{Case, Result};

/// Small chunks balance well on many ranks; few chunks are quick to divide.
fn chunk_count(cells: usize) -> usize {
    let cells_each = (cells / 4096).clamp(16, 256);
    cells.div_ceil(cells_each).min(1 << 18)
}

/// Writes the global mesh of a case as a prepared mesh.
pub fn write(
    path: &Path,
    case: &Case,
    (global, surfaces): (GlobalMesh, MeshSurfaces),
    model: &Model,
) -> Result<()> {
    let (store, problem, frame) = (PreparedFile::create(path)?, &case.problem, model.frame);
    let global = global.connected();
    let GlobalMesh { mesh, bounds, cells, .. } = &global;
    let model = (problem.medium.sampling == Sampling::Exact).then_some(model);
    let workloads = workloads(Some(&global), model, problem.solver.degree, &World::alone())?;
    let clusters = Clusters::new(&global);
    let rate_levels = rate_levels::assign(mesh, &workloads, || &clusters);
    let graph = clusters.graph(&rate_levels, &workloads);
    let mut chunk_of = into_chunks(&graph, &Costs::new(problem), chunk_count(cells.len()))?;
    let count = close_gaps(&mut chunk_of);
    info!("{} cells in {count} chunks", mesh.cells.len());

    let members = Csr::members(count, &clusters.per_cell(&chunk_of));
    let order: Vec<u32> = (0..count).flat_map(|chunk| members.row(chunk)).copied().collect();
    let cells = || order.iter().map(|&cell| cells[cell as usize]);
    store.write("cells/number", &Vec::from_iter(cells().map(|cell| cell.number)))?;
    store.write("cells/tier", &pick(&rate_levels, &order))?;
    store.write("cells/region", &Vec::from_iter(cells().map(|cell| cell.region)))?;
    store.write("cells/facet_tags", &Vec::from_iter(cells().map(|cell| cell.facet_tags)))?;
    store.write("cells/velocity", &Vec::from_iter(cells().map(|cell| cell.material.speed)))?;
    store.write("cells/density", &Vec::from_iter(cells().map(|cell| cell.material.density)))?;
    let chunks = Chunks {
        starts: write_geometry(&store, mesh, &members)?,
        graph: StoredGraph::coarsened(&graph, &chunk_of, count),
        contacts: contacts(mesh, &members),
    };
    chunks.write(&store)?;
    let header = Header {
        bounds: *bounds,
        frame,
        surfaces,
        scale: case.resolved["mesh"].get("scale").and_then(toml::Value::as_float).unwrap_or(1.0),
        medium: header::portable_medium(case.resolved["medium"].as_table().expect("it is a table")),
        model: model
            .map(|model| StoredModel::write(model, *bounds, &store.file, path))
            .transpose()?,
        model_files: (case.model_files.iter().map(|path| ModelFile::read_all(path)))
            .collect::<Result<_>>()?,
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
fn write_geometry(store: &PreparedFile, mesh: &Mesh, members: &Csr<u32>) -> Result<Vec<[u64; 2]>> {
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

fn contacts(mesh: &Mesh, members: &Csr<u32>) -> Vec<[u32; 2]> {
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

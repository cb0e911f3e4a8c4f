//! Each rank reads its own chunks and those that touch them.

use std::path::Path;

use rayon::prelude::*;
use tracing::warn;

use super::chunks::{Chunks, Entry};
use super::header::Header;
use super::store::Store;
use crate::Result;
use crate::case::{Case, Sampling};
use crate::medium::StoredModel;
use crate::mesh::{Material, Mesh};
use crate::parallel::World;
use crate::setup::census::Census;
use crate::setup::costs::Costs;
use crate::setup::cut::Cutter;
use crate::setup::tiers::MAX_TIERS;
use crate::setup::{Part, Share, Whole, partition};
use crate::space::{Bounds, Point};

/// With fewer chunks than this for each rank, whole chunks balance poorly.
const FEWEST_CHUNKS: usize = 16;

/// This rank's share of a prepared mesh. Collective.
pub fn distribute(path: &Path, case: &Case, world: &World) -> Result<Share> {
    let (mut part, header) = read_share(path, case, world)?;
    let stored = header.model.filter(|_| case.medium.sampling == Sampling::Exact);
    let sample = |stored: StoredModel| {
        let model = stored.open(path, header.frame)?;
        part.sample(&model, case.solver.degree).map(|()| model)
    };
    let model = world.agree(stored.map(sample).transpose())?;
    Ok(Share { part, frame: header.frame, model })
}

fn read_share(path: &Path, case: &Case, world: &World) -> Result<(Part, Header)> {
    let open = || {
        let store = Store::open(path).map_err(|error| error.at(case.place("mesh.file")))?;
        let header: Header = store.read_attribute("header")?;
        store.require(header.model.iter().all(StoredModel::is_sound), "its layers do not fit")?;
        header.check(case, path)?;
        Ok((store, header))
    };
    let (store, header) = world.agree(open())?;
    let costs = Costs::new(case);
    let shares = if world.is_root() { share_out(path, &costs, world.size()) } else { Ok(vec![]) };
    let mut shares = world.agree(shares)?;
    let entries = world.scatter(|rank| std::mem::take(&mut shares[rank]));
    let read = read_part(&store, header.bounds, &entries, world.rank() as u32).and_then(|part| {
        let regions = header.model.as_ref().map_or(usize::MAX, StoredModel::regions);
        let are_known = part.regions.iter().all(|&region| region as usize <= regions);
        store.require(are_known, "a cell's region is not in its model").map(|()| part)
    });
    let mut part = world.agree(read)?;
    if !costs.multirate {
        part.tiers.fill(0);
    }
    Ok((part, header))
}

/// All of a prepared mesh, as it was before it was cut.
pub fn read_whole(path: &Path, case: &Case) -> Result<Whole> {
    let (Part { mesh, bounds, materials, regions, .. }, header) =
        read_share(path, case, &World::alone())?;
    Ok(Whole { mesh, bounds, materials, regions, frame: header.frame })
}

/// The chunks that each rank must read.
fn share_out(path: &Path, costs: &Costs, ranks: usize) -> Result<Vec<Vec<Entry>>> {
    let chunks = Chunks::read(path)?;
    if ranks > 1 && chunks.lumps() < FEWEST_CHUNKS * ranks {
        warn!(
            "{} has only {} chunks for {ranks} ranks, so the load may be uneven: use fewer ranks \
             or, if one rank can hold the mesh, leave it unprepared",
            path.display(),
            chunks.lumps()
        );
    }
    Ok(chunks.entries(&partition::among_ranks(&chunks, costs, ranks)?, ranks))
}

fn read_part(store: &Store, bounds: Bounds, entries: &[Entry], rank: u32) -> Result<Part> {
    let read = read_chunks(store, bounds, entries)?;
    let cells = || 0..read.mesh.cells.len() as u32;
    let vertices = |cell: u32| read.mesh.cells[cell as usize].map(|vertex| vertex as usize);
    let is_own = |cell: &u32| read.owners[*cell as usize] == rank;

    let mut own: Vec<u32> = cells().filter(is_own).collect();
    let mut is_touched = vec![false; read.mesh.vertices.len()];
    own.iter().flat_map(|&cell| vertices(cell)).for_each(|vertex| is_touched[vertex] = true);
    let is_ghost = |cell: &u32| !is_own(cell) && vertices(*cell).iter().any(|&v| is_touched[v]);
    let mut ghosts: Vec<u32> = cells().filter(is_ghost).collect();
    for cells in [&mut own, &mut ghosts] {
        cells.par_sort_by_cached_key(|&cell| read.numbers[cell as usize]);
    }
    Ok(Cutter::new(&read.mesh).part(&read, &own, &ghosts))
}

/// All the cells of these chunks, in the order of the file.
fn read_chunks(store: &Store, bounds: Bounds, entries: &[Entry]) -> Result<Part> {
    let ranges: Vec<_> = entries.iter().map(|entry| entry.cells.clone()).collect();
    let speeds: Vec<f64> = store.read_ranges("cells/velocity", &ranges)?;
    let densities: Vec<f64> = store.read_ranges("cells/density", &ranges)?;
    let physical = speeds.iter().chain(&densities).all(|value| value.is_finite() && *value > 0.0);
    store.require(physical, "a velocity or a density is not positive")?;
    let materials = speeds.into_iter().zip(densities);
    let materials = materials.map(|(speed, density)| Material { speed, density }).collect();
    let tiers: Vec<u8> = store.read_ranges("cells/tier", &ranges)?;
    store.require(tiers.iter().all(|&tier| usize::from(tier) < MAX_TIERS), "a tier is too high")?;
    Ok(Part {
        mesh: read_mesh(store, entries)?,
        owned: 0,
        bounds,
        materials,
        regions: match store.version {
            1 => vec![0; tiers.len()],
            _ => store.read_ranges("cells/region", &ranges)?,
        },
        media: Vec::new(),
        numbers: store.read_ranges("cells/number", &ranges)?,
        owners: entries.iter().flat_map(|entry| entry.cells.clone().map(|_| entry.owner)).collect(),
        tiers,
    })
}

/// Joins the chunks' meshes into one, whose vertices are in their global order.
fn read_mesh(store: &Store, entries: &[Entry]) -> Result<Mesh> {
    let (cell_ranges, vertex_ranges): (Vec<_>, Vec<_>) =
        entries.iter().map(|entry| (entry.cells.clone(), entry.vertices.clone())).unzip();
    let numbers: Vec<u64> = store.read_ranges("vertices/number", &vertex_ranges)?;
    let positions: Vec<Point> = store.read_ranges("vertices/position", &vertex_ranges)?;
    let mut copies: Vec<(u64, usize)> = numbers.into_iter().zip(0..).collect();
    copies.par_sort_unstable();
    let (mut vertices, mut joined) = (Vec::new(), vec![0; copies.len()]);
    for same in copies.chunk_by(|a, b| a.0 == b.0) {
        same.iter().for_each(|&(_, copy)| joined[copy] = vertices.len() as u32);
        vertices.push(positions[same[0].1]);
    }

    let mut cells: Vec<[u32; 4]> = store.read_ranges("cells/vertices", &cell_ranges)?;
    let (mut first_cell, mut first_vertex) = (0, 0);
    for entry in entries {
        let joined = &joined[first_vertex..][..entry.vertices.len()];
        for cell in &mut cells[first_cell..][..entry.cells.len()] {
            let sound = cell.is_sorted_by(|a, b| a < b) && (cell[3] as usize) < joined.len();
            store.require(sound, "a cell's vertices are not those of its chunk")?;
            *cell = cell.map(|vertex| joined[vertex as usize]);
        }
        first_cell += entry.cells.len();
        first_vertex += entry.vertices.len();
    }
    Ok(Mesh { vertices, cells })
}

/// What each of `ranks` ranks would read.
#[cfg(test)]
pub fn all_parts(path: &Path, bounds: Bounds, costs: &Costs, ranks: usize) -> Vec<Part> {
    let (store, shares) = (Store::open(path).unwrap(), share_out(path, costs, ranks).unwrap());
    let read = |(entries, rank): (Vec<Entry>, u32)| read_part(&store, bounds, &entries, rank);
    shares.into_iter().zip(0..).map(|share| read(share).unwrap()).collect()
}

//! The index of a prepared mesh: where each chunk lies in the file, its work and its neighbours.

use std::ops::Range;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::store::PreparedFile;
use crate::Result;
use crate::element::Weighting;
use crate::partition::{Csr, DualGraph, EdgeWeight, MAX_RATE_LEVELS, StoredGraph, VertexWeight};

pub struct Chunks {
    /// Where each chunk starts in the lists of cells and of vertices, and where the last ends.
    pub starts: Vec<[u64; 2]>,
    /// The dual graph, with a vertex for each chunk.
    pub graph: StoredGraph,
    /// The pairs of chunks that share a vertex of the mesh, each once.
    pub contacts: Vec<[u32; 2]>,
}

/// A chunk that a rank must read.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Entry {
    pub owner: u32,
    pub cells: Range<usize>,
    pub vertices: Range<usize>,
}

/// A [`VertexWeight`] with the field names of the file.
#[derive(Clone, Copy, hdf5::H5Type)]
#[repr(C)]
struct StoredVertex {
    lump: u32,
    count: u32,
    tier: u16,
    sides: u16,
}

/// An [`EdgeWeight`] with the field names of the file.
#[derive(Clone, Copy, hdf5::H5Type)]
#[repr(C)]
struct StoredEdge {
    from: u32,
    to: u32,
    count: u32,
    tier: u16,
    sides: u16,
}

impl Chunks {
    pub fn read(path: &Path) -> Result<Self> {
        let store = PreparedFile::open(path)?;
        let starts: Vec<_> = store.read("chunks/starts")?;
        let vertices: Vec<StoredVertex> = store.read("chunks/loads")?;
        let matrices = if store.version > 1 {
            store.read("chunks/matrices")?
        } else {
            vec![0; vertices.len()]
        };
        store.require(matrices.len() == vertices.len(), "its chunks lack their matrices")?;
        let vertex = |(StoredVertex { lump, count, tier, sides }, matrices)| VertexWeight {
            vertex: lump,
            count,
            rate_level: tier,
            sides,
            matrices,
        };
        let edge = |StoredEdge { from, to, count, tier, sides }| EdgeWeight {
            from,
            to,
            count,
            rate_level: tier,
            sides,
        };
        let graph = StoredGraph {
            vertices: starts.len().saturating_sub(1),
            vertex_weights: vertices.into_iter().zip(matrices).map(vertex).collect(),
            edge_weights: store.read("chunks/borders")?.into_iter().map(edge).collect(),
        };
        let chunks = Self { starts, graph, contacts: store.read("chunks/contacts")? };
        store.require(chunks.is_sound(), "its chunks do not fit together")?;
        Ok(chunks)
    }

    pub(super) fn write(&self, store: &PreparedFile) -> Result<()> {
        let vertex = |VertexWeight { vertex, count, rate_level, sides, .. }| StoredVertex {
            lump: vertex,
            count,
            tier: rate_level,
            sides,
        };
        let edge = |EdgeWeight { from, to, count, rate_level, sides }| StoredEdge {
            from,
            to,
            count,
            tier: rate_level,
            sides,
        };
        let vertices = || self.graph.vertex_weights();
        store.write("chunks/starts", &self.starts)?;
        store.write("chunks/loads", &Vec::from_iter(vertices().map(vertex)))?;
        store
            .write("chunks/matrices", &Vec::from_iter(vertices().map(|weight| weight.matrices)))?;
        store.write("chunks/borders", &Vec::from_iter(self.graph.edge_weights().map(edge)))?;
        store.write("chunks/contacts", &self.contacts)
    }

    fn is_sound(&self) -> bool {
        let is_chunk = |chunk: u32| (chunk as usize) < self.graph.vertices;
        let is_rate_level = |rate_level: u16| usize::from(rate_level) < MAX_RATE_LEVELS;
        let is_sound_vertex = |VertexWeight { vertex, rate_level, matrices, .. }| {
            is_chunk(vertex)
                && is_rate_level(rate_level)
                && (matrices as usize) < Weighting::ALL.len()
        };
        let is_sound_edge =
            |edge: EdgeWeight| is_chunk(edge.from.max(edge.to)) && is_rate_level(edge.rate_level);
        self.starts.len() > 1
            && self.starts.is_sorted_by(|a, b| a[0] < b[0] && a[1] < b[1])
            && self.graph.vertex_weights().all(is_sound_vertex)
            && self.graph.edge_weights().all(is_sound_edge)
            && self.contacts.as_flattened().iter().all(|&chunk| is_chunk(chunk))
    }

    /// For each rank, its own chunks and those that touch them, in the order of the file.
    pub(super) fn entries(&self, owners: &[u32], ranks: usize) -> Vec<Vec<Entry>> {
        let needed = Csr::new(ranks, || {
            let touching = self.contacts.iter().flat_map(|&[a, b]| [(a, b), (b, a)]);
            let foreign = touching.filter(|&(a, b)| owners[a as usize] != owners[b as usize]);
            foreign.map(|(a, b)| (owners[a as usize], b)).chain(owners.iter().copied().zip(0..))
        });
        let entry = |chunk: u32| {
            let chunk = chunk as usize;
            let range = |list: usize| {
                self.starts[chunk][list] as usize..self.starts[chunk + 1][list] as usize
            };
            Entry { owner: owners[chunk], cells: range(0), vertices: range(1) }
        };
        let entries = |rank| {
            let mut chunks = needed.row(rank).to_vec();
            chunks.sort_unstable();
            chunks.dedup();
            chunks.into_iter().map(entry).collect()
        };
        (0..ranks).map(entries).collect()
    }
}

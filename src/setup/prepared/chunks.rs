//! The index of a prepared mesh: where each chunk lies in the file, its work and its neighbours.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::store::Store;
use crate::Result;
use crate::element::Weighting;
use crate::setup::census::{Border, Census, Load};
use crate::setup::lists::Lists;
use crate::setup::tiers::MAX_TIERS;

pub struct Chunks {
    /// Where each chunk starts in the lists of cells and of vertices, and where the last ends.
    pub starts: Vec<[u64; 2]>,
    pub loads: Vec<Load>,
    pub borders: Vec<Border>,
    /// The pairs of chunks that share a vertex, each once.
    pub contacts: Vec<[u32; 2]>,
}

/// A chunk that a rank must read.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Entry {
    pub owner: u32,
    pub cells: Range<usize>,
    pub vertices: Range<usize>,
}

/// A [`Load`] in version 1, where each cell holds one material.
#[derive(Clone, Copy, hdf5::H5Type)]
#[repr(C)]
struct UniformLoad {
    lump: u32,
    count: u32,
    tier: u16,
    sides: u16,
}

impl From<UniformLoad> for Load {
    fn from(UniformLoad { lump, count, tier, sides }: UniformLoad) -> Self {
        Self { lump, count, tier, sides, matrices: 0 }
    }
}

impl Chunks {
    pub fn read(path: &Path) -> Result<Self> {
        let store = Store::open(path)?;
        let chunks = Self {
            starts: store.read("chunks/starts")?,
            loads: match store.version {
                1 => store.read("chunks/loads")?.into_iter().map(UniformLoad::into).collect(),
                _ => store.read("chunks/loads")?,
            },
            borders: store.read("chunks/borders")?,
            contacts: store.read("chunks/contacts")?,
        };
        store.require(chunks.is_sound(), "its chunks do not fit together")?;
        Ok(chunks)
    }

    pub(super) fn write(&self, store: &Store) -> Result<()> {
        store.write("chunks/starts", &self.starts)?;
        store.write("chunks/loads", &self.loads)?;
        store.write("chunks/borders", &self.borders)?;
        store.write("chunks/contacts", &self.contacts)
    }

    fn is_sound(&self) -> bool {
        let is_chunk = |chunk: u32| (chunk as usize) < self.lumps();
        let is_tier = |tier: u16| usize::from(tier) < MAX_TIERS;
        self.starts.len() > 1
            && self.starts.is_sorted_by(|a, b| a[0] < b[0] && a[1] < b[1])
            && self.loads.iter().all(|load| is_chunk(load.lump) && is_tier(load.tier))
            && self.loads.iter().all(|load| (load.matrices as usize) < Weighting::ALL.len())
            && self.borders.iter().all(|b| is_chunk(b.from.max(b.to)) && is_tier(b.tier))
            && self.contacts.as_flattened().iter().all(|&chunk| is_chunk(chunk))
    }

    /// For each rank, its own chunks and those that touch them, in the order of the file.
    pub(super) fn entries(&self, owners: &[u32], ranks: usize) -> Vec<Vec<Entry>> {
        let needed = Lists::new(ranks, || {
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

impl Census for Chunks {
    fn lumps(&self) -> usize {
        self.starts.len() - 1
    }

    fn loads(&self) -> impl Iterator<Item = Load> {
        self.loads.iter().copied()
    }

    fn borders(&self) -> impl Iterator<Item = Border> {
        self.borders.iter().copied()
    }
}

/// Adds up the loads of a finer census, whose lumps lie in these chunks.
pub fn total_loads(census: &impl Census, chunk_of: &[u32]) -> Vec<Load> {
    let mut totals = BTreeMap::new();
    census.loads().for_each(|Load { lump, count, tier, sides, matrices }| {
        *totals.entry((chunk_of[lump as usize], tier, sides, matrices)).or_insert(0) += count;
    });
    let load = |((lump, tier, sides, matrices), count)| Load { lump, count, tier, sides, matrices };
    totals.into_iter().map(load).collect()
}

/// Adds up the borders of a finer census that lie between chunks.
pub fn total_borders(census: &impl Census, chunk_of: &[u32]) -> Vec<Border> {
    let mut totals = BTreeMap::new();
    census.borders().for_each(|Border { from, to, count, tier, sides }| {
        let (from, to) = (chunk_of[from as usize], chunk_of[to as usize]);
        if from != to {
            *totals.entry((from, to, tier, sides)).or_insert(0) += count;
        }
    });
    let border = |((from, to, tier, sides), count)| Border { from, to, count, tier, sides };
    totals.into_iter().map(border).collect()
}

//! The prepared mesh: one HDF5 file that any number of ranks read, each only its own share.
//!
//! The cells are stored in small compact *chunks*, each with its own copy of its vertices. At the
//! start of a run the root divides the graph of the chunks, and never sees the other ranks' cells.
//! docs/clusters.md lists the datasets.

mod chunks;
mod header;
mod read;
mod store;
mod write;

use std::path::Path;

pub use chunks::Chunks;
#[cfg(test)]
pub use read::all_parts;
pub use read::{distribute, read_whole};
pub use write::write;

use crate::case::{Case, MeshSpec, is_prepared};

/// The case's mesh file, if it is a prepared one.
pub fn path(case: &Case) -> Option<&Path> {
    match &case.mesh {
        MeshSpec::File { path, .. } if is_prepared(path) => Some(path),
        _ => None,
    }
}

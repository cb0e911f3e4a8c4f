//! Divides a mesh among the ranks: its dual graph, METIS, and each rank's [`LocalMesh`].

mod clusters;
mod costs;
mod csr;
pub mod cut;
mod dual_graph;
mod local_mesh;
mod metis;
mod preview;

pub use clusters::Clusters;
pub use costs::Costs;
pub use csr::Csr;
pub use dual_graph::{DualGraph, EdgeWeight, StoredGraph, VertexWeight};
pub use local_mesh::{Cell, GlobalMesh, LocalMesh, MAX_RATE_LEVELS, Workload};
pub use metis::{among_ranks, into_chunks};
pub use preview::Preview;

//! Ranks and threads: messages between processes, and each process's share of its node.

mod affinity;
mod halo;
mod launcher;
#[cfg_attr(not(feature = "mpi"), path = "no_link.rs")]
mod link;
pub mod memory;
#[cfg(all(test, feature = "mpi"))]
mod tests;
mod threads;
mod world;

pub use halo::Halo;
pub use threads::start_threads;
pub use world::World;

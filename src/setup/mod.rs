//! From a case to each rank's share of the mesh and the medium.

mod part;

pub use part::Part;

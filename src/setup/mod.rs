//! From a case to each rank's share of the mesh and the medium.

mod part;
mod whole;

pub use part::Part;
pub use whole::Whole;

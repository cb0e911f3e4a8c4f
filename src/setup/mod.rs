//! From a case to each rank's share of the mesh and the medium.

mod census;
mod clusters;
mod costs;
mod cut;
mod distribute;
mod generate;
mod import;
pub mod limit;
mod lists;
mod part;
mod partition;
pub mod prepared;
mod preview;
mod sampling;
#[cfg(test)]
mod tests;
mod tiers;
mod whole;

pub use costs::Costs;
pub use distribute::{Share, distribute};
pub use part::Part;
pub use preview::{Preview, preview};
pub use tiers::MAX_TIERS;
pub use whole::{Whole, open_model};

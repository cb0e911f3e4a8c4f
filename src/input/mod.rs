//! From a case and its files to a [`crate::Problem`].

mod case;
pub mod files;
mod gmsh;
mod grid;
pub mod prepared;
mod surface;

#[cfg(feature = "python")]
pub use case::Arrays;
#[cfg(feature = "python")]
pub use case::Values;
pub use case::{Case, METHOD_KEYS, MapKeys, Slice, simulate};

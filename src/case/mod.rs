//! The TOML case file, read into a checked [`Case`].

mod spec;

pub use spec::*;

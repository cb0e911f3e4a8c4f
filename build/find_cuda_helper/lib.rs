//! Takes the place of the crate with which `cust`'s build looks for a CUDA toolkit.
//!
//! `anechoic` loads the driver at run time (see `src/backend/cuda/driver.rs`), so there is nothing
//! to find or to link, and the `cuda` feature builds on any machine.

/// Links nothing.
pub fn include_cuda() {}

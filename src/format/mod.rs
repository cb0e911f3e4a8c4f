//! File formats: bytes to plain values and back.

pub mod text;
pub mod vtkhdf;

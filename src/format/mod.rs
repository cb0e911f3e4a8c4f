//! File formats: bytes to plain values and back.

pub mod array;
pub mod encoding;
pub mod raw;
pub mod rsf;
pub mod table;
pub mod slices;
pub mod text;
pub mod vtkhdf;

//! File formats: bytes to plain values and back.

pub mod array;
pub mod encoding;
pub mod raw;
pub mod rsf;
pub mod slices;
pub mod table;
pub mod text;
pub mod vtkhdf;

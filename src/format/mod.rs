//! File formats: bytes to plain values and back.

pub mod array;
pub mod atomic_file;
pub mod encoding;
pub mod esri;
mod fortran;
mod georeference;
pub mod geotiff;
pub mod gmsh;
pub mod h5;
pub mod hdf5_grid;
pub mod maps;
pub mod npy;
pub mod raw;
pub mod rsf;
pub mod segy;
pub mod slices;
pub mod sps;
pub mod table;
pub mod text;
pub mod variables;
pub mod vocabulary;
pub mod vtkhdf;
pub mod wav;

//! What a partition needs to know of a mesh: where its work lies, and what crosses its facets.

use hdf5::H5Type;

/// A mesh seen as *lumps* of tetrahedra that no partition may split. It counts the cells of all
/// four levels as if every side absorbed, so that one census serves any case.
pub trait Census {
    fn lumps(&self) -> usize;

    fn loads(&self) -> impl Iterator<Item = Load>;

    /// The facets between different lumps, once in each direction.
    fn borders(&self) -> impl Iterator<Item = Border>;
}

/// Some cells of a lump.
#[derive(Clone, Copy, Debug, PartialEq, H5Type)]
#[repr(C)]
pub struct Load {
    pub lump: u32,
    pub count: u32,
    pub tier: u16,
    /// The sides of the box that the cells lie on, with bit `s` set for side `s`.
    pub sides: u16,
    /// How many matrices the medium has in their tetrahedra.
    pub matrices: u32,
}

/// Some facets between two lumps.
#[derive(Clone, Copy, Debug, PartialEq, H5Type)]
#[repr(C)]
pub struct Border {
    pub from: u32,
    pub to: u32,
    pub count: u32,
    /// The finer of the two cells' tiers, which sets how often they exchange.
    pub tier: u16,
    /// The sides of the box that both cells lie on.
    pub sides: u16,
}

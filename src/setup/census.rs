//! What a partition needs to know of a mesh: where its work lies, and what crosses its facets.

use hdf5::H5Type;

use crate::case::{Case, Condition, Scheme};
use crate::solver;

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

/// What one case makes of a census.
#[derive(Clone, Copy, Debug)]
pub struct Costs {
    pub degree: usize,
    pub order: usize,
    /// The absorbing sides, with bit `s` set for side `s`.
    pub absorbing: u16,
    pub multirate: bool,
}

impl Costs {
    pub fn new(case: &Case) -> Self {
        let absorbs = |side: &usize| case.boundary.sides[*side] == Condition::Absorbing;
        Self {
            degree: case.solver.degree,
            order: case.boundary.order,
            absorbing: (0..6).filter(absorbs).map(|side| 1 << side).sum(),
            multirate: solver::scheme(case) == Scheme::Multirate,
        }
    }

    /// The tier that cells of this tier really step in.
    pub fn tier(&self, tier: u16) -> usize {
        if self.multirate { tier.into() } else { 0 }
    }

    /// How often a tier is updated in one finest step.
    pub fn rate(&self, tier: u16) -> f64 {
        1.0 / f64::from(1 << self.tier(tier))
    }

    /// The work of a load in one finest step, in updates of a tetrahedron.
    pub fn work(&self, load: Load) -> f64 {
        let order = self.order as f64;
        let each = self.by_level(load.sides, [1.0, 0.55 * order, 0.2 * order * order, 0.0]);
        each * f64::from(load.count) * self.rate(load.tier)
    }

    /// How many numbers cross one facet of a border in one exchange.
    pub fn values(&self, border: Border) -> usize {
        let (nodes, sets) = (self.degree + 1, self.order);
        self.by_level(border.sides, [nodes * (nodes + 1) / 2, nodes * sets, sets * sets, 0])
    }

    /// The entry for the level of a cell on these sides, or zero if the case has no such cell.
    fn by_level<T: Copy + Default>(&self, sides: u16, table: [T; 4]) -> T {
        let entry = table.get(sides.count_ones() as usize).filter(|_| sides & !self.absorbing == 0);
        entry.copied().unwrap_or_default()
    }
}

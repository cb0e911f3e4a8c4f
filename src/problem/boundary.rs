//! The conditions on the mesh's boundary.

use std::fmt::{self, Display};

use serde::{Deserialize, Serialize};

use crate::medium::PhysicalTag;

/// The highest order of the absorbing condition.
pub const MAX_ORDER: usize = 16;

/// The side that is the top of the box.
pub const TOP: usize = 4;

#[derive(Clone, Debug)]
pub struct Boundary {
    pub order: usize,
    pub reference_speed: ReferenceSpeed,
    /// `None` is `"auto"`.
    pub shift: Option<f64>,
    /// In the order of [`crate::space::SIDES`].
    pub sides: [Condition; 6],
    /// The condition on facets off the bounding box. There, absorbing means order 0.
    pub other: Option<Condition>,
    /// The conditions of physical surfaces. They override all others, and later ones earlier ones.
    pub surfaces: Vec<SurfaceCondition>,
    /// For each of the mesh's facet tags, its entry in `surfaces`. Empty until there is a mesh.
    pub surface_of_tag: Vec<Option<usize>>,
}

#[derive(Clone, Debug)]
pub struct SurfaceCondition {
    pub tag: PhysicalTag,
    pub condition: Condition,
    pub place: String,
}

impl Boundary {
    /// The entry of `surfaces` that holds for a facet with this tag.
    pub fn surface(&self, tag: u16) -> Option<usize> {
        *self.surface_of_tag.get(usize::from(tag))?
    }

    /// The condition on a facet where the mesh ends, from its tag and the side that it lies on.
    pub fn condition(&self, tag: u16, side: Option<usize>) -> Option<Condition> {
        let of_surface = self.surface(tag).map(|surface| self.surfaces[surface].condition);
        of_surface.or(side.map_or(self.other, |side| Some(self.sides[side])))
    }

    /// Gives a top that is not flat its condition, which is free unless the top reflects already.
    pub fn shape_top(&mut self) {
        if self.sides[TOP] == Condition::Absorbing {
            self.sides[TOP] = Condition::Free;
        }
        self.other = Some(self.sides[TOP]);
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ReferenceSpeed {
    Auto,
    Fixed(f64),
    /// Each cell's own speed.
    Local,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Condition {
    Absorbing,
    Free,
    Rigid,
    /// A locally reacting wall that absorbs this share of the energy at normal incidence.
    Impedance {
        absorption: f64,
    },
}

impl Condition {
    /// The pressure's reflection coefficient at normal incidence.
    pub fn reflection(self) -> f64 {
        match self {
            Self::Absorbing => 0.0,
            Self::Free => -1.0,
            Self::Rigid => 1.0,
            Self::Impedance { absorption } => (1.0 - absorption).sqrt(),
        }
    }

    /// Whether it reflects all of any wave, as a mirror image does.
    pub fn is_mirror(self) -> bool {
        matches!(self, Self::Free | Self::Rigid)
    }
}

impl Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Absorbing => f.write_str("absorbing"),
            Self::Free => f.write_str("free"),
            Self::Rigid => f.write_str("rigid"),
            Self::Impedance { absorption } => write!(f, "absorption {absorption}"),
        }
    }
}

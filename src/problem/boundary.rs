//! The conditions on the mesh's boundary.

use serde::{Deserialize, Serialize};

/// The highest order of the absorbing condition.
pub const MAX_ORDER: usize = 16;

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
}

impl Boundary {
    /// For each side, whether it carries auxiliary fields.
    pub fn has_children(&self) -> [bool; 6] {
        self.sides.map(|side| side == Condition::Absorbing && self.order > 0)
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
#[serde(rename_all = "lowercase")]
pub enum Condition {
    Absorbing,
    Free,
    Rigid,
}

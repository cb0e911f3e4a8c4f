//! Where a model's own axes lie on the map.

use std::fmt::{self, Display};

use serde::{Deserialize, Serialize};

use crate::space::Point;

/// The turn and shift, perhaps mirrored, from the case's x and y to a survey's easting and northing.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Frame {
    /// The map position of x = y = 0.
    pub origin: [f64; 2],
    /// The directions of x and y on the map.
    pub axes: [[f64; 2]; 2],
}

impl Default for Frame {
    fn default() -> Self {
        Self { origin: [0.0; 2], axes: [[1.0, 0.0], [0.0, 1.0]] }
    }
}

impl Frame {
    /// The easting, northing and depth of a point of the case.
    pub fn to_survey(self, [x, y, z]: Point) -> Point {
        let [east, north] =
            [0, 1].map(|i| self.origin[i] + x * self.axes[0][i] + y * self.axes[1][i]);
        [east, north, z]
    }

    /// Whether two frames differ by no more than the rounding of a header's coordinates.
    pub fn agrees_with(self, other: Self) -> bool {
        let apart = |a: [f64; 2], b: [f64; 2]| (a[0] - b[0]).hypot(a[1] - b[1]);
        apart(self.origin, other.origin) <= 1.0
            && (0..2).all(|axis| apart(self.axes[axis], other.axes[axis]) <= 1e-3)
    }
}

impl Display for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { origin: [east, north], axes: [x, y] } = self;
        write!(f, "easting = {east:.2} {:+.6} x {:+.6} y, ", x[0], y[0])?;
        write!(f, "northing = {north:.2} {:+.6} x {:+.6} y", x[1], y[1])
    }
}

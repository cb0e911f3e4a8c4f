//! Points, and the axis-aligned box with its six sides.

use std::fmt::{self, Display};

use serde::{Deserialize, Serialize};

/// A position or a vector, as x, y, z.
pub type Point = [f64; 3];

/// The names of the axes.
pub const AXES: [&str; 3] = ["x", "y", "z"];

/// The names of the box's sides. Side `s` is normal to axis `s / 2`.
pub const SIDES: [&str; 6] = ["xmin", "xmax", "ymin", "ymax", "zmin", "zmax"];

pub fn difference(a: Point, b: Point) -> Point {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

pub fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

pub fn cross(a: Point, b: Point) -> Point {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

pub fn length(a: Point) -> f64 {
    dot(a, a).sqrt()
}

/// An axis-aligned box.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Bounds {
    pub min: Point,
    pub max: Point,
}

impl Bounds {
    /// The smallest box that holds all the points.
    pub fn around(points: impl IntoIterator<Item = Point>) -> Self {
        let mut bounds = Self { min: [f64::INFINITY; 3], max: [f64::NEG_INFINITY; 3] };
        for point in points {
            for axis in 0..3 {
                bounds.min[axis] = bounds.min[axis].min(point[axis]);
                bounds.max[axis] = bounds.max[axis].max(point[axis]);
            }
        }
        bounds
    }

    /// The box's length along each axis.
    pub fn extent(&self) -> Point {
        difference(self.max, self.min)
    }

    /// The box's length along its longest axis.
    pub fn longest_edge(&self) -> f64 {
        self.extent().into_iter().fold(0.0, f64::max)
    }

    /// The coordinate of a side along its normal.
    pub fn side(&self, side: usize) -> f64 {
        [self.min, self.max][side % 2][side / 2]
    }

    /// How far apart two coordinates in this box may be and still count as the same.
    pub fn tolerance(&self) -> f64 {
        let largest = |values: Point| values.into_iter().fold(0.0, |m: f64, v| m.max(v.abs()));
        let reach = largest(self.min).max(largest(self.max));
        1e-9 * self.longest_edge() + 8.0 * f64::EPSILON * reach
    }

    /// The sides that a point lies on, with bit `s` set for side `s`.
    pub fn sides_at(&self, point: Point) -> u8 {
        let tolerance = self.tolerance();
        (0..6).filter(|&s| (point[s / 2] - self.side(s)).abs() <= tolerance).map(|s| 1 << s).sum()
    }
}

impl Display for Bounds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { min, max } = self;
        write!(f, "x {}..{}, y {}..{}, z {}..{}", min[0], max[0], min[1], max[1], min[2], max[2])
    }
}

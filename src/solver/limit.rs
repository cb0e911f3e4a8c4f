//! The largest stable step of one cell.

use crate::mesh::Tetrahedron;
use crate::space::length;

/// How far the Runge-Kutta scheme's stability region reaches along the negative real axis.
const REACH: f64 = 4.65;

/// A Runge-Kutta step that is stable in this cell, whatever its neighbours.
pub fn step_limit(cell: &Tetrahedron, speed: f64, degree: usize) -> f64 {
    let mut inverse_heights = cell.gradients().map(length);
    inverse_heights.sort_by(|a, b| b.total_cmp(a));
    let p = degree as f64;
    let rest: f64 = inverse_heights[1..].iter().sum();
    0.9 * REACH / (speed * (p + 1.0) * ((p + 3.0) * inverse_heights[0] + rest))
}

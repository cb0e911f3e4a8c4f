//! The largest step that is stable in one cell, whatever its neighbours.

use std::sync::OnceLock;

use crate::element::{MOST_DEGREE, lift_eigenvalues};
use crate::mesh::Tetrahedron;
use crate::space::length;

/// How far the Runge-Kutta scheme's stability region reaches along the negative real axis.
const REACH: f64 = 4.65;

/// A stable Runge-Kutta step for this cell.
///
/// The stiffest modes are those that the upwind flux damps fastest. By Young's inequality no
/// neighbours can make that rate exceed the largest eigenvalue of `c sum_f |grad lambda_f| Lift_f`.
/// It is convex in the four `|grad lambda_f|`, so its values for one to four equal facets bound it.
pub fn step_limit(cell: &Tetrahedron, speed: f64, degree: usize) -> f64 {
    static EIGENVALUES: [OnceLock<[f64; 4]>; MOST_DEGREE] =
        [const { OnceLock::new() }; MOST_DEGREE];
    let eigenvalues = EIGENVALUES[degree - 1].get_or_init(|| lift_eigenvalues(degree));
    let mut sizes = cell.gradients().map(length);
    sizes.sort_by(|a, b| b.total_cmp(a));
    let rate: f64 =
        (0..4).map(|k| eigenvalues[k] * (sizes[k] - sizes.get(k + 1).unwrap_or(&0.0))).sum();
    REACH / (speed * rate)
}

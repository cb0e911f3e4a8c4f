//! The CFL limit: the largest step that is stable in one cell, whatever its neighbours.

use crate::element::lift_bound;
use crate::mesh::Tetrahedron;
use crate::space::length;

/// How far the Runge-Kutta scheme's stability region reaches along the negative real axis.
const RK4_REAL_AXIS_LIMIT: f64 = 4.65;

/// The multirate step as a part of the Runge-Kutta one. It applies the flux once, as Euler's
/// method does, which reaches 2 along that axis: 0.43 as far.
pub const MULTIRATE_SHARE: f64 = 0.41;

/// A stable Runge-Kutta step for this cell.
///
/// The stiffest modes are those that the upwind flux damps fastest. By Young's inequality no
/// neighbours can make that rate exceed the largest eigenvalue of `c sum_f |grad lambda_f| Lift_f`.
pub fn step_limit(cell: &Tetrahedron, speed: f64, degree: usize) -> f64 {
    step_limit_at(facet_rates(cell, speed), degree)
}

/// `c |grad lambda_f|`: how often a wave can cross from each facet to the opposite vertex.
pub fn facet_rates(cell: &Tetrahedron, speed: f64) -> [f64; 4] {
    cell.gradients().map(|gradient| speed * length(gradient))
}

/// The same for any four rates.
pub fn step_limit_at(rates: [f64; 4], degree: usize) -> f64 {
    RK4_REAL_AXIS_LIMIT / lift_bound(rates, degree)
}

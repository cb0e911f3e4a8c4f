//! Reference segment, triangle and tetrahedron: bases, operators and quadrature.
//!
//! A field is a polynomial with one number per node. The solver holds those numbers in the
//! Bernstein basis, where the derivative and the lift are sparse; the discrete solution is that of
//! any other basis, such as the values at the Warp & Blend nodes.

mod line_rule;
mod nodal;
mod operators;
mod quadrature;
mod simplex;
mod stiffness;
#[cfg(test)]
mod tests;
mod weighted_mass;

pub use line_rule::{LineRule, WEIGHTS};
pub use nodal::point_source;
pub use operators::{Operators, Sparse};
pub use quadrature::{gauss, quadrature};
pub use simplex::Simplex;
pub use stiffness::lift_bound;
pub use weighted_mass::{WeightedMass, Weighting, factor, largest_eigenvalue};

/// The highest polynomial degree.
pub const MAX_DEGREE: usize = 6;

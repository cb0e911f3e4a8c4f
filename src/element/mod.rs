//! Reference segment, triangle and tetrahedron: bases, operators and quadrature.
//!
//! A field is a polynomial with one number per node. The solver holds those numbers in the
//! Bernstein basis, where the derivative and the lift are sparse; the discrete solution is that of
//! any other basis, such as the values at the Warp & Blend nodes.

mod nodal;
mod operators;
mod quadrature;
mod simplex;
mod stiffness;
#[cfg(test)]
mod tests;

pub use nodal::point_source;
pub use operators::{Operators, Sparse};
pub use quadrature::{gauss, quadrature};
pub use simplex::Simplex;
pub use stiffness::lift_eigenvalues;

/// The highest polynomial degree.
pub const MOST_DEGREE: usize = 6;

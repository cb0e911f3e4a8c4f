//! Reference segment, triangle and tetrahedron: bases, operators and quadrature.

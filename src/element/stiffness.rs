//! How much larger a polynomial can be on a tetrahedron's facets than inside it.

use nalgebra::DMatrix;

use super::{Operators, Simplex};

/// Entry `k` is the largest eigenvalue of the sum of the lifts of `k + 1` facets, each per unit of
/// `|grad lambda_f|`. The first is `(P + 1)(P + 3)` (Warburton and Hesthaven 2003).
pub fn lift_eigenvalues(degree: usize) -> [f64; 4] {
    let (cell, facet) = (Simplex::new(3, degree), Simplex::new(2, degree));
    let (nodes, facet_nodes) = (cell.nodes(), Operators::new(3, degree).facet_nodes);
    let mass = DMatrix::from_vec(nodes, nodes, cell.mass());
    let root = mass.cholesky().expect("a mass matrix is positive definite").unpack();
    let facet_mass = DMatrix::from_vec(facet.nodes(), facet.nodes(), facet.mass());
    let mut boundary_mass = DMatrix::zeros(nodes, nodes);
    [0, 1, 2, 3].map(|f| {
        for (m, row) in facet_nodes.iter().enumerate() {
            for (n, column) in facet_nodes.iter().enumerate() {
                boundary_mass[(row[f], column[f])] += 3.0 * facet_mass[(m, n)];
            }
        }
        let half = root.solve_lower_triangular_unchecked(&boundary_mass);
        root.solve_lower_triangular_unchecked(&half.transpose()).symmetric_eigenvalues().max()
    })
}

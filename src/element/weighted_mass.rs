//! Mass matrices `M[w]` with a weight that varies inside the cell, from the weight's moments.
//!
//! Only Cholesky factors and their solves are used. Unlike nalgebra's product of two matrices, they
//! sum in one order on every processor.

use nalgebra::{Cholesky, DMatrix, Dyn};
use serde::{Deserialize, Serialize};

use super::{Operators, Simplex};

/// Which fields of a cell have a matrix. Each variant has one matrix more than the one before.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Weighting {
    #[default]
    None,
    Pressure,
    /// All three components of the velocity take the matrix of `u_n`.
    Isotropic,
    Directed,
}

impl Weighting {
    pub const ALL: [Self; 4] = [Self::None, Self::Pressure, Self::Isotropic, Self::Directed];

    /// How many matrices there are.
    pub fn matrices(self) -> usize {
        self as usize
    }
}

/// The tables for one dimension and degree, on a cell of measure 1.
pub struct WeightedMass {
    pub plain: DMatrix<f64>,
    /// For each entry, the moment of twice the degree that it is a multiple of, and the factor.
    products: Vec<(usize, f64)>,
    /// How many moments a weight has.
    pub moments: usize,
    facet_nodes: Vec<[usize; 4]>,
    /// The mass matrix of a facet, per unit of `|grad lambda_f|`.
    facet: DMatrix<f64>,
}

impl WeightedMass {
    pub fn new(dim: usize, degree: usize) -> Self {
        let [cell, double, facet] =
            [(dim, degree), (dim, 2 * degree), (dim - 1, degree)].map(|(d, n)| Simplex::new(d, n));
        let plain = DMatrix::from_vec(cell.nodes(), cell.nodes(), cell.mass());
        let sums = cell.indices.iter().flat_map(|a| {
            cell.indices.iter().map(|b| double.node([0, 1, 2, 3].map(|i| a[i] + b[i])))
        });
        Self {
            products: sums.zip(plain.iter().map(|entry| entry * double.nodes() as f64)).collect(),
            moments: double.nodes(),
            facet_nodes: Operators::new(dim, degree).facet_nodes,
            facet: DMatrix::from_vec(facet.nodes(), facet.nodes(), facet.mass()) * dim as f64,
            plain,
        }
    }

    /// `M[1 + w]`, from the Bernstein moments of `w` of twice the degree.
    pub fn with(&self, moments: &[f32]) -> DMatrix<f64> {
        let mut matrix = self.plain.clone();
        for (entry, &(moment, factor)) in matrix.iter_mut().zip(&self.products) {
            *entry += factor * f64::from(moments[moment]);
        }
        matrix
    }

    /// `B`, with `Mass^-1 B = sum_f rates[f] Lift_f`.
    pub fn of_facets(&self, rates: &[f64]) -> DMatrix<f64> {
        let mut matrix = DMatrix::zeros(self.plain.nrows(), self.plain.nrows());
        for (facet, rate) in rates.iter().enumerate() {
            for (m, row) in self.facet_nodes.iter().enumerate() {
                for (n, column) in self.facet_nodes.iter().enumerate() {
                    matrix[(row[facet], column[facet])] += rate * self.facet[(m, n)];
                }
            }
        }
        matrix
    }
}

/// The factors of a mass matrix, or of a sum of them.
pub fn factor(mass: DMatrix<f64>) -> Cholesky<f64, Dyn> {
    mass.cholesky().expect("a mass matrix with a positive weight is positive definite")
}

/// The largest eigenvalue of `mass^-1 matrix`, where `matrix` is symmetric.
pub fn largest_eigenvalue(mass: DMatrix<f64>, matrix: &DMatrix<f64>) -> f64 {
    let root = factor(mass).unpack();
    let half = root.solve_lower_triangular_unchecked(matrix);
    root.solve_lower_triangular_unchecked(&half.transpose()).symmetric_eigenvalues().max()
}

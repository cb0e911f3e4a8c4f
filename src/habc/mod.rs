//! The high-order absorbing condition: its coefficients and its closures.
//!
//! A cell on `m` sides of the box has `m` parents and `N^m` sets, each named by one Pade index per
//! side. Parent `d` has the same indices less number `d`. The closure couples the cell's pressures
//! to the flux pressures `h` of all its parents' sets, here called its *rows*:
//!
//! ```text
//! p_I = q_I + sum_d (1 + a_d) h_row(I, d) / (gamma + A_I)
//! (eta + M) h_J - sum_i b_i p_(J+i) = eta w_J - sigma z_J
//! ```
//!
//! `M = 2N + 1`, `sigma` is the shift and `w` the parent's outgoing characteristic; `q` and `z` are
//! fields of the cell. "The boundary" in `docs/method.md` has their equations.

pub mod echo;
mod plane_waves;

use nalgebra::DMatrix;

/// The sets of one level, and how they couple to their parents' sets.
#[derive(Clone, Debug)]
pub struct Closure {
    order: usize,
    /// The number of parents of each cell.
    pub parents: usize,
    /// The number of flux pressures at a node: `[parent][set of that parent]`.
    pub rows: usize,
    pub sets: Vec<Set>,
}

/// One copy of the auxiliary fields.
#[derive(Clone, Debug)]
pub struct Set {
    /// `A_I`, the sum of `a` over the set's indices.
    pub a_sum: f64,
    /// One for each parent.
    pub pade_terms: Vec<PadeTerm>,
}

/// The Pade coefficients of the index of a set that one parent lacks, and that parent's row.
#[derive(Clone, Copy, Debug)]
pub struct PadeTerm {
    pub row: usize,
    pub a: f64,
    pub b: f64,
}

impl Closure {
    /// The closure of order N for cells with this many parents. The volume has none, and one set.
    pub fn new(order: usize, parents: usize) -> Self {
        let terms = (2 * order + 1) as f64;
        let parent_sets = order.pow(parents.saturating_sub(1) as u32);
        let set = |number: usize| {
            let pade = |parent: usize| {
                let place = order.pow((parents - 1 - parent) as u32);
                let others = number / (place * order) * place + number % place;
                let index = number / place % order + 1;
                let a = (index as f64 * std::f64::consts::PI / terms).tan().powi(2);
                PadeTerm { row: parent * parent_sets + others, a, b: 2.0 * a / terms }
            };
            let pade_terms: Vec<PadeTerm> = (0..parents).map(pade).collect();
            Set { a_sum: pade_terms.iter().map(|pade| pade.a).sum(), pade_terms }
        };
        let sets = (0..order.pow(parents as u32)).map(set).collect();
        Self { order, parents, rows: parents * parent_sets, sets }
    }

    /// The matrix `G` of `G h = eta w - sigma z + sum_i b_i q`, for a cell with
    /// `gamma = (c0 / c)^2` whose parents have `eta = c0 / c`.
    fn matrix(&self, gamma: f64, eta: &[f64]) -> DMatrix<f64> {
        let mut matrix = DMatrix::zeros(self.rows, self.rows);
        for row in 0..self.rows {
            matrix[(row, row)] = eta[row * self.parents / self.rows] + (2 * self.order + 1) as f64;
        }
        for set in &self.sets {
            for to in &set.pade_terms {
                for from in &set.pade_terms {
                    matrix[(to.row, from.row)] -= to.b * (1.0 + from.a) / (gamma + set.a_sum);
                }
            }
        }
        matrix
    }

    /// The inverse of `G`, as `[column][row]`.
    pub fn inverse(&self, gamma: f64, eta: &[f64]) -> Vec<f64> {
        let inverse = self.matrix(gamma, eta).try_inverse();
        inverse.expect("the closure is regular for positive speeds").data.into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_close(matrix: DMatrix<f64>, rows: &[f64]) {
        let expected = DMatrix::from_row_slice(matrix.nrows(), matrix.ncols(), rows);
        assert!((&matrix - expected).amax() < 1e-13, "{matrix}");
    }

    #[test]
    fn order_one_has_the_closed_form_edge_and_corner_matrices() {
        let edge = Closure::new(1, 2).matrix(1.0, &[1.0; 2]);
        assert_close(edge * 7.0, &[20.0, -8.0, -8.0, 20.0]);
        let corner = Closure::new(1, 3).matrix(1.0, &[1.0; 3]);
        assert_close(corner, &[3.2, -0.8, -0.8, -0.8, 3.2, -0.8, -0.8, -0.8, 3.2]);
    }

    #[test]
    fn the_papers_side_closure_halves_at_every_order() {
        for order in 1..=16 {
            assert!((Closure::new(order, 1).inverse(1.0, &[1.0])[0] - 0.5).abs() < 1e-13);
        }
    }
}

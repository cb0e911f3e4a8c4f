//! The energy in the pressure, cheap enough to watch as a run goes.

use rayon::prelude::*;

use super::lanes::{Lanes, Real, compiled};
use super::level::Blocks;
use super::tables::Tables;
use crate::backend::Layout;
use crate::element::Simplex;

/// How many blocks are summed in order by one thread.
const BLOCKS_PER_JOB: usize = 256;

pub struct Energy<V: Lanes> {
    /// The mass matrix's lower triangle, row by row, with the entries off the diagonal doubled.
    mass: Vec<Vec<V::Real>>,
    weights: Vec<f64>,
}

impl<V: Lanes> Energy<V> {
    pub fn new(layout: &Layout, weights: Vec<f64>) -> Self {
        let cell = Simplex::new(layout.dim, layout.degree);
        let (mass, nodes) = (cell.mass(), cell.nodes());
        let entry = |m: usize, n: usize| {
            V::Real::round_from(mass[m * nodes + n] * if m == n { 1.0 } else { 2.0 })
        };
        Self { mass: (0..nodes).map(|m| (0..=m).map(|n| entry(m, n)).collect()).collect(), weights }
    }

    pub fn of(&self, tables: &Tables<V>, blocks: &Blocks<V>) -> f64 {
        let of_block = |number: usize| {
            let mean_square =
                self.mean_square(blocks.active_state(number)?, tables.layout.fields());
            let weights = &self.weights[tables.blocks[number].cells.clone()];
            Some(
                weights
                    .iter()
                    .zip(mean_square.lanes())
                    .map(|(w, &square)| w * square.into())
                    .sum::<f64>(),
            )
        };
        let count = tables.blocks.len();
        let of_job =
            |first: usize| (first..count.min(first + BLOCKS_PER_JOB)).filter_map(of_block).sum();
        let sums: Vec<f64> =
            (0..count).into_par_iter().step_by(BLOCKS_PER_JOB).map(of_job).collect();
        sums.iter().sum()
    }

    fn mean_square(&self, state: &[V], fields: usize) -> V {
        compiled!(V, {
            let mut sum = V::zero();
            for (m, row) in self.mass.iter().enumerate() {
                let mut moment = V::zero();
                for (n, &entry) in row.iter().enumerate() {
                    moment = V::splat(entry).mul_add(state[n * fields], moment);
                }
                sum = moment.mul_add(state[m * fields], sum);
            }
            sum
        })
    }
}

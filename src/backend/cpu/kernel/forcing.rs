//! Sources, laid out in lanes.

use std::collections::BTreeMap;

use crate::backend::Forcing;
use crate::backend::cpu::lanes::{Lanes, MAX_LANES, Real};
use crate::backend::cpu::tables::Tables;

/// At most one forcing of one field for each cell of a block. A cell with several forcings of a
/// field has each in a different `BlockForcing`.
pub struct BlockForcing<V> {
    pub block: usize,
    field: usize,
    /// Where each lane's time function begins among a pass's amplitudes.
    starts: [usize; MAX_LANES],
    /// One vector for each node, zero in the lanes that have no forcing.
    shape: Vec<V>,
}

impl<V: Lanes> BlockForcing<V> {
    /// Lays out all forcings, sorted by block.
    pub fn all(forcings: &[Forcing], tables: &Tables<V>) -> Vec<Self> {
        let (mut all, mut counts) = (BTreeMap::new(), BTreeMap::new());
        for forcing in forcings {
            let (block, lane) = tables.find(forcing.cell as usize);
            let field = forcing.field;
            let number =
                *counts.entry((forcing.cell, field)).and_modify(|number| *number += 1).or_insert(0);
            let start = forcing.time_function * (tables.layout.degree + 1);
            let empty = || Self {
                block,
                field,
                starts: [start; MAX_LANES],
                shape: vec![V::zero(); tables.layout.nodes],
            };
            let entry = all.entry((block, field, number)).or_insert_with(empty);
            entry.starts[lane] = start;
            for (vector, &value) in entry.shape.iter_mut().zip(&forcing.shape) {
                vector.lanes_mut()[lane] = V::Real::round_from(value);
            }
        }
        all.into_values().collect()
    }

    /// The part of [`Self::all`] that belongs to one block.
    pub fn of(all: &[Self], block: usize) -> &[Self] {
        let from = &all[all.partition_point(|entry| entry.block < block)..];
        &from[..from.partition_point(|entry| entry.block == block)]
    }

    /// Whether it adds nothing to this term.
    pub fn is_zero(&self, amplitudes: &[f64], term: usize) -> bool {
        self.starts[..V::COUNT].iter().all(|start| amplitudes[start + term] == 0.0)
    }

    #[inline(always)]
    pub fn add_to<const F: usize>(&self, rhs: &mut [[V; F]], amplitudes: &[f64], term: usize) {
        if self.is_zero(amplitudes, term) {
            return;
        }
        let mut amplitude = V::zero();
        for (lane, start) in amplitude.lanes_mut().iter_mut().zip(self.starts) {
            *lane = V::Real::round_from(amplitudes[start + term]);
        }
        for (bundle, &shape) in rhs.iter_mut().zip(&self.shape) {
            bundle[self.field] = amplitude.mul_add(shape, bundle[self.field]);
        }
    }
}

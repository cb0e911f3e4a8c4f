//! A compact numbering of the slots of [`crate::backend::Buffer::HalfStep`].
//!
//! Only the slots that a finer rate level depends on are stored. Storing all would add a sixth to
//! the device's memory.

use crate::backend::{Level, Subdomain};

/// As in `kernels/thread.cuh`.
const NO_INDEX: u32 = u32::MAX;

/// The half-step slots of one level.
#[derive(Default)]
pub struct HalfStepSlots {
    /// Each slot's index in the half-step buffer. It is empty if no slot has one.
    indices: Vec<u32>,
    pub count: usize,
}

impl HalfStepSlots {
    pub fn of_all_levels(subdomain: &Subdomain) -> [Self; 4] {
        std::array::from_fn(|number| {
            let level = &subdomain.levels[number];
            let from_coarser =
                level.lts_interfaces.iter().filter(|interfaces| !interfaces.from_finer);
            let accumulated = from_coarser
                .flat_map(|interfaces| &interfaces.slots)
                .map(|&[neighbour, _]| neighbour);
            let slots = subdomain.sends.slots.iter();
            let sent = slots.filter(|slot| slot.half_step && slot.level as usize == number);
            let for_closures =
                subdomain.levels.get(number + 1).into_iter().flat_map(needed_parents);
            Self::new(
                level.slots,
                accumulated.chain(sent.map(|slot| slot.slot)).chain(for_closures).collect(),
            )
        })
    }

    fn new(slots: usize, mut needed: Vec<u32>) -> Self {
        if needed.is_empty() {
            return Self::default();
        }
        needed.sort_unstable();
        needed.dedup();
        let mut indices = vec![NO_INDEX; slots];
        for (index, &slot) in needed.iter().enumerate() {
            indices[slot as usize] = index as u32;
        }
        Self { indices, count: needed.len() }
    }

    /// Where each slot publishes its half step, or [`NO_INDEX`].
    pub fn indices(&self) -> &[u32] {
        &self.indices
    }

    /// Where a slot's half step is read. A slot with no index reads the first, since a cell solves
    /// its closure with the rest of its block even if the result is unused.
    pub fn source(&self, slot: u32) -> u32 {
        self.indices.get(slot as usize).copied().filter(|&index| index != NO_INDEX).unwrap_or(0)
    }
}

/// The slots one level up that a level's closures read in order to publish a half step.
fn needed_parents(level: &Level) -> impl Iterator<Item = u32> {
    let cells = level.parents.chunks(level.layout.parents).zip(&level.publishes_half);
    cells.filter(|(_, publishes)| **publishes).flat_map(|(parents, _)| parents).copied()
}

//! Which slots have a place in [`crate::backend::Buffer::HalfStep`].
//!
//! Only what a finer rate level depends on needs one. A place for every slot would add a sixth to the
//! device's memory.

use crate::backend::{Level, Subdomain};

/// As in `kernels/thread.cuh`.
const NOWHERE: u32 = u32::MAX;

/// The places of one level.
#[derive(Default)]
pub struct Halves {
    /// For each slot, unless there are none.
    places: Vec<u32>,
    pub count: usize,
}

impl Halves {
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
            let closed = subdomain.levels.get(number + 1).into_iter().flat_map(needed_parents);
            Self::new(
                level.slots,
                accumulated.chain(sent.map(|slot| slot.slot)).chain(closed).collect(),
            )
        })
    }

    fn new(slots: usize, mut needed: Vec<u32>) -> Self {
        if needed.is_empty() {
            return Self::default();
        }
        needed.sort_unstable();
        needed.dedup();
        let mut places = vec![NOWHERE; slots];
        for (place, &slot) in needed.iter().enumerate() {
            places[slot as usize] = place as u32;
        }
        Self { places, count: needed.len() }
    }

    /// Where each slot publishes its half step, if anywhere.
    pub fn places(&self) -> &[u32] {
        &self.places
    }

    /// Where a slot's half step is read. One that has no place gets the first: a cell goes through
    /// the closure with the rest of its block, also when nothing is made of the result.
    pub fn source(&self, slot: u32) -> u32 {
        self.places.get(slot as usize).copied().filter(|&place| place != NOWHERE).unwrap_or(0)
    }
}

/// The slots one level up that a level's closures read in order to publish a half step.
fn needed_parents(level: &Level) -> impl Iterator<Item = u32> {
    let cells = level.parents.chunks(level.closure.parents).zip(&level.publishes_half);
    cells.filter(|(_, publishes)| **publishes).flat_map(|(parents, _)| parents).copied()
}

//! Where each facet's incoming characteristic comes from.
//!
//! A neighbour, another rank, another tier, a child and a plain side differ only in the slot that
//! the facet is pointed at, so the kernels need not tell them apart.

use super::{Complex, Ordering};
use crate::backend::{Messages, Piece, Seams};
use crate::mesh::Across;

/// The slots of one level: see [`crate::backend::Level`].
#[derive(Default)]
pub struct Wires {
    pub slots: u32,
    pub incoming: Vec<u32>,
    pub seams: Vec<Seams>,
    pub parents: Vec<u32>,
    pub replies: Vec<u32>,
}

/// A piece, the rank at its other end, and the key of the facet that publishes it.
type Parcel = (u32, Piece, u64);

#[derive(Default)]
pub struct Wiring {
    pub levels: [Wires; 4],
    sends: Vec<Parcel>,
    receives: Vec<Parcel>,
}

impl Wires {
    fn new_slot(&mut self) -> u32 {
        self.slots += 1;
        self.slots - 1
    }

    /// A new slot that is filled from a neighbour in the next tier.
    fn new_seam(&mut self, tier: u8, from_finer: bool, neighbour: u32) -> u32 {
        let slot = self.new_slot();
        match self
            .seams
            .iter_mut()
            .find(|seams| (seams.tier, seams.from_finer) == (tier, from_finer))
        {
            Some(seams) => seams.slots.push([neighbour, slot]),
            None => self.seams.push(Seams { tier, from_finer, slots: vec![[neighbour, slot]] }),
        }
        slot
    }
}

/// The slot that a facet of one of the rank's own cells publishes to.
fn own_slot(ordering: &Ordering, facets: usize, facet: u32) -> u32 {
    ordering.places[facet as usize / facets] * facets as u32 + facet % facets as u32
}

impl Wiring {
    pub fn new(complex: &Complex, orderings: &[Ordering; 4]) -> Self {
        let mut wiring = Self::default();
        for (level, ordering) in orderings.iter().enumerate() {
            wiring.connect_facets(complex, level, ordering);
        }
        for level in 1..4 {
            for &cell in &orderings[level].cells {
                for &facet in complex.topology.levels[level].parents_of(cell as usize) {
                    let facets = complex.topology.levels[level - 1].facets();
                    let slot = own_slot(&orderings[level - 1], facets, facet);
                    let reply = wiring.levels[level - 1].incoming[slot as usize];
                    wiring.levels[level].parents.push(slot);
                    wiring.levels[level].replies.push(reply);
                }
            }
        }
        wiring
    }

    fn connect_facets(&mut self, complex: &Complex, level: usize, ordering: &Ordering) {
        let cells = &complex.topology.levels[level];
        let facets = cells.facets() as u32;
        self.levels[level].slots = ordering.cells.len() as u32 * facets;
        let silent = self.levels[level].new_slot();
        for facet in ordering.cells.iter().flat_map(|cell| cell * facets..(cell + 1) * facets) {
            let slot = match cells.across[facet as usize] {
                Across::Neighbour(other) => {
                    self.connect_neighbours(complex, level, ordering, [facet, other])
                }
                Across::Child(_) => self.levels[level].new_slot(),
                Across::Side(_) | Across::Nothing => silent,
            };
            self.levels[level].incoming.push(slot);
        }
    }

    /// The slot from which the first facet reads the second.
    fn connect_neighbours(
        &mut self,
        complex: &Complex,
        level: usize,
        ordering: &Ordering,
        pair: [u32; 2],
    ) -> u32 {
        let cells = &complex.topology.levels[level];
        let neighbour = cells.cell_of(pair[1]);
        let tiers = pair.map(|facet| complex.tier(level, cells.cell_of(facet)));
        let slot = if complex.is_own(level, neighbour) {
            own_slot(ordering, cells.facets(), pair[1])
        } else {
            let slots =
                [own_slot(ordering, cells.facets(), pair[0]), self.levels[level].new_slot()];
            for (from, parcels) in [&mut self.sends, &mut self.receives].into_iter().enumerate() {
                let piece = Piece {
                    level: level as u8,
                    tier: tiers[from],
                    half_step: false,
                    slot: slots[from],
                    offset: 0,
                };
                let (rank, key) =
                    (complex.owner(level, neighbour), complex.facet_key(level, pair[from]));
                parcels.push((rank, piece, key));
                if tiers[from] > tiers[1 - from] {
                    parcels.push((rank, Piece { half_step: true, ..piece }, key));
                }
            }
            slots[1]
        };
        assert!(tiers[0].abs_diff(tiers[1]) <= 1, "neighbours are at most one tier apart");
        if tiers[0] == tiers[1] {
            slot
        } else {
            self.levels[level].new_seam(tiers[0], tiers[1] < tiers[0], slot)
        }
    }

    /// What is sent and what is received. Both ends of a message sort it alike, so its order
    /// need not be sent.
    pub fn messages(self, slot_lengths: [usize; 4], tiers: usize) -> [Messages; 2] {
        [self.sends, self.receives].map(|mut parcels| {
            parcels.sort_unstable_by_key(|&(rank, piece, key)| {
                (rank, piece.tier, piece.level, key, piece.half_step)
            });
            Messages::new(
                parcels.into_iter().map(|(rank, piece, _)| (rank, piece)).collect(),
                slot_lengths,
                tiers,
            )
        })
    }
}

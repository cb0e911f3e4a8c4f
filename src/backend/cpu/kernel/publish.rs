//! Writing the outgoing characteristics of some fields, and a child's replies.

use super::{Kernel, LevelPass, integrals, prefetch};
use crate::backend::Buffer;
use crate::backend::cpu::lanes::{Lanes, MAX_LANES, compiled};

impl<V: Lanes, const F: usize, const PARENTS: usize> Kernel<'_, V, F, PARENTS> {
    pub(super) fn publish(&mut self, fields: &[V], buffer: Buffer) {
        if !Self::IS_VOLUME {
            self.solve_closure(fields, buffer);
            if let Buffer::Swap(_) = buffer {
                self.reply(buffer);
            }
        }
        if Self::HAS_FACETS {
            self.find_outgoing(fields, buffer);
            let first_slots: [u32; MAX_LANES] =
                std::array::from_fn(|lane| (self.block.cell(lane) * F) as u32);
            let (lanes, outgoing) = (self.block.cells.len(), &self.scratch.characteristics);
            // SAFETY: a cell's facets have consecutive slots that it alone writes, and no cell of
            // its level reads them in this buffer during the pass.
            unsafe { self.level.slots.scatter(buffer, &first_slots, lanes, outgoing) };
        }
    }

    fn find_outgoing(&mut self, fields: &[V], buffer: Buffer) {
        compiled!(V, {
            let (tables, layout, scratch) = (self.tables, &self.tables.layout, &mut *self.scratch);
            let sets =
                if Self::IS_VOLUME { fields } else { &scratch.solution.waves }.as_chunks::<F>().0;
            for facet in 0..F {
                let LevelPass { slots, pass, .. } = self.level;
                let next_own = self.block.cells.end * F + facet * V::COUNT;
                prefetch::fetch_run(slots, buffer, next_own, V::COUNT);
                if let Buffer::Swap(_) = buffer {
                    let next = tables
                        .incoming
                        .of(self.number + 1)
                        .get(facet * V::COUNT..(facet + 1) * V::COUNT);
                    let source = pass.source(self.block.rate_level);
                    prefetch::fetch_slots(slots, source, next.unwrap_or(&[]));
                }
                for set in 0..layout.sets {
                    let start = facet * layout.slot() + set * layout.facet_nodes;
                    let outgoing = &mut scratch.characteristics[start..];
                    integrals::outgoing(
                        tables,
                        (facet, self.geometry.inward[facet]),
                        &sets[set * layout.nodes..],
                        outgoing,
                    );
                }
            }
        })
    }
}

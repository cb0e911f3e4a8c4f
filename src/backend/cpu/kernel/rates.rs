//! The two things that a pass does with some fields: find their rates, and publish them.

use super::{Kernel, waves};
use crate::backend::Buffer;
use crate::backend::cpu::lanes::{Lanes, MOST_LANES, Real};

impl<V: Lanes, const F: usize> Kernel<'_, V, F> {
    /// The right-hand side at `fields`, whose parents published to `buffer`. Term 0 is the whole
    /// of it, with the characteristics that were gathered; the Taylor terms above have no flux.
    pub(super) fn evaluate(&mut self, fields: &[V], buffer: Buffer, term: usize, rates: &mut [V]) {
        V::compiled(
            #[inline(always)]
            || {
                if F < 4 {
                    self.close(fields, buffer);
                }
                if F > 1 {
                    self.wave_rates(fields, term == 0, rates);
                }
                if F < 4 {
                    self.boundary_rates(fields, rates);
                }
                for layer in self.forcings {
                    layer.add_to(rates, self.sweep.pass.amplitudes, term);
                }
            },
        );
    }

    #[inline(always)]
    fn wave_rates(&mut self, fields: &[V], with_flux: bool, rates: &mut [V]) {
        let (tables, layout, scratch) = (self.tables, &self.tables.layout, &mut *self.scratch);
        let (shape, mut ahead) = (&self.shape, self.ahead);
        let sets = if F == 4 { fields } else { &scratch.closed.waves }.as_chunks::<F>().0;
        let (rates, list) = (rates.as_chunks_mut::<F>().0, scratch.lift_list.as_chunks_mut().0);
        let (above, slopes) = (&tables.above[layout.degree - 1], scratch.slopes.as_chunks_mut().0);
        for set in 0..layout.sets {
            let nodes = set * layout.nodes..(set + 1) * layout.nodes;
            let (waves, rates) = (&sets[nodes.clone()], &mut rates[nodes]);
            waves::differentiate(above, &shape.gradients, waves, slopes, &mut ahead);
            if with_flux {
                let mut incoming: [&[V]; F] = [&[]; F];
                for facet in 0..F {
                    incoming[facet] =
                        &scratch.crossing[facet * layout.slot() + set * layout.facet_nodes..];
                }
                let transmission = tables.transmission.of(self.number);
                waves::lift(tables, shape, transmission, (waves, incoming), list, &mut ahead);
                waves::assemble(tables, shape, (slopes, Some(list)), rates, &mut ahead);
            } else {
                waves::assemble(tables, shape, (slopes, None), rates, &mut ahead);
            }
        }
        self.ahead = ahead;
    }

    /// Writes the outgoing characteristics of `fields`, and a child's replies, to `buffer`.
    pub(super) fn publish(&mut self, fields: &[V], buffer: Buffer) {
        V::compiled(
            #[inline(always)]
            || {
                if F < 4 {
                    self.close(fields, buffer);
                    if let Buffer::Swap(_) = buffer {
                        self.reply(buffer);
                    }
                }
                if F > 1 {
                    self.publish_waves(fields, buffer);
                }
            },
        );
    }

    #[inline(always)]
    fn publish_waves(&mut self, fields: &[V], buffer: Buffer) {
        let (layout, scratch, mut ahead) = (&self.tables.layout, &mut *self.scratch, self.ahead);
        let sets = if F == 4 { fields } else { &scratch.closed.waves }.as_chunks::<F>().0;
        for set in 0..layout.sets {
            let waves = &sets[set * layout.nodes..][..layout.nodes];
            for facet in 0..F {
                let outgoing =
                    &mut scratch.crossing[facet * layout.slot() + set * layout.facet_nodes..];
                waves::outgoing(self.tables, &self.shape, (waves, facet), outgoing, &mut ahead);
            }
        }
        self.ahead = ahead;
        let mut first_slots = [0; MOST_LANES];
        for lane in 0..V::COUNT {
            first_slots[lane] = (self.block.cell(lane) * F) as u32;
        }
        // SAFETY: a cell's facets have consecutive slots that it alone writes, and no cell of its
        // level reads this buffer's own slots during the pass.
        unsafe {
            self.sweep.slots.scatter(
                buffer,
                &first_slots,
                self.block.cells.len(),
                &scratch.crossing,
            )
        };
    }
}

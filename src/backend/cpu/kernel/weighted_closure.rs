//! The closure of triangles whose medium varies: its scalars become matrices on the nodes.

use super::Kernel;
use super::closure::{Closed, run, run_mut};
use super::matrices::multiply;
use crate::backend::Buffer;
use crate::backend::cpu::lanes::{Lanes, compiled};

/// Gives `take` each entry of a matrix times a vector. No matrix is the identity.
#[inline(always)]
fn product<V: Lanes>(matrix: Option<&[V]>, vector: &[V], mut take: impl FnMut(usize, V)) {
    let Some(matrix) = matrix else {
        for (node, &value) in vector.iter().enumerate() {
            take(node, value);
        }
        return;
    };
    multiply(
        matrix,
        (
            vector,
            #[inline(always)]
            |&value: &V| [value],
        ),
        #[inline(always)]
        |node, [sum]| take(node, sum),
    );
}

impl<V: Lanes, const F: usize> Kernel<'_, V, F> {
    /// As [`Self::close`].
    pub(super) fn close_weighted(&mut self, fields: &[V], buffer: Buffer) {
        compiled!(V, {
            let (tables, layout, matrices) = (self.tables, &self.tables.layout, self.matrices);
            let Closed { parents, load, flux, waves: closed, .. } = &mut self.scratch.closed;
            let (nodes, eta) = (layout.nodes, tables.speed_ratios.of(self.number)[1]);
            let (waves, memory) = fields.split_at(layout.waves());
            self.sweep.parent_slots.gather(buffer, tables.parents.of(self.number), parents);

            product(
                matrices.of_field(0),
                parents,
                #[inline(always)]
                |node, w| load[node] = eta * w,
            );
            for (load, &z) in load.iter_mut().zip(memory.iter().skip(layout.sets * nodes)) {
                *load = *load - z;
            }
            for (set, waves) in
                tables.closure.sets.iter().zip(waves.as_chunks::<F>().0.chunks_exact(nodes))
            {
                let b = V::constant(set.pade_terms[0].b);
                for (load, bundle) in load.iter_mut().zip(waves) {
                    *load = b.mul_add(bundle[0], *load);
                }
            }
            product(
                Some(matrices.of_closure(0)),
                load,
                #[inline(always)]
                |node, h| flux[node] = h,
            );

            closed.copy_from_slice(waves);
            for (index, set) in tables.closure.sets.iter().enumerate() {
                let closed = run_mut(closed.as_chunks_mut::<F>().0, index, nodes);
                let factor = V::constant(1.0 + set.a_sum);
                product(
                    Some(matrices.of_closure(1 + index)),
                    flux,
                    #[inline(always)]
                    |node, excess| {
                        closed[node][0] = factor.mul_add(excess, closed[node][0]);
                    },
                );
            }
        })
    }

    /// As [`Self::boundary_rates`].
    pub(super) fn weighted_boundary_rates(&mut self, fields: &[V], rates: &mut [V]) {
        compiled!(V, {
            let (tables, layout, matrices) = (self.tables, &self.tables.layout, self.matrices);
            let Closed { parents, load, flux, waves, .. } = &mut self.scratch.closed;
            let (nodes, ratios) = (layout.nodes, tables.speed_ratios.of(self.number));
            let (gamma, eta, shift) = (ratios[0], ratios[1], V::constant(tables.shift));
            let memory = &fields[layout.waves()..];
            let (wave_rates, memory_rates) = rates.split_at_mut(layout.waves());
            for (index, set) in tables.closure.sets.iter().enumerate() {
                let rates = run_mut(wave_rates.as_chunks_mut::<F>().0, index, nodes);
                for (load, rate) in load.iter_mut().zip(&*rates) {
                    *load = gamma * rate[0];
                }
                if layout.has_memory {
                    let (y, y_rates) =
                        (run(memory, index, nodes), run_mut(memory_rates, index, nodes));
                    let (waves, a) =
                        (run(waves.as_chunks::<F>().0, index, nodes), V::constant(set.a_sum));
                    for node in 0..nodes {
                        let d = a * (waves[node][0] - flux[node]) - flux[node];
                        load[node] = load[node] - shift * (d + d + y[node]);
                        y_rates[node] = shift * d;
                    }
                }
                product(
                    Some(matrices.of_closure(1 + index)),
                    load,
                    #[inline(always)]
                    |node, rate| rates[node][0] = rate,
                );
            }
            if layout.has_memory {
                let (z, z_rates) =
                    (run(memory, layout.sets, nodes), run_mut(memory_rates, layout.sets, nodes));
                for node in 0..nodes {
                    load[node] = parents[node] - flux[node];
                }
                product(
                    matrices.of_field(0),
                    load,
                    #[inline(always)]
                    |node, gap| {
                        z_rates[node] = shift * (eta * gap - z[node]);
                    },
                );
            }
        })
    }
}

//! What a boundary cell does beyond the wave operator: its closure, replies and memory variables.

use super::Kernel;
use crate::backend::cpu::lanes::{Lanes, compiled};
use crate::backend::{Buffer, Layout};

/// The result of a closure.
pub struct Closed<V> {
    /// The parents' `w_out`, as `[row][node]`.
    pub parents: Vec<V>,
    /// The closure's right-hand side, as `[row][node]`. Afterwards free for other uses.
    pub load: Vec<V>,
    /// The parents' flux pressures `h`, as `[row][node]`.
    pub flux: Vec<V>,
    /// `e = p - q`, as `[set][node]`.
    excess: Vec<V>,
    /// `1 / (gamma + A)` for each set.
    lightness: Vec<V>,
    /// The waves with `p` in place of `q`.
    pub waves: Vec<V>,
}

impl<V: Lanes> Closed<V> {
    pub fn new(layout: &Layout) -> Self {
        let zeros = |count: usize| vec![V::zero(); count];
        let [parents, load, flux] = [(); 3].map(|()| zeros(layout.rows * layout.nodes));
        let (excess, lightness) = (zeros(layout.sets * layout.nodes), zeros(layout.sets));
        Self { parents, load, flux, excess, lightness, waves: zeros(layout.waves()) }
    }
}

/// The `index`th run of `length` items.
#[inline(always)]
pub fn run<T>(items: &[T], index: usize, length: usize) -> &[T] {
    &items[index * length..][..length]
}

#[inline(always)]
pub fn run_mut<T>(items: &mut [T], index: usize, length: usize) -> &mut [T] {
    &mut items[index * length..][..length]
}

impl<V: Lanes, const F: usize> Kernel<'_, V, F> {
    const PARENTS: usize = 4 - F;

    /// Solves the closure of `fields`, with what the parents published to `buffer`.
    pub(super) fn close(&mut self, fields: &[V], buffer: Buffer) {
        if self.is_weighted() {
            return self.close_weighted(fields, buffer);
        }
        compiled!(V, {
            let (tables, layout, closed) =
                (self.tables, &self.tables.layout, &mut self.scratch.closed);
            let (nodes, per_parent) = (layout.nodes, self.sweep.parent_slots.length);
            let (waves, memory) = fields.split_at(layout.waves());
            let (waves, ratios) = (waves.as_chunks::<F>().0, tables.speed_ratios.of(self.number));

            for parent in 0..Self::PARENTS {
                let outgoing = run_mut(&mut closed.parents, parent, per_parent);
                self.sweep.parent_slots.gather(
                    buffer,
                    run(tables.parents.of(self.number), parent, V::COUNT),
                    outgoing,
                );
                for (load, &w) in
                    run_mut(&mut closed.load, parent, per_parent).iter_mut().zip(&*outgoing)
                {
                    *load = ratios[1 + parent] * w;
                }
            }
            if layout.has_memory {
                super::add_scaled(-1.0, &memory[layout.sets * nodes..], &mut closed.load);
            }
            for (set, waves) in tables.closure.sets.iter().zip(waves.chunks_exact(nodes)) {
                for pade in &set.pade_terms {
                    let b = V::constant(pade.b);
                    for (load, bundle) in
                        run_mut(&mut closed.load, pade.row, nodes).iter_mut().zip(waves)
                    {
                        *load = b.mul_add(bundle[0], *load);
                    }
                }
            }

            if F == 1 {
                let inverses = &tables.corner_inverses[self.block.cells.clone()];
                solve_each_lane(inverses, &closed.load, &mut closed.flux);
            } else {
                solve(tables.inverses.of(self.number), nodes, &closed.load, &mut closed.flux);
            }

            for (index, set) in tables.closure.sets.iter().enumerate() {
                let lightness = V::constant(1.0) / (ratios[0] + V::constant(set.a_sum));
                closed.lightness[index] = lightness;
                let (mut weights, mut rows) = ([V::zero(); 3], [&closed.flux[..nodes]; 3]);
                for parent in 0..Self::PARENTS {
                    weights[parent] = lightness * V::constant(1.0 + set.pade_terms[parent].a);
                    rows[parent] = run(&closed.flux, set.pade_terms[parent].row, nodes);
                }
                let (waves, excess) =
                    (run(waves, index, nodes), run_mut(&mut closed.excess, index, nodes));
                let closed_waves = run_mut(closed.waves.as_chunks_mut::<F>().0, index, nodes);
                for node in 0..nodes {
                    let mut sum = weights[0] * rows[0][node];
                    for parent in 1..Self::PARENTS {
                        sum = weights[parent].mul_add(rows[parent][node], sum);
                    }
                    excess[node] = sum;
                    closed_waves[node] = waves[node];
                    closed_waves[node][0] = waves[node][0] + sum;
                }
            }
        })
    }

    /// Gives the parents their `w_ext`, after [`Self::close`].
    pub(super) fn reply(&mut self, buffer: Buffer) {
        compiled!(V, {
            let (slots, closed) = (self.sweep.parent_slots, &mut self.scratch.closed);
            for ((reply, &h), &w) in closed.load.iter_mut().zip(&closed.flux).zip(&closed.parents) {
                *reply = h + (h - w);
            }
            for parent in 0..Self::PARENTS {
                let replies = run(self.tables.replies.of(self.number), parent, V::COUNT);
                // SAFETY: each reply slot has one child, and the parents' pass is over.
                unsafe {
                    slots.scatter(
                        buffer,
                        replies,
                        self.block.cells.len(),
                        run(&closed.load, parent, slots.length),
                    )
                };
            }
        })
    }

    /// Turns the wave operator's `R` into `dq/dt`, and adds the memory's rates, after
    /// [`Self::close`].
    #[inline(always)]
    pub(super) fn boundary_rates(&self, fields: &[V], rates: &mut [V]) {
        let (tables, layout, closed) = (self.tables, &self.tables.layout, &self.scratch.closed);
        let (nodes, ratios) = (layout.nodes, tables.speed_ratios.of(self.number));
        let (gamma, shift) = (ratios[0], V::constant(tables.shift));
        let (waves, memory) = fields.split_at(layout.waves());
        let (wave_rates, memory_rates) = rates.split_at_mut(layout.waves());
        if F == 1 {
            wave_rates.fill(V::zero());
        }
        for (index, set) in tables.closure.sets.iter().enumerate() {
            let rates = run_mut(wave_rates.as_chunks_mut::<F>().0, index, nodes);
            let (stiffness, drag) =
                (gamma * closed.lightness[index], shift * closed.lightness[index]);
            if !layout.has_memory {
                for rate in rates {
                    rate[0] = stiffness * rate[0];
                }
                continue;
            }
            let (waves, excess) =
                (run(waves.as_chunks::<F>().0, index, nodes), run(&closed.excess, index, nodes));
            let (y, y_rates) = (run(memory, index, nodes), run_mut(memory_rates, index, nodes));
            let a_sum = V::constant(set.a_sum);
            for node in 0..nodes {
                let d = a_sum * waves[node][0] - gamma * excess[node];
                rates[node][0] = stiffness * rates[node][0] - drag * (d + d + y[node]);
                y_rates[node] = shift * d;
            }
        }
        if layout.has_memory {
            let (z, z_rates) =
                (&memory[layout.sets * nodes..], &mut memory_rates[layout.sets * nodes..]);
            let per_parent = self.sweep.parent_slots.length;
            for parent in 0..Self::PARENTS {
                for at in parent * per_parent..(parent + 1) * per_parent {
                    z_rates[at] = shift
                        * (ratios[1 + parent] * (closed.parents[at] - closed.flux[at]) - z[at]);
                }
            }
        }
    }
}

/// `flux = inverse * load` at each node, with a matrix in each lane.
#[inline(always)]
fn solve<V: Lanes>(inverse: &[V], nodes: usize, load: &[V], flux: &mut [V]) {
    flux.fill(V::zero());
    for (column, load) in inverse.chunks_exact(load.len() / nodes).zip(load.chunks_exact(nodes)) {
        for (&entry, flux) in column.iter().zip(flux.chunks_exact_mut(nodes)) {
            for (flux, &load) in flux.iter_mut().zip(load) {
                *flux = entry.mul_add(load, *flux);
            }
        }
    }
}

/// The same for corners, one at a time, with the rows of its matrix in the lanes.
#[inline(always)]
fn solve_each_lane<V: Lanes>(inverses: &[Vec<V>], load: &[V], flux: &mut [V]) {
    const AT_ONCE: usize = 4;
    let height = load.len().div_ceil(V::COUNT);
    for (lane, inverse) in inverses.iter().enumerate() {
        for (group, flux) in flux.chunks_mut(AT_ONCE * V::COUNT).enumerate() {
            let mut sums = [V::zero(); AT_ONCE];
            for (column, load) in inverse.chunks_exact(height).zip(load) {
                let load = V::splat(load.lanes()[lane]);
                for (offset, sum) in sums.iter_mut().enumerate() {
                    *sum = column[(group * AT_ONCE + offset).min(height - 1)].mul_add(load, *sum);
                }
            }
            for (flux, &sum) in flux.iter_mut().zip(bytemuck::cast_slice(&sums)) {
                flux.lanes_mut()[lane] = sum;
            }
        }
    }
}

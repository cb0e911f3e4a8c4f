//! What a boundary cell does beyond the wave operator: its closure, replies and memory variables.

use super::Kernel;
use crate::backend::cpu::lanes::{Lanes, compiled};
use crate::backend::{Buffer, Layout};

/// The result of a closure.
pub struct ClosureSolution<V> {
    /// The parents' `w_out`, as `[row][node]`.
    pub w: Vec<V>,
    /// The known side of the closure, `eta w - z + sum_i b_i q`, as `[row][node]`. It is scratch
    /// once `h` is found.
    pub known: Vec<V>,
    /// The parents' flux pressures `h`, as `[row][node]`.
    pub h: Vec<V>,
    /// `e = p - q`, as `[set][node]`.
    p_minus_q: Vec<V>,
    /// `1 / (gamma + A)` for each set.
    inv_gamma_plus_a: Vec<V>,
    /// The waves with `p` in place of `q`.
    pub waves: Vec<V>,
}

impl<V: Lanes> ClosureSolution<V> {
    pub fn new(layout: &Layout) -> Self {
        let zeros = |count: usize| vec![V::zero(); count];
        let [w, known, h] = [(); 3].map(|()| zeros(layout.rows * layout.nodes));
        let (p_minus_q, inv_gamma_plus_a) = (zeros(layout.sets * layout.nodes), zeros(layout.sets));
        Self { w, known, h, p_minus_q, inv_gamma_plus_a, waves: zeros(layout.waves()) }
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

impl<V: Lanes, const F: usize, const PARENTS: usize> Kernel<'_, V, F, PARENTS> {
    /// Solves the closure of `fields`, with what the parents published to `buffer`.
    pub(super) fn solve_closure(&mut self, fields: &[V], buffer: Buffer) {
        if self.is_weighted() {
            return self.solve_weighted_closure(fields, buffer);
        }
        compiled!(V, {
            let (tables, layout, solution) =
                (self.tables, &self.tables.layout, &mut self.scratch.solution);
            let (nodes, per_parent) = (layout.nodes, self.level.parent_slots.length);
            let (waves, memory) = fields.split_at(layout.waves());
            let (waves, ratios) = (waves.as_chunks::<F>().0, tables.speed_ratios.of(self.number));

            for parent in 0..PARENTS {
                let outgoing = run_mut(&mut solution.w, parent, per_parent);
                let slots = run(tables.parents.of(self.number), parent, V::COUNT);
                self.level.parent_slots.gather(buffer, slots, outgoing);
                for (known, &w) in
                    run_mut(&mut solution.known, parent, per_parent).iter_mut().zip(&*outgoing)
                {
                    *known = ratios[1 + parent] * w;
                }
            }
            if layout.has_memory {
                super::add_scaled(-1.0, &memory[layout.sets * nodes..], &mut solution.known);
            }
            for (set, waves) in tables.closure.sets.iter().zip(waves.chunks_exact(nodes)) {
                for pade in &set.pade_terms {
                    let b = V::constant(pade.b);
                    for (known, bundle) in
                        run_mut(&mut solution.known, pade.row, nodes).iter_mut().zip(waves)
                    {
                        *known = b.mul_add(bundle[0], *known);
                    }
                }
            }

            if !Self::HAS_FACETS {
                let inverses = &tables.corner_inverses[self.block.cells.clone()];
                solve_each_lane(inverses, &solution.known, &mut solution.h);
            } else {
                solve(tables.inverses.of(self.number), nodes, &solution.known, &mut solution.h);
            }

            for (index, set) in tables.closure.sets.iter().enumerate() {
                let inv_gamma_plus_a = V::constant(1.0) / (ratios[0] + V::constant(set.a_sum));
                solution.inv_gamma_plus_a[index] = inv_gamma_plus_a;
                let (mut weights, mut rows) =
                    ([V::zero(); PARENTS], [&solution.h[..nodes]; PARENTS]);
                for parent in 0..PARENTS {
                    weights[parent] =
                        inv_gamma_plus_a * V::constant(1.0 + set.pade_terms[parent].a);
                    rows[parent] = run(&solution.h, set.pade_terms[parent].row, nodes);
                }
                let (waves, p_minus_q) =
                    (run(waves, index, nodes), run_mut(&mut solution.p_minus_q, index, nodes));
                let with_p = run_mut(solution.waves.as_chunks_mut::<F>().0, index, nodes);
                for node in 0..nodes {
                    let mut sum = weights[0] * rows[0][node];
                    for parent in 1..PARENTS {
                        sum = weights[parent].mul_add(rows[parent][node], sum);
                    }
                    p_minus_q[node] = sum;
                    with_p[node] = waves[node];
                    with_p[node][0] = waves[node][0] + sum;
                }
            }
        })
    }

    /// Gives the parents their `w_ext`, after [`Self::solve_closure`].
    pub(super) fn reply(&mut self, buffer: Buffer) {
        compiled!(V, {
            let (slots, solution) = (self.level.parent_slots, &mut self.scratch.solution);
            for ((reply, &h), &w) in solution.known.iter_mut().zip(&solution.h).zip(&solution.w) {
                *reply = h + (h - w);
            }
            for parent in 0..PARENTS {
                let replies = run(self.tables.replies.of(self.number), parent, V::COUNT);
                let values = run(&solution.known, parent, slots.length);
                // SAFETY: each reply slot has one child, and the parents' pass is over.
                unsafe { slots.scatter(buffer, replies, self.block.cells.len(), values) };
            }
        })
    }

    /// Turns the wave operator's `R` into `dq/dt`, and fills in `dy/dt` and `dz/dt`, after
    /// [`Self::solve_closure`].
    #[inline(always)]
    pub(super) fn boundary_rhs(&self, fields: &[V], rhs: &mut [V]) {
        let (tables, layout, solution) = (self.tables, &self.tables.layout, &self.scratch.solution);
        let (nodes, ratios) = (layout.nodes, tables.speed_ratios.of(self.number));
        let (gamma, shift) = (ratios[0], V::constant(tables.shift));
        let (waves, memory) = fields.split_at(layout.waves());
        let (wave_rhs, memory_rhs) = rhs.split_at_mut(layout.waves());
        if !Self::HAS_FACETS {
            wave_rhs.fill(V::zero());
        }
        for (index, set) in tables.closure.sets.iter().enumerate() {
            let rhs = run_mut(wave_rhs.as_chunks_mut::<F>().0, index, nodes);
            let wave_factor = gamma * solution.inv_gamma_plus_a[index];
            let shift_factor = shift * solution.inv_gamma_plus_a[index];
            if !layout.has_memory {
                for bundle in rhs {
                    bundle[0] = wave_factor * bundle[0];
                }
                continue;
            }
            let waves = run(waves.as_chunks::<F>().0, index, nodes);
            let p_minus_q = run(&solution.p_minus_q, index, nodes);
            let (y, dy_dt) = (run(memory, index, nodes), run_mut(memory_rhs, index, nodes));
            let a_sum = V::constant(set.a_sum);
            for node in 0..nodes {
                let d = a_sum * waves[node][0] - gamma * p_minus_q[node];
                rhs[node][0] = wave_factor * rhs[node][0] - shift_factor * (d + d + y[node]);
                dy_dt[node] = shift * d;
            }
        }
        if layout.has_memory {
            let (z, dz_dt) =
                (&memory[layout.sets * nodes..], &mut memory_rhs[layout.sets * nodes..]);
            let per_parent = self.level.parent_slots.length;
            for parent in 0..PARENTS {
                for at in parent * per_parent..(parent + 1) * per_parent {
                    dz_dt[at] =
                        shift * (ratios[1 + parent] * (solution.w[at] - solution.h[at]) - z[at]);
                }
            }
        }
    }
}

/// `h = inverse * known` at each node, with a matrix in each lane.
#[inline(always)]
fn solve<V: Lanes>(inverse: &[V], nodes: usize, known: &[V], h: &mut [V]) {
    h.fill(V::zero());
    for (column, known) in inverse.chunks_exact(known.len() / nodes).zip(known.chunks_exact(nodes))
    {
        for (&entry, h) in column.iter().zip(h.chunks_exact_mut(nodes)) {
            for (h, &known) in h.iter_mut().zip(known) {
                *h = entry.mul_add(known, *h);
            }
        }
    }
}

/// [`solve`] for one corner at a time, with the rows of its matrix in the lanes.
#[inline(always)]
fn solve_each_lane<V: Lanes>(inverses: &[Vec<V>], known: &[V], h: &mut [V]) {
    const AT_ONCE: usize = 4; // Independent sums hide the latency of a multiply-add.
    let height = known.len().div_ceil(V::COUNT);
    for (lane, inverse) in inverses.iter().enumerate() {
        for (group, h) in h.chunks_mut(AT_ONCE * V::COUNT).enumerate() {
            let mut sums = [V::zero(); AT_ONCE];
            for (column, known) in inverse.chunks_exact(height).zip(known) {
                let known = V::splat(known.lanes()[lane]);
                for (offset, sum) in sums.iter_mut().enumerate() {
                    *sum = column[(group * AT_ONCE + offset).min(height - 1)].mul_add(known, *sum);
                }
            }
            for (h, &sum) in h.iter_mut().zip(bytemuck::cast_slice(&sums)) {
                h.lanes_mut()[lane] = sum;
            }
        }
    }
}

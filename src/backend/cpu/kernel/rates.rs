//! Finding the rates of some fields, and stepping with them.

use super::{Kernel, Layer, add_scaled, waves};
use crate::backend::Buffer;
use crate::backend::cpu::lanes::{Lanes, compiled};

impl<V: Lanes, const F: usize> Kernel<'_, V, F> {
    /// One Runge-Kutta stage.
    pub(super) fn stage(
        &mut self,
        (a, b, last): (f64, f64, bool),
        [state, residual, rates]: [&mut [V]; 3],
    ) {
        compiled!(V, {
            let (a, b) = (V::constant(a), V::constant(b));
            if self.is_plain() {
                self.prepare(state, 0, true);
                let nodes = state.as_chunks_mut().0.iter_mut().zip(residual.as_chunks_mut().0);
                self.assemble(
                    true,
                    nodes,
                    #[inline(always)]
                    |(state, residual): (&mut [V; F], &mut [V; F]), rates| {
                        runge_kutta((a, b, last), &rates, residual, state);
                    },
                );
            } else {
                self.evaluate(state, self.sweep.pass.source(self.block.rate_level), 0, rates);
                runge_kutta((a, b, last), rates, residual, state);
            }
        })
    }

    /// Adds the right-hand side at the predictor's integral to the state.
    pub(super) fn correct(&mut self, integral: &[V], state: &mut [V], rates: &mut [V]) {
        compiled!(V, {
            if self.is_plain() {
                self.prepare(integral, 0, true);
                self.assemble(
                    true,
                    state.as_chunks_mut().0.iter_mut(),
                    #[inline(always)]
                    |state: &mut [V; F], rates| {
                        for field in 0..F {
                            state[field] = state[field] + rates[field];
                        }
                    },
                );
            } else {
                self.evaluate(integral, self.sweep.pass.source(self.block.rate_level), 0, rates);
                add_scaled(1.0, rates, state);
            }
        })
    }

    /// The right-hand side at `fields`, whose parents published to `buffer`. Term 0 is the whole
    /// of it, with the characteristics that were gathered; the Taylor terms above have no flux.
    pub(super) fn evaluate(&mut self, fields: &[V], buffer: Buffer, term: usize, rates: &mut [V]) {
        self.evaluate_with(self.forcings, fields, buffer, term, rates);
    }

    /// The same with other forcings.
    pub(super) fn evaluate_with(
        &mut self,
        forcings: &[Layer<V>],
        fields: &[V],
        buffer: Buffer,
        term: usize,
        rates: &mut [V],
    ) {
        let layout = &self.tables.layout;
        if F < 4 {
            self.close(fields, buffer);
        }
        compiled!(V, {
            if F > 1 {
                let sets =
                    rates[..layout.waves()].as_chunks_mut::<F>().0.chunks_exact_mut(layout.nodes);
                for (set, rates) in sets.enumerate() {
                    self.prepare(fields, set, term == 0);
                    self.assemble(
                        term == 0,
                        rates.iter_mut(),
                        #[inline(always)]
                        |rate, value| *rate = value,
                    );
                    for layer in forcings {
                        layer.add_to(rates.as_flattened_mut(), self.sweep.pass.amplitudes, term);
                    }
                    if self.is_weighted() {
                        self.weigh(term, rates);
                    }
                }
            }
            match F {
                4 => {}
                _ if self.is_weighted() => self.weighted_boundary_rates(fields, rates),
                _ => self.boundary_rates(fields, rates),
            }
        })
    }

    /// The derivatives of one set and, with a flux, the lift of its jumps.
    fn prepare(&mut self, fields: &[V], set: usize, with_flux: bool) {
        compiled!(V, {
            let (tables, layout, mut ahead) = (self.tables, &self.tables.layout, self.ahead);
            let scratch = &mut *self.scratch;
            let sets = if F == 4 { fields } else { &scratch.closed.waves }.as_chunks::<F>().0;
            let (waves, slopes) = (&sets[set * layout.nodes..], scratch.slopes.as_chunks_mut().0);
            waves::differentiate(
                tables,
                self.shape.gradients,
                (waves, layout.degree),
                slopes,
                &mut ahead,
            );
            if with_flux {
                let facets = (&self.shape, tables.transmission.of(self.number));
                let incoming = &scratch.crossing[set * layout.facet_nodes..];
                waves::lift(
                    tables,
                    facets,
                    (waves, incoming),
                    scratch.lift_list.as_chunks_mut().0,
                    &mut ahead,
                );
            }
            self.ahead = ahead;
        })
    }

    /// Gives `take` the rates at each node of the set that was prepared.
    #[inline(always)]
    fn assemble<Target>(
        &mut self,
        with_flux: bool,
        targets: impl Iterator<Item = Target>,
        take: impl Fn(Target, [V; F]),
    ) {
        let (scratch, mut ahead) = (&*self.scratch, self.ahead);
        let (slopes, list) = (scratch.slopes.as_chunks().0, scratch.lift_list.as_chunks().0);
        waves::assemble(
            self.tables,
            self.shape.inward,
            (slopes, with_flux.then_some(list)),
            (targets, take),
            &mut ahead,
        );
        self.ahead = ahead;
    }
}

#[inline(always)]
fn runge_kutta<V: Lanes>(
    (a, b, last): (V, V, bool),
    rates: &[V],
    residual: &mut [V],
    state: &mut [V],
) {
    for ((&rate, residual), state) in rates.iter().zip(residual).zip(state) {
        let sum = a.mul_add(*residual, rate);
        *state = b.mul_add(sum, *state);
        if !last {
            *residual = sum;
        }
    }
}

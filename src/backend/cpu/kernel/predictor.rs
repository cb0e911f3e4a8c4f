//! The multirate scheme's predictor: see [`crate::backend::Action::Predict`].

use super::{Kernel, add_scaled, scale, waves};
use crate::backend::Buffer;
use crate::backend::cpu::lanes::Lanes;
use crate::element::MOST_DEGREE;

impl<V: Lanes, const F: usize> Kernel<'_, V, F> {
    /// Integrates the state's Taylor series over the next step into `whole`, and publishes it.
    #[inline(always)]
    pub(super) fn predict(
        &mut self,
        state: &[V],
        whole: &mut [V],
        [half, term, rates]: [&mut [V]; 3],
    ) {
        let step = f64::from(1u32 << self.block.tier);
        let half = if self.block.publishes_half { half } else { &mut [] };
        // Which way a cell takes must not depend on its block, as the two round differently. So
        // the sources' series is added to the short way's, where it adds zero to other lanes.
        if F == 4 && !self.block.feeds_children {
            self.integrate_by_falling_degree(step, state, whole, half);
            if self.is_forced() {
                term.fill(V::zero());
                self.add_terms(step, [whole, half], term, rates);
            }
        } else {
            scale(step, state, whole);
            scale(step / 2.0, state, half);
            term.copy_from_slice(state);
            self.add_terms(step, [whole, half], term, rates);
        }
        self.publish(whole, self.sweep.pass.target(self.block.tier));
        if self.block.publishes_half {
            self.publish(half, Buffer::HalfStep);
        }
    }

    fn is_forced(&self) -> bool {
        let amplitudes = self.sweep.pass.amplitudes;
        let terms = 1..=self.tables.layout.degree;
        self.forcings.iter().any(|layer| terms.clone().any(|k| !layer.is_silent(amplitudes, k)))
    }

    /// Adds the integrals of all the Taylor terms that follow `term`, which is term 0.
    #[inline(always)]
    fn add_terms(
        &mut self,
        step: f64,
        [whole, half]: [&mut [V]; 2],
        term: &mut [V],
        rates: &mut [V],
    ) {
        for k in 1..=self.tables.layout.degree {
            if self.block.feeds_children {
                self.publish(term, Buffer::Term(k - 1));
            }
            self.evaluate(term, Buffer::Term(k - 1), k, rates);
            scale(step / k as f64, rates, term);
            let weight = step / (k + 1) as f64;
            add_scaled(weight, term, whole);
            add_scaled(weight / f64::from(2 << k), term, half);
        }
    }

    /// The short way, for tetrahedra without sources or children. Each time derivative is one
    /// degree lower than the last, and Horner's rule sums them on the way back up.
    #[inline(always)]
    fn integrate_by_falling_degree(
        &mut self,
        step: f64,
        state: &[V],
        whole: &mut [V],
        half: &mut [V],
    ) {
        let (tables, degree, mut ahead) = (self.tables, self.tables.layout.degree, self.ahead);
        let mut gradients = self.shape.gradients;
        scale(step, self.shape.gradients.as_flattened(), gradients.as_flattened_mut());
        let state = state.as_chunks::<F>().0;
        let scratch = self.scratch.slopes.as_chunks_mut::<F>().0;
        let (mut room, sums) = scratch.split_at_mut(scratch.len() / 2);

        let mut derivatives = [state; MOST_DEGREE + 1];
        for k in 1..=degree {
            let (above, derivative);
            above = &tables.above[degree - k];
            (derivative, room) = room.split_at_mut(above.len());
            waves::differentiate(above, &gradients, derivatives[k - 1], derivative, &mut ahead);
            derivatives[k] = derivative;
        }

        for (fraction, integral) in [(1.0, whole), (0.5, half)] {
            if integral.is_empty() {
                continue;
            }
            let mut weights = [step * fraction; MOST_DEGREE + 1];
            for k in 1..=degree {
                weights[k] = weights[k - 1] * fraction / (k + 1) as f64;
            }
            let (mut lower, mut room) = sums.split_at_mut(1);
            scale(weights[degree], &derivatives[degree][0], &mut lower[0]);
            for k in (1..degree).rev() {
                let sum;
                (sum, room) = room.split_at_mut(derivatives[k].len());
                elevate_onto(
                    &tables.elevation[degree - k - 1],
                    lower,
                    (weights[k], derivatives[k]),
                    sum,
                    &mut ahead,
                );
                lower = sum;
            }
            let integral = integral.as_chunks_mut().0;
            elevate_onto(
                &tables.elevation[degree - 1],
                lower,
                (weights[0], state),
                integral,
                &mut ahead,
            );
        }
        self.ahead = ahead;
    }
}

/// `sum = weight * term + elevation * lower`.
#[inline(always)]
fn elevate_onto<V: Lanes, const F: usize>(
    elevation: &crate::backend::cpu::tables::Rows<V::Real>,
    lower: &[[V; F]],
    (weight, term): (f64, &[[V; F]]),
    sum: &mut [[V; F]],
    ahead: &mut super::Ahead,
) {
    for ((sum, row), term) in sum.iter_mut().zip(elevation).zip(term) {
        ahead.fetch::<2>();
        let mut scaled = [V::zero(); F];
        scale(weight, term, &mut scaled);
        *sum = waves::add_row(scaled, row, lower);
    }
}

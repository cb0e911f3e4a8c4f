//! The multirate scheme's predictor: see [`crate::backend::Action::Predict`].

use super::matrices::scale_fields;
use super::{Kernel, add_scaled, integrals, scale};
use crate::backend::Buffer;
use crate::backend::cpu::lanes::{Lanes, compiled};
use crate::element::MAX_DEGREE;

impl<V: Lanes, const F: usize, const PARENTS: usize> Kernel<'_, V, F, PARENTS> {
    fn step(&self) -> f64 {
        f64::from(1u32 << self.block.rate_level)
    }

    /// Integrates the state's Taylor series over the next step into `time_integral`, and publishes it.
    pub(super) fn ader_predict(
        &mut self,
        state: &[V],
        time_integral: &mut [V],
        [half_integral, term, rhs]: [&mut [V]; 3],
    ) {
        let half_integral = if self.block.publishes_half { half_integral } else { &mut [] };
        // Which way a cell takes must not depend on its block, as the two round differently. So
        // the sources' series is added to the short way's, where it adds zero to other lanes.
        if Self::IS_VOLUME && !self.block.feeds_children {
            if self.is_weighted() {
                // The matrices raise the first derivative to the full degree again.
                self.evaluate_rhs_with(&[], state, Buffer::Term(0), 1, rhs);
                self.integrate_by_falling_degree::<1>(rhs, time_integral, half_integral);
                add_scaled(self.step(), state, time_integral);
                add_scaled(self.step() / 2.0, state, half_integral);
            } else {
                self.integrate_by_falling_degree::<0>(state, time_integral, half_integral);
            }
            if self.is_forced() {
                term.fill(V::zero());
                self.add_terms([time_integral, half_integral], term, rhs);
            }
        } else {
            scale(self.step(), state, time_integral);
            scale(self.step() / 2.0, state, half_integral);
            term.copy_from_slice(state);
            self.add_terms([time_integral, half_integral], term, rhs);
        }
        self.publish(time_integral, self.level.pass.target(self.block.rate_level));
        if self.block.publishes_half {
            self.publish(half_integral, Buffer::HalfStep);
        }
    }

    fn is_forced(&self) -> bool {
        let (amplitudes, terms) = (self.level.pass.amplitudes, 1..=self.tables.layout.degree);
        self.forcings.iter().any(|forcing| terms.clone().any(|k| !forcing.is_zero(amplitudes, k)))
    }

    /// Adds the integrals of all the Taylor terms that follow `term`, which is term 0.
    fn add_terms(
        &mut self,
        [time_integral, half_integral]: [&mut [V]; 2],
        term: &mut [V],
        rhs: &mut [V],
    ) {
        for k in 1..=self.tables.layout.degree {
            if self.block.feeds_children {
                self.publish(term, Buffer::Term(k - 1));
            }
            self.evaluate_rhs(term, Buffer::Term(k - 1), k, rhs);
            let weight = self.step() / (k + 1) as f64;
            compiled!(V, {
                let (factor, weight) = (V::constant(self.step() / k as f64), V::constant(weight));
                for ((term, &rhs), time_integral) in
                    term.iter_mut().zip(&*rhs).zip(&mut *time_integral)
                {
                    *term = factor * rhs;
                    *time_integral = weight.mul_add(*term, *time_integral);
                }
            });
            add_scaled(weight / f64::from(2 << k), term, half_integral);
        }
    }

    /// The short way, for tetrahedra without sources or children. Each time derivative is one
    /// degree lower than the last, and Horner's rule sums them on the way back up. The series begins
    /// with `first`, the time derivative of order `K`.
    fn integrate_by_falling_degree<const K: usize>(
        &mut self,
        first: &[V],
        time_integral: &mut [V],
        half_integral: &mut [V],
    ) {
        compiled!(V, {
            let (tables, degree, step, mut prefetcher) =
                (self.tables, self.tables.layout.degree, self.step(), self.prefetcher);
            let mut gradients = self.geometry.gradients;
            for gradient in gradients.as_flattened_mut() {
                *gradient = V::constant(step) * *gradient;
            }
            let scratch = self.scratch.derivatives.as_chunks_mut::<F>().0;
            let (mut free, sums) = scratch.split_at_mut(scratch.len() / 2);

            // Entry n has degree n.
            let mut derivatives = [first.as_chunks::<F>().0; MAX_DEGREE + 1];
            for n in (K..degree).rev() {
                let derivative;
                (derivative, free) = free.split_at_mut(tables.above[n].len());
                integrals::volume_integral(
                    tables,
                    gradients,
                    (derivatives[n + 1], n + 1),
                    derivative,
                    &mut prefetcher,
                );
                if K > 0 {
                    scale_fields(self.matrices.scalars, derivative);
                }
                derivatives[n] = derivative;
            }

            for (weights, integral) in [(&WEIGHTS[0], time_integral), (&WEIGHTS[1], half_integral)]
            {
                let integral = integral.as_chunks_mut().0;
                if integral.is_empty() {
                    continue;
                }
                let weight = |n: usize| step.powi(K as i32 + 1) * weights[degree + K - n];
                let (mut lower, mut free) = sums.split_at_mut(derivatives[K].len());
                let lowest = if K == degree { &mut *integral } else { &mut *lower };
                for (sum, &term) in
                    lowest.as_flattened_mut().iter_mut().zip(derivatives[K].as_flattened())
                {
                    *sum = V::constant(weight(K)) * term;
                }
                for n in K + 1..=degree {
                    let buffer;
                    (buffer, free) = free.split_at_mut(derivatives[n].len());
                    let term = (weight(n), derivatives[n]);
                    let sum = if n == degree { &mut *integral } else { &mut *buffer };
                    integrals::elevate_onto(tables, term, lower, (sum, n), &mut prefetcher);
                    lower = buffer;
                }
            }
            self.prefetcher = prefetcher;
        })
    }
}

/// `fraction^(k + 1) / (k + 1)!`, for the whole step and for its first half.
const WEIGHTS: [[f64; MAX_DEGREE + 1]; 2] = {
    let (mut weights, mut k) = ([[1.0; MAX_DEGREE + 1], [0.5; MAX_DEGREE + 1]], 1);
    while k <= MAX_DEGREE {
        weights[0][k] = weights[0][k - 1] / (k + 1) as f64;
        weights[1][k] = weights[1][k - 1] / (2 * k + 2) as f64;
        k += 1;
    }
    weights
};

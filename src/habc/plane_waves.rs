//! The field of a point source as a sum of plane waves: Sommerfeld's integral, by quadrature.
//!
//! `kappa` is `s / c`, or what a mode leaves of it. It is real or imaginary, except in one dimension.

use std::f64::consts::{FRAC_PI_2, PI};
use std::sync::LazyLock;

use nalgebra::{Complex, ComplexField};

use crate::element::gauss;

pub type Number = Complex<f64>;

/// Beyond so many radians of path, the wave along the ray stands for all.
const FAR: f64 = 30.0;
/// The rule over the angles of the waves that propagate.
static ANGLES: LazyLock<Vec<(f64, f64)>> = LazyLock::new(|| gauss(24, 0.0, 0.0));
/// Evanescent waves are spaced geometrically by this step at first, and then evenly, so many
/// radians of path apart. They fade out smoothly around the last number of radians.
const STEP: f64 = 0.22;
const SPACING: f64 = 2.0;
const FADE: f64 = 60.0;

/// The field at a distance in so many dimensions, but for a constant factor.
pub fn field(dimensions: usize, kappa: Number, r: f64) -> Number {
    let r = r.max(0.05 / kappa.modulus());
    (-kappa * r).exp()
        * match dimensions {
            1 => kappa.inv(),
            // This is within a few percent of the Bessel function K0.
            2 => (kappa * (2.0 * r / PI) + 0.5 / PI).sqrt().inv(),
            _ => r.recip().into(),
        }
}

/// Waves `exp(-lambda n)`, as `lambda` and an amplitude, that sum to the [`field`] at a distance
/// along a side's normal and another across it.
pub fn of_source(
    dimensions: usize,
    kappa: Number,
    [normal, across]: [f64; 2],
) -> Vec<(Number, Number)> {
    let normal = normal.max(1e-4 / kappa.modulus());
    let r = normal.hypot(across);
    if dimensions == 1 || kappa.modulus() * r > FAR {
        let spreading = 0.5 * (dimensions - 1) as f64;
        let lambda = if dimensions == 1 { kappa } else { (kappa + spreading / r) * (normal / r) };
        return vec![(lambda, field(dimensions, kappa, r))];
    }
    // The wavenumber `k` along the side, with its share of the integral.
    let wave = |k: f64, lambda: Number, share: f64| {
        let along = if dimensions == 2 { (k * across).cos() } else { k * libm::j0(k * across) };
        (lambda, (-lambda * normal).exp() / lambda * along * share)
    };
    let propagates = kappa.im > kappa.re;
    let propagating = ANGLES.iter().filter(|_| propagates).map(|(fraction, weight)| {
        let (sine, cosine) = (FRAC_PI_2 * fraction).sin_cos();
        wave(kappa.im * sine, kappa * cosine, FRAC_PI_2 * weight * kappa.im * cosine)
    });
    let nodes = (-50..).map(|index| (f64::from(index) * STEP).exp());
    let nodes = nodes.map(|x| (SPACING / STEP * x.ln_1p(), SPACING * x / (1.0 + x)));
    let evanescent = nodes.take_while(|&(phase, _)| phase < 1.5 * FADE).map(|(phase, share)| {
        let (small, share) = (phase / r, share / r * (-(phase / FADE).powi(6)).exp());
        let large = small.hypot(kappa.modulus());
        if propagates {
            wave(large, small.into(), share * small / large)
        } else {
            wave(small, large.into(), share)
        }
    });
    propagating.chain(evanescent).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_waves_sum_to_a_spherical_one_from_grazing_to_head_on() {
        for kappa in [Number::new(0.0, 0.3), Number::new(0.0, 25.0), Number::new(2.0, 0.0)] {
            for angle in [0.001f64, 0.1, 1.5] {
                let waves = of_source(3, kappa, [angle.sin(), angle.cos()]);
                let sum: Number = waves.iter().map(|wave| wave.1).sum();
                assert!((sum / (-kappa).exp() - 1.0).modulus() < 1e-3, "{kappa} {angle} {sum}");
            }
        }
    }
}

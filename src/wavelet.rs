//! The time signature s(t) of a source.

use std::f64::consts::PI;

/// The signature s(t) of a source: in a uniform medium, p = amplitude * s(t - r/c) / (4 pi r).
#[derive(Clone, Debug)]
pub enum Wavelet {
    Ricker { frequency: f64, delay: f64 },
}

impl Wavelet {
    /// s(t).
    pub fn value(&self, time: f64) -> f64 {
        let Self::Ricker { frequency, delay } = *self;
        let phase = (PI * frequency * (time - delay)).powi(2);
        (1.0 - 2.0 * phase) * (-phase).exp()
    }

    /// S(t), the integral of s up to t, which drives the pressure equation.
    pub fn integral(&self, time: f64) -> f64 {
        let Self::Ricker { frequency, delay } = *self;
        (time - delay) * (-(PI * frequency * (time - delay)).powi(2)).exp()
    }

    /// The size of s at its largest.
    pub fn peak(&self) -> f64 {
        1.0
    }

    /// The frequency above which the spectrum stays under about 3 % of its peak.
    pub fn max_frequency(&self) -> f64 {
        let Self::Ricker { frequency, .. } = *self;
        2.5 * frequency
    }

    /// The time from which the source is silent.
    pub fn end(&self) -> f64 {
        let Self::Ricker { frequency, delay } = *self;
        delay + 1.5 / frequency
    }
}

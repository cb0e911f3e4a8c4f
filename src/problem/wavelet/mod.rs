//! The time signature s(t) of a source.

mod samples;
mod spline;

use std::f64::consts::PI;
use std::sync::Arc;

pub use self::samples::Samples;
pub use self::spline::Spline;

/// The signature s(t) of a source: in a uniform medium, p = amplitude * s(t - r/c) / (4 pi r).
#[derive(Clone, Debug)]
pub enum Wavelet {
    Ricker { frequency: f64, delay: f64 },
    Sampled(Arc<Spline>),
}

impl Wavelet {
    /// s(t).
    pub fn value(&self, time: f64) -> f64 {
        match self {
            Self::Ricker { frequency, delay } => {
                let phase = (PI * frequency * (time - delay)).powi(2);
                (1.0 - 2.0 * phase) * (-phase).exp()
            }
            Self::Sampled(spline) => spline.value(time),
        }
    }

    /// S(t), the integral of s up to t, which drives the pressure equation.
    pub fn integral(&self, time: f64) -> f64 {
        match self {
            Self::Ricker { frequency, delay } => {
                (time - delay) * (-(PI * frequency * (time - delay)).powi(2)).exp()
            }
            Self::Sampled(spline) => spline.integral(time),
        }
    }

    /// S(t) of a source that is off before t = 0.
    pub fn causal_integral(&self, time: f64) -> f64 {
        if time < 0.0 { 0.0 } else { self.integral(time) }
    }

    /// The size of s at its largest.
    pub fn peak(&self) -> f64 {
        match self {
            Self::Ricker { .. } => 1.0,
            Self::Sampled(spline) => spline.peak,
        }
    }

    /// The time at which s is largest.
    pub fn peak_time(&self) -> f64 {
        match self {
            Self::Ricker { delay, .. } => *delay,
            Self::Sampled(spline) => spline.peak_time,
        }
    }

    /// The frequency above which the spectrum stays under about 3 % of its peak.
    pub fn max_frequency(&self) -> f64 {
        match self {
            Self::Ricker { frequency, .. } => 2.5 * frequency,
            Self::Sampled(spline) => spline.max_frequency,
        }
    }

    /// Whether S stays away from zero, so that the source injects volume for ever.
    pub fn leaves_a_flow(&self) -> bool {
        self.integral(self.end()).abs() * self.max_frequency() > 1e-7 * self.peak()
    }

    /// The time until which s is zero, to a millionth of its peak.
    pub fn start(&self) -> f64 {
        match self {
            Self::Ricker { frequency, delay } => delay - 1.5 / frequency,
            Self::Sampled(spline) => spline.start,
        }
    }

    /// A key that is equal only for equal wavelets.
    pub fn key(&self) -> [u64; 2] {
        match self {
            Self::Ricker { frequency, delay } => [frequency.to_bits(), delay.to_bits()],
            Self::Sampled(spline) => [0, Arc::as_ptr(spline) as u64],
        }
    }

    /// The time from which s is zero, to a millionth of its peak.
    pub fn end(&self) -> f64 {
        match self {
            Self::Ricker { frequency, delay } => delay + 1.5 / frequency,
            Self::Sampled(spline) => spline.end,
        }
    }
}

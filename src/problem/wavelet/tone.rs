//! Tone bursts and continuous tones.

use std::f64::consts::{PI, TAU};

use super::MOMENT_FACTOR;

/// A continuous tone rises over so many cycles.
const RAMP_CYCLES: f64 = 4.0;

/// A sine that begins at `start`. A burst lies under a Hann window, and a tone of infinitely many
/// `cycles` rises under the first half of one.
#[derive(Clone, Copy, Debug)]
pub struct Tone {
    pub frequency: f64,
    pub cycles: f64,
    pub start: f64,
}

impl Tone {
    /// The sine's phase, which stays at its ends outside the burst.
    fn phase(&self, time: f64) -> f64 {
        TAU * (self.frequency * (time - self.start)).clamp(0.0, self.cycles)
    }

    /// The ramp at a phase, and its derivative by the phase.
    fn ramp(phase: f64) -> [f64; 2] {
        let angle = (phase / (2.0 * RAMP_CYCLES)).min(PI);
        [0.5 - 0.5 * angle.cos(), angle.sin() / (4.0 * RAMP_CYCLES)]
    }

    pub fn value(&self, time: f64) -> f64 {
        let phase = self.phase(time);
        if self.cycles.is_finite() {
            return phase.sin() * (0.5 - 0.5 * (phase / self.cycles).cos());
        }
        // The ramp is on the integral, which then has no mean, so that no volume builds up.
        let [ramp, slope] = Self::ramp(phase);
        ramp * phase.sin() - slope * phase.cos()
    }

    pub fn integral(&self, time: f64) -> f64 {
        let (phase, omega) = (self.phase(time), TAU * self.frequency);
        if self.cycles.is_infinite() {
            return -Self::ramp(phase)[0] * phase.cos() / omega;
        }
        // The window makes three sines of one.
        let of_sine =
            |rate: f64| if rate == 0.0 { 0.0 } else { (1.0 - (rate * phase).cos()) / rate };
        let beat = self.cycles.recip();
        (0.5 * of_sine(1.0) - 0.25 * (of_sine(1.0 + beat) + of_sine(1.0 - beat))) / omega
    }

    /// A Hann window's main lobe reaches `2 / cycles` of the frequency to each side.
    pub fn max_frequency(&self) -> f64 {
        self.frequency
            * (MOMENT_FACTOR * (1.0 + 2.0 / self.cycles.powi(2)).sqrt())
                .max(1.0 + 2.0 / self.cycles)
    }
}

//! The watch for waves that grow after the sources have fallen silent.

use serde::{Deserialize, Serialize};

/// The energy must reach this multiple of its lowest value.
const MIN_GROWTH: f64 = 30.0;

/// How many windows must each set a new high on the way.
const MIN_HIGHS: u32 = 6;

/// A new high is this many times the last, so that jitter in a steady energy sets none.
const MIN_RISE: f64 = 1.1;

/// It must also pass the largest energy while the sources were on, which no late echo can.
const MIN_SHARE_OF_PEAK: f64 = 1.0;

/// Follows the pressure's energy. That oscillates as the waves do, so the watch compares its
/// largest values in successive windows of time.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct GrowthWatch {
    /// The time from which no source gives energy.
    silent: f64,
    window: f64,
    window_end: f64,
    window_high: f64,
    /// The largest energy while the sources were on.
    peak: f64,
    lowest: Observation,
    /// The highest window since the lowest, and how many have set a new high.
    highest: f64,
    highs: u32,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Observation {
    time: f64,
    energy: f64,
}

/// Steady growth.
#[derive(Clone, Copy, Debug)]
pub struct Growth {
    pub since: f64,
    pub factor: f64,
}

impl GrowthWatch {
    pub fn new(silent: f64, window: f64) -> Self {
        Self {
            silent,
            window,
            window_end: silent + window,
            window_high: 0.0,
            peak: 0.0,
            lowest: Observation { time: silent, energy: f64::INFINITY },
            highest: 0.0,
            highs: 0,
        }
    }

    pub fn observe(&mut self, time: f64, energy: f64) -> Option<Growth> {
        // An initial pressure has no time in which a source is on.
        if time < self.silent || self.peak == 0.0 {
            self.peak = self.peak.max(energy);
            return None;
        }
        self.window_high = self.window_high.max(energy);
        if time < self.window_end {
            return None;
        }
        self.window_end = time + self.window;
        let energy = std::mem::take(&mut self.window_high);
        if energy < self.lowest.energy {
            (self.lowest, self.highest, self.highs) = (Observation { time, energy }, energy, 0);
        } else if energy > MIN_RISE * self.highest {
            (self.highest, self.highs) = (energy, self.highs + 1);
        }
        let factor = energy / self.lowest.energy;
        let grows = self.highs >= MIN_HIGHS
            && factor >= MIN_GROWTH
            && energy > MIN_SHARE_OF_PEAK * self.peak;
        grows.then_some(Growth { since: self.lowest.time, factor })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// When the watch reports growth, if the energy is 1 until t = 1 and oscillates under
    /// `envelope` later.
    fn alarm(envelope: impl Fn(f64) -> f64) -> Option<f64> {
        let mut watch = GrowthWatch::new(1.0, 2.0);
        let energy = |t: f64| if t < 1.0 { 1.0 } else { envelope(t) * (3.0 * t).cos().powi(2) };
        (0..20_000).map(|n| 0.05 * n as f64).find(|&t| watch.observe(t, energy(t)).is_some())
    }

    #[test]
    fn growth_is_caught_soon_after_it_passes_the_first_wave() {
        let time = alarm(|t| 1e-2 * (0.1 * t).exp()).unwrap();
        assert!((100f64.ln() / 0.1..200f64.ln() / 0.1).contains(&time), "{time}");
    }

    #[test]
    fn slow_growth_that_beats_is_caught_too() {
        let time = alarm(|t| (-t).exp() + 1e-3 * (0.01 * t).exp() * (2.0 + (0.2 * t).sin()));
        assert!((550.0..650.0).contains(&time.unwrap()), "{time:?}");
    }

    #[test]
    fn ringing_beats_one_echo_and_rounding_are_not_growth() {
        assert_eq!(alarm(|_| 1.0), None);
        assert_eq!(alarm(|t| (-0.01 * t).exp() * (1.1 + (0.1 * t).sin())), None);
        assert_eq!(alarm(|t| if (50.0..52.0).contains(&t) { 1e-2 } else { 1e-6 }), None);
        assert_eq!(alarm(|t| 1e-14 * t * t), None);
        assert_eq!(alarm(|t| 0.1 * (-(0.02 * (t - 200.0)).powi(2)).exp()), None);
    }
}

//! How strongly waves are drawn: a gain that grows with time, and the level at which they clip.

use super::Options;
use super::axis::Axis;
use super::units::{Unit, quantity};

/// Values this far beneath the peak are the silence before an arrival, and set no level.
const SILENCE: f64 = 1e-5;

/// Multiplies by `(time / end)^power`. It has no unit, and is 1 at the end.
#[derive(Clone, Copy, Debug)]
pub struct Gain {
    pub power: f64,
    pub end: f64,
}

impl Gain {
    /// An image makes up for spherical spreading, unless it is asked for something else.
    pub fn of_image(options: &Options, end: f64) -> Self {
        Self { power: options.gain.unwrap_or(1.0), end }
    }

    pub fn at(self, time: f64) -> f64 {
        if self.end > 0.0 { (time.max(0.0) / self.end).powf(self.power) } else { 1.0 }
    }

    pub fn note(self) -> String {
        let ratio = format!("t / {}", quantity(self.end, "s"));
        match self.power {
            0.0 => "No gain.".to_owned(),
            1.0 => format!("Gain: {ratio}."),
            2.0 => format!("Gain: ({ratio})²."),
            power => format!("Gain: ({ratio})^{power}."),
        }
    }
}

/// The size of a value that gets the strongest colour.
#[derive(Clone, Debug)]
pub struct Clip {
    pub level: f64,
    pub note: String,
    symbol: &'static str,
}

impl Clip {
    /// The level that the options ask for, among values that have had their gain.
    pub fn new(values: impl Iterator<Item = f64>, symbol: &'static str, options: &Options) -> Self {
        let mut sizes: Vec<f64> = values.map(f64::abs).filter(|size| size.is_finite()).collect();
        let peak = sizes.iter().copied().fold(0.0, f64::max);
        sizes.retain(|&size| size > SILENCE * peak);
        let (level, note) = match options.limit {
            Some(level) => (level, format!("Clipped at {}.", quantity(level, symbol))),
            None if !peak.is_normal() => (1.0, "No value differs from zero.".to_owned()),
            None => {
                let rank = (options.clip / 100.0 * (sizes.len() - 1) as f64).round() as usize;
                let level = *sizes.select_nth_unstable_by(rank, f64::total_cmp).1;
                let text = quantity(level, symbol);
                (level, format!("Clipped at {text}, percentile {}.", options.clip))
            }
        };
        Self { level, note, symbol }
    }

    /// The axis of the colour bar.
    pub fn axis(&self, name: &str, gain: Gain) -> Axis {
        let name = if gain.power == 0.0 { name.to_owned() } else { format!("{name} × gain") };
        Axis::in_unit(&name, Unit::fitting(self.symbol, self.level), -self.level, self.level)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn silence_and_broken_values_do_not_move_the_clip() {
        let waves = (0..=100).map(|k| -1.0 - f64::from(k));
        let values = waves.chain([1e-12; 5000]).chain([f64::NAN, f64::INFINITY]);
        let options = Options { clip: 90.0, ..Options::default() };
        assert_eq!(Clip::new(values, "Pa", &options).level, 91.0);
    }
}

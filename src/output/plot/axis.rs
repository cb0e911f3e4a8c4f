//! An axis: its range, its title and its round ticks.

use super::units::{Unit, fixed, power_of_ten};

#[derive(Clone, Debug)]
pub struct Axis {
    /// The value at the left or the top.
    pub start: f64,
    /// The value at the right or the bottom.
    pub end: f64,
    pub title: String,
    /// `None` if the values are powers of ten, and the axis holds their logarithms.
    unit: Option<Unit>,
}

impl Axis {
    /// An axis in the multiple of `symbol` that suits its range.
    pub fn new(name: &str, symbol: &'static str, start: f64, end: f64) -> Self {
        let size = if start == end { end } else { end - start };
        Self::in_unit(name, Unit::fitting(symbol, size), start, end)
    }

    /// An empty range is widened.
    pub fn in_unit(name: &str, unit: Unit, start: f64, end: f64) -> Self {
        let margin = match (start == end, start == 0.0) {
            (false, _) => 0.0,
            (true, false) => 0.1 * start.abs(),
            (true, true) => 1.0,
        };
        let title = titled(name, &unit.name());
        Self { start: start - margin, end: end + margin, title, unit: Some(unit) }
    }

    /// An axis between two powers of ten.
    pub fn logarithmic(name: &str, symbol: &str, start: f64, end: f64) -> Self {
        Self { start, end, title: titled(name, symbol), unit: None }
    }

    pub fn reversed(self) -> Self {
        Self { start: self.end, end: self.start, ..self }
    }

    /// How far along the axis a value stands, from 0 to 1.
    pub fn fraction(&self, value: f64) -> f64 {
        (value - self.start) / (self.end - self.start)
    }

    /// The value at a fraction of the axis.
    pub fn value(&self, fraction: f64) -> f64 {
        self.start + fraction * (self.end - self.start)
    }

    /// The fractions and labels of the closest round ticks that leave each label the `room` that
    /// it asks for, on an axis of this `length`.
    pub fn ticks(&self, length: f32, room: impl Fn(&str) -> f32) -> Vec<(f32, String)> {
        let size = self.unit.map_or(1.0, Unit::size);
        let (low, high) = (self.start.min(self.end) / size, self.start.max(self.end) / size);
        let finest = if self.unit.is_some() { ((high - low) / 12.0).log10().floor() } else { 0.0 };
        let steps = (0..12).map(|k| [1.0, 2.0, 5.0][k % 3] * 10_f64.powf(finest + (k / 3) as f64));
        for step in steps.filter(|step| (high - low) / step <= 12.0) {
            let first = (low / step - 1e-6).ceil();
            let values = (0..=12).map(|k| (first + f64::from(k)) * step);
            let tick = |value: f64| {
                let label = match self.unit {
                    Some(_) => fixed(value, step),
                    None => power_of_ten(value as i32),
                };
                (self.fraction(value * size) as f32, label)
            };
            let ticks: Vec<_> = values.take_while(|&v| v <= high + 1e-6 * step).map(tick).collect();
            let gap = length * (step / (high - low)) as f32;
            if ticks.iter().all(|(_, label)| room(label) <= gap) {
                return ticks;
            }
        }
        Vec::new()
    }
}

fn titled(name: &str, unit: &str) -> String {
    if unit.is_empty() { name.to_owned() } else { format!("{name} ({unit})") }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: &Axis) -> String {
        let ticks = axis.ticks(400.0, |label| 30.0 + 8.0 * label.chars().count() as f32);
        let labels: Vec<_> = ticks.into_iter().map(|(_, label)| label).collect();
        format!("{}: {}", axis.title, labels.join(" "))
    }

    #[test]
    fn ticks_are_round_at_any_scale() {
        assert_eq!(labels(&Axis::new("x", "m", -0.5, 0.5)), "x (m): −0.4 −0.2 0.0 0.2 0.4");
        assert_eq!(labels(&Axis::new("x", "m", 0.0, 0.003)), "x (mm): 0.0 0.5 1.0 1.5 2.0 2.5 3.0");
        assert_eq!(labels(&Axis::new("t", "s", 4.2e-6, 0.0)), "t (µs): 0 1 2 3 4");
        let northing = Axis::new("y", "m", 6_500_250.0, 6_503_250.0);
        assert_eq!(labels(&northing), "y (m): 6501000 6502000 6503000");
        assert_eq!(labels(&Axis::logarithmic("e", "", 0.0, -2.0)), "e: 10⁻² 10⁻¹ 10⁰");
    }

    #[test]
    fn an_empty_range_gets_ticks_around_its_value() {
        let uniform = Axis::new("c", "m/s", 1500.0, 1500.0);
        assert_eq!(labels(&uniform), "c (m/s): 1350 1400 1450 1500 1550 1600 1650");
    }
}

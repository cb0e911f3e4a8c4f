//! The units that a heading may state.

use Dimension::{Length, Time};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Dimension {
    Length,
    Time,
}

const UNITS: [(&[&str], Dimension, f64); 12] = [
    (&["m", "metre", "metres", "meter", "meters"], Length, 1.0),
    (&["km", "kilometres", "kilometers"], Length, 1e3),
    (&["cm", "centimetres", "centimeters"], Length, 1e-2),
    (&["mm", "millimetres", "millimeters"], Length, 1e-3),
    (&["um", "µm", "μm"], Length, 1e-6),
    (&["ft", "feet"], Length, 0.3048),
    (&["kft"], Length, 304.8),
    (&["usft", "ftus"], Length, 1200.0 / 3937.0),
    (&["s", "sec", "secs", "second", "seconds"], Time, 1.0),
    (&["ms", "msec", "milliseconds"], Time, 1e-3),
    (&["us", "µs", "μs", "usec", "microseconds"], Time, 1e-6),
    (&["ns", "nanoseconds"], Time, 1e-9),
];

impl Dimension {
    pub fn name(self) -> &'static str {
        match self {
            Length => "length",
            Time => "time",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Unit {
    pub dimension: Dimension,
    /// In SI units.
    pub size: f64,
}

impl Unit {
    /// From a cell such as `km` or `[ms]`.
    pub fn named(cell: &str) -> Option<Self> {
        let word = cell.trim_matches(|c: char| !c.is_alphanumeric()).to_lowercase();
        let &(_, dimension, size) = UNITS.iter().find(|(names, ..)| names.contains(&&*word))?;
        Some(Self { dimension, size })
    }

    /// Whether it differs from the SI unit.
    pub fn scales(self) -> bool {
        self.size != 1.0
    }
}

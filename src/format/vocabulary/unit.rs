//! Units, as `km`, `[ms]`, `m s-1`, `g/cc` or `bar-m` spell them.

use Dimension::*;

use super::{is_in, words};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Dimension {
    Length,
    Time,
    Angle,
    Speed,
    Slowness,
    SlownessSquared,
    Density,
    Pressure,
    /// Pressure times distance, in which a source's signature is stated.
    Strength,
}

impl Dimension {
    pub fn name(self) -> &'static str {
        match self {
            Length => "length",
            Time => "time",
            Angle => "degree of arc",
            Speed => "velocity",
            Slowness => "slowness",
            SlownessSquared => "squared slowness",
            Density => "density",
            Pressure => "pressure",
            Strength => "pressure times distance",
        }
    }
}

const FOOT: f64 = 0.3048;
const SURVEY_FOOT: f64 = 1200.0 / 3937.0;

const UNITS: [(&str, Dimension, f64); 36] = [
    ("m metre metres meter meters masl mbsl mbsf", Length, 1.0),
    ("km kilometre kilometres kilometer kilometers", Length, 1e3),
    ("dm decimetres decimeters", Length, 0.1),
    ("cm centimetre centimetres centimeter centimeters", Length, 1e-2),
    ("mm millimetre millimetres millimeter millimeters", Length, 1e-3),
    ("um micron microns micrometres micrometers", Length, 1e-6),
    ("ft foot feet", Length, FOOT),
    ("kft kilofeet", Length, 304.8),
    ("usft ftus", Length, SURVEY_FOOT),
    ("inch inches", Length, 0.0254),
    ("yd yds yard yards", Length, 0.9144),
    ("fathom fathoms fath fm fms ftm", Length, 1.8288),
    ("chains", Length, 20.1168),
    ("furlong furlongs", Length, 201.168),
    ("mi mile miles", Length, 1609.344),
    ("nmi", Length, 1852.0),
    ("s sec secs second seconds", Time, 1.0),
    ("ms msec msecs millisecond milliseconds", Time, 1e-3),
    ("us usec usecs microsecond microseconds", Time, 1e-6),
    ("ns nsec nanosecond nanoseconds", Time, 1e-9),
    ("deg degree degrees arcsec", Angle, 1.0),
    ("mps", Speed, 1.0),
    ("kmps kms", Speed, 1e3),
    ("fps ftps fts", Speed, FOOT),
    ("uspf", Slowness, 1e-6 / FOOT),
    ("gcc", Density, 1e3),
    ("pa pascal pascals", Pressure, 1.0),
    ("upa", Pressure, 1e-6),
    ("millipascal", Pressure, 1e-3),
    ("mbar hpa", Pressure, 1e2),
    ("kpa", Pressure, 1e3),
    ("dbar decibar", Pressure, 1e4),
    ("psi", Pressure, 6_894.757_293),
    ("bar bars", Pressure, 1e5),
    ("mpa", Pressure, 1e6),
    ("barm", Strength, 1e5),
];

const MASSES: [(&str, f64); 3] =
    [("kg kilogram kilograms", 1.0), ("g gm gr gram grams", 1e-3), ("lb lbs", 0.453_592_37)];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Unit {
    pub dimension: Dimension,
    /// In SI units.
    pub size: f64,
}

impl Unit {
    /// The unit that is the whole of a text.
    pub fn named(text: &str) -> Option<Self> {
        Self::of_words(&words(text))
    }

    /// The unit that a text starts with, as `ft MD` and `degrees_north` do.
    pub fn leading(text: &str) -> Option<Self> {
        Self::at_start(&words(text)).map(|(unit, _)| unit)
    }

    /// The unit in the first words, and how many they are.
    pub(super) fn at_start(words: &[String]) -> Option<(Self, usize)> {
        let mut counts = (1..=words.len().min(4)).rev();
        counts.find_map(|count| Some((Self::of_words(&words[..count])?, count)))
    }

    /// Two names have only one likely meaning together, so the signs between them are not needed.
    pub(super) fn of_words(words: &[String]) -> Option<Self> {
        let (mut names, mut power) = (Vec::new(), 0);
        for word in words {
            let name = word.trim_matches(|c: char| c.is_ascii_digit());
            match word.replace(name, "").as_str() {
                "" => {}
                digit @ ("1" | "2" | "3") => power = digit.as_bytes()[0] - b'0',
                _ => return None,
            }
            if !name.is_empty() && !is_in(name, "per at cubic") {
                names.push(name);
            }
        }
        let unit = |dimension, size| Some(Self { dimension, size });
        match (&names[..], power) {
            _ if is_in(words.first()?, "per at cubic 1 2 3") => None,
            ([name], _) if words.len() == 1 && power == 0 => Self::simple(name),
            (["ms"], 1) => unit(Speed, 1.0),
            (["kms"], 1) => unit(Speed, 1e3),
            (["kgm"], 3) => unit(Density, 1.0),
            (["gcm"], 3) => unit(Density, 1e3),
            ([first, second], _) => Self::compound(first, second, power),
            _ => None,
        }
    }

    fn simple(name: &str) -> Option<Self> {
        let &(_, dimension, size) = UNITS.iter().find(|(names, ..)| is_in(name, names))?;
        Some(Self { dimension, size })
    }

    fn compound(first: &str, second: &str, power: u8) -> Option<Self> {
        let b = Self::simple(if second == "cc" { "cm" } else { second })?;
        if let Some((_, mass)) = MASSES.iter().find(|(names, _)| is_in(first, names)) {
            let size = mass * b.size.recip().powi(3);
            return (b.dimension == Length).then_some(Self { dimension: Density, size });
        }
        let a = Self::simple(first)?;
        let (dimension, size) = match (a.dimension, b.dimension, power) {
            (Length, Time, 0 | 1) => (Speed, a.size / b.size),
            (Time, Length, 0 | 1) => (Slowness, a.size / b.size),
            (Time, Length, 2) => (SlownessSquared, (a.size / b.size).powi(2)),
            (Pressure, Length, 0 | 1) => (Strength, a.size * b.size),
            _ => return None,
        };
        Some(Self { dimension, size })
    }

    /// Whether it differs from the SI unit.
    pub fn scales(self) -> bool {
        self.size != 1.0
    }

    /// Whether so many metres are a foot, of either kind, or a thousand.
    pub fn is_feet(metres: f64) -> bool {
        [FOOT, SURVEY_FOOT, 304.8].iter().any(|feet| (metres / feet - 1.0).abs() < 1e-9)
    }
}

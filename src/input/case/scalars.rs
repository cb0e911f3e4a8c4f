//! Values that are checked as they are read. Each refusal says what the value should have been.

use serde::{Deserialize, Serialize};

/// Numbers stay within this factor of 1, so that a product of three cannot overflow.
pub const MAX_MAGNITUDE: f64 = 1e100;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(try_from = "f64")]
pub struct Positive(pub f64);

impl TryFrom<f64> for Positive {
    type Error = &'static str;

    fn try_from(number: f64) -> Result<Self, Self::Error> {
        match number {
            ..=0.0 => Err("a positive number"),
            _ if number < MAX_MAGNITUDE.recip() => Err("at least 1e-100"),
            _ => Ok(Self(number)),
        }
    }
}

#[derive(Clone, Copy, Serialize, Deserialize, Debug)]
#[serde(try_from = "f64")]
pub struct NotNegative(pub f64);

impl TryFrom<f64> for NotNegative {
    type Error = &'static str;

    fn try_from(number: f64) -> Result<Self, Self::Error> {
        (number >= 0.0).then_some(Self(number)).ok_or("zero or a positive number")
    }
}

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(try_from = "f64")]
pub struct Fraction(pub f64);

impl TryFrom<f64> for Fraction {
    type Error = &'static str;

    fn try_from(number: f64) -> Result<Self, Self::Error> {
        (0.0..=1.0).contains(&number).then_some(Self(number)).ok_or("a fraction from 0 to 1")
    }
}

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(try_from = "f64")]
pub struct Integer<const MIN: usize, const MAX: usize>(pub usize);

impl<const MIN: usize, const MAX: usize> TryFrom<f64> for Integer<MIN, MAX> {
    type Error = String;

    fn try_from(number: f64) -> Result<Self, String> {
        match number.fract() == 0.0 && (MIN as f64..=MAX as f64).contains(&number) {
            true => Ok(Self(number as usize)),
            false => Err(format!("a whole number from {MIN} to {MAX}")),
        }
    }
}

/// A path, with either kind of slash.
#[derive(Clone, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub struct FileName(pub String);

impl TryFrom<String> for FileName {
    type Error = &'static str;

    fn try_from(path: String) -> Result<Self, Self::Error> {
        let escapes =
            "a path\nin double quotes \\n and \\t are escapes: write the path with / instead";
        if path.contains(char::is_control) { Err(escapes) } else { Ok(Self(path)) }
    }
}

//! The fields of SEG-Y's headers, by the byte numbers of the standard.

use crate::format::encoding::{Encoding, Number};
use crate::{Error, Result};

pub const TEXT_BYTES: usize = 3200;
/// The textual header and the binary one.
pub const FILE_HEADER_BYTES: usize = 3600;
pub const TRACE_HEADER_BYTES: usize = 240;

/// A field's first byte, counted from 1, and what it holds.
#[derive(Clone, Copy)]
pub struct Field(usize, Number);

const SHORT: Number = Number::Signed(2);
const LONG: Number = Number::Signed(4);
/// Signed in revision 1, but a negative count can only be a large one.
const COUNT: Number = Number::Unsigned(2);

/// Fields of the binary file header.
pub mod file {
    use super::{COUNT, Field, LONG, Number, SHORT};

    pub const TRACES_PER_ENSEMBLE: Field = Field(3213, SHORT);
    pub const INTERVAL: Field = Field(3217, COUNT);
    pub const SAMPLES: Field = Field(3221, COUNT);
    pub const FORMAT: Field = Field(3225, SHORT);
    pub const FOLD: Field = Field(3227, SHORT);
    pub const SORTING: Field = Field(3229, SHORT);
    /// 1 for metres, 2 for feet.
    pub const LENGTH_UNIT: Field = Field(3255, SHORT);
    /// 2 if a rise in pressure or an upward motion is positive, and 1 if it is negative.
    pub const POLARITY: Field = Field(3257, SHORT);
    pub const MAJOR_REVISION: Field = Field(3501, Number::Unsigned(1));
    pub const MINOR_REVISION: Field = Field(3502, Number::Unsigned(1));
    pub const FIXED_LENGTH: Field = Field(3503, SHORT);
    pub const EXTENDED_TEXTS: Field = Field(3505, SHORT);

    // Revision 2. Where one of these is not zero it overrides its older namesake.
    pub const WIDE_SAMPLES: Field = Field(3269, LONG);
    pub const WIDE_INTERVAL: Field = Field(3273, Number::F64);
    pub const EXTRA_TRACE_HEADERS: Field = Field(3507, COUNT);
    /// Revision 2.0 gave that count four bytes; 2.1 took two back.
    pub const WIDE_EXTRA_TRACE_HEADERS: Field = Field(3507, LONG);
    pub const TRACES: Field = Field(3513, Number::Unsigned(8));
    pub const FIRST_TRACE: Field = Field(3521, Number::Unsigned(8));
    pub const TRAILERS: Field = Field(3529, LONG);
}

/// Fields of a trace header.
pub mod trace {
    use super::{COUNT, Field, LONG, Number, SHORT};

    pub const NUMBER_IN_LINE: Field = Field(1, LONG);
    pub const NUMBER_IN_FILE: Field = Field(5, LONG);
    pub const FIELD_RECORD: Field = Field(9, LONG);
    pub const CHANNEL: Field = Field(13, LONG);
    pub const SOURCE_POINT: Field = Field(17, LONG);
    pub const ENSEMBLE: Field = Field(21, LONG);
    pub const KIND: Field = Field(29, SHORT);
    pub const OFFSET: Field = Field(37, LONG);
    pub const GROUP_ELEVATION: Field = Field(41, LONG);
    pub const SOURCE_ELEVATION: Field = Field(45, LONG);
    pub const SOURCE_DEPTH: Field = Field(49, LONG);
    /// At the source, and at the group.
    pub const WATER_DEPTHS: [Field; 2] = [Field(61, LONG), Field(65, LONG)];
    pub const ELEVATION_SCALAR: Field = Field(69, SHORT);
    pub const COORDINATE_SCALAR: Field = Field(71, SHORT);
    pub const SOURCE: [Field; 2] = [Field(73, LONG), Field(77, LONG)];
    pub const GROUP: [Field; 2] = [Field(81, LONG), Field(85, LONG)];
    /// 1 for lengths; 2 to 4 are angles on the globe.
    pub const COORDINATE_UNIT: Field = Field(89, SHORT);
    /// From the first sample to the time break.
    pub const LAG: Field = Field(105, SHORT);
    pub const DELAY: Field = Field(109, SHORT);
    pub const SAMPLES: Field = Field(115, COUNT);
    pub const INTERVAL: Field = Field(117, COUNT);
    pub const MIDPOINT: [Field; 2] = [Field(181, LONG), Field(185, LONG)];
    /// The inline and crossline numbers.
    pub const LINES: [Field; 2] = [Field(189, LONG), Field(193, LONG)];
    pub const VALUE_UNIT: Field = Field(203, SHORT);
    pub const TIME_SCALAR: Field = Field(215, SHORT);

    // In revision 2's first extension, which follows the header. These take no scalar.
    pub const WIDE_SOURCE: [Field; 2] =
        [Field(240 + 97, Number::F64), Field(240 + 105, Number::F64)];
    pub const WIDE_GROUP: [Field; 2] =
        [Field(240 + 113, Number::F64), Field(240 + 121, Number::F64)];
    pub const WIDE_MIDPOINT: [Field; 2] =
        [Field(240 + 161, Number::F64), Field(240 + 169, Number::F64)];

    // Seismic Unix has each axis's step and first coordinate where SEG-Y has midpoints and lines.
    pub const SU_DEPTH: [Field; 2] = [Field(181, Number::F32), Field(185, Number::F32)];
    pub const SU_DISTANCE: [Field; 2] = [Field(189, Number::F32), Field(193, Number::F32)];
}

/// The bytes of a file header or a trace header.
#[derive(Debug)]
pub struct Header {
    pub bytes: Vec<u8>,
    pub big_endian: bool,
}

impl Header {
    pub fn blank(length: usize) -> Self {
        Self { bytes: vec![0; length], big_endian: true }
    }

    /// A field's value, or zero if it lies beyond these bytes.
    pub fn get(&self, Field(byte, number): Field) -> f64 {
        let mut value = [0.0];
        let bytes = self.bytes.get(byte - 1..).unwrap_or_default();
        Encoding { number, big_endian: self.big_endian }.decode(bytes, &mut value);
        value[0]
    }

    /// A field after its scalar, which multiplies if positive and divides if negative.
    pub fn scaled(&self, value: f64, scalar: Field) -> f64 {
        match self.get(scalar) {
            0.0 => value,
            scalar if scalar > 0.0 => value * scalar,
            scalar => value / -scalar,
        }
    }

    /// Stores the nearest whole number as revision 1 does, with a sign. It must fit.
    pub fn set(&mut self, Field(byte, number): Field, value: f64) -> Result<()> {
        let width = Encoding { number, big_endian: true }.width();
        let (value, limit) = (value.round(), (1u64 << (8 * width - 1)) as f64);
        if !(-limit..limit).contains(&value) {
            let last = byte + width - 1;
            return Err(Error::input(format!("{value} does not fit SEG-Y's bytes {byte}-{last}"))
                .cure("use fewer samples or a smaller extent, or write HDF5 instead"));
        }
        let bytes = &mut self.bytes[byte - 1..][..width];
        bytes.copy_from_slice(&(value as i64).to_be_bytes()[8 - width..]);
        if !self.big_endian {
            bytes.reverse();
        }
        Ok(())
    }
}

/// A character in EBCDIC, the code of textual headers. What it lacks here becomes a space.
pub fn ebcdic(character: u8) -> u8 {
    match character {
        b'A'..=b'I' => 0xc1 + (character - b'A'),
        b'J'..=b'R' => 0xd1 + (character - b'J'),
        b'S'..=b'Z' => 0xe2 + (character - b'S'),
        b'a'..=b'z' => ebcdic(character.to_ascii_uppercase()) - 0x40,
        b'0'..=b'9' => 0xf0 + (character - b'0'),
        b'.' => 0x4b,
        b'(' => 0x4d,
        b')' => 0x5d,
        b'-' => 0x60,
        b'/' => 0x61,
        b',' => 0x6b,
        b':' => 0x7a,
        b'=' => 0x7e,
        _ => 0x40,
    }
}

//! How a binary file stores one number.

/// A kind of number and its byte order.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Encoding {
    pub number: Number,
    pub big_endian: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Number {
    F32,
    F64,
    /// The hexadecimal floating point of IBM's System/360, which SEG-Y kept.
    Ibm,
    /// An integer of so many bytes.
    Signed(usize),
    Unsigned(usize),
}

impl Encoding {
    pub const F32LE: Self = Self { number: Number::F32, big_endian: false };

    /// Reads a name such as `f32le`, `i16be` or `u8`. With no byte order it is little-endian.
    pub fn parse(name: &str) -> Option<Self> {
        let name = name.to_ascii_lowercase();
        let stem = name.strip_suffix("be").or(name.strip_suffix("le")).unwrap_or(&name);
        let number = match stem {
            "f32" => Number::F32,
            "f64" => Number::F64,
            "ibm32" => Number::Ibm,
            "i8" | "i16" | "i32" | "i64" => Number::Signed(stem[1..].parse::<usize>().ok()? / 8),
            "u8" | "u16" | "u32" | "u64" => Number::Unsigned(stem[1..].parse::<usize>().ok()? / 8),
            _ => return None,
        };
        Some(Self { number, big_endian: name.ends_with("be") })
    }

    /// The name that [`Self::parse`] reads.
    pub fn name(self) -> String {
        let stem = match self.number {
            Number::F32 | Number::F64 => "f",
            Number::Ibm => "ibm",
            Number::Signed(_) => "i",
            Number::Unsigned(_) => "u",
        };
        format!("{stem}{}{}", 8 * self.width(), if self.big_endian { "be" } else { "le" })
    }

    /// The bytes that one number takes.
    pub fn width(self) -> usize {
        match self.number {
            Number::F32 | Number::Ibm => 4,
            Number::F64 => 8,
            Number::Signed(width) | Number::Unsigned(width) => width,
        }
    }

    /// Fills `values` from the start of `bytes`.
    pub fn decode(self, bytes: &[u8], values: &mut [f64]) {
        let width = self.width();
        match self.number {
            Number::F32 => self.each(4, bytes, values, |bits| f32::from_bits(bits as u32).into()),
            Number::F64 => self.each(8, bytes, values, f64::from_bits),
            Number::Ibm => self.each(4, bytes, values, from_ibm),
            Number::Unsigned(_) => self.each(width, bytes, values, |bits| bits as f64),
            Number::Signed(_) => {
                let unused = 64 - 8 * width;
                self.each(width, bytes, values, |bits| ((bits << unused) as i64 >> unused) as f64);
            }
        }
    }

    #[inline(always)]
    fn each(self, width: usize, bytes: &[u8], values: &mut [f64], convert: impl Fn(u64) -> f64) {
        for (value, stored) in values.iter_mut().zip(bytes.chunks_exact(width)) {
            let mut word = [0; 8];
            word[..width].copy_from_slice(stored);
            *value = convert(if self.big_endian {
                u64::from_be_bytes(word) >> (64 - 8 * width)
            } else {
                u64::from_le_bytes(word)
            });
        }
    }
}

/// A sign bit, a power of 16 in excess 64, and a fraction of 24 bits.
fn from_ibm(bits: u64) -> f64 {
    let exponent = 4 * ((bits >> 24) & 0x7f) + 1023 - 4 * 64 - 24;
    let signed_power = f64::from_bits(((bits >> 31) << 63) | (exponent << 52));
    (bits & 0xff_ffff) as f64 * signed_power
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_encoding_reads_a_known_number() {
        let known: [(&str, &[u8], f64); 7] = [
            ("ibm32be", &[0xc2, 0x76, 0xa0, 0x00], -118.625),
            ("f32be", &1500.5f32.to_be_bytes(), 1500.5),
            ("f64le", &0.1f64.to_le_bytes(), 0.1),
            ("i16be", &(-2222i16).to_be_bytes(), -2222.0),
            ("i32le", &(-70000i32).to_le_bytes(), -70000.0),
            ("u16le", &60000u16.to_le_bytes(), 60000.0),
            ("i8le", &[0x80], -128.0),
        ];
        for (name, bytes, expected) in known {
            let encoding = Encoding::parse(name).unwrap();
            let mut value = [0.0];
            encoding.decode(bytes, &mut value);
            assert_eq!((encoding.name().as_str(), value[0]), (name, expected));
        }
    }
}

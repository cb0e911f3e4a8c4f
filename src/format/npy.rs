//! NumPy's `.npy`: a Python dictionary that describes the samples after it.

use super::array::{Array, Axis, Store};
use super::encoding::Encoding;
use super::raw::{Input, Samples};
use crate::Result;

pub const MAGIC: &[u8] = b"\x93NUMPY";

const MAX_HEADER_BYTES: usize = 1 << 16;

pub fn open(input: Input, encoding: Option<Encoding>) -> Result<Array> {
    let head = input.head(MAX_HEADER_BYTES)?;
    let damaged = || input.refuse("it has no whole .npy header").cure("write it with numpy.save");
    let (dictionary, start) = dictionary(&head).ok_or_else(damaged)?;
    let value = |key: &str| {
        let (_, rest) = dictionary.split_once(&format!("'{key}':")).ok_or_else(damaged)?;
        Ok(rest)
    };

    let description = value("descr")?.split('\'').nth(1).unwrap_or_default();
    let Some(encoding) = encoding.or_else(|| parse_type(description)) else {
        let cause = format!("its type, {description:.20}, is not a real number that can be read");
        return Err(input.refuse(cause).cure("save it as float32 or float64"));
    };
    let (shape, _) = value("shape")?.trim_start_matches('(').split_once(')').ok_or_else(damaged)?;
    let counts = shape.split_terminator(',').map(|count| count.trim_end_matches('L').parse().ok());
    let mut axes: Vec<_> =
        counts.map(|count| count.map(Axis::of)).collect::<Option<_>>().ok_or_else(damaged)?;
    let is_fortran = value("fortran_order")?.starts_with("True");
    if !is_fortran {
        axes.reverse();
    }
    Ok(Array::indexed(Store::Binary(Samples::packed(input, start, encoding)?), axes, is_fortran))
}

/// The dictionary, with no spaces and one kind of quote, and the offset of the samples.
fn dictionary(head: &[u8]) -> Option<(String, u64)> {
    let (first, length) = match *head.strip_prefix(MAGIC)? {
        [1, _, a, b, ..] => (10, u16::from_le_bytes([a, b]) as usize),
        [2 | 3, _, a, b, c, d, ..] => (12, u32::from_le_bytes([a, b, c, d]) as usize),
        _ => return None,
    };
    let text = str::from_utf8(head.get(first..first + length)?).ok()?;
    Some((text.replace(' ', "").replace('"', "'"), (first + length) as u64))
}

/// Reads a type such as `<f4`.
fn parse_type(description: &str) -> Option<Encoding> {
    let order = if description.starts_with('>') { "be" } else { "le" };
    let (kind, bytes) = description.trim_start_matches(['<', '>', '|', '=']).split_at_checked(1)?;
    Encoding::parse(&format!("{kind}{}{order}", 8 * u32::from(bytes.parse::<u8>().ok()?)))
}

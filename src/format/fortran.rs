//! Fortran's unformatted records: each stands between two marks that give its length in bytes.

use super::encoding::{Encoding, Number};
use super::raw::Input;

/// The most short records, such as the counts of samples, that may come before the samples.
const MAX_LEADING_RECORDS: u64 = 16;

/// Records of one length that reach to the file's end.
pub struct Records {
    pub big_endian: bool,
    /// The bytes of one mark.
    pub mark: u64,
    /// The offset of the first one's mark.
    pub start: u64,
    pub bytes: u64,
    pub count: u64,
    /// The records of other lengths before them.
    pub leading: u64,
}

/// Compilers write marks of four bytes, and old ones of eight.
pub fn records(input: &Input) -> Option<Records> {
    let mut kinds = [(4, false), (4, true), (8, false), (8, true)].into_iter();
    kinds.find_map(|(mark, big_endian)| with_marks(input, mark, big_endian))
}

fn with_marks(input: &Input, mark: u64, big_endian: bool) -> Option<Records> {
    let mark_at = |offset: u64| {
        let (mut bytes, mut value) = (vec![0; mark as usize], [0.0]);
        input.read(offset, &mut bytes).ok()?;
        Encoding { number: Number::Unsigned(mark as usize), big_endian }.decode(&bytes, &mut value);
        Some(value[0] as u64).filter(|bytes| (1..input.length).contains(bytes))
    };
    let record_at =
        |offset: u64| mark_at(offset).filter(|&n| mark_at(offset + mark + n) == Some(n));
    let mut start = 0;
    for leading in 0..=MAX_LEADING_RECORDS {
        let bytes = record_at(start)?;
        let (length, left) = (bytes + 2 * mark, input.length - start);
        let count = left / length;
        let is_alike = |record: u64| record_at(start + record * length) == Some(bytes);
        if left % length == 0 && [1.min(count - 1), count / 2, count - 1].into_iter().all(is_alike)
        {
            return Some(Records { big_endian, mark, start, bytes, count, leading });
        }
        start += length;
    }
    None
}

//! The one place where text comes in: encodings, line ends and the spelling of numbers.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::{Error, Result};

/// Reads a text file as [`decode`] describes, and refuses one that is larger than any of its kind.
pub fn read_at_most(path: &Path, mebibytes: u64) -> Result<String> {
    let limit = mebibytes << 20;
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(limit + 1).read_to_end(&mut bytes))
        .map_err(|cause| Error::reading(path, cause))?;
    if bytes.len() as u64 > limit {
        return Err(Error::reading(path, format!("it is over the limit of {mebibytes} MiB"))
            .cure("is this the right file?"));
    }
    let text = decode(&bytes);
    if text.contains('\0') {
        return Err(Error::reading(path, "it is not text")
            .cure("save it as plain text; from a spreadsheet, export CSV"));
    }
    if encoding(&bytes) == WINDOWS_1252 {
        tracing::warn!(
            "{} is not all UTF-8, so the rest is read as Windows-1252; check its names",
            path.display()
        );
    }
    Ok(text)
}

/// Text from UTF-8, UTF-16 or, failing those, Windows-1252. It has no byte-order mark, and each
/// line ends in `\n` alone.
pub fn decode(bytes: &[u8]) -> String {
    let text = match encoding(bytes) {
        // One stray byte must not garble the rest of a file in UTF-8.
        legacy if legacy == WINDOWS_1252 => {
            let stray = |bytes| legacy.decode_without_bom_handling(bytes).0;
            let chunks = bytes.utf8_chunks();
            chunks.map(|chunk| chunk.valid().to_owned() + &stray(chunk.invalid())).collect()
        }
        unicode => unicode.decode_with_bom_removal(bytes).0,
    };
    // Joined files repeat the byte-order mark, and DOS ends a file with Ctrl-Z.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    if text.contains('\r') {
        text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text.to_owned()
    }
}

pub fn is_utf16(bytes: &[u8]) -> bool {
    [UTF_16LE, UTF_16BE].contains(&encoding(&bytes[..bytes.len().min(4)]))
}

fn encoding(bytes: &[u8]) -> &'static Encoding {
    if let Some((marked, _)) = Encoding::for_bom(bytes) {
        return marked;
    }
    match bytes {
        // Unmarked UTF-16 shows by the zero half of its first letters.
        [1..=255, 0, 1..=255, 0, ..] => UTF_16LE,
        [0, 1..=255, 0, 1..=255, ..] => UTF_16BE,
        _ if str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    }
}

/// A finite number with a decimal point, also with Fortran's `D` exponent or a typeset minus.
pub fn number(word: &str) -> Option<f64> {
    let word = word.trim();
    let respelled = || word.replace(['d', 'D'], "e").replace('\u{2212}', "-").parse();
    word.parse().or_else(|_| respelled()).ok().filter(|value: &f64| value.is_finite())
}

#[cfg(test)]
mod tests {
    use super::*;

    const CLEAN: &str = "x;é\n1;2\n";

    #[test]
    fn every_encoding_and_line_end_gives_the_same_text() {
        for end in ["\n", "\r\n", "\r", "\r\r\n"] {
            for mark in ["", "\u{feff}"] {
                let text = format!("{mark}{}", CLEAN.replace('\n', end));
                let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
                let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
                for bytes in [text.as_bytes(), &little, &big] {
                    assert_eq!(decode(bytes), CLEAN, "{bytes:?}");
                }
            }
        }
        assert_eq!(decode(b"x;\xe9\r\n1;2\r\n\x1a"), CLEAN);
        assert_eq!(decode(b"\xc3\xa9 \xe9"), "é é");
    }

    #[test]
    fn numbers_are_read_as_fortran_and_typesetters_write_them() {
        for word in ["-1500", " -1500. ", "-1.5D3", "-.15d+04", "\u{2212}1.5E3"] {
            assert_eq!(number(word), Some(-1500.0), "{word}");
        }
        for word in ["", "1,5", "nan", "inf", "1e999", "d3", "12 m"] {
            assert_eq!(number(word), None, "{word}");
        }
    }

    #[test]
    fn binary_and_oversized_files_are_refused() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("stations.xlsx");
        std::fs::write(&path, b"PK\x03\x04\x14\0\0\0").unwrap();
        assert!(read_at_most(&path, 1).unwrap_err().to_string().contains("not text"));
        File::create(&path).unwrap().set_len((1 << 20) + 1).unwrap();
        assert!(read_at_most(&path, 1).unwrap_err().to_string().contains("limit of 1 MiB"));
    }
}

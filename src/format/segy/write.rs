//! Writes SEG-Y revision 1 with big-endian IEEE samples, or little-endian Seismic Unix, a trace
//! at a time.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

use super::Dialect;
use super::header::{FILE_HEADER_BYTES, Field, Header, TRACE_HEADER_BYTES, ebcdic, file, trace};
use crate::{Error, Result};

/// The most that a 16-bit field holds for every reader.
pub const MAX_SHORT: f64 = i16::MAX as f64;

/// What a file says of all its traces.
pub struct FileHeader<'a> {
    /// Lines of at most 76 characters for the textual header.
    pub text: &'a [String],
    pub samples: usize,
    /// Microseconds, or a depth step in metres or their thousandths.
    pub interval: f64,
    pub traces_per_ensemble: usize,
    /// The standard's sorting code.
    pub sorting: u8,
    /// Its polarity code, or zero.
    pub polarity: u8,
}

pub struct Writer<'a> {
    path: &'a Path,
    dialect: Dialect,
    output: BufWriter<File>,
    samples: usize,
    interval: f64,
    written: usize,
}

impl<'a> Writer<'a> {
    pub fn create(path: &'a Path, dialect: Dialect, file_header: &FileHeader) -> Result<Self> {
        let &FileHeader { text, samples, interval, traces_per_ensemble, sorting, polarity } =
            file_header;
        if !is_whole(interval) {
            return Err(Error::input(format!("SEG-Y cannot hold a sample interval of {interval}")));
        }
        let mut header = Header::blank(FILE_HEADER_BYTES);
        for (card, bytes) in (1..=40).zip(header.bytes.chunks_mut(80)) {
            let line = match card {
                39 => "SEG Y REV1",
                40 => "END TEXTUAL HEADER",
                _ => text.get(card - 1).map_or("", String::as_str),
            };
            let line = format!("C{card:2} {line:76}");
            bytes.iter_mut().zip(line.bytes()).for_each(|(byte, ascii)| *byte = ebcdic(ascii));
        }
        // Zero says that a count is not known, which is better than a wrong one.
        let per_ensemble = Some(traces_per_ensemble as f64).filter(|&count| count <= MAX_SHORT);
        for (field, value) in [
            (file::TRACES_PER_ENSEMBLE, per_ensemble.unwrap_or(0.0)),
            (file::INTERVAL, interval),
            (file::SAMPLES, samples as f64),
            (file::FORMAT, 5.0),
            (file::FOLD, 1.0),
            (file::SORTING, sorting.into()),
            (file::LENGTH_UNIT, 1.0),
            (file::POLARITY, polarity.into()),
            (file::MAJOR_REVISION, 1.0),
            (file::FIXED_LENGTH, 1.0),
        ] {
            header.set(field, value)?;
        }
        let output =
            BufWriter::new(File::create(path).map_err(|cause| Error::writing(path, cause))?);
        let mut writer = Self { path, dialect, output, samples, interval, written: 0 };
        if dialect == Dialect::Segy {
            writer.put(&header.bytes)?;
        }
        Ok(writer)
    }

    /// Appends a trace, whose header has these fields beside those that every trace has.
    pub fn trace(&mut self, fields: &[(Field, f64)], samples: &[f32]) -> Result<()> {
        assert_eq!(samples.len(), self.samples);
        self.written += 1;
        let common = [
            (trace::NUMBER_IN_LINE, self.written as f64),
            (trace::NUMBER_IN_FILE, self.written as f64),
            (trace::KIND, 1.0),
            (trace::COORDINATE_UNIT, 1.0),
            (trace::SAMPLES, self.samples as f64),
            (trace::INTERVAL, self.interval),
        ];
        let mut header = Header::blank(TRACE_HEADER_BYTES);
        header.big_endian = self.dialect == Dialect::Segy;
        for &(field, value) in common.iter().chain(fields) {
            header.set(field, value)?;
        }
        let encode = if header.big_endian { f32::to_be_bytes } else { f32::to_le_bytes };
        header.bytes.extend(samples.iter().copied().flat_map(encode));
        self.put(&header.bytes)
    }

    fn put(&mut self, bytes: &[u8]) -> Result<()> {
        self.output.write_all(bytes).map_err(|cause| Error::writing(self.path, cause))
    }

    pub fn finish(mut self) -> Result<()> {
        self.output.flush().map_err(|cause| Error::writing(self.path, cause))
    }
}

/// Whether a field can hold an interval without rounding it.
pub fn is_whole(interval: f64) -> bool {
    (interval - interval.round()).abs() <= 1e-9 * interval
        && (1.0..=MAX_SHORT).contains(&interval.round())
}

/// Turns lengths into a header's whole numbers, as finely as the largest of them allows.
#[derive(Clone, Copy)]
pub struct Scalar {
    pub per_metre: f64,
}

impl Scalar {
    pub fn fitting(lengths: impl IntoIterator<Item = f64>) -> Self {
        let largest =
            lengths.into_iter().fold(0.0, |largest: f64, length| largest.max(length.abs()));
        let fits = |per_metre: &f64| largest * per_metre < f64::from(i32::MAX);
        Self { per_metre: [1e4, 1e3, 1e2, 1e1].into_iter().find(fits).unwrap_or(1.0) }
    }

    /// The value of the scalar's own field.
    pub fn code(self) -> f64 {
        if self.per_metre > 1.0 { -self.per_metre } else { 1.0 }
    }
}

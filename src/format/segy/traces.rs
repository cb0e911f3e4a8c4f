//! Finds the traces in a SEG-Y or Seismic Unix file. All must be of one length.

use std::path::Path;

use super::header::{
    FILE_HEADER_BYTES, Header, TEXT_BYTES, TRACE_HEADER_BYTES, ebcdic, file, trace,
};
use super::text;
use crate::Result;
use crate::format::encoding::{Encoding, Number};
use crate::format::raw::{Input, Samples};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Dialect {
    Segy,
    /// Traces of IEEE samples with no file header.
    Su,
}

impl Dialect {
    pub fn by_extension(path: &Path) -> Option<Self> {
        match path.extension()?.to_ascii_lowercase().to_str()? {
            "sgy" | "segy" => Some(Self::Segy),
            "su" => Some(Self::Su),
            _ => None,
        }
    }
}

#[derive(Debug)]
pub struct TraceReader {
    pub samples: Samples,
    pub dialect: Dialect,
    /// The sample interval as stored: microseconds in time, and no fixed unit in depth.
    pub interval: Option<f64>,
    pub in_feet: bool,
    big_endian: bool,
}

impl TraceReader {
    /// `encoding` overrides the format code.
    pub fn open(input: Input, dialect: Dialect, encoding: Option<Encoding>) -> Result<Self> {
        let mut traces = match dialect {
            Dialect::Segy => Self::open_segy(input, encoding)?,
            Dialect::Su => Self::open_su(input, encoding)?,
        };
        let in_first_trace = traces.header(0)?.get(trace::INTERVAL);
        traces.interval = traces.interval.or(positive(in_first_trace));
        Ok(traces)
    }

    fn open_segy(input: Input, encoding: Option<Encoding>) -> Result<Self> {
        if input.length < FILE_HEADER_BYTES as u64 {
            return Err(input.refuse("it is shorter than a SEG-Y file's header"));
        }
        let mut header = Header { bytes: input.head(FILE_HEADER_BYTES)?, big_endian: true };
        // Format codes are small, so the wrong byte order makes one a multiple of 256.
        header.big_endian = header.get(file::FORMAT).abs() < 256.0;
        let big_endian = header.big_endian;
        let encoding = match (encoding, number(header.get(file::FORMAT))) {
            (Some(encoding), _) => encoding,
            (None, Some(number)) => Encoding { number, big_endian },
            (None, None) => {
                let code = header.get(file::FORMAT);
                return Err(input
                    .refuse(format!("{code} is not a SEG-Y sample format that can be read"))
                    .cure("if it is SEG-Y, give its samples' `type`; if not, give its `format`"));
            }
        };

        let newer = |field| positive(header.get(field)).filter(|_| revision(&header) == 2.0);
        let start = match newer(file::FIRST_TRACE) {
            Some(offset) => offset as u64,
            None => (FILE_HEADER_BYTES + TEXT_BYTES * extended_texts(&input, &header)?) as u64,
        };
        let trailers = newer(file::TRAILERS).unwrap_or(0.0) as u64 * TEXT_BYTES as u64;
        let bytes = input.length.saturating_sub(start).saturating_sub(trailers);
        if bytes < TRACE_HEADER_BYTES as u64 {
            return Err(input.refuse("it has no traces after its headers"));
        }
        let extra = newer(file::EXTRA_TRACE_HEADERS).or(newer(file::WIDE_EXTRA_TRACE_HEADERS)
            .filter(|_| header.get(file::MINOR_REVISION) == 0.0));
        let header_bytes = TRACE_HEADER_BYTES as u64 * (1 + extra.unwrap_or(0.0) as u64);

        // Either header may have the wrong count of samples. The file's length decides.
        let in_file = newer(file::WIDE_SAMPLES).unwrap_or(header.get(file::SAMPLES)) as u64;
        let in_trace =
            |offset| Ok(header_at(&input, offset, big_endian)?.get(trace::SAMPLES) as u64);
        let length = |count: u64| header_bytes + count * encoding.width() as u64;
        let fits = |count: u64| count > 0 && bytes % length(count) == 0;
        let in_first = in_trace(start)?;
        let traces_agree =
            fits(in_first) && in_trace(start + bytes - length(in_first))? == in_first;
        let file_agrees = fits(in_file) && in_trace(start + bytes - length(in_file))? == in_first;
        let per_record = match (file_agrees, traces_agree) {
            (false, true) => in_first,
            _ if fits(in_file) => in_file,
            _ => {
                let cause = format!(
                    "its {bytes} bytes of traces are not whole traces of {in_file} samples"
                );
                return Err(input
                    .refuse(cause)
                    .cure("it is cut short, or its traces differ in length"));
            }
        };
        let records = bytes / length(per_record);
        if let Some(claimed) = newer(file::TRACES).filter(|&claimed| claimed > records as f64) {
            return Err(input.refuse(format!("it claims {claimed} traces and holds {records}")));
        }
        Ok(Self {
            interval: newer(file::WIDE_INTERVAL).or(positive(header.get(file::INTERVAL))),
            in_feet: header.get(file::LENGTH_UNIT) == 2.0,
            samples: Samples {
                input,
                encoding,
                start,
                header: header_bytes,
                trailer: 0,
                per_record,
                records,
            },
            dialect: Dialect::Segy,
            big_endian,
        })
    }

    /// The byte order is the one in which the first trace's length leads to a last one like it.
    fn open_su(input: Input, encoding: Option<Encoding>) -> Result<Self> {
        let header = TRACE_HEADER_BYTES as u64;
        let likely = encoding.unwrap_or(Encoding::F32LE);
        for big_endian in [likely.big_endian, !likely.big_endian] {
            let count_at = |offset| {
                header_at(&input, offset, big_endian).map_or(0, |h| h.get(trace::SAMPLES) as u64)
            };
            let per_record = count_at(0);
            let length = header + per_record * likely.width() as u64;
            if per_record > 0
                && input.length.is_multiple_of(length)
                && count_at(input.length - length) == per_record
            {
                let encoding = encoding.unwrap_or(Encoding { big_endian, ..likely });
                let records = input.length / length;
                let samples =
                    Samples { input, encoding, start: 0, header, trailer: 0, per_record, records };
                return Ok(Self {
                    samples,
                    dialect: Dialect::Su,
                    interval: None,
                    in_feet: false,
                    big_endian,
                });
            }
        }
        Err(input
            .refuse("it is not whole Seismic Unix traces of one length, in either byte order")
            .cure("check that it was copied whole, or give its `format`"))
    }

    /// A trace's header, with revision 2's first extension if it has that.
    pub fn header(&self, trace: u64) -> Result<Header> {
        let mut bytes = vec![0; self.samples.header.min(2 * TRACE_HEADER_BYTES as u64) as usize];
        self.samples.input.read(self.samples.offset(trace), &mut bytes)?;
        if !(bytes.ends_with(b"SEG00001") || bytes.ends_with(&b"SEG00001".map(ebcdic))) {
            bytes.truncate(TRACE_HEADER_BYTES);
        }
        Ok(Header { bytes, big_endian: self.big_endian })
    }

    /// The first sample's time in milliseconds, or its depth.
    pub fn start(&self) -> Result<f64> {
        let header = self.header(0)?;
        let delay = header.get(trace::DELAY);
        // Before revision 1, and in Seismic Unix, the scalar's bytes were free for any use.
        let is_scalar =
            [1.0, 10.0, 100.0, 1e3, 1e4].contains(&header.get(trace::TIME_SCALAR).abs());
        let scaled = is_scalar && self.dialect == Dialect::Segy;
        Ok(if scaled { header.scaled(delay, trace::TIME_SCALAR) } else { delay })
    }
}

fn positive(value: f64) -> Option<f64> {
    (value > 0.0 && value.is_finite()).then_some(value)
}

fn header_at(input: &Input, offset: u64, big_endian: bool) -> Result<Header> {
    let mut bytes = vec![0; TRACE_HEADER_BYTES];
    input.read(offset, &mut bytes)?;
    Ok(Header { bytes, big_endian })
}

/// The major revision. Little-endian writers often swap its byte with the minor one's.
fn revision(header: &Header) -> f64 {
    positive(header.get(file::MAJOR_REVISION)).unwrap_or(header.get(file::MINOR_REVISION))
}

fn number(format_code: f64) -> Option<Number> {
    Some(match format_code as i64 {
        1 => Number::Ibm,
        2 => Number::Signed(4),
        3 => Number::Signed(2),
        5 => Number::F32,
        6 => Number::F64,
        7 => Number::Signed(3),
        8 => Number::Signed(1),
        9 => Number::Signed(8),
        10 => Number::Unsigned(4),
        11 => Number::Unsigned(2),
        12 => Number::Unsigned(8),
        15 => Number::Unsigned(3),
        16 => Number::Unsigned(1),
        _ => return None,
    })
}

/// The number of extended textual headers. A count of -1 means that the last one says so itself.
fn extended_texts(input: &Input, header: &Header) -> Result<usize> {
    let max_count = (input.length as usize - FILE_HEADER_BYTES) / TEXT_BYTES;
    let stated = header.get(file::EXTENDED_TEXTS);
    if stated == -1.0 {
        let mut text = [0; TEXT_BYTES];
        for count in 0..max_count.min(i16::MAX as usize) {
            input.read((FILE_HEADER_BYTES + count * TEXT_BYTES) as u64, &mut text)?;
            if text::is_last_stanza(&text) {
                return Ok(count + 1);
            }
        }
    } else if (0.0..=max_count as f64).contains(&stated) {
        return Ok(stated as usize);
    }
    // Revision 0 left these bytes unassigned.
    if revision(header) == 0.0 {
        return Ok(0);
    }
    Err(input
        .refuse(format!("it claims extended textual headers ({stated}) that it does not hold")))
}

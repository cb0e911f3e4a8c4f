//! SEG-Y (revisions 0 to 2) and Seismic Unix: earth models, wavelets and geometry in, gathers out.

mod bins;
mod cube;
mod gather;
mod geometry;
mod header;
mod interval;
mod lattice;
mod survey;
#[cfg(test)]
mod tests;
mod text;
mod traces;
mod write;

use std::path::Path;

pub use bins::Bins;
pub use cube::write_cube;
pub use gather::{Extent, Gather, GatherWriter, Layout, Station};
pub use geometry::read_geometry;
pub use interval::choose_interval;
pub use survey::open;
pub use traces::Dialect;
use traces::TraceReader;

use super::raw::Input;
use crate::Result;

/// Whether a file starts with SEG-Y's forty numbered lines of text, in EBCDIC or ASCII.
pub fn has_text_header(head: &[u8]) -> bool {
    let starts = |line: usize, number: &[u8; 3]| {
        let found = head.get(80 * line..80 * line + 3);
        found.is_some_and(|found| found == number || found == number.map(header::ebcdic))
    };
    (starts(0, b"C 1") || starts(0, b"C01")) && starts(29, b"C30")
}

/// Reads a file of one trace, as its sample interval and start in seconds, and its samples.
pub fn read_trace(path: &Path, dialect: Dialect) -> Result<(f64, f64, Vec<f64>)> {
    let traces = TraceReader::open(Input::open(path)?, dialect, None)?;
    let (samples, input) = (&traces.samples, &traces.samples.input);
    if samples.records != 1 {
        let cause = format!("it holds {} traces, and a wavelet is one", samples.records);
        return Err(input.refuse(cause).cure("copy the trace that you want to a file of its own"));
    }
    let Some(microseconds) = traces.interval else {
        return Err(input.refuse("it states no sample interval").cure("set bytes 3217-3218"));
    };
    if samples.per_record > 1 << 24 {
        return Err(input.refuse("its trace is over the limit of 2^24 samples"));
    }
    let mut values = vec![0.0; samples.per_record as usize];
    samples.read(0, &mut values)?;
    if let Some(sample) = values.iter().position(|value| !value.is_finite()) {
        return Err(input.refuse(format!("sample {} is not a finite number", sample + 1)));
    }
    Ok((microseconds / 1e6, traces.start()? / 1e3, values))
}

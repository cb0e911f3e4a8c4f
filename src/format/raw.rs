//! Binary samples in a file of any size, read by position. Most grid formats end in these.

use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use super::array::{Array, Cube, Store};
use super::encoding::Encoding;
use super::fortran::{self, Records};
use crate::{Error, Result};

/// A file that several threads can read at once.
#[derive(Debug)]
pub struct Input {
    file: File,
    pub path: PathBuf,
    pub length: u64,
}

impl Input {
    pub fn open(path: &Path) -> Result<Self> {
        let fail = |cause| Error::reading(path, cause);
        // Asked first, because opening a pipe would wait for its writer.
        let metadata = path.metadata().map_err(fail)?;
        if !metadata.is_file() {
            return Err(Error::reading(path, "it is not a regular file"));
        }
        Ok(Self {
            file: File::open(path).map_err(fail)?,
            path: path.into(),
            length: metadata.len(),
        })
    }

    pub fn read(&self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        self.file.read_exact_at(bytes, offset).map_err(|cause| Error::reading(&self.path, cause))
    }

    /// The first `count` bytes, or all of a shorter file.
    pub fn head(&self, count: usize) -> Result<Vec<u8>> {
        let mut bytes = vec![0; self.length.min(count as u64) as usize];
        self.read(0, &mut bytes)?;
        Ok(bytes)
    }

    /// Refuses this file for what it holds.
    pub fn refuse(&self, cause: impl std::fmt::Display) -> Error {
        Error::reading(&self.path, cause)
    }
}

/// Samples in records of one length, each of which may follow a header.
#[derive(Debug)]
pub struct Samples {
    pub input: Input,
    pub encoding: Encoding,
    /// The offset of the first record.
    pub start: u64,
    /// The bytes before each record's samples.
    pub header: u64,
    /// The bytes after them.
    pub trailer: u64,
    pub per_record: u64,
    pub records: u64,
}

impl Samples {
    /// All that follows `start`, as one record.
    pub fn packed(input: Input, start: u64, encoding: Encoding) -> Result<Self> {
        let (bytes, width) = (input.length.saturating_sub(start), encoding.width() as u64);
        if bytes == 0 {
            return Err(input.refuse("it holds no samples"));
        }
        if bytes % width != 0 {
            let name = encoding.name();
            return Err(input
                .refuse(format!("its size, {bytes} bytes of data, fits no shape of {name} samples"))
                .cure("check `shape` and `type`, and that the file was copied whole"));
        }
        Ok(Self::one_record(input, start, bytes / width, encoding))
    }

    pub fn one_record(input: Input, start: u64, count: u64, encoding: Encoding) -> Self {
        Self { input, encoding, start, header: 0, trailer: 0, per_record: count, records: 1 }
    }

    /// The offset of a record's header.
    pub fn offset(&self, record: u64) -> u64 {
        let bytes = self.per_record * self.encoding.width() as u64;
        self.start + record * (self.header + bytes + self.trailer)
    }

    /// Fills `values` with the samples from number `first` on.
    pub fn read(&self, mut first: u64, mut values: &mut [f64]) -> Result<()> {
        let width = self.encoding.width();
        let mut buffer = [0; 8192];
        while !values.is_empty() {
            let (record, within) = (first / self.per_record, first % self.per_record);
            let left = (self.per_record - within) as usize;
            let count = values.len().min(left).min(buffer.len() / width);
            let bytes = &mut buffer[..count * width];
            self.input.read(self.offset(record) + self.header + within * width as u64, bytes)?;
            self.encoding.decode(bytes, &mut values[..count]);
            values = &mut values[count..];
            first += count as u64;
        }
        Ok(())
    }
}

/// A file of samples, bare or in Fortran's records. The case expects `count` of them.
pub fn open(input: Input, given: Option<Encoding>, count: Option<u64>) -> Result<Array> {
    let mut encoding = given.unwrap_or(Encoding::F32LE);
    let width = encoding.width() as u64;
    let is_bare = count.and_then(|count| count.checked_mul(width)) == Some(input.length);
    let mut assumptions = Vec::new();
    let samples =
        match fortran::records(&input).filter(|found| !is_bare && found.bytes % width == 0) {
            Some(Records { big_endian, mark, start, bytes, count: records, leading }) => {
                encoding.big_endian = given.map_or(big_endian, |given| given.big_endian);
                assumptions.push(format!(
                    "it is {records} Fortran records of {bytes} bytes, after {leading} others"
                ));
                let per_record = bytes / width;
                Samples { input, encoding, start, header: mark, trailer: mark, per_record, records }
            }
            None => Samples::packed(input, 0, encoding)?,
        };
    if given.is_none() {
        assumptions.push(format!("the samples are {} (`type` overrides)", encoding.name()));
    }
    Ok(Array { assumptions, ..Array::new(Store::Binary(samples), Vec::new()) })
}

/// Writes `header`, then the samples as `f32le` with z fastest and x slowest.
pub fn write(path: &Path, header: &[u8], cube: &Cube) -> Result<()> {
    let write = || -> io::Result<()> {
        let mut file = File::create(path)?;
        file.write_all(header)?;
        (0..cube.shape[0]).try_for_each(|i| {
            let bytes: Vec<u8> = (cube.plane)(i).into_iter().flat_map(f32::to_le_bytes).collect();
            file.write_all(&bytes)
        })
    };
    write().map_err(|cause| Error::writing(path, cause))
}

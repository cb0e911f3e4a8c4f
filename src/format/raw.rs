//! Binary samples in a file of any size, read by position. Most grid formats end in these.

use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use super::array::{Array, Cube, Store};
use super::encoding::Encoding;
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
        Ok(Self { input, encoding, start, header: 0, per_record: bytes / width, records: 1 })
    }

    /// The offset of a record's header.
    pub fn offset(&self, record: u64) -> u64 {
        self.start + record * (self.header + self.per_record * self.encoding.width() as u64)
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

/// A file of samples and nothing else.
pub fn open(input: Input, encoding: Option<Encoding>) -> Result<Array> {
    let samples = Samples::packed(input, 0, encoding.unwrap_or(Encoding::F32LE))?;
    let mut array = Array::new(Store::Binary(samples), Vec::new());
    if encoding.is_none() {
        array.assumptions.push("the samples are f32le (`type` overrides)".into());
    }
    Ok(array)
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

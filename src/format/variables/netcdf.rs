//! The header of classic NetCDF, versions 1, 2 and 5, as its format specification lays it out.
//!
//! The `netcdf3` crate reads only whole variables, and allocates whatever a header asks for. Here
//! the samples stay in the file, so a window of a large grid costs only its own size.

use std::path::{Path, PathBuf};

use super::{Container, Variable};
use crate::Result;
use crate::format::array::Store;
use crate::format::encoding::Encoding;
use crate::format::raw::{Input, Samples};
use crate::format::text;

const MAX_HEADER_BYTES: usize = 4 << 20;

/// By the number of the type, from 1. The second is text.
const TYPES: [&str; 11] = [
    "i8be", "u8be", "i16be", "i32be", "f32be", "f64be", "u8be", "u16be", "u32be", "i64be", "u64be",
];
const TEXT: u64 = 2;

pub fn has_signature(head: &[u8]) -> bool {
    matches!(head, [b'C', b'D', b'F', 1 | 2 | 5, ..])
}

pub struct Netcdf {
    path: PathBuf,
    variables: Vec<Variable>,
    layouts: Vec<Layout>,
    /// The bytes from one record to the next.
    stride: u64,
}

/// Where a variable's numbers are. Those along the unlimited dimension come a record at a time.
struct Layout {
    encoding: Encoding,
    start: u64,
    per_record: u64,
    records: Option<u64>,
}

struct Cursor<'a> {
    bytes: &'a [u8],
    version: u8,
}

impl<'a> Cursor<'a> {
    /// So many bytes, after which the header is padded to a multiple of four.
    fn take(&mut self, count: u64) -> Option<&'a [u8]> {
        let taken = self.bytes.get(..usize::try_from(count).ok()?)?;
        self.bytes = self.bytes.get(taken.len().next_multiple_of(4)..)?;
        Some(taken)
    }

    fn integer(&mut self, width: u64) -> Option<u64> {
        Some(self.take(width)?.iter().fold(0, |number, &byte| number << 8 | u64::from(byte)))
    }

    fn count(&mut self) -> Option<u64> {
        self.integer(if self.version == 5 { 8 } else { 4 })
    }

    fn name(&mut self) -> Option<String> {
        let length = self.count()?;
        self.take(length).map(text::decode)
    }

    /// A tag, a count, and that many entries.
    fn list<T>(&mut self, mut entry: impl FnMut(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        self.integer(4)?;
        (0..self.count()?).map(|_| entry(self)).collect()
    }

    fn kind(&mut self) -> Option<(u64, Encoding)> {
        let number = self.integer(4)?;
        Some((number, Encoding::parse(TYPES.get(number.checked_sub(1)? as usize)?)?))
    }

    fn attribute(&mut self, variable: &mut Variable) -> Option<()> {
        let (name, (kind, encoding), count) = (self.name()?, self.kind()?, self.count()?);
        let bytes = self.take(count.checked_mul(encoding.width() as u64)?)?;
        if kind == TEXT {
            variable.texts.insert(name, text::decode(bytes));
        } else if count > 0 {
            let mut value = [0.0];
            encoding.decode(bytes, &mut value);
            variable.numbers.insert(name, value[0]);
        }
        Some(())
    }

    fn variable(
        &mut self,
        dimensions: &[(String, u64)],
        records: u64,
    ) -> Option<(Variable, Layout)> {
        let mut variable = Variable { name: self.name()?, ..Variable::default() };
        let (mut per_record, mut is_in_records) = (1u64, false);
        for _ in 0..self.count()? {
            let (name, count) = dimensions.get(self.count()? as usize)?;
            is_in_records |= *count == 0;
            per_record = per_record.checked_mul(*count.max(&1)).filter(|&count| count < 1 << 48)?;
            variable.dimensions.push(name.clone());
            variable.shape.push(if *count == 0 { records } else { *count } as usize);
        }
        self.list(|cursor| cursor.attribute(&mut variable))?;
        let ((kind, encoding), _size) = (self.kind()?, self.count()?);
        let start = self.integer(if self.version == 1 { 4 } else { 8 })?;
        if kind == TEXT {
            variable.shape.clear();
        }
        Some((
            variable,
            Layout { encoding, start, per_record, records: is_in_records.then_some(records) },
        ))
    }
}

impl Netcdf {
    pub fn open(input: &Input) -> Result<Self> {
        let head = input.head(MAX_HEADER_BYTES)?;
        Self::parse(&head, &input.path).ok_or_else(|| {
            input.refuse("it has no whole NetCDF header").cure("check that it was copied whole")
        })
    }

    fn parse(head: &[u8], path: &Path) -> Option<Self> {
        let mut cursor =
            Cursor { bytes: head.get(4..).filter(|_| has_signature(head))?, version: head[3] };
        let records = cursor.count()?;
        let dimensions = cursor.list(|cursor| Some((cursor.name()?, cursor.count()?)))?;
        cursor.list(|cursor| cursor.attribute(&mut Variable::default()))?;
        let all = cursor.list(|cursor| cursor.variable(&dimensions, records))?;
        let in_records = all.iter().filter(|(_, layout)| layout.records.is_some());
        let sizes: Vec<u64> = in_records.map(|(_, layout)| layout.bytes()).collect();
        // A record is padded, unless it holds only one variable.
        let padded = |sum: u64, size: &u64| sum.saturating_add(size.next_multiple_of(4));
        let stride = if let [only] = sizes[..] { only } else { sizes.iter().fold(0, padded) };
        let is_array = |(variable, _): &(Variable, _)| {
            !variable.shape.is_empty() && !variable.shape.contains(&0)
        };
        let (variables, layouts) = all.into_iter().filter(is_array).unzip();
        Some(Self { path: path.into(), variables, layouts, stride })
    }
}

impl Layout {
    fn bytes(&self) -> u64 {
        self.per_record * self.encoding.width() as u64
    }
}

impl Container for Netcdf {
    fn variables(&self) -> &[Variable] {
        &self.variables
    }

    fn is_netcdf(&self) -> bool {
        true
    }

    fn store(&self, variable: &Variable) -> Result<Store> {
        let number = self.number_of(variable);
        let layout @ &Layout { encoding, start, per_record, records } = &self.layouts[number];
        let (input, records) = (Input::open(&self.path)?, records.unwrap_or(1));
        let last = start.saturating_add((records - 1).saturating_mul(self.stride));
        if last.saturating_add(layout.bytes()) > input.length {
            let cause = format!("it ends before {} does", variable.describe());
            return Err(input.refuse(cause).cure("check that it was copied whole"));
        }
        let trailer = self.stride.saturating_sub(layout.bytes());
        Ok(Store::Binary(Samples {
            input,
            encoding,
            start,
            header: 0,
            trailer,
            per_record,
            records,
        }))
    }
}

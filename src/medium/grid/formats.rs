//! Chooses the reader for a grid file.

use super::Measure;
use crate::case::GridSpec;
use crate::format::array::Array;
use crate::format::encoding::Encoding;
use crate::format::raw::{self, Input};
use crate::format::rsf;
use crate::{Error, Result};

pub fn open(spec: &GridSpec, _measure: Measure) -> Result<Array> {
    let input = Input::open(&spec.file)?;
    let encoding = spec.sample_type.as_deref().map(encoding).transpose()?;
    match spec.file.extension().and_then(|extension| extension.to_str()) {
        Some("rsf" | "hh") => rsf::open(input, encoding),
        _ => raw::open(input, encoding),
    }
}

fn encoding(name: &str) -> Result<Encoding> {
    Encoding::parse(name).ok_or_else(|| {
        Error::input(format!("{name:?} is not a sample type")).cure(
            "`type` is f32, f64, ibm32, i8 to i64 or u8 to u64, then le or be for the byte order",
        )
    })
}

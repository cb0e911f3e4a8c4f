//! Chooses the reader for a grid file: by the case's word, the file's first bytes, or its name.

use super::{GridSpec, Measure};
use crate::format::array::Array;
use crate::format::encoding::Encoding;
use crate::format::raw::{self, Input};
use crate::format::segy::{self, Dialect};
use crate::format::{hdf5_grid, matrix, npy, rsf, text};
use crate::{Error, Result};

/// How some files that cannot be read begin, what they are, and what to do about it.
const UNREADABLE: [(&[u8], &str, &str); 5] = [
    (b"version https://git-lfs", "a Git LFS pointer", "fetch the file itself with `git lfs pull`"),
    (b"MATLAB 5.0", "in MATLAB's older format", "save it with -v7.3, which is HDF5"),
    (b"CDF\x01\0", "classic NetCDF", CONVERT_NETCDF),
    (b"CDF\x02\0", "classic NetCDF", CONVERT_NETCDF),
    (b"<!DOCTYPE html", "a web page", "download the file itself, not the page about it"),
];
const CONVERT_NETCDF: &str = "convert it with `nccopy -k nc4`, which gives HDF5";

pub fn open(spec: &GridSpec, measure: Measure) -> Result<Array> {
    let input = Input::open(&spec.file)?;
    let encoding = spec.sample_type.as_deref().map(encoding).transpose()?;
    let format = match &spec.format {
        Some(format) => format.to_lowercase(),
        None => recognise(&input, encoding.is_some())?.into(),
    };
    if spec.dataset.is_some() && format != "hdf5" {
        return Err(input.refuse(format!("`dataset` is for HDF5, and it is read as {format}")));
    }
    if encoding.is_some() && matches!(format.as_str(), "hdf5" | "text") {
        tracing::warn!(
            "`type` has no effect on {}, which is read as {format}",
            spec.file.display()
        );
    }
    match format.as_str() {
        "segy" => segy::open(input, Dialect::Segy, encoding),
        "su" => segy::open(input, Dialect::Su, encoding),
        "rsf" => rsf::open(input, encoding),
        "npy" => npy::open(input, encoding),
        "hdf5" => hdf5_grid::open(&spec.file, spec.dataset.as_deref(), measure.name()),
        "text" => matrix::open(&spec.file),
        "raw" => raw::open(input, encoding),
        _ => Err(Error::input(format!("{format:?} is not a grid format"))
            .cure("`format` is one of segy, su, rsf, npy, hdf5, text and raw")),
    }
}

fn recognise(input: &Input, has_type: bool) -> Result<&'static str> {
    let head = input.head(4096)?;
    if let Some((_, kind, cure)) = UNREADABLE.iter().find(|(start, ..)| head.starts_with(start)) {
        return Err(input.refuse(format!("it is {kind}")).cure(cure));
    }
    let extension = input.path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let words =
        text::decode(head.split(|&byte| byte == rsf::END_OF_HEADER[0]).next().unwrap_or(&head));
    let dialect = Dialect::by_extension(&input.path);
    Ok(match extension.as_str() {
        _ if head.starts_with(npy::MAGIC) => "npy",
        _ if hdf5_grid::has_signature(&head) => "hdf5",
        _ if dialect == Some(Dialect::Segy) => "segy",
        _ if dialect == Some(Dialect::Su) => "su",
        "rsf" | "hh" => "rsf",
        "npy" => "npy",
        "h5" | "hdf5" => "hdf5",
        "txt" | "csv" | "tsv" => "text",
        "gz" | "zip" | "npz" | "xz" | "bz2" | "zst" => {
            return Err(input.refuse("it is compressed").cure("unpack it first"));
        }
        _ if segy::has_text_header(&head) => "segy",
        _ if is_text(&words) && words.contains("n1=") => "rsf",
        _ if is_text(&text::decode(&head)) && !has_type => "text",
        _ => "raw",
    })
}

/// Binary samples soon give a control code, or else no space between them.
fn is_text(words: &str) -> bool {
    let plain = words.chars().filter(char::is_ascii).count();
    !words.contains(|c: char| c.is_control() && !c.is_whitespace())
        && 10 * plain >= 9 * words.chars().count()
        && words.contains([' ', '\t', '\n', ',', ';'])
}

fn encoding(name: &str) -> Result<Encoding> {
    Encoding::parse(name).ok_or_else(|| {
        Error::input(format!("{name:?} is not a sample type")).cure(
            "`type` is f32, f64, ibm32, i8 to i64 or u8 to u64, then le or be for the byte order",
        )
    })
}

//! Chooses the reader for a grid file: by the case's word, the file's first bytes, or its name.

use super::GridSpec;
use crate::format::array::Array;
use crate::format::encoding::Encoding;
use crate::format::raw::{self, Input};
use crate::format::segy::{self, Dialect};
use crate::format::table::{self, Table};
use crate::format::variables::matlab::{self, Matlab};
use crate::format::variables::netcdf::{self, Netcdf};
use crate::format::variables::npz::{self, Npz};
use crate::format::variables::{self, Wanted};
use crate::format::{esri, geotiff, hdf5_grid, npy, rsf, text};
use crate::{Error, Result};

/// How some files that cannot be read begin, what they are, and what to do about it.
const UNREADABLE: [(&[u8], &str, &str); 5] = [
    (b"version https://git-lfs", "a Git LFS pointer", "fetch the file itself with `git lfs pull`"),
    (b"<!DOCTYPE html", "a web page", "download the file itself, not the page about it"),
    (b"DSAA", "a Surfer grid", CONVERT_MAP),
    (b"DSBB", "a Surfer grid", CONVERT_MAP),
    (b"DSRB", "a Surfer grid", CONVERT_MAP),
];
const CONVERT_MAP: &str = "convert it to GeoTIFF with `gdal_translate`";

/// What text means depends on whether it is a model or a surface.
pub enum Opened {
    Array(Box<Array>),
    Table(Box<Table>),
}

pub fn open(spec: &GridSpec, wanted: Wanted) -> Result<Opened> {
    let (input, path) = (Input::open(&spec.file)?, &spec.file);
    let encoding = spec.sample_type.as_deref().map(encoding).transpose()?;
    let format = match &spec.format {
        Some(format) => format.to_lowercase(),
        None => recognise(&input, encoding.is_some())?.into(),
    };
    let has_names = matches!(&*format, "hdf5" | "netcdf" | "matlab" | "npz" | "text");
    if spec.dataset.is_some() && !has_names {
        let cause = format!("`dataset` chooses among named arrays, and it is read as {format}");
        return Err(input.refuse(cause).cure("take it out"));
    }
    if encoding.is_some() && (has_names || matches!(&*format, "geotiff" | "esri")) {
        tracing::warn!("`type` has no effect on {}, which is read as {format}", path.display());
    }
    let is_hdf5 = hdf5_grid::has_signature(&input.head(4096)?);
    let count = spec.shape.map(|shape| shape.iter().map(|&count| count as u64).product());
    let array = match format.as_str() {
        "segy" => segy::open(input, Dialect::Segy, encoding),
        "su" => segy::open(input, Dialect::Su, encoding),
        "rsf" => rsf::open(input, encoding),
        "npy" => npy::open(input, encoding),
        "npz" => variables::open(&Npz::open(path)?, path, wanted),
        "netcdf" if !is_hdf5 => variables::open(&Netcdf::open(&input)?, path, wanted),
        "matlab" if !is_hdf5 => variables::open(&Matlab::open(&input)?, path, wanted),
        "hdf5" | "netcdf" | "matlab" => hdf5_grid::open(path, wanted),
        "geotiff" => geotiff::open(path),
        "esri" => esri::open(path),
        "text" => return Ok(Opened::Table(Box::new(table::read(path)?))),
        "raw" => raw::open(input, encoding, count),
        _ => Err(Error::input(format!("{format:?} is not a grid format")).cure(
            "`format` is one of segy, su, rsf, npy, npz, hdf5, netcdf, matlab, geotiff, esri, text \
             and raw",
        )),
    };
    Ok(Opened::Array(Box::new(array?)))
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
        _ if netcdf::has_signature(&head) => "netcdf",
        _ if head.starts_with(matlab::MAGIC) => "matlab",
        _ if head.starts_with(npz::MAGIC) => "npz",
        _ if geotiff::has_signature(&head) && !has_type => "geotiff",
        _ if esri::has_signature(&words) => "esri",
        _ if dialect == Some(Dialect::Segy) => "segy",
        _ if dialect == Some(Dialect::Su) => "su",
        "rsf" | "hh" => "rsf",
        "npy" => "npy",
        "h5" | "hdf5" => "hdf5",
        "npz" => "npz",
        "nc" => "netcdf",
        "tif" | "tiff" => "geotiff",
        "txt" | "csv" | "tsv" => "text",
        "gz" | "zip" | "xz" | "bz2" | "zst" => {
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

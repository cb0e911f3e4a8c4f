//! What all writers of HDF5 files share.

use std::path::Path;

use hdf5::types::VarLenUnicode;
use hdf5::{File, Group, H5Type, Location};

use super::atomic_file;
use crate::{Error, Result};

/// Makes a file that gets its name once it is whole and on the disk.
pub fn publish(path: &Path, fill: impl FnOnce(&File) -> hdf5::Result<()>) -> Result<()> {
    atomic_file::publish(path, |partial| {
        let written =
            File::create(partial).and_then(|file| fill(&file).and_then(|()| file.close()));
        written.map_err(|cause| Error::writing(path, cause))
    })
}

pub fn require_version(file: &File, known: u32) -> hdf5::Result<()> {
    match file.attr("format_version")?.read_scalar::<u32>()? {
        version if version == known => Ok(()),
        version => Err(format!("its format version is {version}, not {known}").into()),
    }
}

/// Gives an object an attribute of one value.
pub fn attribute<T: H5Type>(object: &Location, name: &str, value: T) -> hdf5::Result<()> {
    object.new_attr::<T>().create(name)?.write_scalar(&value)
}

/// Gives an object an attribute of text.
pub fn label(object: &Location, name: &str, text: &str) -> hdf5::Result<()> {
    attribute(object, name, unicode(text))
}

/// An attribute that [`label`] wrote.
pub fn text(object: &Location, name: &str) -> hdf5::Result<String> {
    Ok(object.attr(name)?.read_scalar::<VarLenUnicode>()?.to_string())
}

/// Text as HDF5 holds it, with a space for each zero byte.
pub fn unicode(text: &str) -> VarLenUnicode {
    text.replace('\0', " ").parse().expect("HDF5 holds any text without a null")
}

/// Writes an array, with its `units` as an attribute.
pub fn dataset<T: H5Type>(
    group: &Group,
    name: &str,
    units: &str,
    shape: &[usize],
    values: &[T],
) -> hdf5::Result<()> {
    let dataset = group.new_dataset::<T>().shape(shape).create(name)?;
    dataset.write_raw(values)?;
    label(&dataset, "units", units)
}

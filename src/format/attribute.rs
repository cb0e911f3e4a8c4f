//! Attributes of HDF5 objects.

use hdf5::Location;
use hdf5::types::VarLenUnicode;

/// Gives an object an attribute of text.
pub fn label(object: &Location, name: &str, text: &str) -> hdf5::Result<()> {
    let text: VarLenUnicode = text.parse().map_err(|_| "a label holds a zero byte")?;
    object.new_attr::<VarLenUnicode>().create(name)?.write_scalar(&text)
}

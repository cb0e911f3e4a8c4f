//! A grid typed as text: a section as it would be drawn, with one row for each depth.

use std::path::Path;

use super::array::{Array, Axis, Store};
use super::table;
use crate::{Error, Result};

pub fn open(path: &Path) -> Result<Array> {
    let (columns, values) = table::read(path)?.matrix()?;
    let rows = values.len() / columns;
    let mut array = Array::new(Store::Memory(values), vec![Axis::of(columns), Axis::of(rows)]);
    array.order = Some([0, 2, 1]);
    if (2..=4).contains(&columns) && rows > 20 {
        let cause = format!("its {rows} rows of {columns} numbers look like points, not a matrix");
        let cure =
            "keep only the values, and give `shape` and `fastest`; if it is a matrix, give `shape`";
        array.flaw = Some(Error::reading(path, cause).cure(cure));
    }
    Ok(array)
}

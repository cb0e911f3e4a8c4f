//! ESRI's ASCII grid: lines of a keyword and a number, then the rows of a map from the north.

use std::collections::HashMap;
use std::path::Path;

use super::array::{Array, Axis, Packing, Store};
use super::georeference::Reference;
use super::text;
use crate::{Error, Result};

const MAX_MEBIBYTES: u64 = 512;

pub fn has_signature(head: &str) -> bool {
    let head = head.to_lowercase();
    ["ncols", "nrows"].iter().all(|key| head.lines().any(|line| line.trim_start().starts_with(key)))
}

/// ArcGIS writes the decimal mark of the user's country.
fn number(word: &str) -> Option<f64> {
    let is_void = || word.trim_start_matches('-').eq_ignore_ascii_case("nan").then_some(f64::NAN);
    text::number(word).or_else(|| text::number(&word.replace(',', "."))).or_else(is_void)
}

pub fn open(path: &Path) -> Result<Array> {
    let text = text::read_at_most(path, MAX_MEBIBYTES)?;
    let (mut keys, mut values) = (HashMap::new(), Vec::new());
    for (row, line) in text.lines().zip(1..) {
        let read = |word: &str| {
            number(word).ok_or_else(|| {
                Error::input(format!("{word:.20} is not a number"))
                    .at(format!("{}, line {line}", path.display()))
                    .cure("an ESRI grid has spaces between its numbers")
            })
        };
        let mut words = row.split_whitespace().peekable();
        match words.next_if(|word| values.is_empty() && number(word).is_none()) {
            Some(key) => drop(keys.insert(key.to_lowercase(), read(words.next().unwrap_or(key))?)),
            None => words.try_for_each(|word| read(word).map(|value| values.push(value)))?,
        }
    }
    let refuse = |cause: String| {
        Error::reading(path, cause).cure("check its header, and that it was copied whole")
    };
    let get = |key: &str| keys.get(key).copied();
    let need = |key: &str| get(key).ok_or_else(|| refuse(format!("its header has no {key}")));
    let counts @ [columns, rows] = [need("ncols")?, need("nrows")?];
    let is_count = |count: &f64| *count >= 1.0 && count.fract() == 0.0;
    if !counts.iter().all(is_count) || columns * rows != values.len() as f64 {
        return Err(refuse(format!(
            "it holds {} numbers, not {rows} rows of {columns}",
            values.len()
        )));
    }
    let axis = |name: &str, count: f64| {
        let step = get(&format!("d{name}")).map_or_else(|| need("cellsize"), Ok)?;
        let middle = get(&format!("{name}llcenter")).or(get(&format!("{name}llcentre")));
        let first =
            middle.map_or_else(|| Ok(need(&format!("{name}llcorner"))? + step / 2.0), Ok)?;
        Ok(Axis { reversed: name == "y", ..Axis::stepping(count as usize, first, step) })
    };
    let missing = vec![get("nodata_value").unwrap_or(-9999.0)];
    let store = Store::Memory(values.into()).unpacked(Packing { missing, ..Packing::times(1.0) });
    Ok(Reference::beside(path)?.map(store, [axis("x", columns)?, axis("y", rows)?], path))
}

//! A grid typed as text: a section as it would be drawn, with one row for each depth.

use std::path::Path;

use super::array::{Array, Axis, Store};
use super::table::{self, Header, Table};
use crate::{Error, Result};

const DEPTH: &[&str] = &["depth", "z"];

pub fn open(path: &Path) -> Result<Array> {
    let table = table::read(path)?;
    let (columns, values) = table.matrix()?;
    let axes = vec![Axis::of(columns), Axis::of(values.len() / columns)];
    let cure = "keep only the values, and give `shape` and `fastest` if they are then one column; \
                if it is a matrix as it stands, give `shape`";
    let flaw =
        ambiguity(&table, columns, &values).map(|cause| Error::reading(path, cause).cure(cure));
    Ok(Array { order: Some([0, 2, 1]), flaw, ..Array::new(Store::Memory(values.into()), axes) })
}

/// Why some of the numbers may be coordinates, which would pass for slow rock.
fn ambiguity(table: &Table, columns: usize, values: &[f64]) -> Option<String> {
    let rows = values.len() / columns;
    let header = Header::find(table, &[DEPTH]).filter(|header| header.row.cells.len() == columns);
    let depth = header.and_then(|header| header.index_of(DEPTH).ok()?);
    // Coordinates rise all the way, and start far below the values beside them.
    let rises = |count: usize, step: usize| {
        count > 2 && (1..count).all(|i| values[i * step] > values[(i - 1) * step])
    };
    let starts_low = rows > 1 && columns > 1 && 2.0 * values[0] < values[columns + 1];

    if (2..=4).contains(&columns) && rows > 20 {
        Some(format!("its {rows} rows of {columns} numbers look like points, not a matrix"))
    } else if let Some(depth) = depth {
        Some(format!("its column {} holds depths, not values", depth + 1))
    } else if starts_low && rises(rows, columns) {
        Some("its first column looks like depths, not values".into())
    } else if starts_low && rises(columns, 1) {
        Some("its first row looks like distances, not values".into())
    } else {
        None
    }
}

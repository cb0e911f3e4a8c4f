//! Rows of x, y and z, or of x and z, in a table or an array.

use super::{SurfaceSpec, VERTICALS, scattered};
use crate::format::array::{Array, Axis, Contents, Store, lattice};
use crate::format::table::{Dimension, Header, Table};
use crate::format::vocabulary::{Meaning, Unit};
use crate::input::grid::{GridSpec, Opened};
use crate::medium::grid::Samples;
use crate::{Error, Result};

const MAX_POINTS: u64 = 20_000_000;

/// The columns x and z, or x, y and z.
struct Points {
    columns: Vec<Vec<f64>>,
    /// The metres in the units of x and y, where they are stated.
    units: [Option<f64>; 2],
    contents: Contents,
}

/// The file as a grid, and the keys that apply to that grid.
pub fn to_grid(opened: Opened, spec: &SurfaceSpec) -> Result<(Array, GridSpec)> {
    let keys = &spec.grid;
    let points = match opened {
        Opened::Array(array) => in_array(&array, keys)?.ok_or(*array),
        Opened::Table(table) => match in_table(&table, keys)? {
            Some(points) => Ok(points),
            None => Err(matrix(&table, keys)?),
        },
    };
    match points {
        Err(array) => Ok((array, keys.clone())),
        Ok(points) => {
            if keys.spacing.is_some() || keys.shape.is_some() || keys.fastest.is_some() {
                let file = keys.file.display();
                tracing::warn!(
                    "{file} places each point, so `spacing`, `shape` and `fastest` have no effect"
                );
            }
            Ok((
                points.grid(spec)?,
                GridSpec { spacing: None, shape: None, fastest: None, ..keys.clone() },
            ))
        }
    }
}

/// An array `[n, 2]` or `[n, 3]` that has no spacing can only be points.
fn in_array(array: &Array, keys: &GridSpec) -> Result<Option<Points>> {
    let is_bare = |axis: &Axis| axis.spacing.is_none() && !axis.is_named();
    let ([fast, slow], None, None) = (&array.axes[..], keys.spacing, keys.shape) else {
        return Ok(None);
    };
    let [rows, width] =
        if array.first_is_fastest { [fast.count, slow.count] } else { [slow.count, fast.count] };
    let fits = (2..=3).contains(&width) && (1..=MAX_POINTS).contains(&(rows as u64)) && rows > 1;
    if !(fits && is_bare(fast) && is_bare(slow) && array.store.count() == (rows * width) as u64) {
        return Ok(None);
    }
    let values =
        array.store.read([fast.count, slow.count, 1], &[0..fast.count, 0..slow.count, 0..1])?;
    let at = |row, column| {
        values[if array.first_is_fastest { row + rows * column } else { row * width + column }]
    };
    let columns = (0..width).map(|column| (0..rows).map(|row| at(row, column)).collect()).collect();
    Ok(Some(Points { columns, units: [None; 2], contents: Contents::default() }))
}

fn in_table(table: &Table, keys: &GridSpec) -> Result<Option<Points>> {
    let (header, width) = (Header::find(table, &[]), table.first().cells.len());
    let named =
        header.as_ref().map(|header| named_columns(header, width, keys)).transpose()?.flatten();
    let is_xyz = keys.file.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("xyz"));
    let header = header.filter(|_| named.is_some());
    let indices = match named {
        Some(indices) => indices,
        None if (2..=3).contains(&width)
            && keys.shape.is_none()
            && (keys.spacing.is_none() || is_xyz) =>
        {
            (0..width).collect()
        }
        None => return Ok(None),
    };
    let (&last, lateral) = indices.split_last().expect("there is a column of values");
    let mut columns = Vec::new();
    for (axis, &index) in lateral.iter().enumerate() {
        columns.push(table.column(header.as_ref(), index, (Dimension::Length, axis))?);
    }
    let units = [0, 1].map(|axis| columns.get(axis).and_then(|column| column.unit));
    columns.push(table.column(header.as_ref(), last, (Dimension::Length, 2))?);
    let contents = Contents {
        name: header.as_ref().map(|header| header.label(last)).unwrap_or_default(),
        meaning: header.as_ref().map_or(Some(table.meaning_of_z()), |h| h.meaning(last)),
        unit: columns[lateral.len()].unit.map(|size| Unit { dimension: Dimension::Length, size }),
        ..Contents::default()
    };
    if keys.scale.is_none() {
        header.map_or(Ok(()), |header| header.refuse_lone_unit(&columns, None))?;
    }
    Ok(Some(Points { columns: table.columns(&indices)?, units, contents }))
}

/// The columns of the coordinates and then of the values. `None` if no column is named x.
fn named_columns(header: &Header, width: usize, keys: &GridSpec) -> Result<Option<Vec<usize>>> {
    let x = header.index_meaning(&[Meaning::X, Meaning::Distance], "x")?;
    let Some(x) = x.filter(|_| width > 1) else { return header.refuse_degrees().map(|()| None) };
    let mut indices =
        Vec::from_iter([x].into_iter().chain(header.index_meaning(&[Meaning::Y], "y")?));
    let free = Vec::from_iter((0..width).filter(|index| !indices.contains(index)));
    let values = match (&keys.dataset, &free[..]) {
        (Some(name), _) => header.row.cells.iter().position(|cell| cell.eq_ignore_ascii_case(name)),
        (None, &[only]) => Some(only),
        // A profile's columns may be called x and y.
        (None, []) => indices.pop(),
        _ => header.index_meaning(&VERTICALS, "z")?,
    };
    indices.push(values.ok_or_else(|| {
        header
            .refuse(format!(
                "none of the columns {:?} is the depth or the elevation",
                header.row.cells
            ))
            .cure("name one so, or set `dataset` to its heading")
    })?);
    Ok(Some(indices))
}

/// A row for each x, as `numpy.savetxt` writes `a[x, y]`.
fn matrix(table: &Table, keys: &GridSpec) -> Result<Array> {
    let (width, values) = table.matrix_by(Table::number_or_void)?;
    let rows = values.len() / width;
    let flaw = ((2..=3).contains(&width) && rows > 20).then(|| {
        Error::reading(&keys.file, format!("its {rows} rows of {width} numbers look like points"))
            .cure("take out `spacing`; if it is a matrix as it stands, give `shape`")
    });
    let header = Header::find(table, &[]).filter(|_| width == 1);
    let contents = Contents {
        meaning: header.as_ref().and_then(|header| header.meaning(0)),
        unit: table.unit_among(header.as_ref(), 0, &[Dimension::Length])?,
        ..Contents::default()
    };
    let axes = vec![Axis::of(width), Axis::of(rows)];
    Ok(Array { flaw, contents, ..Array::new(Store::Memory(values.into()), axes) })
}

impl Points {
    fn grid(mut self, spec: &SurfaceSpec) -> Result<Array> {
        let (keys, values) = (&spec.grid, self.columns.pop().expect("the values come last"));
        let refuse = |cause: &str, cure: &str| Error::reading(&keys.file, cause).cure(cure);
        if !self.columns.iter().flatten().all(|at| at.abs() < 1e12) {
            return Err(refuse("a point's x or y is not a finite number", "take out that row"));
        }
        let metres = self.units.map(|unit| keys.length_scale.or(unit).unwrap_or(1.0));
        // A grid's export often leaves out the samples that have no data.
        let lattice = lattice::fill(&self.columns, &values, values.len() / 5);
        let mut array = match (lattice, &self.columns[..]) {
            (Some(array), _) => array,
            (None, [x, y]) => {
                let window = spec.window.filter(|_| keys.origin.is_none());
                let window =
                    window.map(|w| [0, 1].map(|n| [w.min[n] / metres[n], w.max[n] / metres[n]]));
                scattered::grid([x, y], &values, window).ok_or_else(|| {
                    refuse("its points lie on one line", "for a profile along x, give only x and z")
                })?
            }
            _ => {
                return Err(refuse(
                    "two of its rows have the same x",
                    "a profile has one depth at each x",
                ));
            }
        };
        for ((axis, meaning), unit) in
            array.axes.iter_mut().zip([Meaning::X, Meaning::Y]).zip(self.units)
        {
            let unit = unit.map(|size| Unit { dimension: Dimension::Length, size });
            *axis = axis.clone().labelled(Some(meaning), unit);
        }
        Ok(Array { contents: self.contents, ..array })
    }
}

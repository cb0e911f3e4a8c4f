//! A model typed as text: a profile, points on a grid, one property's column, or a section as it
//! would be drawn.

use super::columns::{Columns, named};
use super::contents::meanings;
use super::{GridSpec, tomography};
use crate::format::array::{Array, Axis, Contents, Store, lattice};
use crate::format::table::{Dimension, Header, Table};
use crate::format::vocabulary::{Meaning, Unit};
use crate::medium::Measure;
use crate::{Error, Result};

const NAME_COLUMNS: &str = "name the columns in a first line, such as depth,velocity or x,y,z,vp";

pub fn open(table: &Table, spec: &GridSpec, measure: Measure) -> Result<Array> {
    if let Some(array) = tomography::open(table, measure)? {
        return Ok(array);
    }
    let (header, width) = (Header::find(table, &[]), table.first().cells.len());
    let is_matrix = spec.shape.is_some_and(|shape| {
        width > 1 && shape.iter().product::<usize>() == width * table.rows().count()
    });
    let named = header.as_ref().filter(|_| !is_matrix).map(|h| named(h, width, spec, measure));
    match named.transpose()?.flatten() {
        Some(columns) => by_columns(table, header.as_ref(), &columns, measure),
        None if spec.dataset.is_some() => {
            Err(Error::reading(table.path(), "no heading names its columns")
                .cure("take out `dataset`"))
        }
        None => {
            let is_word = |cell: &String| !cell.contains(|c: char| c.is_ascii_digit());
            let words = header.filter(|header| !is_matrix && header.row.cells.iter().all(is_word));
            if let Some(Header { row, .. }) = words.filter(|_| width > 1) {
                let (cells, place) = (&row.cells, table.place(row.line));
                tracing::warn!(
                    "the headings {cells:?} are not known, and are passed over ({place})"
                );
            }
            unnamed(table, spec, measure)
        }
    }
}

fn by_columns(
    table: &Table,
    header: Option<&Header>,
    columns: &Columns,
    measure: Measure,
) -> Result<Array> {
    let indices =
        Vec::from_iter(columns.coordinates.iter().map(|(index, _)| *index).chain([columns.values]));
    let mut numbers = table.columns(&indices)?;
    let values = numbers.pop().expect("the values come last");
    let mut array = match &columns.coordinates[..] {
        [] => {
            let axes = vec![Axis::of(values.len())];
            Array {
                order: Some([2, 0, 1]),
                order_is_assumed: false,
                ..Array::new(Store::Memory(values.into()), axes)
            }
        }
        [_] => profile(table, numbers.remove(0), values)?,
        _ => lattice::fill(&numbers, &values, 0).ok_or_else(|| {
            Error::reading(table.path(), format!("its {} points do not fill a grid", values.len()))
                .cure("give each combination of the coordinates once, in any order")
        })?,
    };
    let mut lengths = Vec::new();
    for (axis, &(index, meaning)) in array.axes.iter_mut().zip(&columns.coordinates) {
        let mut unit = None;
        if meaning != Meaning::Time {
            let column = table.column(header, index, (Dimension::Length, meaning.axes()[0]))?;
            unit = column.unit.map(|size| Unit { dimension: Dimension::Length, size });
            lengths.push(column);
        }
        *axis = axis.clone().labelled(Some(meaning), unit);
    }
    header.map_or(Ok(()), |header| header.refuse_lone_unit(&lengths, None))?;
    array.follow_names([0, 1, 2]);

    let dimensions: &[_] = match measure {
        Measure::Speed => &[Dimension::Speed, Dimension::Slowness, Dimension::SlownessSquared],
        Measure::Density => &[Dimension::Density],
        Measure::Pressure => &[Dimension::Pressure],
    };
    let unit = table.unit_among(header, columns.values, dimensions)?;
    let name = header.map(|header| header.label(columns.values)).unwrap_or_default();
    if let Some(header) = header {
        let taken = Vec::from_iter(indices.iter().map(|&index| header.label(index)));
        array
            .assumptions
            .push(format!("it is in the columns {taken:?} (`dataset` overrides the last)"));
        if unit.is_none() {
            header.warn_of_unknown_unit(columns.values);
        }
        let is_density = |index| header.meaning(index) == Some(Meaning::Density);
        if measure == Measure::Speed && (0..header.row.cells.len()).any(is_density) {
            array
                .assumptions
                .push("its densities count only if medium.density names it too".into());
        }
    }
    let meaning = Meaning::of(&name).filter(|meaning| meanings(measure).contains(meaning));
    Ok(Array { contents: Contents { name, meaning, unit, ..Contents::default() }, ..array })
}

/// Values that are linear between rows. Two rows at one depth make a jump.
fn profile(table: &Table, coordinates: Vec<f64>, values: Vec<f64>) -> Result<Array> {
    let Some(axis) = Axis::through(coordinates.clone()) else {
        let sign = coordinates[coordinates.len() - 1] - coordinates[0];
        let back = coordinates.windows(2).position(|pair| (pair[1] - pair[0]) * sign < 0.0);
        let row = table.rows().nth(back.unwrap_or(0) + 1).unwrap_or(table.first().clone());
        return Err(Error::input("a profile's depths must rise, or fall, from row to row")
            .at(table.place(row.line))
            .cure("sort the rows, and keep one cast or one well"));
    };
    // A line drawn to a mark for missing data would pass through likely values.
    if let Some((row, value)) =
        table.rows().zip(&values).find(|(_, value)| value.is_nan() || **value <= 0.0)
    {
        return Err(Error::input(format!("the profile's value {value} is not positive"))
            .at(table.place(row.line))
            .cure("take out the rows that have no data"));
    }
    let knots = (coordinates.len() > 1).then_some(coordinates);
    Ok(Array::new(Store::Memory(values.into()), vec![Axis { knots, ..axis }]))
}

/// A matrix has a row for each depth. It needs `spacing`, so without that key, and wherever it
/// cannot be a matrix, its first columns are tried as coordinates.
fn unnamed(table: &Table, spec: &GridSpec, measure: Measure) -> Result<Array> {
    let (width, values) = table.matrix()?;
    let ambiguity = ambiguity(width, &values);
    let z = table.meaning_of_z();
    let coordinates: &[_] = match width {
        1 => &[],
        2 => &[z],
        3 => &[Meaning::X, z],
        _ => &[Meaning::X, Meaning::Y, z],
    };
    let may_be_points = spec.spacing.is_none() || (ambiguity.is_some() && width > 2);
    if width == 1 || (width <= 4 && spec.shape.is_none() && may_be_points) {
        let columns = Columns {
            coordinates: coordinates.iter().copied().enumerate().collect(),
            values: width - 1,
        };
        match by_columns(table, None, &columns, measure) {
            Ok(mut array) if width > 1 => {
                let names = ["z", "x, z", "x, y, z"][width - 2];
                array
                    .assumptions
                    .push(format!("the columns are {names} and the {}", measure.name()));
                return Ok(array);
            }
            found if width == 1 || (width == 2 && ambiguity.is_some()) => return found,
            _ => {}
        }
    }
    let axes = vec![Axis::of(width), Axis::of(values.len() / width)];
    let cure = format!("{NAME_COLUMNS}; if it is a matrix as it stands, give `shape`");
    let flaw = ambiguity.map(|cause| Error::reading(table.path(), cause).cure(cure));
    let dimension = if measure == Measure::Speed { Dimension::Speed } else { Dimension::Density };
    let contents =
        Contents { unit: table.unit_among(None, 0, &[dimension])?, ..Contents::default() };
    Ok(Array {
        order: Some([0, 2, 1]),
        flaw,
        contents,
        ..Array::new(Store::Memory(values.into()), axes)
    })
}

/// Why some of the numbers may be coordinates, which would pass for slow rock.
fn ambiguity(columns: usize, values: &[f64]) -> Option<String> {
    let rows = values.len() / columns;
    // Coordinates rise all the way, and start far below the values beside them.
    let rises = |count: usize, step: usize| {
        count > 2 && (1..count).all(|i| values[i * step] > values[(i - 1) * step])
    };
    let starts_low = rows > 1 && columns > 1 && 2.0 * values[0] < values[columns + 1];

    if (2..=4).contains(&columns) && rows > 20 {
        Some(format!("its {rows} rows of {columns} numbers look like points, not a matrix"))
    } else if starts_low && rises(rows, columns) {
        Some("its first column looks like depths, not values".into())
    } else if starts_low && rises(columns, 1) {
        Some("its first row looks like distances, not values".into())
    } else {
        None
    }
}

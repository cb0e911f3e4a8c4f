//! Tables of receivers or shots: x, y, z and an optional name.

use std::path::Path;

use super::{Station, check_count};
use crate::format::table::{self, Column, Dimension, Header, Row, Table};
use crate::space::AXES;
use crate::{Error, Result};

const COORDINATES: [&[&str]; 3] = [
    &["x", "easting", "east", "rx", "sx", "gx"],
    &["y", "northing", "north", "ry", "sy", "gy"],
    &["z", "depth", "rz", "sz", "gz"],
];
const NAME: &[&str] = &["name", "station", "label", "id", "code", "receiver", "shot"];

/// Which column holds what.
struct Layout {
    coordinates: [Column; 3],
    name: Option<usize>,
    /// The header or the first row. No row may be wider.
    widest: Row,
    /// Whether rows may end before `widest` does.
    ragged: bool,
}

/// Adds the stations of a table to `all`.
pub fn read(path: &Path, all: &mut Vec<Station>) -> Result<()> {
    let table = table::read(path)?;
    let layout = match Header::find(&table, &COORDINATES) {
        Some(header) => named_layout(&table, header)?,
        None => plain_layout(&table)?,
    };
    if layout.name == Some(0)
        && let Some(row) = table.rows_like_comments().next()
    {
        return Err(Error::input(format!("{:?} could be a name or begin a comment", row.cells[0]))
            .at(table.place(row.line))
            .cure("put a name in quotes, or a space after the mark of a comment"));
    }
    for row in table.rows() {
        let place = table.place(row.line);
        check_count(all.len() + 1).map_err(|error| error.at(&place))?;
        let [x, y, z] = layout.coordinates.map(|column| table.quantity(&row, column));
        let position = [x?, y?, z?];
        all.push(Station { position, name: layout.name_in(&row, &table)?, place });
    }
    Ok(())
}

impl Layout {
    fn name_in(&self, row: &Row, table: &Table) -> Result<String> {
        let width = self.widest.cells.len();
        // With spaces between cells, a name in the last column may be several words.
        if let Some(name) = self.name.filter(|&name| name + 1 == width && table.is_spaced())
            && row.cells.len() > width
            && !table.is_number(row, name)
        {
            return Ok(row.cells[name..].join(" "));
        }
        if row.cells.len() > width || !self.ragged {
            table.expect_width(row, &self.widest)?;
        }
        Ok(self.name.and_then(|index| row.cells.get(index)).cloned().unwrap_or_default())
    }
}

fn named_layout(table: &Table, header: Header) -> Result<Layout> {
    let [x, y, z] = COORDINATES.map(|names| {
        let index = header.index_of(names)?.ok_or_else(|| {
            let cause = format!("no column is named {}: they are {:?}", names[0], header.row.cells);
            Error::input(cause).at(table.place(header.row.line)).cure(
                "name them x, y, z and name, in any order; z is depth, so negate an elevation",
            )
        })?;
        header.column(index, Dimension::Length)
    });
    let coordinates = [x?, y?, z?];
    let headings = coordinates.map(|column| header.row.cells[column.index].to_lowercase());
    if headings != AXES {
        let place = table.place(header.row.line);
        tracing::info!("x, y and z are taken from the columns {headings:?} ({place})");
    }
    let is_free = |index: &usize| coordinates.iter().all(|column| column.index != *index);
    // A name in another language is still the one column that is left.
    let others: Vec<usize> = (0..header.row.cells.len()).filter(is_free).collect();
    let only_text =
        others.first().filter(|&&i| others.len() == 1 && !table.is_number(table.first(), i));
    let named = NAME.iter().find_map(|&name| header.index_of(&[name]).ok()?.filter(is_free));
    let name = named.or(only_text.copied());
    let used: Vec<usize> = coordinates.iter().map(|column| column.index).chain(name).collect();
    let without_unit = coordinates.iter().filter(|column| column.unit.is_none()).count();
    if without_unit >= 2 && header.ends_with_length(&used) {
        return Err(Error::input("the header's unit could be for one column, or for x, y and z")
            .at(table.place(header.row.line))
            .cure("state the unit of each, as in x (km), y (km), z (m)"));
    }
    // Where an empty cell leaves no mark, only a last name that is no number may be left out.
    let ragged = !table.hides_empty_cells()
        || (others == [3] && name == Some(3) && !has_numbers_for_names(table));
    Ok(Layout { coordinates, name, widest: header.row, ragged })
}

fn plain_layout(table: &Table) -> Result<Layout> {
    let first = table.first();
    let refuse = |cause: &str| {
        Error::input(cause)
            .at(table.place(first.line))
            .cure("add a first line that names the columns, such as x,y,z,name")
    };
    let numeric: Vec<bool> =
        (0..first.cells.len()).map(|index| table.is_number(first, index)).collect();
    let mut widest = first.clone();
    let (x, name) = match numeric[..] {
        [false, true, true, true] => (1, 0),
        [_, _] | [_] => {
            return Err(
                refuse("a row needs three numbers: x, y and z").cure("add the missing column")
            );
        }
        [true, true, true, true] if numbers_come_last(table) => {
            let place = table.place(first.line);
            tracing::info!("the last of four columns counts the rows, so it names them ({place})");
            (0, 3)
        }
        [true, true, true, true] => {
            return Err(refuse("the columns could be x, y, z, name or number, x, y, z"));
        }
        [_, _, _] | [_, _, _, _] => (0, 3),
        [true, true, true, false, ..] if table.is_spaced() => (0, 3),
        _ => return Err(refuse("the table has more columns than x, y, z and a name")),
    };
    // One row with a fourth number among rows of three has a stray separator, not a name.
    let ragged = !has_numbers_for_names(table);
    if ragged {
        widest.cells.resize(4, String::new());
    }
    Ok(Layout { coordinates: [x, x + 1, x + 2].map(Column::at), name: Some(name), widest, ragged })
}

/// Whether any row has a number after its three coordinates.
fn has_numbers_for_names(table: &Table) -> bool {
    table.rows().any(|row| table.is_number(&row, 3))
}

/// Whether the last of four columns of numbers counts the rows, and the first does not.
fn numbers_come_last(table: &Table) -> bool {
    let counts = |index| {
        let values: Vec<f64> =
            table.rows().filter_map(|row| table.number(&row, index).ok()).collect();
        values.windows(2).all(|pair| pair[1] == pair[0] + 1.0)
    };
    counts(3) && !counts(0)
}

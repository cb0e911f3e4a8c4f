//! SPECFEM's tomography files: four lines that describe a grid, then its points with z upwards.

use crate::format::array::{Array, lattice};
use crate::format::table::{Row, Table};
use crate::format::vocabulary::Meaning;
use crate::medium::Measure;
use crate::{Error, Result};

/// The lines of the corners, the steps, the counts and the ranges of the values.
const HEADER_ROWS: usize = 4;

/// `None` if the table is no such file. A row is x, y, z, vp, vs and rho; SPECFEM2D's has no y.
pub fn open(table: &Table, measure: Measure) -> Result<Option<Array>> {
    let head: Vec<Row> = table.rows().take(HEADER_ROWS + 1).collect();
    let width = |row: &Row| (0..row.cells.len()).take_while(|&i| table.is_number(row, i)).count();
    let meanings: &[_] = match Vec::from_iter(head.iter().map(width))[..] {
        [6, 3, 3, (6..), (6..)] => &[Meaning::X, Meaning::Y, Meaning::Elevation],
        [4, 2, 2, (6..), (5..)] => &[Meaning::X, Meaning::Elevation],
        _ => return Ok(None),
    };
    let axes = meanings.len();
    let property = axes + if measure == Measure::Speed { 0 } else { 2 };
    let mut columns = vec![Vec::new(); axes + 1];
    for row in table.rows().skip(HEADER_ROWS) {
        table.expect_width(&row, &head[HEADER_ROWS])?;
        for (column, index) in columns.iter_mut().zip((0..axes).chain([property])) {
            column.push(table.number(&row, index)?);
        }
    }
    let counts = (0..axes).map(|axis| table.number(&head[2], axis)).collect::<Result<Vec<_>>>()?;
    let fits = |array: &Array| array.axes.iter().zip(&counts).all(|(a, &n)| a.count as f64 == n);
    let Some(mut array) = lattice::fill(&columns[..axes], &columns[axes], 0).filter(fits) else {
        let cause = format!("its {} points do not fill a grid of {counts:?}", columns[0].len());
        return Err(Error::input(cause)
            .at(table.place(head[2].line))
            .cure("check these counts, and that the tomography file was copied whole"));
    };
    for (axis, &meaning) in array.axes.iter_mut().zip(meanings) {
        *axis = axis.clone().labelled(Some(meaning), None);
    }
    array.follow_names([0, 1, 2]);
    array.assumptions.push("it is a SPECFEM tomography file, whose z is minus the depth".into());
    Ok(Some(array))
}

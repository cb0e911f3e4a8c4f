//! Curves against time: the error and the energy.

use std::path::Path;

use super::axis::Axis;
use super::canvas::{Area, Canvas, Place, WIDTH};
use super::colour::{CURVE, Colour};
use super::panel::{self, FOOT, HEAD, Panel};
use super::{Options, PictureFolder};
use crate::format::table::{self, Column, Dimension, Header, Table};
use crate::{Error, Result};

/// How many powers of ten are shown beneath the peak.
const DECADES: f64 = 16.0;
const HEIGHT: f32 = 380.0;

/// A table of time and one value, and the labels of its picture.
pub struct Kind {
    pub table: &'static str,
    picture: &'static str,
    title: &'static str,
    name: &'static str,
    symbol: &'static str,
}

pub const KINDS: [Kind; 2] = [
    Kind {
        table: "error.csv",
        picture: "error",
        title: "Error against the exact solution",
        name: "Relative error in the energy norm",
        symbol: "",
    },
    Kind {
        table: "energy.csv",
        picture: "energy",
        title: "Energy in the box",
        name: "Energy",
        symbol: "J",
    },
];

pub fn draw(
    path: &Path,
    kind: &Kind,
    options: &Options,
    pictures: &mut PictureFolder,
) -> Result<()> {
    let rows = rows(&table::read(path)?, kind)?;
    let times: Vec<f64> = rows.iter().map(|[time, _]| *time).collect();
    let rows = &rows[options.within(&times, path)?];
    let (Some([start, _]), Some([end, _])) = (rows.first(), rows.last()) else { return Ok(()) };

    let mut points: Vec<_> = rows.iter().map(|&[time, value]| [time, value.log10()]).collect();
    let powers = || points.iter().map(|[_, power]| *power).filter(|power| power.is_finite());
    let top = powers().reduce(f64::max).map_or(0.0, |power| (power + 0.02).ceil());
    let bottom = powers().fold(top - 1.0, f64::min).floor().max(top - DECADES);
    let note = match powers().count() {
        0 => Some("No value is finite and above zero."),
        _ if rows.iter().all(|[_, value]| value.is_finite()) => None,
        _ => Some("Values that are not finite are left out."),
    };
    points.iter_mut().filter(|[_, power]| *power < bottom).for_each(|point| point[1] = f64::NAN);

    let down = Axis::logarithmic(kind.name, kind.symbol, top, bottom);
    let left = panel::margin(&down);
    let area = Area { left, top: HEAD, width: WIDTH - left - 30.0, height: HEIGHT };
    let panel = Panel { area, across: Axis::new("Time", "s", *start, *end), down };
    let mut canvas = Canvas::new(options.width, HEAD + HEIGHT + FOOT);
    panel.grid(&mut canvas);
    trace(&mut canvas, &panel, &points, 1.8, CURVE);
    panel.frame(&mut canvas, true, true);
    panel::annotate(&mut canvas, area, kind.title, note.map(str::to_owned).as_slice());
    pictures.add(kind.picture, &canvas)
}

/// Each time with its value, which a run that blew up may have left not finite.
fn rows(table: &Table, kind: &Kind) -> Result<Vec<[f64; 2]>> {
    let header = Header::find(table, &[&["time"], &[kind.picture]]);
    let column = |name: &str| {
        let found = header.as_ref().map_or(Ok(None), |header| header.index_of(&[name]))?;
        found.ok_or_else(|| {
            Error::input(format!("no column is named {name}"))
                .at(table.place(table.first().line))
                .cure(format!("start the file with the line time,{}", kind.picture))
        })
    };
    let (time, value) = (column("time")?, column(kind.picture)?);
    let time =
        header.map_or(Ok(Column::at(time)), |header| header.column(time, Dimension::Time))?;
    let mut rows: Vec<[f64; 2]> = Vec::new();
    for row in table.rows() {
        table.expect_width(&row, table.first())?;
        let now = table.quantity(&row, time)?;
        if let Some([before, _]) = rows.last().filter(|[before, _]| now <= *before) {
            return Err(Error::input(format!("the time {now} does not come after {before}"))
                .at(table.place(row.line))
                .cure("sort the rows by time"));
        }
        let spelled = row.cells.get(value).and_then(|cell| cell.parse::<f64>().ok());
        let not_finite = spelled.filter(|number| !number.is_finite());
        rows.push([now, not_finite.map_or_else(|| table.number(&row, value), Ok)?]);
    }
    Ok(rows)
}

/// Joins points from left to right, with a break where a value is not finite.
pub fn trace(canvas: &mut Canvas, panel: &Panel, points: &[[f64; 2]], width: f32, colour: Colour) {
    let pixels = canvas.pixels(panel.area)[0] as f64;
    let pixel = |point: &[f64; 2]| (panel.across.fraction(point[0]) * pixels) as usize;
    for stretch in points.split(|[_, value]| !value.is_finite()) {
        let mut places: Vec<Place> = Vec::new();
        // The points within one pixel are drawn as their lowest and their highest, in order.
        for in_pixel in stretch.chunk_by(|a, b| pixel(a) == pixel(b)) {
            let by_value = |a: &&[f64; 2], b: &&[f64; 2]| a[1].total_cmp(&b[1]);
            let ends = [in_pixel.iter().min_by(by_value), in_pixel.iter().max_by(by_value)];
            let mut ends = ends.map(|end| end.expect("a chunk has a point"));
            ends.sort_by(|a, b| a[0].total_cmp(&b[0]));
            places.extend(ends.map(|&[across, down]| panel.place(across, down)));
        }
        canvas.line(&places, if stretch.len() == 1 { 3.0 * width } else { width }, colour);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn energy(text: &str) -> Result<Vec<[f64; 2]>> {
        rows(&Table::parse(text.into(), Path::new("energy.csv"))?, &KINDS[1])
    }

    #[test]
    fn a_curve_that_a_spreadsheet_saved_gives_the_same_rows() {
        for text in ["time,energy\n0,0e0\n0.5,2e-3", "Shot 1\nEnergy;Time\n0;0\n0,002;0,5\n"] {
            assert_eq!(energy(text), Ok(vec![[0.0, 0.0], [0.5, 0.002]]), "{text}");
        }
        assert_eq!(energy("time,energy\n0,0e0\n1,inf\n").unwrap()[1], [1.0, f64::INFINITY]);
    }

    #[test]
    fn a_row_that_does_not_fit_is_refused_at_its_line() {
        for row in ["0,5,2,3", "0,1", "1,lost"] {
            let error = energy(&format!("time,energy\n0,0\n{row}\n")).unwrap_err();
            assert!(error.to_string().contains("line 3"), "{error}");
        }
    }
}

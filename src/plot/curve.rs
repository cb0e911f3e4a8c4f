//! Curves against time: the error and the energy.

use std::path::Path;

use super::axis::Axis;
use super::canvas::{Area, Canvas, Place, WIDTH};
use super::colour::{CURVE, Colour};
use super::panel::{self, FOOT, HEAD, Panel};
use super::{Album, Options};
use crate::format::text;
use crate::{Error, Result};

/// How many powers of ten are shown beneath the peak.
const DECADES: f64 = 16.0;
const HEIGHT: f32 = 380.0;

/// A table of time and one value, and the words of its picture.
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

pub fn draw(path: &Path, kind: &Kind, options: &Options, album: &mut Album) -> Result<()> {
    let rows = parse(&text::read(path)?).map_err(|line| {
        Error::input("the table must have a header, then rows of `time,value` by increasing time")
            .at(format!("{}, line {line}", path.display()))
            .cure("restore the file as the run wrote it, or move it away")
    })?;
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
    album.add(kind.picture, &canvas)
}

/// The rows beneath the header, or the number of a bad line.
fn parse(text: &str) -> std::result::Result<Vec<[f64; 2]>, usize> {
    if !text.starts_with("time,") {
        return Err(1);
    }
    let mut rows: Vec<[f64; 2]> = Vec::new();
    for (line, number) in text.lines().zip(1..).skip(1).filter(|(line, _)| !line.trim().is_empty())
    {
        let words: Vec<_> = line.split(',').map(|word| word.trim().parse::<f64>()).collect();
        let before = rows.last().map_or(f64::NEG_INFINITY, |[time, _]| *time);
        match words[..] {
            [Ok(time), Ok(value)] if time.is_finite() && time > before => rows.push([time, value]),
            _ => return Err(number),
        }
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
        for crowd in stretch.chunk_by(|a, b| pixel(a) == pixel(b)) {
            let by_value = |a: &&[f64; 2], b: &&[f64; 2]| a[1].total_cmp(&b[1]);
            let ends = [crowd.iter().min_by(by_value), crowd.iter().max_by(by_value)];
            let mut ends = ends.map(|end| end.expect("a crowd has a point"));
            ends.sort_by(|a, b| a[0].total_cmp(&b[0]));
            places.extend(ends.map(|&[across, down]| panel.place(across, down)));
        }
        canvas.line(&places, if stretch.len() == 1 { 3.0 * width } else { width }, colour);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_in_another_form_is_refused_at_its_line() {
        assert_eq!(parse("time,energy\n0,0\n0.5,2e-3"), Ok(vec![[0.0, 0.0], [0.5, 0.002]]));
        assert_eq!(parse("energy,time\n0,0\n"), Err(1));
        assert_eq!(parse("time,energy\n0,0\n0,5,2,3\n"), Err(3));
    }
}

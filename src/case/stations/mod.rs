//! `[receivers]` and `[shots]`: positions from points, a table, lines and grids, in that order.

mod file;

use super::section::Section;
use super::settings::interval;
use super::value::{flag, point, triple, whole};
use super::{Receivers, Station};
use crate::space::Point;
use crate::{Error, Result};

/// The most receivers, and the most shots, in a case.
const MAX_STATIONS: usize = 4_000_000;

pub fn receivers(receivers: &mut Section, end: f64) -> Result<Receivers> {
    Ok(Receivers {
        stations: stations(receivers)?,
        interval: receivers.optional("interval", interval(end))?,
        relative: receivers.or("relative", false, flag)?,
        velocity: receivers.or("velocity", false, flag)?,
    })
}

pub fn shots(root: &mut Section) -> Result<Vec<Station>> {
    if root.get("shots").is_none() {
        return Ok(Vec::new());
    }
    let shots = stations(&mut root.table("shots")?)?;
    if shots.is_empty() {
        return Err(root
            .refuse("shots", "[shots] has no positions")
            .cure("give it points, a file, lines or grids, or take it out"));
    }
    Ok(shots)
}

fn stations(section: &mut Section) -> Result<Vec<Station>> {
    let mut all = Vec::new();
    for (position, place) in section.list("points", point)? {
        all.push(Station { position, name: String::new(), place });
    }
    if let Some(path) = section.path("file")? {
        file::read(&path, &mut all).map_err(|error| error.at(section.place_of("file")))?;
    }
    section.each("line", MAX_STATIONS, |line| {
        let count = line.required("count", "181", whole(1, MAX_STATIONS))?;
        spread(line, [count; 3], count, |index| [index; 3], &mut all)
    })?;
    section.each("grid", MAX_STATIONS, |grid| {
        let counts = grid.required("count", "[31, 31, 1]", triple(whole(1, MAX_STATIONS)))?;
        let [nx, ny, nz] = counts;
        let total = (nx * ny).saturating_mul(nz);
        spread(
            grid,
            counts,
            total,
            |index| [index % nx, index / nx % ny, index / (nx * ny)],
            &mut all,
        )
    })?;
    for (station, number) in all.iter_mut().zip(1..) {
        if station.name.is_empty() {
            station.name = format!("{number}");
        }
    }
    Ok(all)
}

/// Adds `total` stations between `from` and `to`. Each axis has `counts` evenly spaced values,
/// of which a station takes those that `choose` gives.
fn spread(
    section: &mut Section,
    counts: [usize; 3],
    total: usize,
    choose: impl Fn(usize) -> [usize; 3],
    all: &mut Vec<Station>,
) -> Result<()> {
    let from = section.required("from", "[0, 4500, 20]", point)?;
    let to = section.required("to", "[9000, 4500, 20]", point)?;
    check_count(all.len().saturating_add(total))
        .map_err(|error| error.at(section.place_of("count")))?;
    if (0..3).any(|axis| counts[axis] == 1 && from[axis] != to[axis]) {
        let place = section.place_of("count");
        tracing::warn!("with a count of 1 the position is that of `from`, not of `to` ({place})");
    }
    let place = section.place();
    for steps in (0..total).map(choose) {
        let position: Point = std::array::from_fn(|axis| match (steps[axis], counts[axis] - 1) {
            (0, _) => from[axis],
            (step, last) if step == last => to[axis],
            (step, last) => from[axis] + (to[axis] - from[axis]) * step as f64 / last as f64,
        });
        all.push(Station { position, name: String::new(), place: place.clone() });
    }
    Ok(())
}

fn check_count(count: usize) -> Result<()> {
    if count <= MAX_STATIONS {
        return Ok(());
    }
    Err(Error::input(format!("that makes {count} positions; the limit is {MAX_STATIONS}"))
        .cure("use fewer; [[output.slice]] records a whole plane"))
}

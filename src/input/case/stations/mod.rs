//! `[receivers]` and `[shots]`: points, values, a table, lines and grids, in that order.

mod file;

use std::sync::Arc;

use super::Values;
use super::context::Context;
use super::scalars::{FileName, Integer, MAX_MAGNITUDE};
use super::schema::{MAX_STATIONS, ReceiverKeys, ShotKeys, SourceKeys, SpreadKeys};
use crate::problem::{Receivers, Station, join};
use crate::space::Point;
use crate::{Error, Result};

/// The keys that receivers and shots share.
struct Positions<'a> {
    table: &'a str,
    points: &'a [Point],
    file: &'a Option<FileName>,
    values: &'a Option<toml::Value>,
    line: &'a [SpreadKeys<Integer<1, MAX_STATIONS>>],
    grid: &'a [SpreadKeys<[Integer<1, MAX_STATIONS>; 3]>],
}

pub fn receivers(keys: &ReceiverKeys, end: f64, context: &Context) -> Result<Receivers> {
    let ReceiverKeys { points, file, values, line, grid, .. } = keys;
    Ok(Receivers {
        stations: stations(
            &Positions { table: "receivers", points, file, values, line, grid },
            context,
        )?,
        interval: context.interval("receivers.interval", keys.interval, end)?,
        datum: keys.datum,
        relative: keys.relative,
        velocity: keys.velocity,
    })
}

pub fn shots(keys: Option<&ShotKeys>, context: &Context) -> Result<Arc<[Station]>> {
    let Some(ShotKeys { points, file, values, line, grid, .. }) = keys else {
        return Ok(Arc::default());
    };
    let shots = stations(&Positions { table: "shots", points, file, values, line, grid }, context)?;
    if shots.is_empty() {
        return Err(context
            .refuse("shots", "[shots] has no positions")
            .cure("give it points, a file, lines or grids, or take it out"));
    }
    Ok(shots)
}

/// The elements of an array of sources, which is the table `table`.
pub fn elements(keys: &SourceKeys, table: &str, context: &Context) -> Result<Arc<[Station]>> {
    let SourceKeys { points, file, values, line, grid, .. } = keys;
    let points = points.as_deref().unwrap_or_default();
    stations(
        &Positions { table, points, file, values, line: line.as_slice(), grid: grid.as_slice() },
        context,
    )
}

fn stations(keys: &Positions, context: &Context) -> Result<Arc<[Station]>> {
    let key = |name: &str, index: usize| format!("{}.{name}.{index}", keys.table);
    let listed = |name, points: &[Point]| {
        let station = |(index, &position)| Station {
            position,
            name: String::new(),
            place: context.places.of(&key(name, index)),
        };
        points.iter().enumerate().map(station).collect::<Vec<_>>()
    };
    let mut all = listed("points", keys.points);
    if let Some(values) = keys.values {
        let key = join(keys.table, "values");
        let Values { shape, numbers } = context.values(&key, values)?;
        if !matches!(shape[..], [_, 3])
            || !numbers.iter().all(|number| number.abs() <= MAX_MAGNITUDE)
        {
            let cause =
                format!("{key}, of the shape {shape:?}, is not rows of a finite x, y and z");
            return Err(context.refuse(&key, cause));
        }
        check_count(all.len() + shape[0]).map_err(|error| error.at(context.places.of(&key)))?;
        all.extend(listed("values", numbers.as_chunks().0));
    }
    if let Some(file) = keys.file {
        let place = context.places.of(&join(keys.table, "file"));
        file::read(&context.path(file), &mut all).map_err(|error| error.at(place))?;
    }
    for (index, &SpreadKeys { from, to, count: Integer(count) }) in keys.line.iter().enumerate() {
        let line = SpreadKeys { from, to, count: [count; 3] };
        add_evenly_spaced((&key("line", index), context), line, (count, |at| [at; 3]), &mut all)?;
    }
    for (index, &SpreadKeys { from, to, count }) in keys.grid.iter().enumerate() {
        let count @ [nx, ny, nz] = count.map(|count| count.0);
        let choose = |at| [at % nx, at / nx % ny, at / (nx * ny)];
        let (grid, total) = (SpreadKeys { from, to, count }, (nx * ny).saturating_mul(nz));
        add_evenly_spaced((&key("grid", index), context), grid, (total, choose), &mut all)?;
    }
    for (station, number) in all.iter_mut().zip(1..) {
        if station.name.is_empty() {
            station.name = format!("{number}");
        }
    }
    Ok(all.into())
}

/// Adds `total` stations between `from` and `to`. Each axis has `counts` evenly spaced values,
/// of which a station takes those that `choose` gives.
fn add_evenly_spaced(
    (key, context): (&str, &Context),
    SpreadKeys { from, to, count: counts }: SpreadKeys<[usize; 3]>,
    (total, choose): (usize, impl Fn(usize) -> [usize; 3]),
    all: &mut Vec<Station>,
) -> Result<()> {
    let place = context.places.of(&join(key, "count"));
    check_count(all.len().saturating_add(total)).map_err(|error| error.at(&place))?;
    if (0..3).any(|axis| counts[axis] == 1 && from[axis] != to[axis]) {
        tracing::warn!("with a count of 1 the position is that of `from`, not of `to` ({place})");
    }
    let place = context.places.of(key);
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

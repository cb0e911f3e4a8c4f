//! Reads where the source and the receiver of each trace stood, from the headers of shot records.

use std::path::Path;

use super::header::{Field, Header, trace};
use super::traces::{Dialect, TraceReader};
use crate::format::raw::Input;
use crate::space::Point;
use crate::{Error, Result};

/// What a trace's header tells. Positions are an easting, a northing and an elevation in metres.
pub struct TraceGeometry {
    /// Counted from 1.
    pub number: u64,
    pub record: u32,
    pub channel: u32,
    /// Its elevation is that of the surface, from which the depth counts.
    pub source: Point,
    pub source_depth: f64,
    pub group: Point,
}

/// The geometry of all traces but the auxiliary ones.
pub fn read_geometry(
    path: &Path,
    dialect: Dialect,
) -> Result<impl Iterator<Item = Result<TraceGeometry>>> {
    let traces = TraceReader::open(Input::open(path)?, dialect, None)?;
    let metres = if traces.in_feet { 0.3048 } else { 1.0 };
    if traces.in_feet {
        tracing::info!("lengths in {} are feet, as its header says", path.display());
    }
    let count = traces.samples.records;
    let read = move |index: u64| {
        let header = traces.header(index)?;
        if is_auxiliary(header.get(trace::KIND)) {
            return Ok(None);
        }
        if (2.0..=4.0).contains(&header.get(trace::COORDINATE_UNIT)) {
            return Err(Error::input("the coordinates are longitudes and latitudes, not metres")
                .at(format!("{}, trace {} (byte 89)", path.display(), index + 1))
                .cure("project them, for example to UTM"));
        }
        let vertical = |field| metres * header.scaled(header.get(field), trace::ELEVATION_SCALAR);
        let point = |fields, wide, elevation| {
            let [east, north] = coordinates(&header, fields, wide);
            [metres * east, metres * north, vertical(elevation)]
        };
        Ok(Some(TraceGeometry {
            number: index + 1,
            record: header.get(trace::FIELD_RECORD) as u32,
            channel: header.get(trace::CHANNEL) as u32,
            source: point(trace::SOURCE, trace::WIDE_SOURCE, trace::SOURCE_ELEVATION),
            source_depth: vertical(trace::SOURCE_DEPTH),
            group: point(trace::GROUP, trace::WIDE_GROUP, trace::GROUP_ELEVATION),
        }))
    };
    Ok((0..count).filter_map(move |index| read(index).transpose()))
}

/// Dummies, time breaks, sweeps, gun signatures and a vibrator's own sensors.
fn is_auxiliary(kind: f64) -> bool {
    (3.0..=10.0).contains(&kind) || (18.0..=22.0).contains(&kind)
}

fn coordinates(header: &Header, fields: [Field; 2], wide: [Field; 2]) -> [f64; 2] {
    let exact = wide.map(|field| header.get(field));
    match exact[0].hypot(exact[1]).is_normal() {
        true => exact,
        false => fields.map(|field| header.scaled(header.get(field), trace::COORDINATE_SCALAR)),
    }
}

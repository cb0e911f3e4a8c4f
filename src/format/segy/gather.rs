//! Writes a shot gather, and chooses a sample interval that SEG-Y can hold.

use std::path::Path;

use super::header::trace;
use super::write::{FileHeader, MAX_SHORT, Scalar, Writer, is_whole};
use crate::format::atomic_file;
use crate::space::{Bounds, Frame, Point, length};
use crate::{Error, Result};

/// The sample interval in seconds for a record from 0 to `end`: `asked` if SEG-Y can hold it, else
/// a round one near that or near the time `step`. Call it before stepping, as it may refuse.
pub fn choose_interval(asked: Option<f64>, step: f64, end: f64, max_frequency: f64) -> Result<f64> {
    let fits = |microseconds: f64| end * 1e6 / microseconds <= MAX_SHORT - 1.0 + 1e-6;
    let wanted = asked.unwrap_or(step) * 1e6;
    if asked.is_some() && is_whole(wanted) && fits(wanted.round()) {
        return Ok(wanted.round() / 1e6);
    }

    let decades = [1.0, 10.0, 100.0, 1000.0, 10_000.0].into_iter();
    let round = decades.flat_map(|decade| [1.0, 2.0, 2.5, 4.0, 5.0].map(|digit| digit * decade));
    let round: Vec<f64> = round.filter(|&interval| is_whole(interval) && fits(interval)).collect();
    let finer = round.iter().rfind(|&&interval| interval <= wanted * (1.0 + 1e-9));
    let coarser = round.first().filter(|&&interval| interval <= 0.5e6 / max_frequency);
    let Some(&chosen) = finer.or(coarser) else {
        return Err(Error::input(format!(
            "SEG-Y cannot hold {end} s of a signal up to {max_frequency} Hz: it has at most \
             {MAX_SHORT} samples, 1 to {MAX_SHORT} whole microseconds apart"
        ))
        .cure("set output.segy = false and use traces.h5, or shorten time.end"));
    };
    if let Some(asked) = asked {
        tracing::warn!(
            "SEG-Y holds at most {MAX_SHORT} samples, 1 to {MAX_SHORT} whole microseconds apart, \
             so traces.segy has an interval of {} s, not {asked} s",
            chosen / 1e6
        );
    }
    Ok(chosen / 1e6)
}

/// A source or a receiver, in the problem's coordinates.
#[derive(Clone, Copy, Debug, Default)]
pub struct Station {
    pub position: Point,
    /// The z of the ground or the sea surface there.
    pub top: f64,
    pub water_depth: f64,
    /// Whether its trace is the downward particle velocity, and not the pressure.
    pub is_geophone: bool,
}

/// The geometry of one shot, in the problem's coordinates.
pub struct Gather<'a> {
    /// The shot's number, counted from 1.
    pub shot: usize,
    pub source: Station,
    pub receivers: &'a [Station],
    pub frame: Frame,
    /// The sample interval, from [`choose_interval`].
    pub interval: f64,
    /// The samples in each trace. The first is at t = 0.
    pub samples: usize,
}

/// Writes `pressure(receiver)` for each receiver. The file appears only when it is whole.
pub fn write_gather(
    path: &Path,
    gather: &Gather,
    pressure: impl FnMut(usize) -> Result<Vec<f32>>,
) -> Result<()> {
    atomic_file::publish(path, |partial| write(partial, gather, pressure))
}

fn write(
    path: &Path,
    gather: &Gather,
    mut pressure: impl FnMut(usize) -> Result<Vec<f32>>,
) -> Result<()> {
    let &Gather { shot, receivers, frame, interval, samples, .. } = gather;
    let source = frame.to_survey(gather.source.position);
    let on_map = || receivers.iter().map(|receiver| frame.to_survey(receiver.position));
    let bounds = Bounds::around(on_map().chain([source]));
    let across = Scalar::fitting([bounds.min, bounds.max].into_iter().flat_map(|[x, y, _]| [x, y]));
    let down = Scalar::fitting(
        receivers
            .iter()
            .chain([&gather.source])
            .flat_map(|at| [at.position[2], at.top, at.position[2] - at.top, at.water_depth]),
    );
    if (f64::MIN_POSITIVE..1000.0 / across.per_metre).contains(&length(bounds.extent())) {
        let step = 1.0 / across.per_metre;
        tracing::warn!("SEG-Y rounds coordinates to {step} m; traces.h5 has the exact positions");
    }

    let text = [
        format!("SYNTHETIC SHOT GATHER FROM ANECHOIC {}", env!("CARGO_PKG_VERSION")),
        format!("SHOT {shot}, {} TRACES OF PRESSURE IN PA", receivers.len()),
        "A GEOPHONE (12 IN BYTE 29) HAS THE DOWNWARD PARTICLE VELOCITY IN M/S".into(),
        format!("{samples} SAMPLES, {:.0} MICROSECONDS APART, FROM T = 0", interval * 1e6),
        "SHOT NUMBER IN BYTES 9 AND 17, RECEIVER NUMBER IN 13".into(),
        "SOURCE X, Y IN BYTES 73, 77 AND RECEIVER X, Y IN 81, 85 (M, SCALAR IN 71)".into(),
        "ELEVATION = -Z: RECEIVER IN BYTE 41, SURFACE AT SOURCE IN 45".into(),
        "SOURCE DEPTH IN BYTE 49, WATER DEPTHS IN 61, 65 (M, SCALAR IN 69)".into(),
        "HORIZONTAL OFFSET IN BYTE 37 (WHOLE METRES)".into(),
    ];
    let (interval, traces_per_ensemble) = (interval * 1e6, receivers.len());
    let file_header =
        FileHeader { text: &text, samples, interval, traces_per_ensemble, sorting: 1 };
    let mut writer = Writer::create(path, &file_header)?;
    for (number, group) in on_map().enumerate() {
        let mut fields = vec![
            (trace::FIELD_RECORD, shot as f64),
            (trace::SOURCE_POINT, shot as f64),
            (trace::CHANNEL, (number + 1) as f64),
            (trace::OFFSET, (group[0] - source[0]).hypot(group[1] - source[1])),
            (trace::GROUP_ELEVATION, -group[2] * down.per_metre),
            (trace::SOURCE_ELEVATION, -gather.source.top * down.per_metre),
            (trace::SOURCE_DEPTH, (source[2] - gather.source.top) * down.per_metre),
            (trace::WATER_DEPTHS[0], gather.source.water_depth * down.per_metre),
            (trace::WATER_DEPTHS[1], receivers[number].water_depth * down.per_metre),
            (trace::ELEVATION_SCALAR, down.code()),
            (trace::COORDINATE_SCALAR, across.code()),
            (trace::VALUE_UNIT, 1.0),
        ];
        if receivers[number].is_geophone {
            fields.extend([(trace::KIND, 12.0), (trace::VALUE_UNIT, 6.0)]);
        }
        for c in 0..2 {
            let (source, group) = (source[c] * across.per_metre, group[c] * across.per_metre);
            fields.extend([(trace::SOURCE[c], source), (trace::GROUP[c], group)]);
            fields.push((trace::MIDPOINT[c], 0.5 * (source + group)));
        }
        writer.trace(&fields, &pressure(number)?)?;
    }
    writer.finish()
}

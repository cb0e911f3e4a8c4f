//! `traces.segy`: the pressure traces again, at an interval that SEG-Y can hold.

use std::path::Path;

use super::Traces;
use super::resample::Resampler;
use super::traces::samples_until;
use crate::Result;
use crate::format::segy::{Gather, write_gather};
use crate::medium::Frame;

pub const SEGY: &str = "traces.segy";

pub fn write(
    path: &Path,
    traces: &Traces,
    shot: usize,
    frame: Frame,
    interval: f64,
    end: f64,
) -> Result<()> {
    let step = traces.time.get(1).copied().unwrap_or(interval);
    let resampled = |receiver: usize| {
        let mut resampler = Resampler::new(step, interval);
        let mut values = Vec::new();
        for &pressure in &traces.pressure[receiver] {
            resampler.push(vec![pressure], |row| values.push(row[0] as f32));
        }
        values.extend(resampler.tail().map(|row| row[0] as f32));
        values.truncate(samples_until(end, interval));
        values
    };
    let (source, receivers) = (traces.source_position[0], &traces.position);
    let gather = Gather { shot, source, receivers, frame, interval, samples: resampled(0).len() };
    write_gather(path, &gather, |receiver| Ok(resampled(receiver)))
}

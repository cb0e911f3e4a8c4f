//! What the receivers have recorded, and its file `traces.h5`.

use std::path::Path;

use hdf5::types::VarLenUnicode;
use hdf5::{File, H5Type, Location};
use serde::{Deserialize, Serialize};

use super::Deconvolution;
use super::resample::Resampler;
use crate::case::Precision;
use crate::format::draft;
use crate::space::Point;
use crate::{Case, Error, Result};

pub const TRACES: &str = "traces.h5";
const FORMAT_VERSION: u32 = 1;

/// What the receivers recorded during one shot.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Traces {
    /// The time of each sample, from zero.
    pub time: Vec<f64>,
    /// The pressure, as `[receiver][sample]`.
    pub pressure: Vec<Vec<f64>>,
    /// The particle velocity as `[receiver][sample]`. Empty unless the case asks for it.
    pub velocity: Vec<Vec<[f64; 3]>>,
    /// Where each receiver stands.
    pub position: Vec<[f64; 3]>,
    /// What each receiver is called.
    pub name: Vec<String>,
    /// Where each source stands.
    pub source_position: Vec<[f64; 3]>,
}

/// Collects the receivers' rows of samples. Those of points are resampled as they come, and those
/// of balls are kept for their filters.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TraceRecorder {
    interval: f64,
    resampler: Option<Resampler>,
    /// The samples that are final, as `[sample][receiver][component]`.
    rows: Vec<Vec<f64>>,
}

/// How many values a receiver records at one time.
pub fn components(case: &Case) -> usize {
    if case.receivers.velocity { 4 } else { 1 }
}

/// How many of the times 0, `interval`, ... are not after `end`.
pub fn samples_until(end: f64, interval: f64) -> usize {
    ((end / interval + 1e-9) as usize).saturating_add(1)
}

impl TraceRecorder {
    pub fn new(case: &Case, step: f64) -> Self {
        let resampled = case.receivers.interval.filter(|_| !case.solver.spread);
        Self {
            interval: case.receivers.interval.unwrap_or(step),
            resampler: resampled.map(|interval| Resampler::new(step, interval)),
            rows: Vec::new(),
        }
    }

    pub fn push(&mut self, row: Vec<f64>) {
        match &mut self.resampler {
            Some(resampler) => resampler.push(row, |row| self.rows.push(row)),
            None => self.rows.push(row),
        }
    }

    /// What a recorder of points would hold, from the rows of balls.
    pub fn deconvolved(&self, deconvolution: &Deconvolution) -> Self {
        let resampler = Resampler::new(deconvolution.times.interval, self.interval);
        let mut points =
            Self { interval: self.interval, resampler: Some(resampler), rows: Vec::new() };
        deconvolution.apply(&self.rows).into_iter().for_each(|row| points.push(row));
        points
    }

    /// The traces of points so far, with at most so many samples.
    pub fn traces(
        &self,
        case: &Case,
        samples: usize,
        sources: Vec<Point>,
        receivers: Vec<Point>,
    ) -> Traces {
        let tail: Vec<_> = self.resampler.iter().flat_map(Resampler::tail).collect();
        let rows: Vec<_> = self.rows.iter().chain(&tail).take(samples).collect();
        let columns = (0..receivers.len()).map(|receiver| receiver * components(case));
        let pressure = |at: usize| rows.iter().map(|row| row[at]).collect();
        let velocity = |at: usize| rows.iter().map(|row| [1, 2, 3].map(|i| row[at + i])).collect();
        Traces {
            time: (0..rows.len()).map(|sample| sample as f64 * self.interval).collect(),
            pressure: columns.clone().map(pressure).collect(),
            velocity: columns.filter(|_| case.receivers.velocity).map(velocity).collect(),
            position: receivers,
            name: case.receivers.stations.iter().map(|station| station.name.clone()).collect(),
            source_position: sources,
        }
    }
}

/// Replaces the file in one move, so that a reader never finds half of it.
pub fn write(path: &Path, traces: &Traces, case: &Case, shot: Option<usize>) -> Result<()> {
    draft::publish(path, |draft| {
        write_hdf5(draft, traces, case, shot).map_err(|error| Error::writing(path, error))
    })
}

fn write_hdf5(path: &Path, traces: &Traces, case: &Case, shot: Option<usize>) -> hdf5::Result<()> {
    let file = File::create(path)?;
    attribute(&file, "format", &text("anechoic traces"))?;
    attribute(&file, "format_version", &FORMAT_VERSION)?;
    attribute(&file, "anechoic_version", &text(env!("CARGO_PKG_VERSION")))?;
    attribute(&file, "case", &text(&case.resolved.to_string()))?;
    attribute(&file, "shot", &(shot.unwrap_or(1) as u64))?;

    let (receivers, samples) = (traces.position.len(), traces.time.len());
    let names: Vec<_> = traces.name.iter().map(|name| text(name)).collect();
    file.new_dataset::<VarLenUnicode>().shape(receivers).create("name")?.write_raw(&names)?;
    dataset(&file, "time", "s", &[samples], &traces.time)?;
    for (name, at) in [("position", &traces.position), ("source_position", &traces.source_position)]
    {
        dataset(&file, name, "m", &[at.len(), 3], at.as_flattened())?;
    }
    let single = case.solver.precision == Precision::F32;
    field(
        &file,
        "pressure",
        "Pa",
        &[receivers, samples],
        traces.pressure.iter().flatten(),
        single,
    )?;
    if case.receivers.velocity {
        let values = traces.velocity.iter().flatten().flatten();
        field(&file, "velocity", "m/s", &[receivers, samples, 3], values, single)?;
    }
    file.flush()?;
    file.close()
}

/// Stores `f32` if the run had no more digits, unless its units put the values out of range.
fn field<'a>(
    file: &File,
    name: &str,
    units: &str,
    shape: &[usize],
    values: impl Iterator<Item = &'a f64> + Clone,
    single: bool,
) -> hdf5::Result<()> {
    let peak = values.clone().fold(0.0, |peak: f64, value| peak.max(value.abs()));
    if single && (peak == 0.0 || (1e-30..1e38).contains(&peak)) {
        dataset(file, name, units, shape, &values.map(|&value| value as f32).collect::<Vec<_>>())
    } else {
        dataset(file, name, units, shape, &values.copied().collect::<Vec<_>>())
    }
}

fn dataset<T: H5Type>(
    file: &File,
    name: &str,
    units: &str,
    shape: &[usize],
    values: &[T],
) -> hdf5::Result<()> {
    let dataset = file.new_dataset::<T>().shape(shape).create(name)?;
    dataset.write_raw(values)?;
    attribute(&dataset, "units", &text(units))
}

fn attribute<T: H5Type>(owner: &Location, name: &str, value: &T) -> hdf5::Result<()> {
    owner.new_attr::<T>().create(name)?.write_scalar(value)
}

fn text(text: &str) -> VarLenUnicode {
    text.replace('\0', " ").parse().expect("HDF5 holds any text without a null")
}

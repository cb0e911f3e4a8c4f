//! What `traces.h5` holds beside the traces, so that a folder alone gives all headers.

use std::path::Path;

use hdf5::File;
use serde::{Deserialize, Serialize};

use crate::discretize::Discretization;
use crate::format::h5;
use crate::format::segy::Bins;
use crate::output::summary;
use crate::problem::Shot;
use crate::space::{Bounds, Frame, Point};
use crate::{Result, ShotRun};

/// The bins come from this many shots at most, so that no shot's cost grows with the survey.
const MAX_BINNED_SHOTS: usize = 1000;

/// The attribute `survey`, as JSON.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct SurveyFacts {
    pub shots: usize,
    pub record: Option<u32>,
    /// The case's `receivers.interval` and `time.end`.
    pub interval: Option<f64>,
    pub end: f64,
    pub wavelet_peak: f64,
    pub max_frequency: f64,
    pub frame: Frame,
    pub bins: Bins,
}

pub struct Recording {
    pub facts: SurveyFacts,
    /// These two are of the first source, and then of each receiver.
    pub tops: Vec<f64>,
    pub water_depths: Vec<f64>,
    pub channels: Vec<u32>,
}

impl Recording {
    /// Collective.
    pub fn of(run: &ShotRun) -> Result<Self> {
        let Discretization { problem, frame, local, .. } = run.discretization;
        let stations = [&run.acquisition.sources[..1], &run.acquisition.receivers].concat();
        let shots = (0..problem.shots().min(MAX_BINNED_SHOTS)).map(|index| Shot { problem, index });
        let shots = Vec::from_iter(shots.map(|shot| shot.position()));
        let facts = SurveyFacts {
            shots: problem.shots(),
            record: run.shot.spread().and_then(|spread| spread.record),
            interval: problem.receivers.interval,
            end: problem.time.end,
            wavelet_peak: problem.sources[0].wavelet.peak_time(),
            max_frequency: problem.max_frequency(),
            frame: *frame,
            bins: Bins::new(&shots, &Shot { problem, index: 0 }.receivers(), local.bounds),
        };
        Ok(Self {
            facts,
            tops: stations.iter().map(|station| station.top).collect(),
            water_depths: run.discretization.water_depths(&stations)?,
            channels: run.shot.channels().map(|(channel, _)| channel).collect(),
        })
    }

    pub fn write(&self, file: &File) -> hdf5::Result<()> {
        let count = self.channels.len();
        h5::label(file, "survey", &serde_json::to_string(&self.facts).expect("it is plain data"))?;
        for (name, values) in [("top", &self.tops), ("water_depth", &self.water_depths)] {
            h5::dataset(file, &format!("source_{name}"), "m", &[1], &values[..1])?;
            h5::dataset(file, name, "m", &[count], &values[1..])?;
        }
        h5::dataset(file, "channel", "", &[count], &self.channels)
    }

    /// `None` for a file that is too old to hold it.
    pub fn read(file: &File) -> hdf5::Result<Option<Self>> {
        let Ok(facts) = h5::text(file, "survey") else { return Ok(None) };
        let lengths = |name: &str| -> hdf5::Result<Vec<f64>> {
            let source = file.dataset(&format!("source_{name}"))?.read_raw()?;
            Ok([source, file.dataset(name)?.read_raw()?].concat())
        };
        Ok(Some(Self {
            facts: serde_json::from_str(&facts).map_err(|cause| cause.to_string())?,
            tops: lengths("top")?,
            water_depths: lengths("water_depth")?,
            channels: file.dataset("channel")?.read_raw()?,
        }))
    }

    /// What the case and the summary tell of an older file. It has no map frame and no water
    /// depths, and the peak of a wavelet from a file is known only if the case gave a `delay`.
    pub fn infer(
        file: &File,
        directory: &Path,
        source: Point,
        receivers: &[Point],
    ) -> Option<Self> {
        let case: toml::Table = h5::text(file, "case").ok()?.parse().ok()?;
        let (case, summary) = (serde_json::to_value(case).ok()?, summary::read(directory)?);
        let [min, max] = ["box_min", "box_max"].map(|key| Point::deserialize(&summary[key]).ok());
        let bounds = Bounds { min: min?, max: max? };
        let facts = SurveyFacts {
            shots: summary["shots"].as_u64()? as usize,
            record: None,
            interval: case["receivers"]["interval"].as_f64(),
            end: case["time"]["end"].as_f64()?,
            wavelet_peak: case["source"][0]["delay"].as_f64().unwrap_or(0.0),
            max_frequency: summary["max_frequency"].as_f64()?,
            frame: Frame::default(),
            bins: Bins::new(&[source], receivers, bounds),
        };
        Some(Self {
            facts,
            tops: vec![bounds.min[2]; receivers.len() + 1],
            water_depths: vec![0.0; receivers.len() + 1],
            channels: (1..=receivers.len() as u32).collect(),
        })
    }
}

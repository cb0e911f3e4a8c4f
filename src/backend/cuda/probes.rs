//! The receivers' samples, which gather on the device and come back in batches.

use super::array::Array;
use super::bus::{Bus, STAGING_BYTES};
use super::chores::{Chores, Sample};
use super::level::Cells;
use super::numbers;
use crate::Result;
use crate::backend::Probe;
use crate::problem::Precision;

/// A batch has at most this many samples, however few the probes.
const LONGEST_BATCH: usize = 1024;

pub struct Probes {
    count: usize,
    /// Each one's cell and field.
    places: Array,
    weights: Array,
    /// As `[sample][probe]`, in `f64`.
    batch: Array,
    /// How many samples the batch holds, and has room for.
    filled: usize,
    room: usize,
    /// The samples of earlier batches.
    fetched: Vec<f64>,
}

fn sample_bytes(probes: usize) -> usize {
    probes * size_of::<f64>()
}

impl Probes {
    pub fn new(probes: &[Probe], bus: &mut Bus) -> Result<Self> {
        let places: Vec<_> = probes.iter().map(|probe| [probe.cell, probe.field as u32]).collect();
        let weights: Vec<f64> = probes.iter().flat_map(|probe| &probe.weights).copied().collect();
        let room = (STAGING_BYTES / sample_bytes(probes.len()).max(1)).clamp(1, LONGEST_BATCH);
        Ok(Self {
            count: probes.len(),
            places: bus.array(&places)?,
            weights: bus.array(&weights)?,
            batch: Array::new(room * sample_bytes(probes.len()))?,
            filled: 0,
            room,
            fetched: Vec::new(),
        })
    }

    /// Queues one sample. It waits only when the batch is full.
    pub fn sample(&mut self, volume: &Cells, chores: &Chores, bus: &mut Bus) -> Result<()> {
        if self.filled == self.room {
            self.fetch(bus)?;
        }
        let arguments = Sample {
            state: volume.state.address(),
            places: self.places.address(),
            weights: self.weights.address(),
            samples: self.batch.address() + (self.filled * sample_bytes(self.count)) as u64,
            probes: self.count as u64,
        };
        self.filled += 1;
        // SAFETY: the probes lie in the volume's cells, and the batch has room for one more sample.
        unsafe { chores.sample.launch(&bus.compute, self.count, arguments) }
    }

    fn fetch(&mut self, bus: &mut Bus) -> Result<()> {
        let bytes = bus.download(&self.batch, self.filled * sample_bytes(self.count))?;
        self.fetched.extend(numbers::decode(Precision::F64, &bytes));
        self.filled = 0;
        Ok(())
    }

    /// All samples since the last call.
    pub fn take(&mut self, bus: &mut Bus) -> Result<Vec<f64>> {
        self.fetch(bus)?;
        Ok(std::mem::take(&mut self.fetched))
    }
}

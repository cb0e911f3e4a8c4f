//! The pressure's energy, summed on the device block by block.

use super::array::Array;
use super::blocking::Cut;
use super::bus::Bus;
use super::chores::{self, Chores};
use super::level::Cells;
use super::numbers;
use crate::Result;
use crate::element::Simplex;
use crate::problem::Precision;

pub struct Energy {
    mass: Array,
    weights: Array,
    sums: Array,
    /// The bytes of `sums`, which has an `f64` for each block.
    length: usize,
}

impl Energy {
    pub fn new(volume: &Cut, weights: &[f64], bus: &mut Bus) -> Result<Self> {
        let mass = Simplex::new(3, volume.layout.degree).mass();
        let length = weights.len().div_ceil(chores::THREADS) * size_of::<f64>();
        Ok(Self {
            mass: bus.array(&numbers::encode(volume.precision, mass))?,
            weights: bus.array(weights)?,
            sums: Array::new(length)?,
            length,
        })
    }

    pub fn of(&self, volume: &Cells, chores: &Chores, bus: &mut Bus) -> Result<f64> {
        let arguments = chores::Energy {
            state: volume.state.address(),
            mass: self.mass.address(),
            weights: self.weights.address(),
            sums: self.sums.address(),
            cells: volume.count as u64,
        };
        // SAFETY: there is a weight for each of the volume's cells, and a sum for each block.
        unsafe { chores.energy.launch(&bus.compute, volume.count, arguments) }?;
        Ok(numbers::decode(Precision::F64, &bus.download(&self.sums, self.length)?).iter().sum())
    }
}

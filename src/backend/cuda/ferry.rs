//! What the host asks of the state now and then: its energy, and the values in some cells.

use super::blocking::Cut;
use super::bus::{Array, Bus, STAGING_BYTES};
use super::chores::{self, Chores, Reorder};
use super::level::Cells;
use super::numbers;
use crate::Result;
use crate::case::Precision;
use crate::element::Simplex;

/// The most cells that one copy carries.
const CELLS_AT_ONCE: usize = 1 << 14;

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

/// Room on the device for some cells' numbers, and for their state in the host's order.
pub struct Ferry {
    cells: Array,
    listed: Array,
    /// The bytes of `listed`.
    room: usize,
}

fn cell_bytes(level: &Cells) -> usize {
    level.cut.layout.values() * level.cut.precision.width()
}

impl Ferry {
    pub fn new<'a>(levels: impl Iterator<Item = &'a Cells>) -> Result<Self> {
        let largest = levels.map(|level| level.count * cell_bytes(level)).max().unwrap_or(0);
        let room = largest.min(STAGING_BYTES);
        let cells = Array::new(room.min(CELLS_AT_ONCE * size_of::<u32>()))?;
        Ok(Self { cells, listed: Array::new(room)?, room })
    }

    fn cells_at_once(&self, level: &Cells) -> usize {
        CELLS_AT_ONCE.min(self.room / cell_bytes(level))
    }

    pub fn read(
        &self,
        level: &Cells,
        cells: &[u32],
        chores: &Chores,
        bus: &mut Bus,
    ) -> Result<Vec<f64>> {
        let mut state = Vec::with_capacity(cells.len() * level.cut.layout.values());
        for cells in cells.chunks(self.cells_at_once(level)) {
            self.reorder(level, cells, false, chores, bus)?;
            let bytes = bus.download(&self.listed, cells.len() * cell_bytes(level))?;
            state.extend(numbers::decode(level.cut.precision, &bytes));
        }
        Ok(state)
    }

    pub fn write(
        &self,
        level: &Cells,
        cells: &[u32],
        state: &[f64],
        chores: &Chores,
        bus: &mut Bus,
    ) -> Result<()> {
        let each = self.cells_at_once(level);
        for (cells, state) in cells.chunks(each).zip(state.chunks(each * level.cut.layout.values()))
        {
            bus.upload(&numbers::encode(level.cut.precision, state.iter().copied()), &self.listed)?;
            self.reorder(level, cells, true, chores, bus)?;
        }
        Ok(())
    }

    fn reorder(
        &self,
        level: &Cells,
        cells: &[u32],
        writes: bool,
        chores: &Chores,
        bus: &mut Bus,
    ) -> Result<()> {
        assert!(cells.iter().all(|&cell| (cell as usize) < level.count));
        bus.upload(bytemuck::cast_slice(cells), &self.cells)?;
        let (cut, values) = (&level.cut, level.cut.layout.values());
        let arguments = Reorder {
            state: level.state.address(),
            cells: self.cells.address(),
            places: level.places.address(),
            listed: self.listed.address(),
            count: cells.len() as u32,
            values: values as u32,
            slices: cut.slices as u32,
            rows: (cut.numbers() * cut.fields()) as u32,
            writes: writes.into(),
        };
        // SAFETY: the cells are the level's, and no more than the list has room for.
        unsafe { chores.reorder.launch(&bus.compute, cells.len() * values, arguments) }
    }
}

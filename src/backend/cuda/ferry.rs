//! The state of some cells, on its way to or from the host.

use super::array::Array;
use super::bus::{Bus, STAGING_BYTES};
use super::chores::{Chores, Reorder};
use super::level::Cells;
use super::numbers;
use crate::Result;

/// The most cells that one copy carries.
const CELLS_AT_ONCE: usize = 1 << 14;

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
            bus.upload(
                &numbers::encode(level.cut.precision, state.iter().copied()),
                &self.listed,
                0,
            )?;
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
        bus.upload(bytemuck::cast_slice(cells), &self.cells, 0)?;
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

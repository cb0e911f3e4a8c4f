//! How a level's cells map to threads and blocks: see `kernels/thread.cuh`.

use crate::backend::Layout;
use crate::problem::Precision;

/// The threads that run in lockstep, and the slices that lie side by side in memory.
pub const WARP: usize = 32;

/// The static shared memory that any GPU gives a block.
const SHARED_BYTES: usize = 48 << 10;

/// The largest block in which each thread can have 255 of the 65,536 registers.
const MAX_DEFAULT_THREADS: usize = 256;

/// What one multiprocessor can hold at once.
#[derive(Clone, Copy, Debug)]
pub struct Processor {
    pub threads: usize,
    pub shared_bytes: usize,
}

/// How one cell of a level is divided among threads.
#[derive(Clone, Copy, Debug)]
pub struct ThreadMap {
    pub layout: Layout,
    pub precision: Precision,
    /// The boundary's order.
    pub order: usize,
    /// How many slices a cell has: see `kernels/layout.cuh`. Each has a thread for each field.
    pub slices: usize,
    /// How many numbers of its field a thread has.
    pub slice_length: usize,
    /// How many of the closure's unknowns a thread has.
    pub unknowns: usize,
}

impl ThreadMap {
    /// The map of each level.
    pub fn all(layouts: [Layout; 4], precision: Precision) -> [Self; 4] {
        layouts.map(|layout| Self::new(layout, layouts[1].sets, precision))
    }

    fn new(layout: Layout, order: usize, precision: Precision) -> Self {
        // A corner has one node and up to 4,096 sets, which is more than a block has threads.
        let slice_length = if layout.dim == 0 { order.max(1) } else { layout.nodes };
        let slices = layout.sets * layout.nodes / slice_length;
        let unknowns = (layout.rows * layout.nodes).div_ceil((slices * layout.fields()).max(1));
        Self { layout, precision, order, slices, slice_length, unknowns }
    }

    /// How many numbers of the state a thread holds.
    pub fn numbers(&self) -> usize {
        if self.layout.has_memory {
            2 * self.slice_length + self.unknowns
        } else {
            self.slice_length
        }
    }

    /// The length of the array that holds the state of `cells` cells.
    pub fn state_length(&self, cells: usize) -> usize {
        (cells * self.slices).next_multiple_of(WARP) * self.numbers() * self.layout.fields()
    }

    /// For each of a cell's values, in the order of [`Layout`], its slice and its row there.
    pub fn positions(&self) -> Vec<[u32; 2]> {
        let (layout, fields) = (self.layout, self.layout.fields());
        let position = |slice: usize, number: usize, field: usize| {
            [slice as u32, (number * fields + field) as u32]
        };
        let points = 0..layout.sets * layout.nodes;
        let in_slice = |point: usize, first: usize, field: usize| {
            position(point / self.slice_length, first + point % self.slice_length, field)
        };
        let waves =
            points.clone().flat_map(|point| (0..fields).map(move |f| in_slice(point, 0, f)));
        let y = points.map(|point| in_slice(point, self.slice_length, 0));
        let z = (0..layout.rows * layout.nodes).map(|unknown| {
            let (round, slice) = (unknown / self.slices, unknown % self.slices);
            position(slice, 2 * self.slice_length + round / fields, round % fields)
        });
        waves.chain(y).chain(z).take(layout.values()).collect()
    }

    /// The `blockDim` for `cells` cells.
    pub fn block(&self, cells: usize) -> [usize; 2] {
        [cells * self.slices, self.layout.fields()]
    }

    pub fn threads(&self, cells: usize) -> usize {
        self.block(cells).iter().product()
    }

    /// The shared memory that `kernels/` declares for a block of `cells` cells.
    fn shared_bytes(&self, cells: usize) -> usize {
        let closure = 2 * self.layout.rows * self.layout.nodes;
        let shared = self.layout.waves().max(self.layout.fields() * self.layout.slot() + 1);
        cells * (shared + closure) * self.precision.width()
    }

    /// The numbers of cells in a block that are worth trying, in increasing order.
    pub fn candidates(&self) -> Vec<usize> {
        let fits = |&cells: &usize| {
            self.threads(cells) <= 2 * MAX_DEFAULT_THREADS
                && self.shared_bytes(cells) <= SHARED_BYTES
        };
        let fitting: Vec<usize> = (0..8).map(|power| 1 << power).filter(fits).collect();
        let narrow = fitting.partition_point(|&cells| 2 * cells * self.slices < WARP);
        fitting[narrow.min(fitting.len() - 1)..].to_vec()
    }

    /// The cells in a block without a tuning: the block that puts most threads on a multiprocessor,
    /// among those where a warp has one field and registers are not limited. Of equals, the
    /// smallest.
    pub fn default_cells(&self, processor: Processor) -> usize {
        let merit = |&cells: &usize| {
            let threads = self.threads(cells);
            let blocks = (processor.threads / threads.next_multiple_of(WARP))
                .min(processor.shared_bytes / self.shared_bytes(cells));
            let lanes = (cells * self.slices).min(WARP);
            (threads <= MAX_DEFAULT_THREADS, lanes, blocks * threads, std::cmp::Reverse(cells))
        };
        self.candidates().into_iter().max_by_key(merit).expect("one cell always fits")
    }
}

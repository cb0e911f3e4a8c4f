//! The small kernels of `kernels/chores.cu`, each with the twin of its struct.

use std::marker::PhantomData;

use cust::stream::Stream;

use super::blocking::Cut;
use super::kernel::{self, Kernel};
use super::source;
use crate::Result;

/// The threads of each block.
pub const THREADS: usize = 128;
pub const THREADS_PER_SLOT: usize = 16;
pub const PUT_AT_ONCE: usize = 64;

#[derive(Clone, Copy)]
#[repr(C)]
pub struct Term {
    pub buffer: u64,
    pub slots: u64,
    pub weight: u64,
}

#[derive(Clone, Copy)]
#[repr(C)]
pub struct Accumulate {
    pub terms: [Term; 2],
    pub sum: u64,
    pub slots: u64,
    pub count: u32,
    pub slot_length: u32,
}

#[derive(Clone, Copy)]
#[repr(C)]
pub struct Exchange {
    pub buffers: [[u64; 3]; 3],
    pub messages: u64,
    pub halo_slots: u64,
    pub targets: u64,
    pub slot_lengths: [u32; 3],
    pub count: u32,
    pub unpacks: u32,
}

#[derive(Clone, Copy)]
#[repr(C)]
pub struct Put {
    pub target: u64,
    pub count: u64,
    pub values: [f64; PUT_AT_ONCE],
}

#[derive(Clone, Copy)]
#[repr(C)]
pub struct Sample {
    pub state: u64,
    pub places: u64,
    pub weights: u64,
    pub samples: u64,
    pub probes: u64,
}

#[derive(Clone, Copy)]
#[repr(C)]
pub struct Energy {
    pub state: u64,
    pub mass: u64,
    pub weights: u64,
    pub sums: u64,
    pub cells: u64,
}

#[derive(Clone, Copy)]
#[repr(C)]
pub struct Reorder {
    pub state: u64,
    pub cells: u64,
    pub places: u64,
    pub listed: u64,
    pub count: u32,
    pub values: u32,
    pub slices: u32,
    pub rows: u32,
    pub writes: u32,
}

/// A small kernel that takes an `A`.
pub struct Chore<A>(Kernel, PhantomData<A>);

impl<A: Copy> Chore<A> {
    /// Queues at least so many threads.
    ///
    /// # Safety
    /// The arrays in `arguments` must be as large as its counts say.
    pub unsafe fn launch(&self, stream: &Stream, threads: usize, arguments: A) -> Result<()> {
        // SAFETY: `Chores::new` paired the kernel with its struct.
        unsafe { self.0.launch(stream, threads.div_ceil(THREADS), &arguments) }
    }
}

pub struct Chores {
    pub accumulate: Chore<Accumulate>,
    pub exchange: Chore<Exchange>,
    pub put: Chore<Put>,
    pub sample: Chore<Sample>,
    pub energy: Chore<Energy>,
    pub reorder: Chore<Reorder>,
}

impl Chores {
    pub fn new(volume: &Cut, architecture: u32) -> Result<Self> {
        let module = kernel::load(&source::chores(volume), architecture)?;
        let kernel = |name| Kernel::new(&module, name, [THREADS, 1]);
        Ok(Self {
            accumulate: Chore(kernel("accumulate")?, PhantomData),
            exchange: Chore(kernel("exchange")?, PhantomData),
            put: Chore(kernel("put")?, PhantomData),
            sample: Chore(kernel("sample")?, PhantomData),
            energy: Chore(kernel("energy")?, PhantomData),
            reorder: Chore(kernel("reorder")?, PhantomData),
        })
    }
}

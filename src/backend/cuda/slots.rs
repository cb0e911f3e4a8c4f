//! A level's buffers of characteristics, and its seams.

use cust::stream::Stream;

use super::array::Array;
use super::bus::Bus;
use super::chores::{Accumulate, Chores, Term};
use super::halves::Halves;
use super::numbers;
use crate::Result;
use crate::backend::{Buffer, Level, LtsInterfaces, Pass};
use crate::problem::Precision;

/// Where the update kernel reads and publishes: `Arguments::Buffers` in `kernels/thread.cuh`.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Buffers {
    source: u64,
    target: u64,
    half: u64,
    terms: u64,
    term_length: u64,
}

pub struct Slots {
    /// The two that swap, the half step's, and those of all the Taylor terms end to end.
    arrays: [Array; 4],
    /// How many numbers a slot has.
    pub length: usize,
    /// How many numbers the buffer of one Taylor term has.
    term_length: usize,
    lts_interfaces: Vec<DeviceInterfaces>,
    precision: Precision,
}

/// Some [`LtsInterfaces`] on the device. Each array has an entry for each seam.
struct DeviceInterfaces {
    rate_level: u8,
    from_finer: bool,
    count: usize,
    own: Array,
    neighbours: Array,
    /// The neighbours' places in the half step's buffer.
    halves: Array,
}

impl DeviceInterfaces {
    fn new(interfaces: &LtsInterfaces, halves: &Halves, bus: &mut Bus) -> Result<Self> {
        let (neighbours, own): (Vec<u32>, Vec<u32>) =
            interfaces.slots.iter().map(|&[neighbour, own]| (neighbour, own)).unzip();
        let places: Vec<u32> = neighbours.iter().map(|&slot| halves.source(slot)).collect();
        Ok(Self {
            rate_level: interfaces.rate_level,
            from_finer: interfaces.from_finer,
            count: own.len(),
            own: bus.array(&own)?,
            neighbours: bus.array(&neighbours)?,
            halves: bus.array(&places)?,
        })
    }
}

/// The numbers in each of a level's arrays.
fn lengths(level: &Level, halves: &Halves) -> [usize; 4] {
    let terms = level.term_slots() * level.layout.degree;
    [level.slots, level.slots, halves.count, terms].map(|slots| slots * level.layout.slot())
}

impl Slots {
    /// What a level's take, for numbers of `width` bytes.
    pub fn bytes(level: &Level, halves: &Halves, width: usize) -> usize {
        let count: usize =
            level.lts_interfaces.iter().map(|interfaces| interfaces.slots.len()).sum();
        lengths(level, halves).iter().sum::<usize>() * width + count * size_of::<[u32; 3]>()
    }

    pub fn new(
        level: &Level,
        halves: &Halves,
        precision: Precision,
        bus: &mut Bus,
    ) -> Result<Self> {
        let array = |length| Array::new(length * precision.width());
        let [even, odd, half, terms] = lengths(level, halves).map(array);
        let upload = |interfaces| DeviceInterfaces::new(interfaces, halves, bus);
        Ok(Self {
            arrays: [even?, odd?, half?, terms?],
            length: level.layout.slot(),
            term_length: level.term_slots() * level.layout.slot(),
            lts_interfaces: level.lts_interfaces.iter().map(upload).collect::<Result<_>>()?,
            precision,
        })
    }

    pub fn clear(&mut self, stream: &Stream) -> Result<()> {
        self.arrays.iter_mut().try_for_each(|array| array.clear(stream))
    }

    pub fn address(&self, buffer: Buffer) -> u64 {
        match buffer {
            Buffer::Swap(parity) => self.arrays[parity].address(),
            Buffer::HalfStep => self.arrays[2].address(),
            Buffer::Term(k) => {
                let offset = k * self.term_length * self.precision.width();
                self.arrays[3].address() + offset as u64
            }
        }
    }

    pub fn buffers(&self, pass: &Pass, rate_level: u8) -> Buffers {
        Buffers {
            source: self.address(pass.source(rate_level)),
            target: self.address(pass.target(rate_level)),
            half: self.address(Buffer::HalfStep),
            terms: self.address(Buffer::Term(0)),
            term_length: self.term_length as u64,
        }
    }

    /// Queues filling the seams of the rate levels that take part in a pass.
    pub fn accumulate(&self, pass: &Pass, chores: &Chores, stream: &Stream) -> Result<()> {
        for interfaces in
            self.lts_interfaces.iter().filter(|interfaces| interfaces.rate_level <= pass.coarsest)
        {
            let term = |(weight, buffer)| {
                let slots = if buffer == Buffer::HalfStep {
                    &interfaces.halves
                } else {
                    &interfaces.neighbours
                };
                let weight = numbers::argument(self.precision, weight);
                Term { buffer: self.address(buffer), slots: slots.address(), weight }
            };
            let arguments = Accumulate {
                terms: pass.lts_addends(interfaces.rate_level, interfaces.from_finer).map(term),
                sum: self.address(pass.source(interfaces.rate_level)),
                slots: interfaces.own.address(),
                count: interfaces.count as u32,
                slot_length: self.length as u32,
            };
            // SAFETY: each list names slots of the buffer that it goes with.
            unsafe { chores.accumulate.launch(stream, interfaces.count * self.length, arguments) }?;
        }
        Ok(())
    }
}

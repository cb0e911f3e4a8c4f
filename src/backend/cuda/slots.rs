//! A level's buffers of characteristics, and its seams.

use cust::stream::Stream;

use super::bus::{Array, Bus};
use super::chores::{Chores, Sew};
use super::numbers;
use crate::Result;
use crate::backend::{Buffer, Level, Pass, Seams};
use crate::case::Precision;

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
    seams: Vec<(Seams, Array)>,
    precision: Precision,
}

impl Slots {
    /// The numbers in each of the arrays. With `halves`, any cell may publish its half step.
    pub fn lengths(level: &Level, halves: bool) -> [usize; 4] {
        let terms = level.term_slots() * level.layout.degree;
        [level.slots, level.slots, if halves { level.slots } else { 0 }, terms]
            .map(|slots| slots * level.layout.slot())
    }

    pub fn new(level: &Level, halves: bool, precision: Precision, bus: &mut Bus) -> Result<Self> {
        let array = |length| Array::new(length * numbers::width(precision));
        let [even, odd, half, terms] = Self::lengths(level, halves).map(array);
        let with_array = |seams: &Seams| Ok((seams.clone(), bus.array(&seams.slots)?));
        Ok(Self {
            arrays: [even?, odd?, half?, terms?],
            length: level.layout.slot(),
            term_length: level.term_slots() * level.layout.slot(),
            seams: level.seams.iter().map(with_array).collect::<Result<_>>()?,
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
                let offset = k * self.term_length * numbers::width(self.precision);
                self.arrays[3].address() + offset as u64
            }
        }
    }

    pub fn buffers(&self, pass: &Pass, tier: u8) -> Buffers {
        Buffers {
            source: self.address(pass.source(tier)),
            target: self.address(pass.target(tier)),
            half: self.address(Buffer::HalfStep),
            terms: self.address(Buffer::Term(0)),
            term_length: self.term_length as u64,
        }
    }

    /// Queues filling the seams of the tiers that take part in a pass.
    pub fn sew(&self, pass: &Pass, chores: &Chores, stream: &Stream) -> Result<()> {
        for (seams, slots) in self.seams.iter().filter(|(seams, _)| seams.tier <= pass.top) {
            let parts = pass.seam(seams.tier, seams.from_finer);
            let arguments = Sew {
                first: self.address(parts[0].1),
                second: self.address(parts[1].1),
                sum: self.address(pass.source(seams.tier)),
                slots: slots.address(),
                weights: parts.map(|(weight, _)| numbers::argument(self.precision, weight)),
                seams: seams.slots.len() as u32,
                slot_length: self.length as u32,
            };
            // SAFETY: a level with seams has all three buffers, and its seams name slots of them.
            unsafe { chores.sew.launch(stream, seams.slots.len() * self.length, arguments) }?;
        }
        Ok(())
    }
}

//! Which characteristics travel between ranks, and where they stand in the messages.

use std::ops::Range;

use super::{Buffer, Pass};

/// All the messages that a rank sends, or all that it receives, laid end to end in one array.
#[derive(Clone, Debug, Default)]
pub struct Messages {
    /// Sorted by rate level, so the slots that a pass exchanges are a prefix.
    pub slots: Vec<HaloSlot>,
    /// Each neighbouring rank's part of the array, for each value of [`Pass::coarsest`].
    ranges: Vec<Vec<(u32, Range<usize>)>>,
    /// The length of the array, in numbers.
    pub length: usize,
}

/// One slot that is sent to another rank, or received from one.
#[derive(Clone, Copy, Debug)]
pub struct HaloSlot {
    pub level: u8,
    /// The rate level of the cell that publishes it.
    pub rate_level: u8,
    pub half_step: bool,
    pub slot: u32,
    /// Where it begins in the array, in numbers.
    pub offset: usize,
}

impl HaloSlot {
    /// The buffer that the slot is read from, or written to.
    pub fn buffer(&self, pass: &Pass) -> Buffer {
        if self.half_step { Buffer::HalfStep } else { pass.target(self.rate_level) }
    }
}

impl Messages {
    /// Sets the offsets of slots that are sorted by the other rank and then by rate level.
    pub fn new(sorted: Vec<(u32, HaloSlot)>, slot_lengths: [usize; 4], rate_levels: usize) -> Self {
        let mut messages = Self { ranges: vec![Vec::new(); rate_levels], ..Self::default() };
        for message in sorted.chunk_by(|a, b| a.0 == b.0) {
            let (rank, start) = (message[0].0, messages.length);
            let mut ends = vec![start; rate_levels];
            for &(_, slot) in message {
                messages.slots.push(HaloSlot { offset: messages.length, ..slot });
                messages.length += slot_lengths[slot.level as usize];
                ends[slot.rate_level as usize..].fill(messages.length);
            }
            for (ranges, end) in messages.ranges.iter_mut().zip(ends) {
                ranges.extend((end > start).then_some((rank, start..end)));
            }
        }
        messages.slots.sort_by_key(|slot| slot.rate_level);
        messages
    }

    /// The slots that are exchanged when the rate levels up to `coarsest` take part.
    pub fn slots(&self, coarsest: u8) -> &[HaloSlot] {
        &self.slots[..self.slots.partition_point(|slot| slot.rate_level <= coarsest)]
    }

    /// The rank and byte range of each message of such a pass, for numbers of `width` bytes.
    pub fn bytes(&self, coarsest: u8, width: usize) -> Vec<(u32, Range<usize>)> {
        let widen =
            |(rank, range): &(u32, Range<usize>)| (*rank, range.start * width..range.end * width);
        self.ranges[coarsest as usize].iter().map(widen).collect()
    }
}

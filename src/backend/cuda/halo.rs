//! Copies the halo between the slots and the host, on the transfer stream.
//!
//! In each pass that stream waits for the packing, and the host waits for that stream. So by the
//! time a buffer is filled again, all that read it in the pass before is done.

use std::ops::Range;

use cust::memory::LockedBuffer;

use super::array::Array;
use super::driver::Explain;
use super::half_step::HalfStepSlots;
use super::slots::Slots;
use super::small_kernels::{CopyHalo, SmallKernels, THREADS_PER_SLOT};
use super::streams::Streams;
use crate::Result;
use crate::backend::{Buffer, HaloSlot, Messages, Pass, Subdomain};

/// Mirrors `HaloSlot` in `kernels/small_kernels.cu`.
type DeviceHaloSlot = [u32; 6];

/// The outgoing or the incoming messages, on the device and in pinned memory.
struct MessageBuffer {
    messages: Messages,
    halo_slots: Array,
    on_device: Array,
    on_host: LockedBuffer<u8>,
    /// The bytes of a number.
    width: usize,
}

impl MessageBuffer {
    fn new(
        messages: &Messages,
        half_slots: &[HalfStepSlots],
        width: usize,
        streams: &mut Streams,
    ) -> Result<Self> {
        let encode = |&HaloSlot { level, rate_level, half_step, slot, offset }: &HaloSlot| -> DeviceHaloSlot {
            let index = if half_step { half_slots[level as usize].source(slot) } else { slot };
            let [low, high] = [offset as u32, (offset as u64 >> 32) as u32];
            [low, high, index, level.into(), rate_level.into(), half_step.into()]
        };
        Ok(Self {
            halo_slots: streams.array(&messages.slots.iter().map(encode).collect::<Vec<_>>())?,
            on_device: Array::new(messages.length * width)?,
            on_host: LockedBuffer::new(&0, messages.length * width).explain()?,
            messages: messages.clone(),
            width,
        })
    }

    /// The byte ranges of a pass, with adjacent ones merged.
    fn runs(&self, pass: &Pass) -> Vec<Range<usize>> {
        let ranges = self.messages.bytes(pass.coarsest, self.width);
        let runs = ranges.chunk_by(|(_, before), (_, after)| before.end == after.start);
        runs.map(|run| run[0].1.start..run[run.len() - 1].1.end).collect()
    }

    /// Queues packing the pass's slots into the messages, or unpacking them.
    fn copy_halo(
        &self,
        pass: &Pass,
        unpacks: bool,
        slots: &[Slots],
        kernels: &SmallKernels,
        streams: &Streams,
    ) -> Result<()> {
        let count = self.messages.slots(pass.coarsest).len();
        let buffers = [Buffer::Swap(0), Buffer::Swap(1), Buffer::HalfStep];
        let target_bit =
            |rate_level: u8| u64::from(pass.target(rate_level) == Buffer::Swap(1)) << rate_level;
        let arguments = CopyHalo {
            buffers: [0, 1, 2].map(|level| buffers.map(|buffer| slots[level].address(buffer))),
            messages: self.on_device.address(),
            halo_slots: self.halo_slots.address(),
            targets: (0..=pass.coarsest).map(target_bit).sum(),
            slot_lengths: [0, 1, 2].map(|level| slots[level].length as u32),
            count: count as u32,
            unpacks: unpacks.into(),
        };
        // SAFETY: each halo slot names a slot of its level and an offset in the messages.
        unsafe { kernels.copy_halo.launch(&streams.compute, count * THREADS_PER_SLOT, arguments) }
    }
}

pub struct Halo {
    outgoing: MessageBuffer,
    incoming: MessageBuffer,
}

impl Halo {
    /// The device memory that the halo takes, for numbers of `width` bytes.
    pub fn bytes(subdomain: &Subdomain, width: usize) -> usize {
        let of =
            |list: &Messages| list.length * width + list.slots.len() * size_of::<DeviceHaloSlot>();
        of(&subdomain.sends) + of(&subdomain.receives)
    }

    /// Returns `None` on a rank with no neighbours.
    pub fn new(
        Subdomain { sends, receives, .. }: &Subdomain,
        half_slots: &[HalfStepSlots],
        width: usize,
        streams: &mut Streams,
    ) -> Result<Option<Self>> {
        if sends.length + receives.length == 0 {
            return Ok(None);
        }
        let outgoing = MessageBuffer::new(sends, half_slots, width, streams)?;
        Ok(Some(Self {
            outgoing,
            incoming: MessageBuffer::new(receives, half_slots, width, streams)?,
        }))
    }

    /// Queues packing the outgoing messages, and their copy to the host.
    pub fn start_sending(
        &mut self,
        pass: &Pass,
        slots: &[Slots],
        kernels: &SmallKernels,
        streams: &Streams,
    ) -> Result<()> {
        let buffer = &mut self.outgoing;
        buffer.copy_halo(pass, false, slots, kernels, streams)?;
        streams.copy_after_kernels()?;
        for run in buffer.runs(pass) {
            // SAFETY: the buffer is pinned, and only `outgoing` reads it, after waiting.
            unsafe {
                buffer.on_device.copy_to(&mut buffer.on_host[run.clone()], run, &streams.transfer)
            }?;
        }
        Ok(())
    }

    /// Waits for the copy of [`Self::start_sending`], but not for the kernels queued after it.
    pub fn outgoing(&self, streams: &Streams, poll: impl FnMut()) -> Result<&[u8]> {
        streams.await_copies(poll)?;
        Ok(&self.outgoing.on_host)
    }

    /// Queues a copy of the incoming messages to the device, and unpacking them.
    pub fn receive(
        &mut self,
        pass: &Pass,
        bytes: &[u8],
        slots: &[Slots],
        kernels: &SmallKernels,
        streams: &Streams,
    ) -> Result<()> {
        let buffer = &mut self.incoming;
        for run in buffer.runs(pass) {
            let pinned = &mut buffer.on_host[run.clone()];
            pinned.copy_from_slice(&bytes[run.clone()]);
            // SAFETY: the next pass's `outgoing` waits for this copy before anything writes here.
            unsafe { buffer.on_device.copy_from(pinned, run, &streams.transfer) }?;
        }
        streams.compute_after_copies()?;
        buffer.copy_halo(pass, true, slots, kernels, streams)
    }
}

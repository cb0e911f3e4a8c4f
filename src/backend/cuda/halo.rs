//! The halo's way between the slots and the host, on the transfer stream.
//!
//! In each pass that stream waits for the packing, and the host waits for that stream. So by the
//! time a buffer is filled again, all that read it in the pass before is done.

use std::ops::Range;

use cust::memory::LockedBuffer;

use super::array::Array;
use super::bus::Bus;
use super::chores::{Chores, Exchange, THREADS_PER_SLOT};
use super::driver::Explain;
use super::halves::Halves;
use super::slots::Slots;
use crate::Result;
use crate::backend::{Buffer, HaloSlot, Messages, Pass, Subdomain};

/// The twin of `HaloSlot` in `kernels/chores.cu`.
type Twin = [u32; 6];

/// The messages of one direction.
struct Mailbox {
    messages: Messages,
    halo_slots: Array,
    on_device: Array,
    on_host: LockedBuffer<u8>,
    /// The bytes of a number.
    width: usize,
}

impl Mailbox {
    fn new(messages: &Messages, halves: &[Halves], width: usize, bus: &mut Bus) -> Result<Self> {
        let twin = |&HaloSlot { level, rate_level, half_step, slot, offset }: &HaloSlot| -> Twin {
            let place = if half_step { halves[level as usize].source(slot) } else { slot };
            let [low, high] = [offset as u32, (offset as u64 >> 32) as u32];
            [low, high, place, level.into(), rate_level.into(), half_step.into()]
        };
        Ok(Self {
            halo_slots: bus.array(&messages.slots.iter().map(twin).collect::<Vec<_>>())?,
            on_device: Array::new(messages.length * width)?,
            on_host: LockedBuffer::new(&0, messages.length * width).explain()?,
            messages: messages.clone(),
            width,
        })
    }

    /// The bytes that travel in a pass, in as few runs as can be.
    fn runs(&self, pass: &Pass) -> Vec<Range<usize>> {
        let ranges = self.messages.bytes(pass.coarsest, self.width);
        let runs = ranges.chunk_by(|(_, before), (_, after)| before.end == after.start);
        runs.map(|run| run[0].1.start..run[run.len() - 1].1.end).collect()
    }

    /// Queues a copy of the pass's pieces from their slots, or to them.
    fn exchange(
        &self,
        pass: &Pass,
        unpacks: bool,
        slots: &[Slots],
        chores: &Chores,
        bus: &Bus,
    ) -> Result<()> {
        let count = self.messages.slots(pass.coarsest).len();
        let buffers = [Buffer::Swap(0), Buffer::Swap(1), Buffer::HalfStep];
        let target_bit =
            |rate_level: u8| u64::from(pass.target(rate_level) == Buffer::Swap(1)) << rate_level;
        let arguments = Exchange {
            buffers: [0, 1, 2].map(|level| buffers.map(|buffer| slots[level].address(buffer))),
            messages: self.on_device.address(),
            halo_slots: self.halo_slots.address(),
            targets: (0..=pass.coarsest).map(target_bit).sum(),
            slot_lengths: [0, 1, 2].map(|level| slots[level].length as u32),
            count: count as u32,
            unpacks: unpacks.into(),
        };
        // SAFETY: each piece names a slot of its level and a place in the messages.
        unsafe { chores.exchange.launch(&bus.compute, count * THREADS_PER_SLOT, arguments) }
    }
}

pub struct Halo {
    outgoing: Mailbox,
    incoming: Mailbox,
}

impl Halo {
    /// What it takes on the device, for numbers of `width` bytes.
    pub fn bytes(subdomain: &Subdomain, width: usize) -> usize {
        let of = |mail: &Messages| mail.length * width + mail.slots.len() * size_of::<Twin>();
        of(&subdomain.sends) + of(&subdomain.receives)
    }

    /// A rank with no neighbours has none.
    pub fn new(
        Subdomain { sends, receives, .. }: &Subdomain,
        halves: &[Halves],
        width: usize,
        bus: &mut Bus,
    ) -> Result<Option<Self>> {
        if sends.length + receives.length == 0 {
            return Ok(None);
        }
        let outgoing = Mailbox::new(sends, halves, width, bus)?;
        Ok(Some(Self { outgoing, incoming: Mailbox::new(receives, halves, width, bus)? }))
    }

    /// Queues packing the outgoing messages, and their copy to the host.
    pub fn start_sending(
        &mut self,
        pass: &Pass,
        slots: &[Slots],
        chores: &Chores,
        bus: &Bus,
    ) -> Result<()> {
        let mail = &mut self.outgoing;
        mail.exchange(pass, false, slots, chores, bus)?;
        bus.copy_after_kernels()?;
        for run in mail.runs(pass) {
            // SAFETY: the buffer is pinned, and only `outgoing` reads it, after waiting.
            unsafe { mail.on_device.copy_to(&mut mail.on_host[run.clone()], run, &bus.transfer) }?;
        }
        Ok(())
    }

    /// Waits for that copy, but not for the kernels that were queued after it.
    pub fn outgoing(&self, bus: &Bus, meanwhile: impl FnMut()) -> Result<&[u8]> {
        bus.await_copies(meanwhile)?;
        Ok(&self.outgoing.on_host)
    }

    /// Queues a copy of the incoming messages to the device, and unpacking them.
    pub fn receive(
        &mut self,
        pass: &Pass,
        bytes: &[u8],
        slots: &[Slots],
        chores: &Chores,
        bus: &Bus,
    ) -> Result<()> {
        let mail = &mut self.incoming;
        for run in mail.runs(pass) {
            let pinned = &mut mail.on_host[run.clone()];
            pinned.copy_from_slice(&bytes[run.clone()]);
            // SAFETY: the next pass's `outgoing` waits for this copy before anything writes here.
            unsafe { mail.on_device.copy_from(pinned, run, &bus.transfer) }?;
        }
        bus.compute_after_copies()?;
        mail.exchange(pass, true, slots, chores, bus)
    }
}

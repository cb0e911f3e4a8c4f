//! The two streams: one computes while the other copies.
//!
//! The default stream is never used. `cust` makes only streams that would wait for it.

use bytemuck::NoUninit;
use cust::event::{Event, EventFlags};
use cust::memory::LockedBuffer;
use cust::stream::{Stream, StreamFlags, StreamWaitEventFlags};
use cust::sys::{CUresult, cuStreamQuery};

use super::array::Array;
use super::driver::Explain;
use crate::Result;

/// The size of the pinned buffer, through which all copies but the halo's go.
pub const MAX_COPY_BYTES: usize = 4 << 20;

pub struct Streams {
    pub compute: Stream,
    pub transfer: Stream,
    pinned: LockedBuffer<u8>,
}

impl Streams {
    pub fn new() -> Result<Self> {
        Ok(Self {
            compute: Stream::new(StreamFlags::DEFAULT, None).explain()?,
            transfer: Stream::new(StreamFlags::DEFAULT, None).explain()?,
            pinned: LockedBuffer::new(&0, MAX_COPY_BYTES).explain()?,
        })
    }

    /// Makes later copies wait for the kernels that are queued now.
    pub fn copy_after_kernels(&self) -> Result<()> {
        Self::order(&self.compute, &self.transfer)
    }

    /// Makes later kernels wait for the copies that are queued now.
    pub fn compute_after_copies(&self) -> Result<()> {
        Self::order(&self.transfer, &self.compute)
    }

    fn order(first: &Stream, second: &Stream) -> Result<()> {
        // `cust` destroys the event at once, which the driver allows while work still waits for it.
        let event = Event::new(EventFlags::DISABLE_TIMING).explain()?;
        event.record(first).explain()?;
        second.wait_event(event, StreamWaitEventFlags::DEFAULT).explain()
    }

    /// A new array with these contents.
    pub fn array(&mut self, contents: &[impl NoUninit]) -> Result<Array> {
        let array = Array::new(size_of_val(contents))?;
        self.upload(bytemuck::cast_slice(contents), &array, 0)?;
        Ok(array)
    }

    /// Fills an array from an offset once the queued kernels are done, and waits for that.
    pub fn upload(&mut self, bytes: &[u8], array: &Array, offset: usize) -> Result<()> {
        self.copy_after_kernels()?;
        for (number, chunk) in bytes.chunks(MAX_COPY_BYTES).enumerate() {
            let (start, pinned) =
                (offset + number * MAX_COPY_BYTES, &mut self.pinned[..chunk.len()]);
            pinned.copy_from_slice(chunk);
            // SAFETY: the buffer is pinned, and the next line waits.
            unsafe { array.copy_from(pinned, start..start + chunk.len(), &self.transfer) }?;
            self.transfer.synchronize().explain()?;
        }
        Ok(())
    }

    /// The first bytes of an array, once the queued kernels are done.
    pub fn download(&mut self, array: &Array, length: usize) -> Result<Vec<u8>> {
        self.copy_after_kernels()?;
        let mut bytes = Vec::with_capacity(length);
        for start in (0..length).step_by(MAX_COPY_BYTES) {
            let pinned = &mut self.pinned[..MAX_COPY_BYTES.min(length - start)];
            // SAFETY: the buffer is pinned, and the next line waits.
            unsafe {
                array.copy_to(pinned, start..length.min(start + MAX_COPY_BYTES), &self.transfer)
            }?;
            self.transfer.synchronize().explain()?;
            bytes.extend_from_slice(pinned);
        }
        Ok(bytes)
    }

    /// Waits for the queued copies, and keeps calling `poll`.
    pub fn await_copies(&self, mut poll: impl FnMut()) -> Result<()> {
        loop {
            // SAFETY: the stream is live.
            match unsafe { cuStreamQuery(self.transfer.as_inner()) } {
                CUresult::CUDA_ERROR_NOT_READY => poll(),
                outcome => return outcome.explain(),
            }
        }
    }

    /// Waits for both streams.
    pub fn finish(&self) -> Result<()> {
        self.compute.synchronize().explain()?;
        self.transfer.synchronize().explain()
    }
}

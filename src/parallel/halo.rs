//! The exchange with neighbouring ranks, which overlaps the work on the interior.

use std::ops::Range;

use super::World;
use super::comm::{Comm, MessageBuffer};

/// One non-blocking message to and from each neighbour.
///
/// A rank waits only for what it receives. Its sends go from two buffers in turn, so it can run
/// one exchange ahead of a slower neighbour.
pub struct Halo {
    comm: Option<Comm>,
    sending: [MessageBuffer; 2],
    receiving: MessageBuffer,
}

impl Halo {
    pub fn new(world: &World) -> Self {
        Self { comm: world.comm, sending: Default::default(), receiving: MessageBuffer::default() }
    }

    /// Starts an exchange. `sends` are ranks with their ranges of `outgoing`, which are copied,
    /// and `receives` are ranks with their ranges of what [`Self::wait`] returns. Both ends of a
    /// message must agree on its length. An empty range is no message.
    pub fn start(
        &mut self,
        outgoing: &[u8],
        sends: &[(u32, Range<usize>)],
        receives: &[(u32, Range<usize>)],
    ) {
        let Some(comm) = self.comm else { return };
        grow_to_fit(self.receiving.wait(), receives);
        self.receiving.receive(comm, receives);

        self.sending.swap(0, 1);
        let copy = self.sending[0].wait();
        grow_to_fit(copy, sends);
        for (_, range) in sends {
            copy[range.clone()].copy_from_slice(&outgoing[range.clone()]);
        }
        self.sending[0].send(comm, sends);
    }

    /// Moves the messages on. Most MPI libraries do so only while they are being called.
    pub fn poll(&mut self) {
        self.receiving.poll();
        self.sending.iter_mut().for_each(MessageBuffer::poll);
    }

    /// Waits for the neighbours' messages. Bytes outside their ranges keep their last values.
    pub fn wait(&mut self) -> &[u8] {
        self.receiving.wait()
    }
}

fn grow_to_fit(buffer: &mut Vec<u8>, messages: &[(u32, Range<usize>)]) {
    let end = messages.iter().map(|(_, range)| range.end).fold(buffer.len(), usize::max);
    buffer.resize(end, 0);
}

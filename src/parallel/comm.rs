//! Bytes between ranks. Every MPI call is in this file, and is made by one thread at a time.

use std::ops::Range;
use std::thread::{self, ThreadId};

use mpi::Threading;
use mpi::collective::SystemOperation;
use mpi::datatype::PartitionMut;
use mpi::request::{Request, StaticScope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::*;

use super::launcher::Launch;
use crate::{Error, Result};

/// MPI counts in 32 bits, so longer messages go in pieces. Tests use short pieces, to cover the
/// splitting.
const MAX_PIECE_BYTES: usize = if cfg!(test) { 1 << 16 } else { 1 << 30 };

const MESSAGE_TAG: i32 = 1;
const HALO_TAG: i32 = 2;

/// A duplicate of the world communicator, so that our messages cannot mix with a host program's.
#[derive(Clone, Copy)]
pub struct Comm {
    ranks: &'static Shared,
    /// The thread that connected, and whether it also started MPI.
    thread: ThreadId,
    started_mpi: bool,
}

struct Shared(SimpleCommunicator);

// SAFETY: a communicator is a handle, and `connect` makes sure that the threads may use it.
unsafe impl Sync for Shared {}

impl std::fmt::Debug for Comm {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Comm")
    }
}

impl Comm {
    /// Starts MPI if there may be other ranks, unless the program has. With `any_thread`, threads
    /// other than this one may make calls.
    pub fn connect(launch: Launch, any_thread: bool) -> Result<Option<Self>> {
        if launch == Launch::Alone {
            return Ok(None);
        }
        let threading = if any_thread { Threading::Serialized } else { Threading::Funneled };
        // Dropping the universe would wait for all ranks, also when only this one has failed.
        let started_mpi = mpi::initialize_with_threading(threading).map(std::mem::forget).is_some();
        let ranks = Box::leak(Box::new(Shared(SimpleCommunicator::world().duplicate())));
        let comm = Self { ranks, thread: thread::current().id(), started_mpi };
        if mpi::environment::threading_support() < threading {
            comm.finish();
            return Err(Error::input("the MPI library allows no threads beside its own")
                .cure(format!("use a build of it that has the thread level {threading:?}")));
        }
        match launch {
            Launch::Among(ranks) if comm.size() == 1 => {
                let library = mpi::environment::library_version().unwrap_or_default();
                let library = library.split([',', '\n', '\0']).next().unwrap_or_default();
                comm.finish();
                Err(Error::input(format!(
                    "{ranks} ranks were started, but each is alone: the launcher does not match \
                     the MPI library ({library})"
                ))
                .cure("use that library's mpirun, or give srun a type from `srun --mpi=list`"))
            }
            _ => Ok(Some(comm)),
        }
    }

    pub fn rank(self) -> usize {
        self.ranks.0.rank() as usize
    }

    pub fn size(self) -> usize {
        self.ranks.0.size() as usize
    }

    /// The least of all ranks' values. Collective.
    pub fn minimum(self, value: usize) -> usize {
        let mut minimum = 0;
        self.ranks.0.all_reduce_into(&value, &mut minimum, SystemOperation::min());
        minimum
    }

    /// Replaces every rank's bytes by those of `from`. Collective.
    pub fn broadcast(self, from: usize, bytes: &mut Vec<u8>) {
        broadcast(&self.ranks.0, from, bytes);
    }

    /// Every rank's bytes. Collective.
    pub fn all_gather(self, bytes: &[u8]) -> Vec<Vec<u8>> {
        all_gather(&self.ranks.0, bytes)
    }

    /// The bytes of the ranks that share this one's memory. Collective.
    pub fn all_gather_on_node(self, bytes: &[u8]) -> Vec<Vec<u8>> {
        all_gather(&self.ranks.0.split_shared(self.ranks.0.rank()), bytes)
    }

    /// Sends full pieces and then a shorter one, which may be empty and marks the end.
    pub fn send(self, to: usize, bytes: &[u8]) {
        for start in (0..=bytes.len()).step_by(MAX_PIECE_BYTES) {
            let piece = &bytes[start..bytes.len().min(start + MAX_PIECE_BYTES)];
            self.ranks.0.process_at_rank(to as i32).send_with_tag(piece, MESSAGE_TAG);
        }
    }

    pub fn receive(self, from: usize) -> Vec<u8> {
        let next = || self.ranks.0.process_at_rank(from as i32).receive_vec_with_tag(MESSAGE_TAG).0;
        let mut bytes: Vec<u8> = next();
        let mut last = bytes.len();
        while last == MAX_PIECE_BYTES {
            let piece = next();
            last = piece.len();
            bytes.extend(piece);
        }
        bytes
    }

    pub fn barrier(self) {
        self.ranks.0.barrier();
    }

    /// Ends the job, from any thread. Where MPI may not be called, the launcher must end the
    /// others: `mpirun` does, and `srun` with `--kill-on-bad-exit`.
    pub fn abort(self, code: i32) -> ! {
        if thread::current().id() == self.thread && !mpi::environment::is_finalized() {
            self.ranks.0.abort(code)
        }
        // SAFETY: ends the process, without the exit handlers that could wait for other ranks.
        unsafe { libc::_exit(code) }
    }

    /// Ends MPI, if it was started here. Collective.
    pub fn finish(self) {
        if self.started_mpi && !mpi::environment::is_finalized() {
            // SAFETY: MPI has started, as `self` shows, and has not been finalised.
            unsafe { mpi::ffi::MPI_Finalize() };
        }
    }
}

fn broadcast(group: &SimpleCommunicator, from: usize, bytes: &mut Vec<u8>) {
    let sender = group.process_at_rank(from as i32);
    let mut length = bytes.len();
    sender.broadcast_into(&mut length);
    bytes.resize(length, 0);
    bytes.chunks_mut(MAX_PIECE_BYTES).for_each(|piece| sender.broadcast_into(piece));
}

fn all_gather(group: &SimpleCommunicator, bytes: &[u8]) -> Vec<Vec<u8>> {
    let mut lengths = vec![0; group.size() as usize];
    group.all_gather_into(&bytes.len(), &mut lengths[..]);
    let total: usize = lengths.iter().sum();
    // Open MPI would take the address of an empty buffer for MPI_IN_PLACE.
    if total == 0 || total > MAX_PIECE_BYTES {
        let mut all = vec![Vec::new(); group.size() as usize];
        all[group.rank() as usize] = bytes.to_vec();
        all.iter_mut().enumerate().for_each(|(from, bytes)| broadcast(group, from, bytes));
        return all;
    }
    let counts: Vec<i32> = lengths.iter().map(|&length| length as i32).collect();
    let starts: Vec<i32> =
        counts.iter().scan(0, |end, count| Some(std::mem::replace(end, *end + count))).collect();
    let mut joined = vec![0u8; total];
    let mut partition = PartitionMut::new(&mut joined[..], counts, &starts[..]);
    group.all_gather_varcount_into(bytes, &mut partition);
    let of_rank = |(&start, length): (&i32, usize)| joined[start as usize..][..length].to_vec();
    starts.iter().zip(lengths).map(of_rank).collect()
}

/// A buffer, and the non-blocking transfers that are using it.
#[derive(Default)]
pub struct MessageBuffer {
    bytes: Vec<u8>,
    requests: Vec<Request<'static, [u8]>>,
}

impl MessageBuffer {
    /// Waits for the transfers, and hands back the buffer.
    pub fn wait(&mut self) -> &mut Vec<u8> {
        self.requests.drain(..).for_each(Request::wait_without_status);
        &mut self.bytes
    }

    /// Lets MPI move the transfers on, without waiting.
    pub fn poll(&mut self) {
        while let Some(request) = self.requests.pop() {
            if let Err(unfinished) = request.test() {
                return self.requests.push(unfinished);
            }
        }
    }

    /// Starts sending these ranges of the buffer to their ranks.
    pub fn send(&mut self, comm: Comm, messages: &[(u32, Range<usize>)]) {
        let buffer = self.wait();
        let (start, length) = (buffer.as_ptr(), buffer.len());
        // SAFETY: the buffer is only written, moved or freed once `wait` or `drop` has seen the
        // requests complete.
        let buffer: &'static [u8] = unsafe { std::slice::from_raw_parts(start, length) };
        for (rank, range) in messages {
            for piece in buffer[range.clone()].chunks(MAX_PIECE_BYTES) {
                let receiver = comm.ranks.0.process_at_rank(*rank as i32);
                self.requests.push(receiver.immediate_send_with_tag(StaticScope, piece, HALO_TAG));
            }
        }
    }

    /// Starts receiving these ranges of the buffer, which may not overlap, from their ranks.
    pub fn receive(&mut self, comm: Comm, messages: &[(u32, Range<usize>)]) {
        let buffer = self.wait();
        let (start, length) = (buffer.as_mut_ptr(), buffer.len());
        for (index, (rank, range)) in messages.iter().enumerate() {
            let apart =
                |other: &Range<usize>| other.start.max(range.start) >= other.end.min(range.end);
            assert!(range.end <= length && messages[..index].iter().all(|(_, other)| apart(other)));
            if range.is_empty() {
                continue;
            }
            // SAFETY: the range is inside the buffer and apart from the others, and the buffer is
            // only read, moved or freed once `wait` or `drop` has seen the requests complete.
            let target: &'static mut [u8] =
                unsafe { std::slice::from_raw_parts_mut(start.add(range.start), range.len()) };
            for piece in target.chunks_mut(MAX_PIECE_BYTES) {
                let sender = comm.ranks.0.process_at_rank(*rank as i32);
                let request = sender.immediate_receive_into_with_tag(StaticScope, piece, HALO_TAG);
                self.requests.push(request);
            }
        }
    }
}

impl Drop for MessageBuffer {
    /// MPI may not end with a send unfinished. Each has its receive, as a rank that fails within an
    /// exchange ends the job.
    fn drop(&mut self) {
        self.wait();
    }
}

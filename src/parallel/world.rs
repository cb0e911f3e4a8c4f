//! The ranks of a job, and the values that they pass to each other.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::comm::Comm;
use super::launcher::Launch;
use crate::{Error, Result};

/// All the ranks of this job. Every rank must call a *collective* method, in the same order.
#[derive(Clone, Debug)]
pub struct World {
    pub(super) comm: Option<Comm>,
    rank: usize,
    size: usize,
}

impl World {
    /// One rank, with no MPI.
    pub fn alone() -> Self {
        Self { comm: None, rank: 0, size: 1 }
    }

    /// Joins the other ranks if a launcher started any. From then on a panic ends the whole job,
    /// which would otherwise wait for this rank for ever. Only this thread may use it, unless
    /// `any_thread` allows one at a time.
    pub fn start(any_thread: bool) -> Result<Self> {
        let Some(comm) = Comm::connect(Launch::detect(), any_thread)? else {
            return Ok(Self::alone());
        };
        let (rank, size) = (comm.rank(), comm.size());
        let report = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            report(panic);
            comm.abort(1);
        }));
        Ok(Self { comm: Some(comm), rank, size })
    }

    pub fn rank(&self) -> usize {
        self.rank
    }

    pub fn size(&self) -> usize {
        self.size
    }

    /// Whether this is rank 0, which logs and writes the results.
    pub fn is_root(&self) -> bool {
        self.rank == 0
    }

    /// This rank's place among those on its node. Collective.
    #[cfg(any(feature = "cuda", all(test, feature = "mpi")))]
    pub fn node_rank(&self) -> usize {
        self.all_gather_on_node(&self.rank).partition_point(|&rank| rank < self.rank)
    }

    /// Fails on all ranks if it fails on any, with the error of the lowest. Collective.
    pub fn all_ok<T>(&self, result: Result<T>) -> Result<T> {
        let Some(comm) = self.comm else { return result };
        let first = comm.minimum(if result.is_err() { self.rank } else { self.size });
        if first == self.size {
            return result;
        }
        let mut bytes = result.err().map(|error| encode(&error)).unwrap_or_default();
        comm.broadcast(first, &mut bytes);
        Err(decode(&bytes))
    }

    /// The root's value, on all ranks. Collective.
    pub fn broadcast<T: Serialize + DeserializeOwned>(&self, value: T) -> T {
        let Some(comm) = self.comm else { return value };
        let mut bytes = if self.is_root() { encode(&value) } else { Vec::new() };
        comm.broadcast(0, &mut bytes);
        if self.is_root() { value } else { decode(&bytes) }
    }

    /// Does something on the root alone, and gives all ranks its result. Collective.
    pub fn on_root<T: Serialize + DeserializeOwned>(
        &self,
        task: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        self.broadcast(self.is_root().then(task)).expect("the root has done the task")
    }

    /// Every rank's value in rank order on the root, and nothing elsewhere. Collective.
    pub fn gather<T: Serialize + DeserializeOwned>(&self, value: &T) -> Vec<T> {
        let bytes = encode(value);
        match self.comm {
            None => vec![decode(&bytes)],
            Some(comm) if self.is_root() => {
                let others = (1..self.size).map(|rank| comm.receive(rank));
                std::iter::once(bytes).chain(others).map(|bytes| decode(&bytes)).collect()
            }
            Some(comm) => {
                comm.send(0, &bytes);
                Vec::new()
            }
        }
    }

    /// Every rank's value in rank order, on all ranks. Collective.
    pub fn all_gather<T: Serialize + DeserializeOwned>(&self, value: &T) -> Vec<T> {
        let Some(comm) = self.comm else { return self.gather(value) };
        comm.all_gather(&encode(value)).iter().map(|bytes| decode(bytes)).collect()
    }

    /// The values of the ranks that share this one's memory, in rank order. Collective.
    pub fn all_gather_on_node<T: Serialize + DeserializeOwned>(&self, value: &T) -> Vec<T> {
        let Some(comm) = self.comm else { return self.gather(value) };
        comm.all_gather_on_node(&encode(value)).iter().map(|bytes| decode(bytes)).collect()
    }

    /// All ranks' values combined in rank order, on all ranks. Only the root ever holds more than
    /// one. Collective.
    pub fn reduce<T: Serialize + DeserializeOwned>(
        &self,
        value: T,
        combine: impl FnMut(T, T) -> T,
    ) -> T {
        self.broadcast(self.gather(&value).into_iter().reduce(combine).unwrap_or(value))
    }

    /// Gives each rank the value that the root makes for it. Only the root calls `make`, and it
    /// holds one value at a time. Collective.
    pub fn scatter<T: Serialize + DeserializeOwned>(&self, mut make: impl FnMut(usize) -> T) -> T {
        match self.comm {
            Some(comm) if !self.is_root() => return decode(&comm.receive(0)),
            Some(comm) => (1..self.size).for_each(|rank| comm.send(rank, &encode(&make(rank)))),
            None => {}
        }
        make(0)
    }

    /// Ends all ranks at once if there are several, after a failure that they cannot be told of.
    pub fn abort_if_among_others(&self, error: &Error) {
        if let Some(comm) = self.comm.filter(|_| self.size > 1) {
            eprintln!("error: on rank {}: {error}", self.rank);
            comm.abort(error.exit_code().into());
        }
    }

    /// Leaves the job. No message may follow. Collective.
    pub fn finish(&self) {
        if let Some(comm) = self.comm {
            // A launcher may kill all ranks when one exits with an error: let the root print it
            // first.
            comm.barrier();
            comm.finish();
        }
    }
}

fn encode<T: Serialize>(value: &T) -> Vec<u8> {
    postcard::to_stdvec(value).expect("a message is plain data")
}

fn decode<T: DeserializeOwned>(bytes: &[u8]) -> T {
    postcard::from_bytes(bytes).expect("all ranks run one program and make the same calls")
}

//! Takes the place of `comm.rs` in a build without MPI, where there is never a second rank.

use std::ops::Range;

use super::launcher::Launch;
use crate::{Error, Result};

/// Has no values, so the compiler knows that none of its methods is ever called.
#[derive(Clone, Copy, Debug)]
pub enum Comm {}

impl Comm {
    pub fn connect(launch: Launch, _: bool) -> Result<Option<Self>> {
        match launch {
            Launch::Alone => Ok(None),
            _ => Err(Error::input("started by mpirun or srun, but built without MPI")
                .cure("start it alone (it uses threads), or rebuild with `--features mpi`")),
        }
    }

    pub fn rank(self) -> usize {
        match self {}
    }

    pub fn size(self) -> usize {
        match self {}
    }

    pub fn minimum(self, _: usize) -> usize {
        match self {}
    }

    pub fn broadcast(self, _: usize, _: &mut Vec<u8>) {}

    pub fn all_gather(self, _: &[u8]) -> Vec<Vec<u8>> {
        match self {}
    }

    pub fn all_gather_on_node(self, _: &[u8]) -> Vec<Vec<u8>> {
        match self {}
    }

    pub fn send(self, _: usize, _: &[u8]) {}

    pub fn receive(self, _: usize) -> Vec<u8> {
        match self {}
    }

    pub fn barrier(self) {}

    pub fn abort(self, _: i32) -> ! {
        match self {}
    }

    pub fn finish(self) {}
}

#[derive(Default)]
pub struct MessageBuffer(Vec<u8>);

impl MessageBuffer {
    pub fn wait(&mut self) -> &mut Vec<u8> {
        &mut self.0
    }

    pub fn poll(&mut self) {}

    pub fn send(&mut self, _: Comm, _: &[(u32, Range<usize>)]) {}

    pub fn receive(&mut self, _: Comm, _: &[(u32, Range<usize>)]) {}
}

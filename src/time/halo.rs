//! Exchanges a back end's messages between the ranks.

use std::ops::Range;

use crate::backend::{HaloSender, Subdomain};
use crate::parallel::{Halo, World};

type MessageRanges = Vec<(u32, Range<usize>)>;

/// The halo exchange of each pass.
pub struct HaloExchange {
    halo: Halo,
    /// The ranges sent and received, for each value of `coarsest`.
    ranges: Vec<[MessageRanges; 2]>,
    /// The coarsest rate level that takes part in the current pass.
    pub coarsest: u8,
}

impl HaloExchange {
    /// `width` is the size of a number in bytes.
    pub fn new(subdomain: &Subdomain, rate_levels: usize, width: usize, world: &World) -> Self {
        let ranges = |coarsest| {
            [&subdomain.sends, &subdomain.receives].map(|list| list.bytes(coarsest, width))
        };
        Self {
            halo: Halo::new(world),
            ranges: (0..rate_levels as u8).map(ranges).collect(),
            coarsest: 0,
        }
    }

    pub fn rate_levels(&self) -> usize {
        self.ranges.len()
    }

    /// Waits for the neighbours' messages of this pass.
    pub fn wait(&mut self) -> &[u8] {
        self.halo.wait()
    }
}

impl HaloSender for HaloExchange {
    fn send(&mut self, outgoing: &[u8]) {
        let [sends, receives] = &self.ranges[self.coarsest as usize];
        self.halo.start(outgoing, sends, receives);
    }

    fn poll(&mut self) {
        self.halo.poll();
    }
}

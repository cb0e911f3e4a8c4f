//! Carries a back end's messages between the ranks.

use std::ops::Range;

use crate::backend::{Courier, Subdomain};
use crate::parallel::{Halo, World};

type Addresses = Vec<(u32, Range<usize>)>;

/// The halo exchange, with the messages of the pass under way.
pub struct Post {
    pub halo: Halo,
    /// What is sent and received, for each top tier.
    addresses: Vec<[Addresses; 2]>,
    /// That of the pass under way.
    pub top: u8,
}

impl Post {
    /// For numbers of `width` bytes.
    pub fn new(subdomain: &Subdomain, tiers: usize, width: usize, world: &World) -> Self {
        let addresses =
            |top| [&subdomain.sends, &subdomain.receives].map(|list| list.bytes(top, width));
        Self {
            halo: Halo::new(world),
            addresses: (0..tiers as u8).map(addresses).collect(),
            top: 0,
        }
    }

    pub fn tiers(&self) -> usize {
        self.addresses.len()
    }
}

impl Courier for Post {
    fn send(&mut self, outgoing: &[u8]) {
        let [sends, receives] = &self.addresses[self.top as usize];
        self.halo.start(outgoing, sends, receives);
    }

    fn poll(&mut self) {
        self.halo.poll();
    }
}

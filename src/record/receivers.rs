//! From the probes of all ranks to one value for each receiver.

use crate::mesh::{Spot, locate};
use crate::parallel::World;
use crate::setup::Part;
use crate::space::Point;

/// The values that a probe gives: p, ux, uy and uz.
const FIELDS: usize = 4;

/// A receiver has a probe in each cell that contains it, and records their mean.
pub struct Receivers {
    /// On the root, each receiver's probes as rank and index, in the order of their cells' numbers.
    probes: Vec<Vec<(usize, usize)>>,
    /// On the root, how many probes each rank has.
    counts: Vec<usize>,
    /// How many of the fields are recorded.
    components: usize,
}

impl Receivers {
    /// Also returns this rank's probes. Collective.
    pub fn place(
        positions: &[Point],
        components: usize,
        part: &Part,
        world: &World,
    ) -> (Self, Vec<Spot>) {
        let mut spots = Vec::new();
        let mut labels = Vec::new();
        for (receiver, found) in locate(&part.mesh, part.bounds, positions).into_iter().enumerate()
        {
            for spot in found.into_iter().filter(|spot| (spot.cell as usize) < part.owned) {
                labels.push((receiver, part.numbers[spot.cell as usize]));
                spots.push(spot);
            }
        }
        let labels = world.gather(&labels);
        let mut probes = vec![Vec::new(); if world.is_root() { positions.len() } else { 0 }];
        for (rank, labels) in labels.iter().enumerate() {
            for (index, &(receiver, _)) in labels.iter().enumerate() {
                probes[receiver].push((rank, index));
            }
        }
        for probes in &mut probes {
            probes.sort_by_key(|&(rank, index)| labels[rank][index]);
        }
        (Self { probes, counts: labels.iter().map(Vec::len).collect(), components }, spots)
    }

    /// One sample as `[receiver][component]`, out of `[rank][sample][probe][field]`.
    pub fn row(&self, samples: &[Vec<f64>], sample: usize) -> Vec<f64> {
        let mean = |probes: &[(usize, usize)], field: usize| {
            let value = |&(rank, index): &(usize, usize)| {
                samples[rank][(sample * self.counts[rank] + index) * FIELDS + field]
            };
            probes.iter().map(value).sum::<f64>() / probes.len() as f64
        };
        let fields = 0..self.components;
        self.probes.iter().flat_map(|at| fields.clone().map(|field| mean(at, field))).collect()
    }
}

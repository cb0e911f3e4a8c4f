//! What a partition would be like, without starting its ranks.

use std::collections::BTreeMap;

use serde::Serialize;

use super::costs::Costs;
use super::{DualGraph, MAX_RATE_LEVELS, among_ranks};
use crate::Result;

/// The partition that a run on this many ranks would use.
#[derive(Clone, Debug, Serialize)]
pub struct Preview {
    pub ranks: usize,
    /// The fewest tetrahedra that a rank owns.
    pub cells_min: u64,
    pub cells_max: u64,
    /// The busiest rank's work over the mean, boundary and rate levels included.
    pub imbalance: f64,
    /// The most ranks that one rank exchanges with.
    pub neighbours_max: usize,
    pub neighbours_mean: f64,
    /// The most bytes that one rank sends when all rate levels exchange.
    pub halo_bytes_max: u64,
    pub halo_bytes_total: u64,
    /// Entry `t` describes the exchange before which rate levels 0 to `t` are updated.
    pub exchanges: Vec<Exchange>,
}

/// The worst that any rank has in one kind of exchange.
#[derive(Clone, Debug, Serialize)]
pub struct Exchange {
    /// In updates of a tetrahedron.
    pub work_max: f64,
    pub work_mean: f64,
    pub neighbours_max: usize,
    pub bytes_max: u64,
}

impl Preview {
    pub fn new(
        graph: &impl DualGraph,
        costs: &Costs,
        value_bytes: u64,
        ranks: usize,
    ) -> Result<Self> {
        let owners = among_ranks(graph, costs, ranks)?;
        let mut shares = vec![RankTotals::default(); ranks];
        let mut top = 0;
        graph.vertex_weights().for_each(|weight| {
            let share = &mut shares[owners[weight.vertex as usize] as usize];
            share.cells += if weight.sides == 0 { weight.count.into() } else { 0 };
            share.work += costs.work(weight);
            share.updates[costs.rate_level(weight.rate_level)] +=
                costs.work(weight) / costs.rate(weight.rate_level);
            top = top.max(costs.rate_level(weight.rate_level));
        });
        graph.edge_weights().for_each(|edge| {
            let (from, to) = (owners[edge.from as usize], owners[edge.to as usize]);
            let bytes = costs.values(edge) as u64 * u64::from(edge.count) * value_bytes;
            if from != to && bytes > 0 {
                shares[from as usize].sent.entry(to).or_default()
                    [costs.rate_level(edge.rate_level)] += bytes;
            }
        });

        let most = |of: &dyn Fn(&RankTotals) -> f64| shares.iter().map(of).fold(0.0, f64::max);
        let mean =
            |of: &dyn Fn(&RankTotals) -> f64| shares.iter().map(of).sum::<f64>() / ranks as f64;
        let exchange = |rate_level: usize| Exchange {
            work_max: most(&|share| share.updates[..=rate_level].iter().sum()),
            work_mean: mean(&|share| share.updates[..=rate_level].iter().sum()),
            neighbours_max: shares
                .iter()
                .map(|s| s.messages(rate_level).count())
                .max()
                .unwrap_or(0),
            bytes_max: shares.iter().map(|s| s.messages(rate_level).sum()).max().unwrap_or(0),
        };
        let exchanges: Vec<_> = (0..=top).map(exchange).collect();
        Ok(Self {
            ranks,
            cells_min: shares.iter().map(|share| share.cells).min().unwrap_or(0),
            cells_max: shares.iter().map(|share| share.cells).max().unwrap_or(0),
            imbalance: most(&|share| share.work) / mean(&|share| share.work),
            neighbours_max: exchanges[top].neighbours_max,
            neighbours_mean: mean(&|share| share.sent.len() as f64),
            halo_bytes_max: exchanges[top].bytes_max,
            halo_bytes_total: shares.iter().flat_map(|share| share.messages(top)).sum(),
            exchanges,
        })
    }
}

/// What falls to one rank.
#[derive(Clone, Default)]
struct RankTotals {
    cells: u64,
    /// In a mean finest step.
    work: f64,
    /// The work of updating each rate level once.
    updates: [f64; MAX_RATE_LEVELS],
    /// Bytes by neighbour and rate level.
    sent: BTreeMap<u32, [u64; MAX_RATE_LEVELS]>,
}

impl RankTotals {
    /// The sizes of the messages that carry rate levels 0 to `rate_level`.
    fn messages(&self, rate_level: usize) -> impl Iterator<Item = u64> {
        self.sent
            .values()
            .map(move |bytes| bytes[..=rate_level].iter().sum())
            .filter(|&bytes| bytes > 0)
    }
}

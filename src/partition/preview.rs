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

/// The work and the messages of the ranks in one kind of exchange.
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
        let mut totals = vec![RankTotals::default(); ranks];
        let mut top = 0;
        graph.vertex_weights().for_each(|weight| {
            let rank = &mut totals[owners[weight.vertex as usize] as usize];
            rank.cells += if weight.sides == 0 { weight.count.into() } else { 0 };
            rank.work += costs.work(weight);
            rank.updates[costs.rate_level(weight.rate_level)] +=
                costs.work(weight) / costs.rate(weight.rate_level);
            top = top.max(costs.rate_level(weight.rate_level));
        });
        graph.edge_weights().for_each(|edge| {
            let (from, to) = (owners[edge.from as usize], owners[edge.to as usize]);
            let bytes = costs.values(edge) as u64 * u64::from(edge.count) * value_bytes;
            if from != to && bytes > 0 {
                totals[from as usize].sent.entry(to).or_default()
                    [costs.rate_level(edge.rate_level)] += bytes;
            }
        });

        let max = |of: &dyn Fn(&RankTotals) -> f64| totals.iter().map(of).fold(0.0, f64::max);
        let mean =
            |of: &dyn Fn(&RankTotals) -> f64| totals.iter().map(of).sum::<f64>() / ranks as f64;
        let exchange = |rate_level: usize| Exchange {
            work_max: max(&|rank| rank.updates[..=rate_level].iter().sum()),
            work_mean: mean(&|rank| rank.updates[..=rate_level].iter().sum()),
            neighbours_max: totals
                .iter()
                .map(|rank| rank.messages(rate_level).count())
                .max()
                .unwrap_or(0),
            bytes_max: totals.iter().map(|rank| rank.messages(rate_level).sum()).max().unwrap_or(0),
        };
        let exchanges: Vec<_> = (0..=top).map(exchange).collect();
        Ok(Self {
            ranks,
            cells_min: totals.iter().map(|rank| rank.cells).min().unwrap_or(0),
            cells_max: totals.iter().map(|rank| rank.cells).max().unwrap_or(0),
            imbalance: max(&|rank| rank.work) / mean(&|rank| rank.work),
            neighbours_max: exchanges[top].neighbours_max,
            neighbours_mean: mean(&|rank| rank.sent.len() as f64),
            halo_bytes_max: exchanges[top].bytes_max,
            halo_bytes_total: totals.iter().flat_map(|rank| rank.messages(top)).sum(),
            exchanges,
        })
    }
}

/// One rank's cells, work and messages.
#[derive(Clone, Default)]
struct RankTotals {
    cells: u64,
    /// The mean work in a finest step.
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

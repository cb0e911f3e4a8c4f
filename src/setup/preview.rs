//! What a partition would be like, without starting its ranks.

use std::collections::BTreeMap;

use serde::Serialize;

use super::census::Census;
use super::clusters::Clusters;
use super::costs::Costs;
use super::tiers::{self, MAX_TIERS};
use super::{Part, partition, prepared};
use crate::Result;
use crate::case::Case;

/// The partition that a run on this many ranks would use.
#[derive(Clone, Debug, Serialize)]
pub struct Preview {
    pub ranks: usize,
    /// The fewest tetrahedra that a rank owns.
    pub cells_min: u64,
    pub cells_max: u64,
    /// The busiest rank's work over the mean, boundary and tiers included.
    pub imbalance: f64,
    /// The most ranks that one rank exchanges with.
    pub neighbours_max: usize,
    pub neighbours_mean: f64,
    /// The most bytes that one rank sends when all tiers exchange.
    pub halo_bytes_max: u64,
    pub halo_bytes_total: u64,
    /// Entry `t` describes the exchange before which tiers 0 to `t` are updated.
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

/// Divides the mesh as [`super::distribute`] would on `ranks` ranks. `whole` is the part that it
/// gives to a rank that is alone.
pub fn preview(case: &Case, whole: &Part, ranks: usize) -> Result<Preview> {
    let costs = Costs::new(case);
    let value_bytes = case.solver.precision.width() as u64;
    if let Some(path) = prepared::path(case) {
        return Preview::new(&prepared::Chunks::read(path)?, &costs, value_bytes, ranks);
    }
    let clusters = Clusters::new(&whole.mesh, whole.bounds);
    // The part's own tiers may have been lowered, which a run does only after it has divided them.
    let workloads = whole.workloads();
    let tiers = match costs.multirate {
        true => tiers::assign(&whole.mesh, &workloads, || &clusters),
        false => whole.tiers.clone(),
    };
    Preview::new(&clusters.census(&tiers, &workloads), &costs, value_bytes, ranks)
}

impl Preview {
    pub(super) fn new(
        census: &impl Census,
        costs: &Costs,
        value_bytes: u64,
        ranks: usize,
    ) -> Result<Self> {
        let owners = partition::among_ranks(census, costs, ranks)?;
        let mut shares = vec![Share::default(); ranks];
        let mut top = 0;
        census.loads().for_each(|load| {
            let share = &mut shares[owners[load.lump as usize] as usize];
            share.cells += if load.sides == 0 { load.count.into() } else { 0 };
            share.work += costs.work(load);
            share.updates[costs.tier(load.tier)] += costs.work(load) / costs.rate(load.tier);
            top = top.max(costs.tier(load.tier));
        });
        census.borders().for_each(|border| {
            let (from, to) = (owners[border.from as usize], owners[border.to as usize]);
            let bytes = costs.values(border) as u64 * u64::from(border.count) * value_bytes;
            if from != to && bytes > 0 {
                shares[from as usize].sent.entry(to).or_default()[costs.tier(border.tier)] += bytes;
            }
        });

        let most = |of: &dyn Fn(&Share) -> f64| shares.iter().map(of).fold(0.0, f64::max);
        let mean = |of: &dyn Fn(&Share) -> f64| shares.iter().map(of).sum::<f64>() / ranks as f64;
        let exchange = |tier: usize| Exchange {
            work_max: most(&|share| share.updates[..=tier].iter().sum()),
            work_mean: mean(&|share| share.updates[..=tier].iter().sum()),
            neighbours_max: shares.iter().map(|s| s.messages(tier).count()).max().unwrap_or(0),
            bytes_max: shares.iter().map(|s| s.messages(tier).sum()).max().unwrap_or(0),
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
struct Share {
    cells: u64,
    /// In a mean finest step.
    work: f64,
    /// The work of updating each tier once.
    updates: [f64; MAX_TIERS],
    /// Bytes by neighbour and tier.
    sent: BTreeMap<u32, [u64; MAX_TIERS]>,
}

impl Share {
    /// The sizes of the messages that carry tiers 0 to `tier`.
    fn messages(&self, tier: usize) -> impl Iterator<Item = u64> {
        self.sent.values().map(move |bytes| bytes[..=tier].iter().sum()).filter(|&bytes| bytes > 0)
    }
}

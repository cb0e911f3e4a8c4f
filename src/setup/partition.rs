//! Divides the lumps of a census into parts of equal work and short borders, with METIS.

use std::sync::Mutex;

use metis::Idx;
use metis::option::UFactor;

use super::census::{Border, Census};
use super::costs::Costs;
use super::lists::Lists;
use super::tiers::MAX_TIERS;
use crate::{Error, Result};

/// METIS adds weights in 32 bits, so each kind is scaled to about this sum.
const TOTAL_WEIGHT: f64 = (1 << 28) as f64;

/// How far a part's weight may exceed the mean, in thousandths.
const TOLERANCE: Idx = 10;

/// With fewer lumps than this for each part, METIS can neither balance nor fill the parts.
const FEWEST_LUMPS: usize = 4;

/// METIS draws on the C library's one random generator, so two calls at once would not repeat.
static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());

/// The rank of each lump.
///
/// Ranks meet after every finest step, in which only some tiers are updated. So it is not enough
/// to balance the total: each band of tiers that matters is balanced by itself.
pub fn among_ranks(census: &impl Census, costs: &Costs, ranks: usize) -> Result<Vec<u32>> {
    let band_of = bands(census, costs, ranks);
    let bands = band_of[MAX_TIERS - 1] + 1;
    let mut weights = vec![0.0; census.lumps() * bands];
    census.loads().for_each(|load| {
        let band = band_of[costs.tier(load.tier)];
        weights[load.lump as usize * bands + band] += costs.work(load) as f32;
    });
    let owners = divide(census, costs, weights, bands, ranks)?;
    let mut is_idle = vec![true; ranks];
    owners.iter().for_each(|&owner| is_idle[owner as usize] = false);
    let idle = is_idle.into_iter().filter(|&idle| idle).count();
    if idle > 0 {
        tracing::warn!("{idle} of {ranks} ranks get no cell of so small a mesh: use fewer");
    }
    Ok(owners)
}

/// The chunk of each lump. A chunk is small in both its cells and its multirate work, so that
/// whole chunks can be balanced under either scheme.
pub fn into_chunks(census: &impl Census, costs: &Costs, chunks: usize) -> Result<Vec<u32>> {
    let mut weights = vec![0.0; census.lumps()];
    for multirate in [false, true] {
        let costs = Costs { multirate, ..*costs };
        let total: f64 = census.loads().map(|load| costs.work(load)).sum();
        census.loads().for_each(|load| {
            weights[load.lump as usize] += (costs.work(load) / total) as f32;
        });
    }
    divide(census, &Costs { multirate: false, ..*costs }, weights, 1, chunks)
}

/// The band of each tier. A band is a run of tiers in enough lumps to share out, and with a
/// good part of the work or, for the sake of memory, of the cells.
fn bands(census: &impl Census, costs: &Costs, ranks: usize) -> [usize; MAX_TIERS] {
    let (mut work, mut cells, mut lumps) = ([0.0; MAX_TIERS], [0.0; MAX_TIERS], [0; MAX_TIERS]);
    census.loads().for_each(|load| {
        let tier = costs.tier(load.tier);
        work[tier] += costs.work(load);
        if load.sides == 0 {
            cells[tier] += f64::from(load.count);
            lumps[tier] += 1;
        }
    });
    let share = |of: &[f64], from, to| of[from..to].iter().sum::<f64>() / of.iter().sum::<f64>();
    let matters = |from: usize, to: usize| {
        let is_large = share(&work, from, to) >= 0.05 || share(&cells, from, to) >= 0.25;
        is_large && lumps[from..to].iter().sum::<usize>() >= 4 * FEWEST_LUMPS * ranks
    };
    let (mut band, mut start) = (0, 0);
    std::array::from_fn(|tier| {
        if matters(start, tier) && matters(tier, MAX_TIERS) {
            (band, start) = (band + 1, tier);
        }
        band
    })
}

/// Balances each band of `weights`, which are given as `[lump][band]`.
fn divide(
    census: &impl Census,
    costs: &Costs,
    weights: Vec<f32>,
    bands: usize,
    parts: usize,
) -> Result<Vec<u32>> {
    let lumps = census.lumps();
    if parts == 1 || lumps < FEWEST_LUMPS * parts {
        return Ok((0..lumps).map(|lump| (lump * parts / lumps) as u32).collect());
    }
    let weights = whole_weights(weights, bands, parts);
    let graph = Graph::new(census, costs);
    let failed = |cause: String| {
        Error::failure(format!("METIS cannot divide the mesh into {parts} parts: {cause}"))
    };
    Idx::try_from(weights.len()).map_err(|_| failed("its weights outnumber 31 bits".into()))?;
    let mut part = vec![0; lumps];
    let problem = metis::Graph::new(bands as Idx, parts as Idx, &graph.starts, &graph.neighbours)
        .map_err(|error| failed(error.to_string()))?
        .set_vwgt(&weights)
        .set_adjwgt(&graph.traffic)
        .set_option(UFactor(TOLERANCE));
    let _turn = ONE_AT_A_TIME.lock();
    problem.part_kway(&mut part).map_err(|error| failed(error.to_string()))?;
    Ok(part.into_iter().map(|part| part as u32).collect())
}

/// Scales each band to whole numbers. A lump heavier than half a part counts as that much, since
/// METIS would leave other parts empty to make up for it.
fn whole_weights(weights: Vec<f32>, bands: usize, parts: usize) -> Vec<Idx> {
    let total = |band| weights[band..].iter().step_by(bands).map(|&w| f64::from(w)).sum::<f64>();
    let scales: Vec<f64> = (0..bands).map(|band| TOTAL_WEIGHT / total(band)).collect();
    let heaviest = 0.5 * TOTAL_WEIGHT / parts as f64;
    let scaled = weights.into_iter().zip(scales.iter().cycle());
    scaled.map(|(weight, scale)| (f64::from(weight) * scale).min(heaviest).ceil() as Idx).collect()
}

/// The lumps' neighbours in compressed rows, with the traffic to each.
struct Graph {
    starts: Vec<Idx>,
    neighbours: Vec<Idx>,
    traffic: Vec<Idx>,
}

impl Graph {
    fn new(census: &impl Census, costs: &Costs) -> Self {
        let borders = || census.borders().filter(|&border| costs.values(border) > 0);
        let flow = |b: Border| costs.values(b) as f64 * f64::from(b.count) * costs.rate(b.tier);
        let scale = TOTAL_WEIGHT / borders().map(flow).sum::<f64>();
        let lists = Lists::new(census.lumps(), || {
            borders().map(|b| (b.from, (b.to as Idx, (flow(b) * scale).ceil() as Idx)))
        });

        let mut graph = Self { starts: vec![0], neighbours: Vec::new(), traffic: Vec::new() };
        let mut row = Vec::new();
        for lump in 0..lists.rows() {
            lists.row(lump).clone_into(&mut row);
            row.sort_unstable();
            for same in row.chunk_by(|a, b| a.0 == b.0) {
                graph.neighbours.push(same[0].0);
                graph.traffic.push(same.iter().map(|&(_, traffic)| traffic).sum());
            }
            // METIS refuses a graph whose last start is not its length.
            graph.starts.push(graph.neighbours.len().try_into().unwrap_or(Idx::MAX));
        }
        graph
    }
}

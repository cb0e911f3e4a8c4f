//! Divides the vertices of a dual graph into parts of equal work and little traffic, with METIS.

use std::sync::Mutex;

use ::metis::Idx;
use ::metis::option::UFactor;

use super::costs::Costs;
use super::{Csr, DualGraph, EdgeWeight, MAX_RATE_LEVELS};
use crate::{Error, Result};

/// METIS adds weights in 32 bits, so each kind is scaled to about this sum.
const TOTAL_WEIGHT: f64 = (1 << 28) as f64;

/// How far a part's weight may exceed the mean, in thousandths.
const TOLERANCE: Idx = 10;

/// With fewer vertices than this for each part, METIS can neither balance nor fill the parts.
const MIN_VERTICES: usize = 4;

/// METIS draws on the C library's one random generator, so two calls at once would not be
/// reproducible.
static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());

/// The rank of each vertex.
///
/// Ranks meet after every finest step, in which only some rate levels are updated. So it is not
/// enough to balance the total: each group of rate levels is a balance constraint of its own.
pub fn among_ranks(graph: &impl DualGraph, costs: &Costs, ranks: usize) -> Result<Vec<u32>> {
    let constraint_of = constraints(graph, costs, ranks);
    let constraints = constraint_of[MAX_RATE_LEVELS - 1] + 1;
    let mut weights = vec![0.0; graph.vertices() * constraints];
    graph.vertex_weights().for_each(|weight| {
        let constraint = constraint_of[costs.rate_level(weight.rate_level)];
        weights[weight.vertex as usize * constraints + constraint] += costs.work(weight) as f32;
    });
    let owners = divide(graph, costs, weights, constraints, ranks)?;
    let mut is_idle = vec![true; ranks];
    owners.iter().for_each(|&owner| is_idle[owner as usize] = false);
    let idle = is_idle.into_iter().filter(|&idle| idle).count();
    if idle > 0 {
        tracing::warn!("{idle} of {ranks} ranks get no cell of so small a mesh: use fewer");
    }
    Ok(owners)
}

/// The chunk of each vertex. A chunk is small in both its cells and its multirate work, so that
/// whole chunks can be balanced under either scheme.
pub fn into_chunks(graph: &impl DualGraph, costs: &Costs, chunks: usize) -> Result<Vec<u32>> {
    let mut weights = vec![0.0; graph.vertices()];
    for multirate in [false, true] {
        let costs = Costs { multirate, ..*costs };
        let total: f64 = graph.vertex_weights().map(|weight| costs.work(weight)).sum();
        graph.vertex_weights().for_each(|weight| {
            weights[weight.vertex as usize] += (costs.work(weight) / total) as f32;
        });
    }
    divide(graph, &Costs { multirate: false, ..*costs }, weights, 1, chunks)
}

/// The constraint of each rate level. A constraint is a run of rate levels that has enough vertices
/// to divide, and 5 % of the work or, for the sake of memory, 25 % of the cells.
fn constraints(graph: &impl DualGraph, costs: &Costs, ranks: usize) -> [usize; MAX_RATE_LEVELS] {
    let (mut work, mut cells, mut vertices) =
        ([0.0; MAX_RATE_LEVELS], [0.0; MAX_RATE_LEVELS], [0; MAX_RATE_LEVELS]);
    graph.vertex_weights().for_each(|weight| {
        let rate_level = costs.rate_level(weight.rate_level);
        work[rate_level] += costs.work(weight);
        if weight.sides == 0 {
            cells[rate_level] += f64::from(weight.count);
            vertices[rate_level] += 1;
        }
    });
    let fraction = |of: &[f64], from, to| of[from..to].iter().sum::<f64>() / of.iter().sum::<f64>();
    let is_constraint = |from: usize, to: usize| {
        let is_large = fraction(&work, from, to) >= 0.05 || fraction(&cells, from, to) >= 0.25;
        is_large && vertices[from..to].iter().sum::<usize>() >= 4 * MIN_VERTICES * ranks
    };
    let (mut constraint, mut start) = (0, 0);
    std::array::from_fn(|rate_level| {
        if is_constraint(start, rate_level) && is_constraint(rate_level, MAX_RATE_LEVELS) {
            (constraint, start) = (constraint + 1, rate_level);
        }
        constraint
    })
}

/// Balances each constraint of `weights`, which are given as `[vertex][constraint]`.
fn divide(
    graph: &impl DualGraph,
    costs: &Costs,
    weights: Vec<f32>,
    constraints: usize,
    parts: usize,
) -> Result<Vec<u32>> {
    let vertices = graph.vertices();
    if parts == 1 || vertices < MIN_VERTICES * parts {
        return Ok((0..vertices).map(|vertex| (vertex * parts / vertices) as u32).collect());
    }
    let weights = integer_weights(weights, constraints, parts);
    let adjacency = Adjacency::new(graph, costs);
    let failed = |cause: String| {
        Error::failure(format!("METIS cannot divide the mesh into {parts} parts: {cause}"))
    };
    Idx::try_from(weights.len()).map_err(|_| failed("its weights outnumber 31 bits".into()))?;
    let mut part = vec![0; vertices];
    let problem = metis::Graph::new(
        constraints as Idx,
        parts as Idx,
        &adjacency.starts,
        &adjacency.neighbours,
    )
    .map_err(|error| failed(error.to_string()))?
    .set_vwgt(&weights)
    .set_adjwgt(&adjacency.traffic)
    .set_option(UFactor(TOLERANCE));
    let _lock = ONE_AT_A_TIME.lock();
    problem.part_kway(&mut part).map_err(|error| failed(error.to_string()))?;
    Ok(part.into_iter().map(|part| part as u32).collect())
}

/// Scales each constraint to whole numbers. A vertex heavier than half a part counts as that much,
/// since METIS would leave other parts empty to make up for it.
fn integer_weights(weights: Vec<f32>, constraints: usize, parts: usize) -> Vec<Idx> {
    let total = |constraint| {
        weights[constraint..].iter().step_by(constraints).map(|&w| f64::from(w)).sum::<f64>()
    };
    let scales: Vec<f64> =
        (0..constraints).map(|constraint| TOTAL_WEIGHT / total(constraint)).collect();
    let heaviest = 0.5 * TOTAL_WEIGHT / parts as f64;
    let scaled = weights.into_iter().zip(scales.iter().cycle());
    scaled.map(|(weight, scale)| (f64::from(weight) * scale).min(heaviest).ceil() as Idx).collect()
}

/// The vertices' neighbours in compressed rows, with the traffic to each.
struct Adjacency {
    starts: Vec<Idx>,
    neighbours: Vec<Idx>,
    traffic: Vec<Idx>,
}

impl Adjacency {
    fn new(graph: &impl DualGraph, costs: &Costs) -> Self {
        let edge_weights = || graph.edge_weights().filter(|&edge| costs.values(edge) > 0);
        let flow = |edge: EdgeWeight| {
            costs.values(edge) as f64 * f64::from(edge.count) * costs.rate(edge.rate_level)
        };
        let scale = TOTAL_WEIGHT / edge_weights().map(flow).sum::<f64>();
        let lists = Csr::new(graph.vertices(), || {
            edge_weights()
                .map(|edge| (edge.from, (edge.to as Idx, (flow(edge) * scale).ceil() as Idx)))
        });

        let mut graph = Self { starts: vec![0], neighbours: Vec::new(), traffic: Vec::new() };
        let mut row = Vec::new();
        for vertex in 0..lists.rows() {
            lists.row(vertex).clone_into(&mut row);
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

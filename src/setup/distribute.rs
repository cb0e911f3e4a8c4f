//! Gives each rank its part.

use std::cell::LazyCell;

use tracing::debug;

use super::clusters::Clusters;
use super::costs::Costs;
use super::cut::{Cutter, ghosts};
use super::lists::Lists;
use super::sampling::{Workload, workloads};
use super::{Part, Whole, open_model, partition, prepared, tiers};
use crate::Result;
use crate::case::{Case, Sampling};
use crate::medium::{Frame, Model};
use crate::parallel::World;

/// What one rank has of the mesh and the medium.
pub struct Share {
    pub part: Part,
    /// Where the mesh lies on the map.
    pub frame: Frame,
    /// `None` where each cell holds one material.
    pub model: Option<Model>,
}

/// This rank's share of the case. Collective.
///
/// Each rank reads its own cells of a prepared mesh. Any other is built and divided by the root.
pub fn distribute(case: &Case, world: &World) -> Result<Share> {
    if let Some(path) = prepared::path(case) {
        return prepared::distribute(path, case, world);
    }
    let (is_exact, degree) = (case.medium.sampling == Sampling::Exact, case.solver.degree);
    let model = world.agree((is_exact || world.is_root()).then(|| open_model(case)).transpose())?;
    let build = model.as_ref().filter(|_| world.is_root()).map(|model| Whole::build(case, model));
    let whole = world.agree(build.transpose())?;
    let frame = world.broadcast(whole.as_ref().map(|whole| whole.frame).unwrap_or_default());
    let model = model.filter(|_| is_exact);
    let sample = |part: &mut Part| model.iter().try_for_each(|model| part.sample(model, degree));

    if world.size() == 1 {
        let mut part = whole.expect("a rank that is alone is the root").into_part();
        sample(&mut part)?;
        let workloads = part.workloads();
        divide(&mut part, &workloads, &Costs::new(case), 1)?;
        return Ok(Share { part, frame, model });
    }
    let sampled = model.as_ref().map(|model| workloads(whole.as_ref(), model, degree, world));
    let sampled = sampled.transpose()?;
    let divided = whole.map(|whole| {
        let mut part = whole.into_part();
        let workloads = sampled.unwrap_or_else(|| part.workloads());
        divide(&mut part, &workloads, &Costs::new(case), world.size()).map(|()| part)
    });
    let whole = world.agree(divided.transpose())?;
    let mut part_of = whole.as_ref().map(|whole| parts(whole, world.size()));
    let mut part = world.scatter(|rank| part_of.as_mut().expect("the root holds the mesh")(rank));
    drop(part_of);
    drop(whole);
    world.agree(sample(&mut part))?;
    Ok(Share { part, frame, model })
}

/// Gives each cell of the whole mesh its tier, and its owner among `ranks`.
pub(super) fn divide(
    whole: &mut Part,
    workloads: &[Workload],
    costs: &Costs,
    ranks: usize,
) -> Result<()> {
    let clusters = LazyCell::new(|| Clusters::new(&whole.mesh, whole.bounds));
    if costs.multirate {
        whole.tiers = tiers::assign(&whole.mesh, workloads, || &clusters);
    }
    if ranks > 1 {
        debug!("dividing {} cells among {ranks} ranks", whole.owned);
        let census = clusters.census(&whole.tiers, workloads);
        whole.owners = clusters.spread(&partition::among_ranks(&census, costs, ranks)?);
    }
    Ok(())
}

/// A function that cuts a rank's part out of the whole.
pub(super) fn parts(whole: &Part, ranks: usize) -> impl FnMut(usize) -> Part {
    let own = Lists::members(ranks, &whole.owners);
    let ghosts = ghosts(whole, &own);
    let mut cutter = Cutter::new(&whole.mesh);
    move |rank| cutter.part(whole, own.row(rank), &ghosts[rank])
}

//! Gives each rank its part.

use std::cell::LazyCell;

use tracing::debug;

use super::clusters::Clusters;
use super::costs::Costs;
use super::cut::{Cutter, ghosts};
use super::lists::Lists;
use super::{Part, Whole, partition, prepared, tiers};
use crate::Result;
use crate::case::Case;
use crate::medium::Frame;
use crate::parallel::World;

/// This rank's part of the case's mesh, and the survey's frame. Collective.
///
/// Each rank reads its own share of a prepared mesh. Any other is built and divided by the root.
pub fn distribute(case: &Case, world: &World) -> Result<(Part, Frame)> {
    if let Some(path) = prepared::path(case) {
        return prepared::distribute(path, case, world);
    }
    let divide = || divided(Whole::build(case)?, &Costs::new(case), world.size());
    if world.size() == 1 {
        return divide();
    }
    let whole = world.agree(world.is_root().then(divide).transpose())?;
    let mut parts = whole.as_ref().map(|(whole, frame)| (parts(whole, world.size()), *frame));
    Ok(world.scatter(|rank| {
        let (part_of, frame) = parts.as_mut().expect("the root holds the mesh");
        (part_of(rank), *frame)
    }))
}

/// The whole mesh as one part, with each cell's tier and its owner among `ranks`.
pub(super) fn divided(whole: Whole, costs: &Costs, ranks: usize) -> Result<(Part, Frame)> {
    let Whole { mesh, bounds, materials, frame } = whole;
    let cells = mesh.cells.len();
    let clusters = LazyCell::new(|| Clusters::new(&mesh, bounds));
    let tiers = match costs.multirate {
        true => tiers::assign(&mesh, &materials, || &clusters),
        false => vec![0; cells],
    };
    let owners = if ranks > 1 {
        debug!("dividing {cells} cells among {ranks} ranks");
        clusters.spread(&partition::among_ranks(&clusters.census(&tiers), costs, ranks)?)
    } else {
        vec![0; cells]
    };
    drop(clusters);
    let numbers = (0..cells as u64).collect();
    Ok((Part { mesh, owned: cells, bounds, materials, numbers, owners, tiers }, frame))
}

/// A function that cuts a rank's part out of the whole.
pub(super) fn parts(whole: &Part, ranks: usize) -> impl FnMut(usize) -> Part {
    let own = Lists::members(ranks, &whole.owners);
    let ghosts = ghosts(whole, &own);
    let mut cutter = Cutter::new(&whole.mesh);
    move |rank| cutter.part(whole, own.row(rank), &ghosts[rank])
}

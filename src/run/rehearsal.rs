//! One shot on any ranks, timed, with nothing written.

use std::time::Instant;

use super::{Firing, Plan, Shot, allocate};
use crate::parallel::World;
use crate::{Case, Result, Traces};

pub struct Rehearsal {
    /// Only the root has them.
    pub traces: Traces,
    /// The volume's unknowns, summed over all ranks and all evaluations of the right-hand side.
    pub updates: u64,
    /// The time that the steps took.
    pub seconds: f64,
    pub cells: u64,
    /// Whether the density jumps inside any cell, and whether any side has auxiliary fields.
    pub has_interfaces: bool,
    pub has_triangles: bool,
}

/// Runs the shot with this number, or the first. Collective.
pub fn rehearse(case: &Case, shot: Option<usize>, world: &World) -> Result<Rehearsal> {
    let shots = Shot::select(case, shot.or(Some(1)))?;
    let plan = Plan::new(case, &shots, world)?;
    let mut solver = allocate(&plan)?;
    let mut firing = Firing::new(&plan, shots[0], &mut solver)?;
    let started = Instant::now();
    let traces = firing.run_through()?;
    let seconds = started.elapsed().as_secs_f64();
    let own = world.agree(solver.statistics())?.updates;
    Ok(Rehearsal {
        traces,
        updates: world.all_gather(&own).into_iter().sum(),
        seconds,
        cells: plan.cells(0),
        has_interfaces: plan.pace.weighted_cells[3] > 0,
        has_triangles: plan.cells(1) > 0,
    })
}

//! One shot on any ranks, timed, with nothing written.

use crate::discretize::Discretization;
use crate::parallel::World;
use crate::{Problem, Result, Simulation, Traces};

pub struct TimedShot {
    /// The problem, with its automatic settings chosen.
    pub problem: Problem,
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

impl TimedShot {
    /// Collective.
    pub fn run(problem: &Problem, shot: usize, world: &World) -> Result<Self> {
        let mut simulation =
            Simulation::allocate(Discretization::new(problem.clone(), shot..shot + 1, world)?)?;
        let mut run = simulation.start(shot)?;
        Ok(Self {
            problem: run.discretization.problem.clone(),
            traces: run.complete(&mut [])?,
            updates: world.all_gather(&run.report()?.1).into_iter().sum(),
            seconds: run.stepping.as_secs_f64(),
            cells: run.discretization.cells(0),
            has_interfaces: run.discretization.time_grid.weighted_cells[3] > 0,
            has_triangles: run.discretization.cells(1) > 0,
        })
    }
}

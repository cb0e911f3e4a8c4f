//! A whole run: one set-up, then each shot in turn.

mod accuracy;
mod blow_up;
mod chores;
mod firing;
mod folder;
mod plan;
mod points;
mod ranges;
mod recording;
mod rehearsal;
mod shot;
mod stop;
pub mod summary;
#[cfg(test)]
mod tests;

use std::time::Instant;

use tracing::{info, warn};

pub use accuracy::ExpectedError;
use chores::Chores;
use firing::Firing;
pub use folder::{Existing, require_writable};
pub use plan::Plan;
use recording::Recording;
pub use rehearsal::{Rehearsal, rehearse};
pub use shot::Shot;
use stop::TimeLimit;
pub use stop::catch_signals;

use crate::parallel::{World, memory};
use crate::record::checkpoint::{self, Checkpoints, Identity};
use crate::record::traces::TRACES;
use crate::solver::Solver;
use crate::words::{count, rounded};
use crate::{Case, Error, Result, Traces};

/// Runs a case on all cores of this process, and returns the traces of each shot.
///
/// It writes no file, whatever the case's `[output]` says.
pub fn simulate(case: &Case) -> Result<Vec<Traces>> {
    let (world, shots) = (World::alone(), Shot::all(case));
    let plan = Plan::new(case, &shots, &world)?;
    let mut solver = allocate(&plan)?;
    let fire = |shot| Firing::new(&plan, shot, &mut solver)?.run_through();
    shots.into_iter().map(fire).collect()
}

/// Runs some of a case's shots, each into its folder. Collective.
pub fn run(case: &Case, shots: &[Shot], existing: Existing, world: &World) -> Result<()> {
    let started = Instant::now();
    world.on_root(|| {
        shots.iter().try_for_each(|shot| folder::inspect(&shot.directory(), existing))
    })?;
    if world.is_root() {
        warn_of_other_shots(case);
    }
    let limit = world.is_root().then(TimeLimit::of_job).flatten();
    let plan = Plan::new(case, shots, world)?;
    let identity = Identity::of(case, &plan.part, &plan.pace, world);
    let checkpoints = |shot: Shot| {
        let identity = identity.clone().with_positions(shot.position(), &shot.receivers());
        Checkpoints::new(&shot.directory(), identity, world)
    };
    let is_finished = |shot: Shot| match existing {
        Existing::Resume => checkpoints(shot).is_finished(case, plan.clock()),
        _ => Ok(false),
    };
    let finished = shots.iter().map(|&shot| is_finished(shot)).collect::<Result<Vec<bool>>>()?;
    if !finished.contains(&false) {
        info!("nothing is left to do in {}", case.output.directory.display());
        return Ok(());
    }

    let mut solver = allocate(&plan)?;
    let setup_seconds = started.elapsed().as_secs_f64();
    announce(&plan);
    // Old results go first, so that a survey which is cut short does not mix old shots with new.
    let existing = clear(shots, existing, world)?;
    for &shot in shots {
        let directory = shot.directory();
        let _claim = world
            .agree(world.is_root().then(|| folder::claim(&directory, existing)).transpose())?;
        let finished = is_finished(shot)?;
        if let Some(number) = shot.number {
            let note = if finished { " is finished already" } else { "" };
            info!("shot {number} of {}{note}", case.shots.len());
        }
        if !finished {
            let placing = Instant::now();
            let mut firing = Firing::new(&plan, shot, &mut solver)?;
            Recording::open(
                &plan,
                shot,
                &directory,
                checkpoints(shot),
                &mut firing,
                setup_seconds + placing.elapsed().as_secs_f64(),
            )?
            .run(&mut firing, &mut Chores::new(&plan, limit))?;
        }
    }
    Ok(())
}

/// Makes a case go on with the method that its checkpoints began with, unless it names one. Collective.
pub fn keep_method(case: &mut Case, world: &World) -> Result<()> {
    let began_with = world.on_root(|| {
        let shots = Shot::all(case).into_iter();
        shots
            .map(|shot| checkpoint::uses_papers_method(&shot.directory()))
            .find_map(Result::transpose)
            .transpose()
    })?;
    let kept = case.default_to_paper(began_with.unwrap_or_default());
    if !kept.is_empty() {
        warn!(
            "these results began with {}, and go on so\n  \
             --force starts again with the defaults, which are more accurate",
            kept.join(" and ")
        );
    }
    Ok(())
}

/// Removes the shots' results if the user asked for that. Any found later are another run's.
fn clear(shots: &[Shot], existing: Existing, world: &World) -> Result<Existing> {
    if existing != Existing::Remove {
        return Ok(existing);
    }
    let signal = stop::signal(world);
    world.on_root(|| {
        let mut folders = shots.iter().map(Shot::directory).filter(|directory| directory.exists());
        folders.try_for_each(|directory| match &signal {
            // Whoever interrupts the set-up may have just remembered what is in the folder.
            Some(signal) => {
                Err(Error::stopped(format!("stopped by {signal}, before --force removed anything"))
                    .cure("the same command starts again"))
            }
            None => folder::claim(&directory, existing).map(drop),
        })
    })?;
    Ok(Existing::Refuse)
}

/// No flag touches the results of shots that the case does not have, so they may pass for its own.
fn warn_of_other_shots(case: &Case) {
    let mut traces = Shot::other_folders(case).map(|folder| folder.join(TRACES));
    if let Some(found) = traces.find(|path| path.exists()) {
        warn!(
            "the output folder also holds shots that this case does not have, and they stay\n  \
             --> {}\n  remove them, or name another folder with --output",
            found.display(),
        );
    }
}

fn allocate<'a>(plan: &'a Plan) -> Result<Solver<'a>> {
    memory::require(plan.memory(plan.world.rank()), plan.world)?;
    Solver::new(plan.case, &plan.part, &plan.pace, plan.world)
}

fn announce(plan: &Plan) {
    info!(
        "{} of degree {}, {} of {} s, on {} of {}",
        count(plan.cells(0), "cell"),
        plan.case.solver.degree,
        count(plan.pace.steps, "step"),
        rounded(plan.pace.step),
        count(plan.world.size() as u64, "rank"),
        count(rayon::current_num_threads() as u64, "thread"),
    );
}

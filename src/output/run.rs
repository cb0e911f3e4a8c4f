//! A whole run into a folder: one set-up, then each shot in turn.

use std::ops::Range;
use std::path::PathBuf;
use std::time::Instant;

use tracing::{info, warn};

use super::checkpoint::{self, Checkpoints, Fingerprint, Timer};
use super::stop::TimeLimit;
use super::traces::TRACES;
use super::{Destination, Existing, OUTPUTS, folder, stop};
use crate::discretize::Discretization;
use crate::display::{count, rounded};
use crate::parallel::World;
use crate::problem::Shot;
use crate::{Case, Error, Observer, Result, ShotRun, Simulation};

/// Runs some of a case's shots, each into its folder, and shows them to one `extra` observer too.
/// Collective.
pub fn run(
    case: &Case,
    shots: Range<usize>,
    existing: Existing,
    world: &World,
    mut extra: Option<&mut dyn Observer>,
) -> Result<()> {
    let (started, all) = (Instant::now(), Shot::all(&case.problem));
    let folders =
        Vec::from_iter(all[shots.clone()].iter().map(|shot| folder::of_shot(case, shot.number())));
    world.on_root(|| {
        folders.iter().try_for_each(|directory| folder::inspect(directory, existing))
    })?;
    if world.is_root() {
        warn_of_other_shots(case);
    }
    let limit = world.is_root().then(TimeLimit::of_job).flatten();
    let discretization = Discretization::new(case.problem.clone(), shots.clone(), world)?;
    super::check(case, &discretization)?;
    let (fingerprint, time_grid) =
        (Fingerprint::of(case, &discretization), discretization.time_grid.clone());
    let checkpoints = |shot: Shot| {
        Checkpoints::new(
            &folder::of_shot(case, shot.number()),
            fingerprint.clone().with_positions(shot),
            world,
        )
    };
    let is_finished = |&shot: &Shot| match existing {
        Existing::Resume => checkpoints(shot).is_finished(case.problem.time.end, &time_grid),
        _ => Ok(false),
    };
    let shots = &all[shots];
    if !shots.iter().map(is_finished).collect::<Result<Vec<bool>>>()?.contains(&false) {
        info!("nothing is left to do in {}", case.output.directory.display());
        return Ok(());
    }
    let mut simulation = Simulation::allocate(discretization)?;
    let setup = started.elapsed();
    announce(&simulation.discretization);

    // Old results go first, so that a survey which is cut short does not mix old shots with new.
    let existing = clear(&folders, existing, world)?;
    for (shot, directory) in shots.iter().zip(folders) {
        let _claim = world
            .all_ok(world.is_root().then(|| folder::claim(&directory, existing)).transpose())?;
        let finished = is_finished(shot)?;
        if let Some(number) = shot.number() {
            let note = if finished { " is finished already" } else { "" };
            info!("shot {number} of {}{note}", all.len());
        }
        if !finished {
            let placing = Instant::now();
            let mut run = simulation.start(shot.index)?;
            let to = Destination { case, directory, setup: setup + placing.elapsed() };
            let timer = Timer::new(case, run.discretization, limit);
            run_shot(
                &mut run,
                &to,
                (checkpoints(*shot), timer),
                extra.as_mut().map(|extra| &mut **extra as _),
            )?;
        }
    }
    Ok(())
}

/// Takes a shot from its checkpoint, or from rest, to its end.
fn run_shot(
    run: &mut ShotRun,
    to: &Destination,
    (checkpoints, timer): (Checkpoints, Timer),
    extra: Option<&mut dyn Observer>,
) -> Result<()> {
    let opening = Instant::now();
    let mut checkpoints = checkpoints.resume(run, timer)?;
    let opened = OUTPUTS.iter().filter_map(|output| (output.open)(to, run).transpose());
    let mut outputs = opened.collect::<Result<Vec<_>>>()?;
    run.observing += opening.elapsed();

    let mut observers =
        Vec::from_iter(outputs.iter_mut().map(|output| &mut **output as &mut dyn Observer));
    observers.extend(extra.map(|extra| extra as &mut dyn Observer));
    observers.push(&mut checkpoints);
    let traces = to.directory.join(TRACES);
    run.complete(&mut observers).map(drop).inspect_err(|error| {
        if !error.is_stop() && traces.exists() {
            info!("the traces so far are in {}", traces.display());
        }
    })
}

/// Gives a case the method that its checkpoints began with, unless it names one. Collective.
pub fn keep_method(case: &mut Case, world: &World) -> Result<()> {
    let began_with = world.on_root(|| {
        let shots = Shot::all(&case.problem).into_iter();
        shots
            .map(|shot| checkpoint::uses_papers_method(&folder::of_shot(case, shot.number())))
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
fn clear(folders: &[PathBuf], existing: Existing, world: &World) -> Result<Existing> {
    if existing != Existing::Remove {
        return Ok(existing);
    }
    let signal = stop::signal(world);
    world.on_root(|| {
        let mut folders = folders.iter().filter(|directory| directory.exists());
        folders.try_for_each(|directory| match &signal {
            // An interrupt during the set-up may be meant to save the old results.
            Some(signal) => {
                Err(Error::stopped(format!("stopped by {signal}, before --force removed anything"))
                    .cure("the same command starts again"))
            }
            None => folder::claim(directory, existing).map(drop),
        })
    })?;
    Ok(Existing::Refuse)
}

/// No flag touches the results of shots that the case does not have, so they may pass for its own.
fn warn_of_other_shots(case: &Case) {
    let count = case.problem.shots.len();
    let others = [Some(count + 1)].into_iter().chain((count > 0).then_some(None));
    let mut traces = others.map(|number| folder::of_shot(case, number).join(TRACES));
    if let Some(found) = traces.find(|path| path.exists()) {
        warn!(
            "the output folder also holds shots that this case does not have, and they stay\n  \
             --> {}\n  remove them, or name another folder with --output",
            found.display(),
        );
    }
}

fn announce(discretization @ Discretization { problem, time_grid, world, .. }: &Discretization) {
    info!(
        "{} of degree {}, {} of {} s, on {} of {}",
        count(discretization.cells(0), "cell"),
        problem.solver.degree,
        count(time_grid.steps, "step"),
        rounded(time_grid.step),
        count(world.size() as u64, "rank"),
        count(rayon::current_num_threads() as u64, "thread"),
    );
}

//! A whole run into a folder: one set-up, then each shot in turn.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;
use std::time::{Duration, Instant};

use tracing::{info, warn};

use super::checkpoint::{Checkpoints, Fingerprint, Timer};
use super::plan::{self, Planner, Task};
use super::results::Results;
use super::stop::TimeLimit;
use super::traces::TRACES;
use super::{Destination, OUTPUTS, folder, pictures, replacement, stop};
use crate::discretize::Discretization;
use crate::display::{count, rounded};
use crate::parallel::World;
use crate::problem::Shot;
use crate::{Case, Error, Observer, Result, ShotRun, Simulation};

/// What to do with results that are in the folder already.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Existing {
    Refuse,
    Resume,
    Replace,
}

/// Runs some of a case's shots, each into its folder, and shows them to one `extra` observer too.
/// Collective.
pub fn run(
    case: &Case,
    shots: Range<usize>,
    existing: Existing,
    world: &World,
    mut extra: Option<&mut dyn Observer>,
) -> Result<()> {
    let (started, problem) = (Instant::now(), &case.problem);
    world.on_root(|| plan::inspect(case, &shots, existing))?;
    let limit = world.is_root().then(TimeLimit::of_job).flatten();
    let go_on = || stop_if_asked("any shot", None, world);
    let discretization =
        Discretization::interruptible(problem.clone(), shots.clone(), world, &go_on)?;
    let shot_bytes = super::check(case, &discretization)?;
    let planner = Planner {
        case,
        shots: shots.clone(),
        fingerprint: Fingerprint::of(case, &discretization),
        time_grid: discretization.time_grid.clone(),
    };
    let tasks = world.on_root(|| tasks(&planner, existing, shot_bytes))?;
    let is_finished = |index| tasks.get(&index) == Some(&Task::Nothing);
    if shots.clone().all(is_finished) {
        info!("nothing is left to do in {}", case.output.directory.display());
        return Ok(());
    }
    let mut simulation = Simulation::allocate(discretization)?;
    let setup = started.elapsed();
    announce(&simulation.discretization);

    let existing = start_again(&planner, existing, world)?;
    // Shots that differ from the old ones wait for each other, so that a survey is never mixed.
    let together = world.on_root(|| Ok(planner.begun().any(|shot| planner.is_outdated(shot))))?;
    let mut has_run = false;
    for shot in shots.map(|index| Shot { problem, index }) {
        let (mut claim, mut task) = (None, Task::Nothing);
        if !is_finished(shot.index) {
            if has_run {
                stop_if_asked(&format!("shot {}", shot.index + 1), limit, world)?;
            }
            task = world.on_root(|| {
                planner.claim(shot, existing, together).map(|made| claim.insert(made).1)
            })?;
        }
        let (home, is_whole) =
            (planner.folder(shot), matches!(task, Task::Nothing | Task::Install));
        if let Some(number) = shot.number() {
            let note = if is_whole { " is finished already" } else { "" };
            info!("shot {number} of {}{note}", problem.shots());
        }
        let is_replacement = !matches!(task, Task::Nothing | Task::Begin | Task::Resume);
        if !is_whole {
            let placing = Instant::now();
            let mut run = simulation.start(shot.index)?;
            let to = Destination {
                case,
                directory: if is_replacement { replacement::of(&home) } else { home.clone() },
                fingerprint: planner.fingerprint_of(shot),
                setup: setup + placing.elapsed(),
            };
            let timer = Timer::new(case, run.discretization, limit);
            run_shot(&mut run, &to, timer, extra.as_mut().map(|extra| &mut **extra as _))?;
            has_run = true;
        }
        if is_replacement && !together {
            world.on_root(|| install(&home))?;
        }
    }
    if together {
        world.on_root(|| install_all(&planner))?;
    }
    Ok(())
}

/// The tasks of the shots that have begun and may go on, by their index. Refuses a run that would
/// mix two cases, or fill the disk.
fn tasks(planner: &Planner, existing: Existing, shot_bytes: u64) -> Result<BTreeMap<usize, Task>> {
    planner.require_one_case()?;
    let resumed = planner.begun().filter(|_| existing == Existing::Resume);
    let tasks: BTreeMap<_, _> =
        resumed.map(|shot| Ok((shot.index, planner.task(shot)?))).collect::<Result<_>>()?;
    // A shot that is under way has taken some of its room already, so it is not counted.
    let is_new =
        |task: &&Task| matches!(task, Task::Begin | Task::BeginReplacement { from_state: false });
    let new = planner.shots.len() - tasks.len() + tasks.values().filter(is_new).count();
    folder::require_room(&planner.case.output.directory, shot_bytes.saturating_mul(new as u64))?;
    Ok(tasks)
}

/// Does what `--force` asks. The shots then go on as those of `--resume` do. Collective.
fn start_again(planner: &Planner, existing: Existing, world: &World) -> Result<Existing> {
    if existing != Existing::Replace {
        return Ok(existing);
    }
    let signal = stop::signal(world);
    world.on_root(|| match signal.filter(|_| planner.begun().next().is_some()) {
        // An interrupt during the set-up may be meant to save the old results.
        Some(signal) => {
            Err(Error::stopped(format!("stopped by {signal}, before --force removed anything"))
                .cure("the same command starts again"))
        }
        None => planner.start_again(),
    })?;
    Ok(Existing::Resume)
}

/// Ends the run before its `next` work, where no checkpoint is needed. Collective.
fn stop_if_asked(next: &str, limit: Option<TimeLimit>, world: &World) -> Result<()> {
    let is_late = limit.is_some_and(|limit| limit.is_near(Duration::ZERO));
    let reason = stop::signal(world).or_else(|| is_late.then(|| "the job's time limit".into()));
    world.on_root(|| match reason {
        None => Ok(()),
        Some(reason) => Err(Error::stopped(format!("stopped by {reason}, before {next}"))
            .cure("the same command with --resume goes on from there")),
    })
}

fn install(directory: &Path) -> Result<()> {
    replacement::install(directory)?;
    info!("the new results have moved to {}", directory.display());
    Ok(())
}

fn install_all(planner: &Planner) -> Result<()> {
    let is_waiting = |&shot: &Shot| replacement::of(&planner.folder(shot)).exists();
    planner.begun().filter(is_waiting).try_for_each(|shot| {
        match planner.claim(shot, Existing::Resume, true)? {
            (_claim, Task::Install) => install(&planner.folder(shot)),
            _ => Ok(()),
        }
    })
}

/// Takes a shot from its checkpoint, or from rest, to its end.
fn run_shot(
    run: &mut ShotRun,
    to: &Destination,
    timer: Timer,
    extra: Option<&mut dyn Observer>,
) -> Result<()> {
    let (opening, world) = (Instant::now(), &run.discretization.world);
    let checkpoints = Checkpoints::new(&to.directory, to.fingerprint.clone(), world);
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
    })?;
    if world.is_root() {
        pictures::draw(to);
    }
    Ok(())
}

/// Gives a case the method and the settings that its results began with, where it names none: a
/// later `time.end` could otherwise choose another mesh. Collective.
pub fn keep_method(case: &mut Case, world: &World) -> Result<()> {
    let began_with = world.on_root(|| {
        let folders = plan::shots_with_folders(case).map(|at| folder::of_shot(case, at.number()));
        // A replacement under way may have another method than the results that it replaces.
        let mut folders = folders.flat_map(|directory| [replacement::of(&directory), directory]);
        let results = folders.find_map(|directory| Results::read(&directory).transpose());
        Ok(results.transpose()?.map(|results| results.fingerprint))
    })?;
    let Some(began_with) = began_with else { return Ok(()) };
    let (with_method, kept) = world.all_ok(case.with_defaults(began_with.papers_keys()))?;
    *case = world.all_ok(with_method.with_defaults(began_with.settings(case)))?.0;
    if !kept.is_empty() {
        warn!(
            "these results began with {}, and go on so\n  \
             --force starts again with the defaults, which are more accurate",
            kept.join(" and ")
        );
    }
    Ok(())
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

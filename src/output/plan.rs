//! What a run does in each shot's folder. It never replaces an input, never mixes two cases, and
//! keeps a finished result until a whole new one takes its place. Only the root calls this.

use std::ops::Range;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use tracing::{info, warn};

use super::checkpoint::{self, Fingerprint};
use super::folder::{self, Claim};
use super::results::{self, Results};
use super::summary::SUMMARY;
use super::traces::TRACES;
use super::{Existing, replacement};
use crate::discretize::TimeGrid;
use crate::display::{ranges, rounded};
use crate::problem::Shot;
use crate::{Case, Error, Result};

/// Each shot was compared with the others when it began, so a few stand for them all.
const MAX_COMPARED_SHOTS: usize = 16;

/// What is left to do for a shot.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Task {
    Nothing,
    /// Run it in its folder, which holds no results.
    Begin,
    /// Run it in its folder, from its checkpoint if it has one.
    Resume,
    /// Start a replacement of its finished results, from their last state or from rest.
    BeginReplacement {
        from_state: bool,
    },
    ResumeReplacement,
    /// Its replacement is whole.
    Install,
}

/// The shots of a case that have a folder, in order.
pub fn shots_with_folders(case: &Case) -> impl Iterator<Item = Shot<'_>> {
    let (problem, directory) = (&case.problem, &case.output.directory);
    let numbers = match problem.shots.is_empty() {
        true => Vec::from_iter(directory.is_dir().then_some(1)),
        false => folder::shot_numbers(directory),
    };
    let numbers = numbers.into_iter().filter(|&number| number <= problem.shots());
    numbers.map(move |number| Shot { problem, index: number - 1 })
}

/// Refuses all that can be refused before the set-up.
pub fn inspect(case: &Case, shots: &Range<usize>, existing: Existing) -> Result<()> {
    for shot in shots_with_folders(case).filter(|shot| shots.contains(&shot.index)) {
        let directory = folder::of_shot(case, shot.number());
        folder::require_unclaimed(&directory)?;
        if replacement::is_half_installed(&directory) {
            folder::claim(&directory).and_then(|_claim| replacement::complete(&directory))?;
        }
        inspect_folder(&directory, case, existing)?;
    }
    warn_of_other_shots(case);
    Ok(())
}

fn inspect_folder(directory: &Path, case: &Case, existing: Existing) -> Result<()> {
    let partial = replacement::of(directory);
    results::require_replaceable(directory, case)?;
    results::paths(&partial).iter().try_for_each(|path| case.inputs.protect_from(path))?;
    match (existing, results::any_file(directory).or_else(|| results::any_file(&partial))) {
        (Existing::Refuse, Some(found)) => {
            Err(Error::input(format!("{} already holds results", directory.display()))
                .at(found.display())
                .cure(
                    "--resume continues them, --force replaces them, and --output names another \
                     folder",
                ))
        }
        (Existing::Replace, _) => results::require_no_links(directory),
        _ => Ok(()),
    }
}

/// No flag touches the results of shots that the case does not have, so they may pass for its own.
fn warn_of_other_shots(case: &Case) {
    let count = case.problem.shots.len();
    let has_results = |number| results::any_file(&folder::of_shot(case, number));
    let mut numbers = folder::shot_numbers(&case.output.directory);
    numbers.retain(|&number| number > count && has_results(Some(number)).is_some());
    let cure = "remove them, or name another folder with --output";
    if let Some(&first) = numbers.first() {
        warn!(
            "the output folder also holds shots that this case does not have, and they stay: {}\n  \
             --> {}\n  {cure}",
            ranges(numbers.iter().copied()),
            folder::of_shot(case, Some(first)).display(),
        );
    }
    let traces = case.output.directory.join(TRACES);
    if count > 0 && traces.exists() {
        let cause = "the output folder also holds the results of a case without shots, which stay";
        warn!("{cause}\n  --> {}\n  {cure}", traces.display());
    }
}

/// Compares a case with what its folders hold.
pub struct Planner<'a> {
    pub case: &'a Case,
    pub shots: Range<usize>,
    /// What all its shots share.
    pub fingerprint: Fingerprint,
    pub time_grid: TimeGrid,
}

impl<'a> Planner<'a> {
    pub fn folder(&self, shot: Shot) -> PathBuf {
        folder::of_shot(self.case, shot.number())
    }

    pub fn fingerprint_of(&self, shot: Shot) -> Fingerprint {
        self.fingerprint.clone().with_positions(shot)
    }

    /// The shots to be run that have a folder already.
    pub fn begun(&self) -> impl Iterator<Item = Shot<'a>> {
        shots_with_folders(self.case).filter(|shot| self.shots.contains(&shot.index))
    }

    /// Refuses to put these shots among those of another case.
    pub fn require_one_case(&self) -> Result<()> {
        let others = shots_with_folders(self.case).filter(|shot| !self.shots.contains(&shot.index));
        let read = |shot| Some((shot, Results::read(&self.folder(shot)).ok()??));
        for (shot, other) in others.filter_map(read).take(MAX_COMPARED_SHOTS) {
            let changes = self.fingerprint_of(shot).changes_of_survey(&other.fingerprint, true);
            if !changes.is_empty() {
                let (number, changes) = (shot.index + 1, changes.join("; "));
                return Err(Error::input(format!("shot {number} is of another case: {changes}"))
                    .at(self.folder(shot).display())
                    .cure(
                        "undo the change, name another --output, or replace the whole survey \
                         with --force and no --shot",
                    ));
            }
        }
        Ok(())
    }

    /// Makes each shot start again. Finished results stay, beside a replacement that is at rest.
    pub fn start_again(&self) -> Result<()> {
        self.begun().try_for_each(|shot| {
            let directory = self.folder(shot);
            let _claim = folder::claim(&directory)?;
            inspect_folder(&directory, self.case, Existing::Replace)?;
            replacement::discard(&directory)?;
            match results::is_finished(&directory) {
                true => checkpoint::begin(&replacement::of(&directory), self.fingerprint_of(shot)),
                false => results::remove(&directory),
            }
        })
    }

    /// Refuses results that are not of this case.
    pub fn task(&self, shot: Shot) -> Result<Task> {
        let (directory, end) = (self.folder(shot), self.case.problem.time.end);
        let partial = replacement::of(&directory);
        let Some(new) = Results::read(&partial)? else { return self.task_in(&directory, shot) };
        match self.require_same(&new, shot, &partial) {
            Ok(()) if new.is_whole(end) => Ok(Task::Install),
            Ok(()) => Ok(Task::ResumeReplacement),
            Err(_) if self.task_in(&directory, shot) == Ok(Task::Nothing) => Ok(Task::Nothing),
            Err(error) => Err(error.cure("undo the change, or remove that unfinished replacement")),
        }
    }

    fn task_in(&self, directory: &Path, shot: Shot) -> Result<Task> {
        let Some(old) = Results::read(directory)? else {
            let is_output = |path: &PathBuf| !path.is_dir() && !checkpoint::holds(directory, path);
            return match results::paths(directory).into_iter().rfind(is_output) {
                None => Ok(Task::Begin),
                Some(path) => Err(Error::input("no checkpoint tells the case of these results")
                    .at(path.display())
                    .cure("start again with --force, or name another --output")),
            };
        };
        self.require_same(&old, shot, directory)?;
        if old.is_whole(self.case.problem.time.end) {
            return Ok(Task::Nothing);
        }
        if old.finished_at.is_none() {
            return Ok(Task::Resume);
        }
        results::require_no_links(directory)?;
        // A state holds the traces so far, but not the frames of other outputs.
        let has_frames = old.missing.iter().all(|name| name == TRACES || name == SUMMARY);
        Ok(Task::BeginReplacement { from_state: old.saved_step.is_some() && has_frames })
    }

    fn require_same(&self, old: &Results, shot: Shot, directory: &Path) -> Result<()> {
        let mut changes = self.fingerprint_of(shot).changes_since(&old.fingerprint);
        let (end, saved) = (self.case.problem.time.end, old.saved_step.unwrap_or(0));
        if old.finished_at.is_some_and(|at| at > end) || saved > self.time_grid.coarsest_steps() {
            let reached = old.finished_at.unwrap_or(saved as f64 * self.time_grid.coarsest_step());
            changes.push(format!("time.end is {end}, but t = {} was reached", rounded(reached)));
        }
        if changes.is_empty() {
            return Ok(());
        }
        Err(Error::input(format!("cannot resume a changed case: {}", changes.join("; ")))
            .at(directory.display())
            .cure("undo the change, start again with --force, or name another --output"))
    }

    /// Whether the shot's folder holds finished results of another case or length.
    pub fn is_outdated(&self, shot: Shot) -> bool {
        let directory = self.folder(shot);
        let is_current = |old: Results| {
            old.finished_at == Some(self.case.problem.time.end)
                && self.fingerprint_of(shot).changes_since(&old.fingerprint).is_empty()
        };
        results::is_finished(&directory)
            && !Results::read(&directory).ok().flatten().is_some_and(is_current)
    }

    /// Locks the shot's folder, and makes it ready for its task, which another run may have changed
    /// meanwhile. With `apart`, a shot that begins is made as a replacement too.
    pub fn claim(&self, shot: Shot, existing: Existing, apart: bool) -> Result<(Claim, Task)> {
        let directory = self.folder(shot);
        let (claim, partial) = (folder::claim(&directory)?, replacement::of(&directory));
        inspect_folder(&directory, self.case, existing)?;
        [&directory, &partial].into_iter().for_each(|folder| results::remove_abandoned(folder));
        let task = match self.task(shot)? {
            Task::Begin if apart => Task::BeginReplacement { from_state: false },
            task => task,
        };
        if let Task::BeginReplacement { from_state } = task {
            if let Some(old) = Results::read(&directory)?.filter(|old| !old.missing.is_empty()) {
                info!("{} has lost {}", directory.display(), old.missing.join(" and "));
            }
            replacement::discard(&directory)?;
            if from_state {
                replacement::copy_state(&directory)?;
            }
        }
        if task == Task::Begin && self.shots.len() < self.case.problem.shots() {
            // Of two runs that begin together, at least one sees the other's manifest.
            checkpoint::begin(&directory, self.fingerprint_of(shot))?;
            self.require_one_case().inspect_err(|_| drop(results::remove(&directory)))?;
        }
        Ok((claim, task))
    }
}

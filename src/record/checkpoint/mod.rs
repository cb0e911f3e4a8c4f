//! Checkpoints, from which a shot continues with the same bits on any number of ranks.
//!
//! Each rank writes its cells into a new folder. When all have, the root replaces the manifest,
//! and only then removes the old folder. So a kill at any moment leaves one whole checkpoint.

mod fields;
mod identity;
mod manifest;

use std::fmt::Display;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

pub use identity::Identity;
use manifest::{Manifest, State};

use super::{Clock, Records};
use crate::parallel::World;
use crate::solver::Solver;
use crate::{Case, Error, Result, words};

const FOLDER: &str = "checkpoint";
const MANIFEST: &str = "manifest.bin";

/// The checkpoints of one shot. All methods are collective.
pub struct Checkpoints<'a> {
    folder: PathBuf,
    identity: Identity,
    world: &'a World,
    /// That of the last state on disk, or zero.
    generation: u64,
}

fn damaged(path: &Path, cause: impl Display) -> Error {
    Error::input(format!("the checkpoint is damaged: {cause}"))
        .at(path.display())
        .cure("restore it from a copy, or start again with --force")
}

impl<'a> Checkpoints<'a> {
    pub fn new(directory: &Path, identity: Identity, world: &'a World) -> Self {
        Self { folder: directory.join(FOLDER), identity, world, generation: 0 }
    }

    /// Whether the shot has been run to the case's end. Refuses a case that it was not run for.
    pub fn is_finished(&self, case: &Case, clock: Clock) -> Result<bool> {
        self.world.on_root(|| {
            let Some(manifest) = Manifest::read(&self.manifest())? else { return Ok(false) };
            let mut changes = self.identity.changes_since(&manifest.identity);
            let saved = manifest.state.map_or(0, |state| state.step);
            let finished_later = manifest.finished_at.is_some_and(|end| end > case.time.end);
            if finished_later || saved > clock.steps {
                let reached = manifest.finished_at.unwrap_or(saved as f64 * clock.step);
                let reached = words::rounded(reached);
                changes
                    .push(format!("time.end is {}, but t = {reached} was reached", case.time.end));
            }
            if changes.is_empty() {
                return Ok(manifest.finished_at == Some(case.time.end));
            }
            Err(Error::input(format!("cannot resume a changed case: {}", changes.join("; ")))
                .at(self.folder.display())
                .cure("undo the change, start again with --force, or name another --output"))
        })
    }

    /// Marks the shot as under way. If it has a state, writes that into the solver and the root's
    /// records, and tells after how many coarsest steps it was saved.
    pub fn resume(&mut self, solver: &mut Solver, records: &mut Records) -> Result<Option<u64>> {
        let mut state = None;
        let stored = self.world.on_root(|| {
            state = Manifest::read(&self.manifest())?.and_then(|manifest| manifest.state);
            Ok(state.as_ref().map(|state| (state.step, state.generation, state.blocks.clone())))
        })?;
        let Some((step, generation, blocks)) = stored else {
            self.world.on_root(|| self.commit(None, None))?;
            return Ok(None);
        };
        self.generation = generation;
        self.world.agree(fields::read(&self.state_folder(generation), &blocks, solver))?;
        if let Some(state) = &state {
            records.clone_from(&state.records);
        }
        self.world.on_root(|| self.commit(state, None))?;
        Ok(Some(step))
    }

    /// Whether this shot has a state on disk.
    pub fn has_state(&self) -> bool {
        self.generation > 0
    }

    /// Stores the state after `step`, with the root's records.
    pub fn save(&mut self, step: u64, solver: &mut Solver, records: &Records) -> Result<()> {
        let generation = self.generation + 1;
        let folder = self.state_folder(generation);
        self.world
            .on_root(|| fs::create_dir_all(&folder).map_err(|e| Error::writing(&folder, e)))?;
        let blocks = self.world.agree(fields::write(&folder, self.world.rank(), solver));
        let saved = blocks.and_then(|blocks| {
            let blocks = self.world.gather(&blocks).concat();
            self.world.on_root(|| {
                sync(&folder);
                self.commit(
                    Some(State { step, generation, blocks, records: records.clone() }),
                    None,
                )
            })
        });
        match saved {
            Ok(()) => self.generation = generation,
            Err(_) if self.world.is_root() => remove_state(&folder),
            Err(_) => {}
        }
        saved
    }

    /// Marks the shot as finished. Unless it `keeps_state`, that frees the room that its state took.
    pub fn finish(&self, end: f64, keeps_state: bool) -> Result<()> {
        self.world.on_root(|| {
            let kept = if keeps_state { Manifest::read(&self.manifest())? } else { None };
            self.commit(kept.and_then(|manifest| manifest.state), Some(end))
        })
    }

    fn commit(&self, state: Option<State>, finished_at: Option<f64>) -> Result<()> {
        fs::create_dir_all(&self.folder).map_err(|error| Error::writing(&self.folder, error))?;
        let kept = state.as_ref().map(|state| self.state_folder(state.generation));
        Manifest { identity: self.identity.clone(), finished_at, state }.write(&self.manifest())?;
        sync(&self.folder);
        let states = named(&self.folder, "state-");
        states.filter(|folder| Some(folder) != kept.as_ref()).for_each(|old| remove_state(&old));
        Ok(())
    }

    fn manifest(&self) -> PathBuf {
        self.folder.join(MANIFEST)
    }

    fn state_folder(&self, generation: u64) -> PathBuf {
        self.folder.join(format!("state-{generation}"))
    }
}

/// For each of [`crate::case::METHOD_KEYS`], whether the shot in this folder began with the paper's
/// choice. `None` if it has no checkpoint.
pub fn uses_papers_method(directory: &Path) -> Result<Option<[bool; 2]>> {
    let manifest = Manifest::read(&directory.join(FOLDER).join(MANIFEST))?;
    Ok(manifest.map(|manifest| manifest.identity.uses_papers_method()))
}

/// The checkpoint's files in an output folder, the manifest first, then the folders that hold them.
pub fn files(directory: &Path) -> Vec<PathBuf> {
    let folder = directory.join(FOLDER);
    let states = named(&folder, "state-").flat_map(|state| named(&state, "rank-").chain([state]));
    named(&folder, "manifest.").chain(states).collect()
}

fn named(folder: &Path, prefix: &'static str) -> impl Iterator<Item = PathBuf> + use<> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries
        .filter(move |entry| entry.file_name().to_string_lossy().starts_with(prefix))
        .map(|entry| entry.path())
}

/// What cannot be removed only takes room.
fn remove_state(folder: &Path) {
    named(folder, "rank-").for_each(|file| drop(fs::remove_file(file)));
    let _ = fs::remove_dir(folder);
}

/// Makes a folder's entries survive a power cut, on the file systems that need and allow it.
fn sync(folder: &Path) {
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
}

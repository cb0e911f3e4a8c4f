//! All that a shot records of the box itself: the model's sections, slices and snapshots.

use std::path::{Path, PathBuf};

use super::frames::{Clock, Filming};
use super::sections;
use super::slices::Slices;
use super::snapshots::Snapshots;
use crate::format::slices::{SECTIONS, SLICES, Survey};
use crate::parallel::World;
use crate::setup::Part;
use crate::solver::Solver;
use crate::{Case, Result};

/// Every method is collective.
pub struct Film<'a> {
    slices: Slices,
    snapshots: Option<Snapshots<'a>>,
}

impl<'a> Film<'a> {
    /// What it may have left in a shot's folder, each folder after its files. Not collective.
    pub fn files(directory: &Path) -> Vec<PathBuf> {
        let mut files = Snapshots::files(directory);
        files.extend([SECTIONS, SLICES].map(|name| directory.join(name)));
        files
    }

    /// Checks the case's slices, and tells how many bytes they and the snapshots take in one shot.
    pub fn bytes(case: &Case, part: &Part, world: &World, clock: Clock) -> Result<u64> {
        let cells = world.all_gather(&(part.owned as u64)).iter().sum();
        let slices = Slices::bytes(case, part, world, clock)?;
        Ok(slices.saturating_add(Snapshots::bytes(case, cells, clock)))
    }

    pub fn open(filming: Filming<'a>, survey: &Survey) -> Result<Self> {
        let slices = Slices::open(filming, survey)?;
        sections::write(filming, survey)?;
        Ok(Self { slices, snapshots: Snapshots::open(filming)? })
    }

    /// To be called at the first step and after each coarsest one, before any checkpoint of it.
    pub fn record(&mut self, step: u64, solver: &mut Solver) -> Result<()> {
        let fields = &mut |cells: &[u32]| solver.fields(cells);
        self.slices.record(step, fields)?;
        self.snapshots.as_mut().map_or(Ok(()), |snapshots| snapshots.record(step, fields))
    }

    /// Puts the frames so far on the disk. To be called before a checkpoint is written.
    pub fn sync(&self) -> Result<()> {
        self.slices.sync()
    }
}

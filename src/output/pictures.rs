//! The pictures that a finished shot gets, drawn from its other files.

use std::path::Path;

use tracing::warn;

use super::{OutputKind, plot};
use crate::{Observer, Result, ShotRun};

pub(super) const OUTPUT: OutputKind = OutputKind {
    files: plot::pictures,
    check: |_, _| Ok(0),
    open: |to, _| Ok(Some(Box::new(Pictures(&to.directory)))),
};

struct Pictures<'a>(&'a Path);

impl Observer for Pictures<'_> {
    fn finish(&mut self, run: &mut ShotRun) -> Result<()> {
        if run.discretization.world.is_root()
            && let Err(error) = plot::draw(self.0)
        {
            warn!("the results are whole, but not their pictures: {error}");
        }
        Ok(())
    }
}

//! `sections.h5`: the medium through the first source, from which any run's model is drawn.

use std::path::Path;

use super::OutputKind;
use super::slices::{section, survey};
use crate::format::slices::{Plane, SECTIONS, Writer};
use crate::space::Bounds;
use crate::{Result, ShotRun};

/// The samples along the longer side of the vertical section, and of the map.
const SAMPLES: [f64; 2] = [640.0, 320.0];

pub(super) const OUTPUT: OutputKind = OutputKind {
    files: |directory| vec![directory.join(SECTIONS)],
    check: |_, _| Ok(0),
    open: |to, run| write(&to.directory.join(SECTIONS), run).map(|()| None),
};

/// Writes a vertical section that runs the way that the survey does, and a map. Collective.
fn write(path: &Path, run: &ShotRun) -> Result<()> {
    let (survey, bounds) = (survey(run.shot), run.discretization.local.bounds);
    let reach = Bounds::around(survey.receivers.iter().chain(&survey.sources).copied()).extent();
    let vertical = if reach[1] > 1.5 * reach[0] { 0 } else { 1 };
    let sections = [(vertical, SAMPLES[0]), (2, SAMPLES[1])].map(|(axis, samples)| {
        let at = bounds.nearest(survey.sources[0])[axis];
        let plane = Plane::spanning(bounds, axis, at, Plane::longer_side(bounds, axis) / samples);
        Ok((section(plane, run.discretization)?.1, 0))
    });
    let sections = sections.into_iter().collect::<Result<Vec<_>>>()?;
    run.discretization
        .world
        .on_root(|| Writer::create(path, &survey, &sections, false, &[]).map(drop))
}

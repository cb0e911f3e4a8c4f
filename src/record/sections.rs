//! `sections.h5`: the medium through the first source, from which any run's model is drawn.

use super::cut::{Cut, longer_side, spanning};
use super::frames::Filming;
use crate::Result;
use crate::format::slices::{SECTIONS, Survey, Writer};
use crate::space::Bounds;

/// The samples along the longer side of the upright section, and of the map.
const SAMPLES: [f64; 2] = [640.0, 320.0];

/// Writes an upright section that runs the way that the survey does, and a map. Collective.
pub fn write(filming: Filming, survey: &Survey) -> Result<()> {
    let Filming { part, world, directory, .. } = filming;
    let reach = Bounds::around(survey.receivers.iter().chain(&survey.sources).copied()).extent();
    let upright = if reach[1] > 1.5 * reach[0] { 0 } else { 1 };
    let sections = [(upright, SAMPLES[0]), (2, SAMPLES[1])].map(|(axis, samples)| {
        let at = survey.sources[0][axis].clamp(part.bounds.min[axis], part.bounds.max[axis]);
        let plane = spanning(part.bounds, axis, at, longer_side(part.bounds, axis) / samples);
        Ok((Cut::new(plane, part, world).section(filming)?, 0))
    });
    let sections = sections.into_iter().collect::<Result<Vec<_>>>()?;
    let path = directory.join(SECTIONS);
    world.on_root(|| Writer::create(&path, survey, &sections, false, &[]).map(drop))
}

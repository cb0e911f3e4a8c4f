//! Records the pressure on the case's slices, into `slices.h5`.

use std::path::Path;

use super::cut::{Cut, longer_side, spanning};
use super::frames::{Clock, Fields, Filming, Schedule, stores_double};
use crate::case::Slice;
use crate::element::Simplex;
use crate::format::slices::{self, Plane, SLICES, Stored, Survey, Writer};
use crate::parallel::World;
use crate::setup::Part;
use crate::space::{AXES, Bounds, length};
use crate::{Case, Error, Result};

/// The fewest and the most gaps along the longer side of a slice whose spacing is not given.
const GAPS: [f64; 2] = [128.0, 2048.0];
/// The most samples in a slice, which the root holds whole.
const MOST_SAMPLES: f64 = 1e8;

pub struct Slices {
    element: Simplex,
    cuts: Vec<(Cut, Schedule)>,
    /// On the root, if there is a slice.
    writer: Option<Writer>,
    world: World,
}

impl Slices {
    /// Checks the slices, and tells how many bytes they take in one shot. Collective.
    pub fn bytes(case: &Case, part: &Part, world: &World, clock: Clock) -> Result<u64> {
        let size = if stores_double(case) { 8.0 } else { 4.0 };
        let bytes = |(plane, slice): (&Plane, &Slice)| {
            size * plane.samples() as f64 * Schedule::new(clock, slice.interval).remaining() as f64
        };
        let planes = planes(case, part, world)?;
        Ok(planes.iter().zip(&case.output.slices).map(bytes).sum::<f64>() as u64)
    }

    /// Starts the file, with its frames up to the checkpoint if there is one. Collective.
    pub fn open(filming: Filming, survey: &Survey) -> Result<Self> {
        let Filming { case, part, world, directory, clock, first_step, .. } = filming;
        let (path, planes) = (directory.join(SLICES), planes(case, part, world)?);
        let resumed = world.is_root() && first_step > 0 && !planes.is_empty();
        let mut old =
            world.agree(if resumed { earlier(&path, &planes) } else { Ok(Vec::new()) })?;
        let times = world.broadcast(old.iter().map(|old| old.times.clone()).collect::<Vec<_>>());

        let (mut cuts, mut sections) = (Vec::new(), Vec::new());
        for (index, (plane, slice)) in planes.into_iter().zip(&case.output.slices).enumerate() {
            let mut schedule = Schedule::new(clock, slice.interval);
            let kept = schedule.resume(first_step, times.get(index).into_iter().flatten().copied());
            if let Some(old) = old.get_mut(index) {
                old.times.truncate(kept);
            }
            let cut = Cut::new(plane, part, world);
            sections.push((cut.section(filming)?, kept + schedule.remaining()));
            cuts.push((cut, schedule));
        }

        // The frames move to a new file, since the run may now end at another time.
        let start = || Writer::create(&path, survey, &sections, stores_double(case), &old);
        let writer = world.agree((world.is_root() && !cuts.is_empty()).then(start).transpose())?;
        Ok(Self {
            element: Simplex::new(3, case.solver.degree),
            cuts,
            writer,
            world: world.clone(),
        })
    }

    /// Adds the frames that are due after this many coarsest steps. Collective.
    pub fn record(&mut self, step: u64, fields: Fields) -> Result<()> {
        for (index, (cut, schedule)) in self.cuts.iter_mut().enumerate() {
            let Some(time) = schedule.take(step) else { continue };
            let values = self.world.agree(cut.pressure(&self.element, fields))?;
            let frame = cut.assemble(values, &self.world);
            let append = |writer: &mut Writer| writer.append(index, time, &frame);
            self.world.agree(self.writer.as_mut().map_or(Ok(()), append))?;
        }
        Ok(())
    }

    /// Puts the frames on the disk, so that no checkpoint gets ahead of them. Collective.
    pub fn sync(&self) -> Result<()> {
        self.world.agree(self.writer.as_ref().map_or(Ok(()), Writer::sync))
    }
}

/// The slices that the run recorded before it stopped.
fn earlier(path: &Path, planes: &[Plane]) -> Result<Vec<Stored>> {
    if !path.exists() {
        tracing::warn!("there is no {}, so the slices start at the checkpoint", path.display());
        return Ok(Vec::new());
    }
    let cure = "move the file away to start new slices at the checkpoint";
    let (_, old) = slices::read(path).map_err(|error| error.cure(cure))?;
    if !old.iter().map(|old| &old.section.plane).eq(planes) {
        return Err(Error::input("the file holds other slices than the case's")
            .at(path.display())
            .cure(cure));
    }
    Ok(old)
}

/// Collective.
fn planes(case: &Case, part: &Part, world: &World) -> Result<Vec<Plane>> {
    if case.output.slices.is_empty() {
        return Ok(Vec::new());
    }
    let detail = detail(case, part, world);
    let plane = |(slice, number): (&Slice, usize)| {
        plane(slice, part.bounds, detail).map_err(|e| e.at(case.place(&format!("slice {number}"))))
    };
    case.output.slices.iter().zip(1..).map(plane).collect()
}

/// A spacing that misses nothing: a sixth of the shortest wavelength, unless the finest cell's
/// nodes are farther apart. Collective.
fn detail(case: &Case, part: &Part, world: &World) -> f64 {
    let least = |values: &mut dyn Iterator<Item = f64>| {
        let own = values.fold(f64::INFINITY, f64::min);
        world.all_gather(&own).into_iter().fold(f64::INFINITY, f64::min)
    };
    let diagonal = |cell| length(Bounds::around(part.mesh.tetrahedron(cell).0).extent());
    let diagonal = least(&mut (0..part.owned).map(diagonal));
    let speed = least(&mut part.materials[..part.owned].iter().map(|material| material.speed));
    (speed / case.max_frequency() / 6.0).max(diagonal / (2 * case.solver.degree) as f64)
}

fn plane(slice: &Slice, bounds: Bounds, detail: f64) -> Result<Plane> {
    let (axis, name) = (slice.axis, AXES[slice.axis]);
    let at = slice.at.clamp(bounds.min[axis], bounds.max[axis]);
    if (at - slice.at).abs() > bounds.tolerance() {
        return Err(Error::input(format!("the slice at {name} = {} misses the mesh", slice.at))
            .cure(format!("the box is {bounds}")));
    }
    let Some(spacing) = slice.spacing else {
        let [coarsest, finest] = GAPS.map(|gaps| longer_side(bounds, axis) / gaps);
        return Ok(spanning(bounds, axis, at, detail.clamp(finest, coarsest)));
    };
    let axes = Plane::axes(axis);
    let counts = axes.map(|axis| (bounds.extent()[axis] / spacing + 1e-9).floor() + 1.0);
    let [columns, rows] = counts;
    if columns.min(rows) < 2.0 || columns * rows > MOST_SAMPLES {
        let cause = format!("a spacing of {spacing} gives a slice {columns} x {rows} samples");
        return Err(Error::input(cause).cure(format!(
            "it needs at least 2 x 2 and at most {MOST_SAMPLES:e}, and the box is {bounds}. \
             Leave `spacing` out to have it chosen"
        )));
    }
    let line = |i: usize| {
        (0..counts[i] as usize).map(|k| bounds.min[axes[i]] + k as f64 * spacing).collect()
    };
    Ok(Plane { axis, at, lines: [0, 1].map(line) })
}

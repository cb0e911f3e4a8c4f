//! The observer that gathers a shot's traces, slices and snapshots in memory.

use std::ops::Range;
use std::sync::mpsc::Sender;

use serde::{Deserialize, Serialize};

use super::worker::Event;
use crate::discretize::Discretization;
use crate::output::traces::fits_single;
use crate::output::{Schedule, slices};
use crate::parallel::memory;
use crate::problem::Precision;
use crate::simulation::GridSampler;
use crate::space::{Point, RegularGrid};
use crate::{Case, Error, Observer, Result, ShotRun, Traces};

/// A finished shot. Its arrays are flat.
#[derive(Serialize, Deserialize)]
pub struct ShotData {
    pub number: usize,
    pub time: Vec<f64>,
    /// As `[receiver][sample]` and `[receiver][sample][axis]`, each with whether `traces.h5` would
    /// hold it as `f32`.
    pub pressure: (Vec<f64>, bool),
    pub velocity: (Vec<f64>, bool),
    pub position: Vec<Point>,
    pub name: Vec<String>,
    pub source_position: Vec<Point>,
    pub geophone: Vec<bool>,
    /// The slices, and then the snapshots if there are any.
    pub frames: Vec<Frames>,
    pub has_snapshots: bool,
}

#[derive(Serialize, Deserialize)]
pub struct Frames {
    pub lines: [Vec<f64>; 3],
    pub time: Vec<f64>,
    /// As `[frame][z][y][x]`.
    pub pressure: Vec<f64>,
}

pub struct Collector<'a> {
    case: &'a Case,
    shots: Range<usize>,
    snapshot_spacing: Option<f64>,
    events: &'a Sender<Event>,
    recording: Vec<(GridSampler, Schedule, Frames)>,
    /// Whether Python has stopped listening.
    is_cancelled: bool,
}

impl<'a> Collector<'a> {
    pub fn new(
        case: &'a Case,
        shots: Range<usize>,
        snapshot_spacing: Option<f64>,
        events: &'a Sender<Event>,
    ) -> Self {
        Self { case, shots, snapshot_spacing, events, recording: Vec::new(), is_cancelled: false }
    }

    /// Collective.
    fn begin(&mut self, discretization: &Discretization) -> Result<()> {
        let Discretization { local, time_grid, world, .. } = discretization;
        let require = |samples: f64, schedule: &Schedule| {
            let bytes = samples * (40.0 + 24.0 * schedule.remaining() as f64);
            let cure = "that is for its slices and snapshots: give them a longer interval or a wider spacing";
            memory::require(bytes as u64, world).map_err(|error| error.cure(cure))
        };
        let mut grids = Vec::new();
        for (plane, schedule) in slices::planes(&self.case.output.slices, discretization)? {
            require(plane.samples() as f64, &schedule)?;
            grids.push((plane.grid(), schedule));
        }
        if let Some(interval) = self.case.output.snapshot_interval {
            let spacing =
                self.snapshot_spacing.unwrap_or_else(|| slices::resolving_spacing(discretization));
            let schedule = Schedule::new(time_grid, interval);
            require(
                local.bounds.extent().iter().map(|edge| edge / spacing + 2.0).product(),
                &schedule,
            )?;
            grids.push((RegularGrid::spanning(local.bounds, spacing), schedule));
        }
        let start = |(grid, schedule): (RegularGrid, _)| {
            let frames = Frames { lines: grid.0.clone(), time: Vec::new(), pressure: Vec::new() };
            (GridSampler::new(grid, discretization), schedule, frames)
        };
        self.recording = grids.into_iter().map(start).collect();
        Ok(())
    }
}

impl Observer for Collector<'_> {
    fn after_step(&mut self, run: &mut ShotRun) -> Result<()> {
        if run.step == 0 {
            self.begin(run.discretization)?;
        }
        for (sampler, schedule, frames) in &mut self.recording {
            if let Some(time) = schedule.take(run.step) {
                frames.time.push(time);
                frames.pressure.extend(sampler.pressure(run)?);
            }
        }
        let within = run.step as f64 / run.discretization.time_grid.coarsest_steps() as f64;
        let done = ((run.shot.index - self.shots.start) as f64 + within) / self.shots.len() as f64;
        self.is_cancelled = self.events.send(Event::Progress(done)).is_err();
        // Several ranks can agree to stop only between batches.
        if run.discretization.world.size() == 1 { self.after_batch(run) } else { Ok(()) }
    }

    fn after_batch(&mut self, run: &mut ShotRun) -> Result<()> {
        let own = if self.is_cancelled { Err(Error::stopped("stopped by Ctrl-C")) } else { Ok(()) };
        run.discretization.world.all_ok(own)
    }

    fn finish(&mut self, run: &mut ShotRun) -> Result<()> {
        let Traces { time, pressure, velocity, position, name, source_position, geophone } =
            run.traces();
        let typed = |values: Vec<f64>| {
            let single =
                self.case.problem.solver.precision == Precision::F32 && fits_single(values.iter());
            (values, single)
        };
        let shot = run.discretization.world.broadcast(ShotData {
            number: run.shot.index + 1,
            time,
            pressure: typed(pressure.concat()),
            velocity: typed(velocity.concat().into_flattened()),
            position,
            name,
            source_position,
            geophone,
            frames: self.recording.drain(..).map(|(_, _, frames)| frames).collect(),
            has_snapshots: self.case.output.snapshot_interval.is_some(),
        });
        let _ = self.events.send(Event::Shot(Box::new(shot)));
        Ok(())
    }
}

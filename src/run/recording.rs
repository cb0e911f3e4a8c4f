//! One shot from its start or its checkpoint to its end, with all that it writes on the way.

use std::fs;
use std::path::Path;
use std::time::Instant;

use tracing::{debug, info, warn};

use super::chores::{Chore, Chores};
use super::firing::Firing;
use super::summary::{self, SUMMARY, Timings};
use super::{Plan, Shot};
use crate::format::slices::Survey;
use crate::mesh::Material;
use crate::record::checkpoint::Checkpoints;
use crate::record::curves::CurveRecorder;
use crate::record::segy::{self, SEGY};
use crate::record::traces::{self, TRACES};
use crate::record::{Exact, Film, Filming, Progress};
use crate::words::rounded;
use crate::{Error, Result, plot};

/// Every method is collective, unless it says otherwise.
pub struct Recording<'a> {
    plan: &'a Plan<'a>,
    shot: Shot<'a>,
    directory: &'a Path,
    checkpoints: Checkpoints<'a>,
    film: Film<'a>,
    curves: CurveRecorder<'a>,
    first_step: u64,
    seconds: Timings,
}

impl<'a> Recording<'a> {
    /// Brings the firing to its checkpoint, or to its beginning if it has none.
    pub fn open(
        plan: &'a Plan<'a>,
        shot: Shot<'a>,
        directory: &'a Path,
        mut checkpoints: Checkpoints<'a>,
        firing: &mut Firing,
        setup_seconds: f64,
    ) -> Result<Self> {
        let started = Instant::now();
        let Plan { case, world, part, ranges, .. } = plan;
        let resumed = checkpoints.resume(firing.solver, &mut firing.records)?;
        if world.is_root() {
            // Only a finished shot has a summary.
            let _ = fs::remove_file(directory.join(SUMMARY));
        }
        let first_step = resumed.unwrap_or(0);
        let filming = Filming {
            case,
            part,
            model: plan.model.as_ref(),
            world,
            directory,
            clock: plan.clock(),
            first_step,
        };
        let survey = Survey { sources: shot.source_positions(), receivers: shot.receivers() };
        let exact = Exact {
            material: Material { speed: ranges.speed.min, density: ranges.density.min },
            bounds: part.bounds,
            sides: case.boundary.sides,
            sources: shot.sources(),
        };
        let (film, curves) = (Film::open(filming, &survey)?, CurveRecorder::new(filming, exact));
        let output = started.elapsed().as_secs_f64();
        let seconds = Timings { setup: setup_seconds, stepping: 0.0, output };
        let mut recording =
            Self { plan, shot, directory, checkpoints, film, curves, first_step, seconds };
        if let Some(step) = resumed {
            firing.resume_after(step);
            info!("resuming from the checkpoint at t = {}", rounded(firing.time()));
        } else {
            firing.begin()?;
            recording.after_step(firing)?;
        }
        Ok(recording)
    }

    /// Steps to the end. After a failure, the files still get the samples so far.
    pub fn run(mut self, firing: &mut Firing, chores: &mut Chores) -> Result<()> {
        match self.step_to_end(firing, chores).and_then(|()| self.step_past_end(firing)) {
            Ok(()) => self.finish(firing),
            Err(error) => {
                if self.refresh(firing).is_ok() && !error.is_stop() {
                    info!("the traces so far are in {}", self.directory.join(TRACES).display());
                }
                Err(error)
            }
        }
    }

    fn step_to_end(&mut self, firing: &mut Firing, chores: &mut Chores) -> Result<()> {
        let mut progress = Progress::start(self.first_step, self.plan.clock().steps);
        while !firing.is_over() {
            let (started, output) = (Instant::now(), self.seconds.output);
            firing.advance(|firing| self.after_step(firing))?;
            self.seconds.stepping +=
                started.elapsed().as_secs_f64() - (self.seconds.output - output);
            progress.show(firing.step, firing.time());
            if let Some(chore) = chores.next(self.plan).filter(|_| !firing.is_over()) {
                self.as_output(|this| this.attend_to(&chore, firing))?;
                chores.done(&chore);
            }
        }
        Ok(())
    }

    /// The state at the end lets a later run extend this one without starting again. That is worth
    /// its room only if the run was long enough to need a checkpoint, and not for a whole survey.
    fn keeps_state(&self) -> bool {
        self.checkpoints.has_state() && self.plan.case.shots.len() <= 1
    }

    fn step_past_end(&mut self, firing: &mut Firing) -> Result<()> {
        if self.keeps_state() {
            self.as_output(|this| this.save(firing))?;
        }
        let started = Instant::now();
        firing.finish()?;
        self.seconds.stepping += started.elapsed().as_secs_f64();
        Ok(())
    }

    fn after_step(&mut self, firing: &mut Firing) -> Result<()> {
        self.as_output(|this| {
            this.film.record(firing.step, firing.solver)?;
            this.curves.record(firing.step, firing.solver, &mut firing.records.curves)
        })
    }

    fn attend_to(&mut self, chore: &Chore, firing: &mut Firing) -> Result<()> {
        match chore {
            Chore::Refresh => self.refresh(firing),
            Chore::Checkpoint => self.save(firing),
            Chore::Stop(reason) => {
                self.save(firing)?;
                let time = rounded(firing.time());
                Err(Error::stopped(format!("stopped by {reason}, with a checkpoint at t = {time}"))
                    .cure("the same command with --resume goes on from there"))
            }
        }
    }

    /// Writes the traces and the curves so far.
    fn refresh(&self, firing: &Firing) -> Result<()> {
        self.plan.world.on_root(|| {
            let path = self.directory.join(TRACES);
            traces::write(&path, &firing.traces(), self.plan.case, self.shot.number)?;
            firing.records.curves.write(self.directory)
        })
    }

    fn save(&mut self, firing: &mut Firing) -> Result<()> {
        self.film.sync()?;
        self.checkpoints.save(firing.step, firing.solver, &firing.records)?;
        debug!("wrote a checkpoint at t = {}", rounded(firing.time()));
        Ok(())
    }

    fn finish(mut self, firing: &mut Firing) -> Result<()> {
        self.as_output(|this| {
            this.refresh(firing)?;
            this.film.sync()?;
            this.plan.world.on_root(|| this.write_segy_and_pictures(firing))
        })?;
        let Self { plan, shot, directory, first_step, seconds, .. } = self;
        summary::write(directory, plan, shot, first_step, firing.solver, seconds)?;
        self.checkpoints.finish(plan.case.time.end, self.keeps_state())
    }

    /// For the root alone.
    fn write_segy_and_pictures(&self, firing: &Firing) -> Result<()> {
        if let Some(interval) = self.plan.segy_interval {
            let (path, shot) = (self.directory.join(SEGY), self.shot.number.unwrap_or(1));
            let Plan { frame, case, .. } = self.plan;
            segy::write(&path, &firing.traces(), shot, *frame, interval, case.time.end)?;
        }
        if let Err(error) = plot::draw(self.directory) {
            warn!("the results are whole, but not their pictures: {error}");
        }
        Ok(())
    }

    /// Does something, and counts its time as output.
    fn as_output(&mut self, task: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let started = Instant::now();
        let result = task(self);
        self.seconds.output += started.elapsed().as_secs_f64();
        result
    }
}

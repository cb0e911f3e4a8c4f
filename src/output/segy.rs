//! `traces.segy`: the pressure traces again, at an interval that SEG-Y can hold.

use std::path::{Path, PathBuf};

use super::OutputKind;
use crate::discretize::{Discretization, samples_until};
use crate::format::segy::{Gather, choose_interval, write_gather};
use crate::simulation::Resampler;
use crate::{Case, Observer, Problem, Result, ShotRun};

const SEGY: &str = "traces.segy";

pub(super) const OUTPUT: OutputKind = OutputKind {
    files: |directory| vec![directory.join(SEGY)],
    check: |case, discretization| {
        let Problem { time, receivers, .. } = &case.problem;
        let bytes = |interval| {
            3600 + (240 + 4 * samples_until(time.end, interval)) * receivers.stations.len()
        };
        Ok(interval(case, discretization)?.map_or(0, bytes) as u64)
    },
    open: |to, run| {
        let segy = |interval| Box::new(SegyFile { path: to.directory.join(SEGY), interval }) as _;
        Ok(interval(to.case, run.discretization)?.map(segy))
    },
};

/// The time between its samples, if the case asks for it.
fn interval(
    Case { problem, output, .. }: &Case,
    discretization: &Discretization,
) -> Result<Option<f64>> {
    let step = discretization.time_grid.coarsest_step();
    let choose = || {
        choose_interval(problem.receivers.interval, step, problem.time.end, problem.max_frequency())
    };
    output.segy.then(choose).transpose().map_err(|error| error.at(problem.place("output.segy")))
}

struct SegyFile {
    path: PathBuf,
    interval: f64,
}

impl Observer for SegyFile {
    fn finish(&mut self, run: &mut ShotRun) -> Result<()> {
        run.discretization.world.on_root(|| write(&self.path, self.interval, run))
    }
}

fn write(path: &Path, interval: f64, run: &ShotRun) -> Result<()> {
    let (traces, shot) = (run.traces(), run.shot.index + 1);
    let (frame, end) = (run.discretization.frame, run.shot.problem.time.end);
    let step = traces.time.get(1).copied().unwrap_or(interval);
    let resampled = |receiver: usize| {
        let mut resampler = Resampler::new(step, interval);
        let mut values = Vec::new();
        for &pressure in &traces.pressure[receiver] {
            resampler.push(vec![pressure], |row| values.push(row[0] as f32));
        }
        values.extend(resampler.tail().map(|row| row[0] as f32));
        values.truncate(samples_until(end, interval));
        values
    };
    let (source, receivers) = (traces.source_position[0], &traces.position);
    let gather = Gather { shot, source, receivers, frame, interval, samples: resampled(0).len() };
    write_gather(path, &gather, |receiver| Ok(resampled(receiver)))
}

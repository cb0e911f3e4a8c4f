//! `traces.segy`: the traces again, at an interval that SEG-Y can hold.

use std::path::{Path, PathBuf};

use super::OutputKind;
use crate::discretize::{Discretization, Located, samples_until};
use crate::format::segy::{Gather, Station, choose_interval, write_gather};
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
        let stations = [&run.acquisition.sources[..1], &run.acquisition.receivers].concat();
        let water_depths = run.discretization.water_depths(&stations)?;
        let station = |(at, water_depth): (Located, f64)| Station {
            position: at.position,
            top: at.top,
            water_depth,
            is_geophone: at.is_on_free_surface && run.shot.problem.receivers.velocity,
        };
        let stations = Vec::from_iter(stations.into_iter().zip(water_depths).map(station));
        run.discretization.world.on_root(|| write(&self.path, self.interval, &stations, run))
    }
}

/// The `stations` are the first source and then the receivers.
fn write(path: &Path, interval: f64, stations: &[Station], run: &ShotRun) -> Result<()> {
    let (traces, shot) = (run.traces(), run.shot.index + 1);
    let (frame, end) = (run.discretization.frame, run.shot.problem.time.end);
    let step = traces.time.get(1).copied().unwrap_or(interval);
    let resampled = |receiver: usize| {
        let mut resampler = Resampler::new(step, interval);
        let mut values = Vec::new();
        for (sample, &pressure) in traces.pressure[receiver].iter().enumerate() {
            let value = if traces.geophone[receiver] {
                traces.velocity[receiver][sample][2]
            } else {
                pressure
            };
            resampler.push(vec![value], |row| values.push(row[0] as f32));
        }
        values.extend(resampler.tail().map(|row| row[0] as f32));
        values.truncate(samples_until(end, interval));
        values
    };
    let (source, receivers) = (stations[0], &stations[1..]);
    let gather = Gather { shot, source, receivers, frame, interval, samples: resampled(0).len() };
    write_gather(path, &gather, |receiver| Ok(resampled(receiver)))
}

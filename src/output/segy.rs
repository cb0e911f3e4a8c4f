//! `traces.segy`: the traces again, at an interval that SEG-Y can hold.

use std::path::Path;

use super::traces::TRACES;
use super::{OutputKind, export};
use crate::discretize::{Discretization, samples_until};
use crate::format::atomic_file;
use crate::format::segy::{Dialect, choose_interval};
use crate::{Case, Observer, Problem, Result, ShotRun};

const SEGY: &str = "traces.segy";

pub(super) const OUTPUT: OutputKind = OutputKind {
    files: |directory| vec![directory.join(SEGY)],
    check: |case, discretization| {
        let Problem { time, receivers, .. } = &case.problem;
        let bytes =
            |interval| 3600 + (240 + 4 * samples_until(time.end, interval)) * receivers.per_shot;
        Ok(interval(case, discretization)?.map_or(0, bytes) as u64)
    },
    open: |to, run| {
        let segy = |interval| Box::new(SegyFile { directory: &to.directory, interval }) as _;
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

struct SegyFile<'a> {
    directory: &'a Path,
    interval: f64,
}

impl Observer for SegyFile<'_> {
    /// It is exported from `traces.h5`, so that `anechoic export` gives the same headers.
    fn finish(&mut self, run: &mut ShotRun) -> Result<()> {
        run.discretization.world.on_root(|| {
            let shot = export::Export::new(vec![self.directory.join(TRACES)], false)?;
            atomic_file::publish(&self.directory.join(SEGY), |partial| {
                shot.write_segy(partial, Dialect::Segy, self.interval)
            })
        })
    }
}

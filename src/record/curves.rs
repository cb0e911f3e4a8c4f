//! `error.csv` and `energy.csv`: one number for the whole box, now and then.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::energy::EnergyMeter;
use super::exact::Exact;
use super::frames::{Filming, Schedule};
use crate::Result;
use crate::format::draft;
use crate::solver::Solver;

pub const ERROR: &str = "error.csv";
pub const ENERGY: &str = "energy.csv";
pub const FILES: [&str; 2] = [ERROR, ENERGY];

/// The rows so far, as time and value.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Curves {
    error: Vec<(f64, f64)>,
    energy: Vec<(f64, f64)>,
}

impl Curves {
    /// Writes those that have a row.
    pub fn write(&self, directory: &Path) -> Result<()> {
        for (file, rows) in FILES.into_iter().zip([&self.error, &self.energy]) {
            let heading = format!("time,{}\n", file.trim_end_matches(".csv"));
            let line = |&(time, value): &(f64, f64)| format!("{time},{value:e}\n");
            if !rows.is_empty() {
                draft::replace(
                    &directory.join(file),
                    heading + &rows.iter().map(line).collect::<String>(),
                )?;
            }
        }
        Ok(())
    }
}

/// Adds the rows that the case asks for.
pub struct CurveRecorder<'a> {
    meter: EnergyMeter<'a>,
    exact: Exact,
    error: Option<Schedule>,
    energy: Option<Schedule>,
}

impl<'a> CurveRecorder<'a> {
    pub fn new(Filming { case, part, world, clock, .. }: Filming<'a>, exact: Exact) -> Self {
        let schedule = |interval| Schedule::new(clock, interval);
        Self {
            meter: EnergyMeter::new(case.solver.degree, part, world),
            exact,
            error: case.output.error_interval.map(schedule),
            energy: case.output.energy_interval.map(schedule),
        }
    }

    /// Measures what is due after this many coarsest steps. Collective.
    pub fn record(&mut self, step: u64, solver: &mut Solver, curves: &mut Curves) -> Result<()> {
        if let Some(time) = self.error.as_mut().and_then(|schedule| schedule.take(step)) {
            curves.error.push((time, self.meter.error(solver, &self.exact, time)?));
        }
        if let Some(time) = self.energy.as_mut().and_then(|schedule| schedule.take(step)) {
            curves.energy.push((time, self.meter.energy(solver)?));
        }
        Ok(())
    }
}

//! The one way to see a shot while it runs.

use crate::{Result, ShotRun};

/// Something that watches a shot. Each output file, the progress bar and the checkpoints are
/// observers. An error from any method ends the shot with that error. Under MPI every rank calls
/// each method, and only the root has the traces.
///
/// ```
/// use anechoic::{Observer, Result, ShotRun, Simulation};
///
/// /// The largest pressure at one point.
/// struct Peak(f64);
///
/// impl Observer for Peak {
///     fn after_step(&mut self, run: &mut ShotRun) -> Result<()> {
///         self.0 = self.0.max(run.pressure_at(&[[450.0, 200.0, 200.0]])?[0]);
///         Ok(())
///     }
/// }
///
/// # let problem = toml::from_str("
/// #     mesh = { min = [0, 0, 0], max = [600, 400, 400] }
/// #     medium.velocity = 1500
/// #     source = [{ position = [150, 200, 200], frequency = 5 }]
/// #     time.end = 0.8").unwrap();
/// let mut peak = Peak(0.0);
/// Simulation::new(problem)?.run(0, &mut [&mut peak])?;
/// assert!((peak.0 * 4.0 * std::f64::consts::PI * 300.0 - 1.0).abs() < 0.05);
/// # Ok::<(), anechoic::Error>(())
/// ```
#[allow(unused_variables, reason = "the names are part of the documentation")]
pub trait Observer {
    /// Called at t = 0 and after each step, when all cells are at one time.
    fn after_step(&mut self, run: &mut ShotRun) -> Result<()> {
        Ok(())
    }

    /// Called every few steps and at the end, when [`ShotRun::traces`] is up to date.
    fn after_batch(&mut self, run: &mut ShotRun) -> Result<()> {
        Ok(())
    }

    /// Called when what has been gathered so far should be stored: now and then in a run that
    /// writes files, before each of its checkpoints, and after any failure.
    fn save(&mut self, run: &mut ShotRun) -> Result<()> {
        Ok(())
    }

    /// Called once, when the traces are complete. The field is then a few steps past the end.
    fn finish(&mut self, run: &mut ShotRun) -> Result<()> {
        Ok(())
    }
}

//! What the receivers have recorded.

use serde::{Deserialize, Serialize};

use super::Resampler;
use super::deconvolution::Deconvolution;
use crate::Problem;
use crate::discretize::Acquisition;
use crate::problem::Shot;

/// What the receivers recorded during one shot.
///
/// ```
/// # let problem = toml::from_str("
/// #     mesh = { min = [0, 0, 0], max = [600, 400, 400] }
/// #     medium.velocity = 1500
/// #     source = [{ position = [150, 200, 200], frequency = 5 }]
/// #     receivers = { points = [[450, 200, 200]], velocity = true }
/// #     time.end = 0.8").unwrap();
/// let traces = anechoic::Simulation::new(problem)?.run(0, &mut [])?;
/// for (sample, time) in traces.time.iter().enumerate() {
///     println!("{time} {} {:?}", traces.pressure[0][sample], traces.velocity[0][sample]);
/// }
/// # Ok::<(), anechoic::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Traces {
    /// The time of each sample, from zero.
    pub time: Vec<f64>,
    /// The pressure, as `[receiver][sample]`.
    pub pressure: Vec<Vec<f64>>,
    /// The particle velocity as `[receiver][sample]`. Empty unless the problem asks for it, or
    /// has a geophone.
    pub velocity: Vec<Vec<[f64; 3]>>,
    /// Where each receiver stands.
    pub position: Vec<[f64; 3]>,
    /// What each receiver is called.
    pub name: Vec<String>,
    /// Where each source stands.
    pub source_position: Vec<[f64; 3]>,
    /// Whether each receiver is on a free surface, where only its velocity is of use.
    pub geophone: Vec<bool>,
}

/// Collects the receivers' rows of samples. Those of points are resampled as they come, and those
/// of balls are kept for their filters.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TraceRecorder {
    interval: f64,
    resampler: Option<Resampler>,
    /// The samples that are final, as `[sample][receiver][component]`.
    rows: Vec<Vec<f64>>,
}

impl TraceRecorder {
    pub fn new(problem: &Problem, step: f64) -> Self {
        let resampled = problem.receivers.interval.filter(|_| !problem.solver.spread);
        Self {
            interval: problem.receivers.interval.unwrap_or(step),
            resampler: resampled.map(|interval| Resampler::new(step, interval)),
            rows: Vec::new(),
        }
    }

    pub fn push(&mut self, row: Vec<f64>) {
        match &mut self.resampler {
            Some(resampler) => resampler.push(row, |row| self.rows.push(row)),
            None => self.rows.push(row),
        }
    }

    /// The recorder that points would have filled, from this one's rows of balls.
    pub fn deconvolved(&self, deconvolution: &Deconvolution) -> Self {
        let resampler = Resampler::new(deconvolution.times.interval, self.interval);
        let mut points =
            Self { interval: self.interval, resampler: Some(resampler), rows: Vec::new() };
        deconvolution.apply(&self.rows).into_iter().for_each(|row| points.push(row));
        points
    }

    /// The traces of points so far, with at most so many samples.
    pub fn traces(&self, shot: Shot, acquisition: &Acquisition, samples: usize) -> Traces {
        let (problem, receivers) = (shot.problem, acquisition.receiver_positions());
        let tail: Vec<_> = self.resampler.iter().flat_map(Resampler::tail).collect();
        let rows: Vec<_> = self.rows.iter().chain(&tail).take(samples).collect();
        let columns = (0..receivers.len()).map(|receiver| receiver * problem.receivers.channels());
        let pressure = |at: usize| rows.iter().map(|row| row[at]).collect();
        let velocity = |at: usize| rows.iter().map(|row| [1, 2, 3].map(|i| row[at + i])).collect();
        Traces {
            time: (0..rows.len()).map(|sample| sample as f64 * self.interval).collect(),
            pressure: columns.clone().map(pressure).collect(),
            velocity: columns.filter(|_| problem.receivers.velocity).map(velocity).collect(),
            position: receivers,
            name: shot.receiver_names(),
            source_position: acquisition.source_positions(),
            geophone: acquisition
                .receivers
                .iter()
                .map(|at| at.is_on_free_surface && problem.receivers.velocity)
                .collect(),
        }
    }
}

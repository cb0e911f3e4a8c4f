//! When the receivers are sampled, and the filters that balls need at those times.

use super::TimeGrid;
use crate::ball::{FilterDesign, longest_crossing};
use crate::parallel::World;
use crate::partition::LocalMesh;
use crate::problem::Problem;

/// Balls are sampled at least this often in the shortest period. Interpolation then errs by 1e-5.
const SAMPLES_PER_PERIOD: f64 = 12.0;

/// About how many taps of a filter lie within the shortest period.
const TAPS_PER_PERIOD: f64 = 6.0;

/// The shortest period over the time that a wave takes across a source's radius, at 6 points per
/// wavelength and degree 3.
const CROSSINGS_PER_PERIOD: f64 = 2.5;

/// The taps on each side of the middle one: to divide by `G`, and for the near field.
const HALF_TAPS: usize = 3;
const NEAR_FIELD_HALF_TAPS: usize = 5;

/// A source whose filter would move more than this fraction of it before t = 0 starts the run
/// early.
const NEGLIGIBLE: f64 = 1e-5;

/// The samples beyond the end that keep the interpolation nearly centred.
const INTERPOLATION_MARGIN: u64 = 2;

#[derive(Clone, Debug)]
pub struct SampleTimes {
    /// How many coarsest steps lie between two samples, and how long that is.
    pub stride: u64,
    pub interval: f64,
    /// How many samples come before t = 0.
    pub lead: u64,
    /// How many samples lie between two taps, and how many a filter looks ahead.
    pub samples_per_tap: u64,
    pub lookahead: u64,
    /// The coarsest step of the last sample, which may be after the end.
    pub last_step: u64,
    /// The top of the band that the filters serve.
    pub max_frequency: f64,
    /// `None` where sources and receivers are points.
    pub filters: Option<FilterDesign>,
}

impl SampleTimes {
    /// Collective.
    pub fn new(problem: &Problem, local: &LocalMesh, time_grid: &TimeGrid, world: &World) -> Self {
        let (step, steps) = (time_grid.coarsest_step(), time_grid.coarsest_steps());
        if !problem.solver.spread {
            return Self {
                stride: 1,
                interval: step,
                lead: 0,
                samples_per_tap: 1,
                lookahead: 0,
                last_step: steps,
                max_frequency: problem.max_frequency(),
                filters: None,
            };
        }
        // Small balls need only short filters, however low the wavelet.
        let longest_crossing = world.reduce(longest_crossing(local), f64::max);
        let period = problem.max_frequency().recip().min(CROSSINGS_PER_PERIOD * longest_crossing);
        let stride = (period / (SAMPLES_PER_PERIOD * step) + 1e-6).max(1.0) as u64;
        let interval = stride as f64 * step;
        let samples_per_tap = (period / (TAPS_PER_PERIOD * interval) + 0.6).max(1.0) as u64;
        let spacing = samples_per_tap as f64 * interval;
        let lookahead = HALF_TAPS as u64 * samples_per_tap;
        let starts_at_once = problem.sources.iter().any(|source| {
            let early =
                (0..=4 * lookahead).map(|k| source.wavelet.integral(k as f64 * interval / 4.0));
            early.fold(0.0, |max: f64, s| max.max(s.abs()))
                > NEGLIGIBLE * period * source.wavelet.peak()
        });
        // Taps must not alias the band, and a fit over a much narrower one is ill-conditioned.
        let max_frequency = problem.max_frequency().max(0.1 / spacing);
        let design = FilterDesign::new(max_frequency.min(0.25 / spacing), spacing, HALF_TAPS);
        let last_step = (steps.div_ceil(stride) + lookahead + INTERPOLATION_MARGIN) * stride;
        Self {
            stride,
            interval,
            lead: if starts_at_once && problem.initial.is_none() { lookahead } else { 0 },
            samples_per_tap,
            lookahead,
            last_step: if problem.receivers.stations.is_empty() { steps } else { last_step },
            max_frequency,
            filters: Some(design),
        }
    }

    /// How many coarsest steps come before t = 0.
    pub fn lead_steps(&self) -> u64 {
        self.lead * self.stride
    }

    pub fn lead_time(&self) -> f64 {
        self.lead as f64 * self.interval
    }

    /// The design for [`crate::ball::near_field`].
    pub fn near_field(&self) -> Option<FilterDesign> {
        self.filters.as_ref().map(|design| design.with_half_taps(NEAR_FIELD_HALF_TAPS))
    }
}

/// How many of the times 0, `interval`, ... are not after `end`.
pub fn samples_until(end: f64, interval: f64) -> usize {
    ((end / interval + 1e-9) as usize).saturating_add(1)
}

//! What slices and snapshots share: the shot that they record, and the steps that get a frame.

use std::path::Path;

use crate::case::Precision;
use crate::medium::Model;
use crate::parallel::World;
use crate::setup::Part;
use crate::{Case, Result};

/// A shot that is about to start, or to go on.
#[derive(Clone, Copy)]
pub struct Filming<'a> {
    pub case: &'a Case,
    pub part: &'a Part,
    /// `None` where each cell holds one material.
    pub model: Option<&'a Model>,
    pub world: &'a World,
    /// The shot's folder, which exists.
    pub directory: &'a Path,
    pub clock: Clock,
    /// The coarsest step that a checkpoint has reached, or zero.
    pub first_step: u64,
}

/// A run's coarsest steps.
#[derive(Clone, Copy, Debug)]
pub struct Clock {
    pub step: f64,
    pub steps: u64,
}

/// Reads some of the rank's own cells, as `[cell][p, ux, uy, uz][Bernstein coefficient]`.
pub type Fields<'a> = &'a mut dyn FnMut(&[u32]) -> Result<Vec<f64>>;

/// Whether frames are stored as `f64`: if the run has the digits, or its sources are so far from
/// SI sizes that the field may leave the range of `f32`.
pub fn stores_double(case: &Case) -> bool {
    let strongest = case.sources.iter().map(|source| source.amplitude.abs()).fold(0.0, f64::max);
    case.solver.precision == Precision::F64 || !(1e-15..1e20).contains(&strongest)
}

/// The steps nearest to the multiples of an interval, after those that have their frames.
#[derive(Clone, Copy, Debug)]
pub struct Schedule {
    clock: Clock,
    /// The interval in steps, at least 1.
    stride: f64,
    next: u64,
}

impl Schedule {
    pub fn new(clock: Clock, interval: f64) -> Self {
        Self { clock, stride: (interval / clock.step).clamp(1.0, f64::MAX), next: 0 }
    }

    /// Goes on from a checkpoint at `step` (zero for none), given the times of the frames on the
    /// disk. Returns how many of them stay: the later ones will be made again.
    pub fn resume(&mut self, step: u64, times: impl Iterator<Item = f64>) -> usize {
        let steps = times.map(|time| (time / self.clock.step).round() as u64);
        self.next = if step == 0 { 0 } else { step + 1 };
        steps.take_while(|&other| other < self.next).count()
    }

    /// How many frames belong to the steps before this one.
    fn before(&self, step: u64) -> usize {
        ((step as f64 - 0.5) / self.stride).ceil() as usize
    }

    /// How many frames are still to come.
    pub fn remaining(&self) -> usize {
        self.before(self.clock.steps + 1).saturating_sub(self.before(self.next))
    }

    /// The time of this step, if it gets a frame.
    pub fn take(&mut self, step: u64) -> Option<f64> {
        let due = (self.next..=self.clock.steps).contains(&step)
            && self.before(step + 1) > self.before(step);
        self.next = self.next.max(step + 1);
        due.then_some(step as f64 * self.clock.step)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const CLOCK: Clock = Clock { step: 0.25, steps: 13 };

    fn times(mut schedule: Schedule, first: u64) -> Vec<f64> {
        let expected = schedule.remaining();
        let times: Vec<f64> = (first..20).filter_map(|step| schedule.take(step)).collect();
        assert_eq!(times.len(), expected);
        times
    }

    #[test]
    fn frames_fall_on_the_nearest_steps_and_never_twice_on_one() {
        assert_eq!(times(Schedule::new(CLOCK, 0.8), 0), [0.0, 0.75, 1.5, 2.5, 3.25]);
        assert_eq!(times(Schedule::new(CLOCK, 1e-9), 0).len(), 14);
        assert_eq!(times(Schedule::new(CLOCK, 1e308), 0), [0.0]);
    }

    #[test]
    fn a_checkpoint_at_any_step_loses_no_frame_and_doubles_none() {
        let all = times(Schedule::new(CLOCK, 0.8), 0);
        for step in 0..=13 {
            let mut schedule = Schedule::new(CLOCK, 0.8);
            let kept = schedule.resume(step, all.iter().copied());
            assert_eq!([&all[..kept], &times(schedule, step)].concat(), all);
        }
    }
}

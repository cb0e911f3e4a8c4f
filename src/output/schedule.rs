//! The steps that get a frame of an output, or a row.

use crate::discretize::TimeGrid;

/// The steps nearest to the multiples of an interval, after those that have their frames.
#[derive(Clone, Copy, Debug)]
pub struct Schedule {
    /// The coarsest step, and how many of them the run takes.
    step: f64,
    steps: u64,
    /// The interval in steps, at least 1.
    stride: f64,
    next: u64,
}

impl Schedule {
    pub fn new(time_grid: &TimeGrid, interval: f64) -> Self {
        Self::of_steps(time_grid.coarsest_step(), time_grid.coarsest_steps(), interval)
    }

    fn of_steps(step: f64, steps: u64, interval: f64) -> Self {
        Self { step, steps, stride: (interval / step).clamp(1.0, f64::MAX), next: 0 }
    }

    /// Goes on from a checkpoint at `step` (zero for none), given the times of the frames on the
    /// disk. Returns how many of them stay: the later ones will be made again.
    pub fn resume(&mut self, step: u64, times: impl Iterator<Item = f64>) -> usize {
        let steps = times.map(|time| (time / self.step).round() as u64);
        self.next = if step == 0 { 0 } else { step + 1 };
        steps.take_while(|&other| other < self.next).count()
    }

    /// How many frames belong to the steps before this one.
    fn before(&self, step: u64) -> usize {
        ((step as f64 - 0.5) / self.stride).ceil() as usize
    }

    /// How many frames are still to come.
    pub fn remaining(&self) -> usize {
        self.before(self.steps + 1).saturating_sub(self.before(self.next))
    }

    /// The time of this step, if it gets a frame.
    pub fn take(&mut self, step: u64) -> Option<f64> {
        let due =
            (self.next..=self.steps).contains(&step) && self.before(step + 1) > self.before(step);
        self.next = self.next.max(step + 1);
        due.then_some(step as f64 * self.step)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn times(mut schedule: Schedule, first: u64) -> Vec<f64> {
        let expected = schedule.remaining();
        let times: Vec<f64> = (first..20).filter_map(|step| schedule.take(step)).collect();
        assert_eq!(times.len(), expected);
        times
    }

    #[test]
    fn frames_fall_on_the_nearest_steps_and_never_twice_on_one() {
        assert_eq!(times(Schedule::of_steps(0.25, 13, 0.8), 0), [0.0, 0.75, 1.5, 2.5, 3.25]);
        assert_eq!(times(Schedule::of_steps(0.25, 13, 1e-9), 0).len(), 14);
        assert_eq!(times(Schedule::of_steps(0.25, 13, 1e308), 0), [0.0]);
    }

    #[test]
    fn a_checkpoint_at_any_step_loses_no_frame_and_doubles_none() {
        let all = times(Schedule::of_steps(0.25, 13, 0.8), 0);
        for step in 0..=13 {
            let mut schedule = Schedule::of_steps(0.25, 13, 0.8);
            let kept = schedule.resume(step, all.iter().copied());
            assert_eq!([&all[..kept], &times(schedule, step)].concat(), all);
        }
    }
}

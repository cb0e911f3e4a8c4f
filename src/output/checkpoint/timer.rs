//! When the wall clock or a signal asks for a checkpoint, or for a refresh of the files.

use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::World;
use crate::Case;
use crate::discretize::Discretization;
use crate::output::checkpoint_bytes;
use crate::output::stop::{self, TimeLimit};

/// The least time between two refreshes of a running shot's files.
const REFRESH: Duration = Duration::from_secs(10);

/// The time until the next refresh is at least this multiple of what the last one took.
const REFRESH_RATIO: u32 = 100;

/// The bytes a second that a disk is assumed to write, until a checkpoint has been timed.
const SLOW_DISK: f64 = 2e8;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Due {
    /// Write the traces and curves so far.
    Refresh,
    Checkpoint,
    /// Write a checkpoint and stop, for this reason.
    Stop(String),
}

/// The root's clocks. None of them changes a result.
pub struct Timer {
    limit: Option<TimeLimit>,
    checkpoint_period: f64,
    last_checkpoint: Instant,
    checkpoint_takes: Duration,
    next_refresh: Instant,
    last_poll: Instant,
    longest_batch: Duration,
}

impl Timer {
    pub fn new(case: &Case, discretization: &Discretization, limit: Option<TimeLimit>) -> Self {
        let now = Instant::now();
        Self {
            limit,
            checkpoint_period: 60.0 * case.output.checkpoint_minutes,
            last_checkpoint: now,
            checkpoint_takes: Duration::from_secs_f64(
                checkpoint_bytes(discretization) as f64 / SLOW_DISK,
            ),
            next_refresh: now + REFRESH,
            last_poll: now,
            longest_batch: Duration::ZERO,
        }
    }

    /// What all ranks must do now. Collective.
    pub fn next(&mut self, world: &World) -> Option<Due> {
        self.longest_batch = self.longest_batch.max(self.last_poll.elapsed());
        self.last_poll = Instant::now();
        let signal = stop::signal(world);
        let to_stop = self.longest_batch + self.checkpoint_takes;
        world.broadcast(if let Some(signal) = signal {
            Some(Due::Stop(signal))
        } else if self.limit.is_some_and(|limit| limit.is_near(to_stop)) {
            Some(Due::Stop("the job's time limit".into()))
        } else if self.last_checkpoint.elapsed().as_secs_f64() >= self.checkpoint_period {
            Some(Due::Checkpoint)
        } else {
            (self.last_poll >= self.next_refresh).then_some(Due::Refresh)
        })
    }

    /// Notes that what [`Self::next`] asked for is done.
    pub fn done(&mut self, due: &Due) {
        let (now, took) = (Instant::now(), self.last_poll.elapsed());
        self.last_poll = now;
        match due {
            Due::Refresh => self.next_refresh = now + REFRESH.max(REFRESH_RATIO * took),
            _ => (self.last_checkpoint, self.checkpoint_takes) = (now, took),
        }
    }
}

//! How far a run has come: a bar on a terminal, and a line now and then in a log.

use std::io::IsTerminal;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use tracing::{Level, info};

use crate::words::{duration, rounded};

const FIRST_LINE: Duration = Duration::from_secs(5);
const LONGEST_SILENCE: Duration = Duration::from_secs(60);

pub struct Progress {
    bar: Option<ProgressBar>,
    first_step: u64,
    last_step: u64,
    started: Instant,
    next_line: Duration,
}

impl Progress {
    /// Shows nothing where the log shows no information: with `--quiet`, and off the root.
    pub fn start(first_step: u64, last_step: u64) -> Self {
        let shown = tracing::enabled!(Level::INFO) && std::io::stderr().is_terminal();
        let bar = shown.then(|| {
            let style = ProgressStyle::with_template("{wide_bar} {msg}").expect("a valid template");
            ProgressBar::new(last_step).with_style(style)
        });
        Self { bar, first_step, last_step, started: Instant::now(), next_line: FIRST_LINE }
    }

    pub fn show(&mut self, step: u64, time: f64) {
        let elapsed = self.started.elapsed();
        if let Some(bar) = &self.bar {
            bar.set_position(step);
            bar.set_message(self.line(step, time));
        } else if elapsed >= self.next_line {
            self.next_line = elapsed + elapsed.min(LONGEST_SILENCE);
            info!("{}", self.line(step, time));
        }
    }

    fn line(&self, step: u64, time: f64) -> String {
        let per_step = self.started.elapsed().as_secs_f64() / (step - self.first_step) as f64;
        let left = duration(per_step * (self.last_step - step) as f64);
        format!("{:3} %, t = {}, {left} left", 100 * step / self.last_step, rounded(time))
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some(bar) = &self.bar {
            bar.finish_and_clear();
        }
    }
}

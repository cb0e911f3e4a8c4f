//! Resampling in time, as the samples arrive.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

/// How many samples each interpolating polynomial passes through.
const STENCIL: usize = 8;

/// Turns rows of values at the times `n * step` into rows at the times `k * interval`.
///
/// Each new row comes from the polynomial through the nearest old ones. Nothing is filtered out,
/// so a row is the field's value at its time, however long the interval.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Resampler {
    steps_per_interval: f64,
    /// The last rows that came in, at most [`STENCIL`].
    recent: VecDeque<Vec<f64>>,
    rows_in: usize,
    rows_out: usize,
}

impl Resampler {
    pub fn new(step: f64, interval: f64) -> Self {
        Self {
            steps_per_interval: interval / step,
            recent: VecDeque::new(),
            rows_in: 0,
            rows_out: 0,
        }
    }

    /// Takes the next row, and emits those that no later row can change.
    pub fn push(&mut self, row: Vec<f64>, mut emit: impl FnMut(Vec<f64>)) {
        if self.recent.len() == STENCIL {
            self.recent.pop_front();
        }
        self.recent.push_back(row);
        self.rows_in += 1;
        while self.rows_in >= STENCIL
            && self.position(self.rows_out) < (self.rows_in - STENCIL / 2) as f64
        {
            emit(self.row(self.rows_out));
            self.rows_out += 1;
        }
    }

    /// The rows that remain if the input ends here. Their polynomial is not centred on them.
    pub fn tail(&self) -> impl Iterator<Item = Vec<f64>> {
        let last = self.rows_in as f64 - 1.0;
        let reached = move |&row: &usize| self.position(row) <= last * (1.0 + 1e-9);
        (self.rows_out..).take_while(reached).map(|row| self.row(row))
    }

    /// The time of an output row, in steps.
    fn position(&self, row: usize) -> f64 {
        row as f64 * self.steps_per_interval
    }

    fn row(&self, row: usize) -> Vec<f64> {
        let count = self.recent.len();
        let x = self.position(row) - (self.rows_in - count) as f64;
        let mut values = vec![0.0; self.recent[0].len()];
        for (i, known) in self.recent.iter().enumerate() {
            let others = (0..count).filter(|&j| j != i).map(|j| j as f64);
            let lagrange: f64 = others.map(|j| (x - j) / (i as f64 - j)).product();
            values.iter_mut().zip(known).for_each(|(value, known)| *value += lagrange * known);
        }
        values
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn resample(signal: impl Fn(f64) -> f64, steps: usize, interval: f64) -> Vec<f64> {
        let mut resampler = Resampler::new(1.0, interval);
        let mut values = Vec::new();
        (0..=steps).for_each(|n| resampler.push(vec![signal(n as f64)], |row| values.extend(row)));
        values.extend(resampler.tail().flatten());
        values
    }

    #[test]
    fn a_wave_of_sixteen_steps_is_kept_to_a_millionth_away_from_the_ends() {
        let wave = |time: f64| (std::f64::consts::TAU * time / 16.0 + 1.0).sin();
        for interval in [0.37, 1.0, 2.5, 23.1] {
            let values = resample(wave, 200, interval);
            assert_eq!(values.len(), (200.0 / interval) as usize + 1);
            for (k, value) in values.iter().enumerate() {
                let time = k as f64 * interval;
                let limit = if (3.0..197.0).contains(&time) { 1e-6 } else { 1e-5 };
                assert!((value - wave(time)).abs() < limit, "at {time}");
            }
        }
    }

    #[test]
    fn a_record_shorter_than_the_stencil_uses_what_it_has() {
        assert_eq!(resample(|time| time * time, 2, 0.5), [0.0, 0.25, 1.0, 2.25, 4.0]);
    }
}

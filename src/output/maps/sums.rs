//! The running sums from which a map follows, so that no frame is stored.

use std::f64::consts::TAU;

use rustfft::num_complex::Complex64;
use serde::{Deserialize, Serialize};

/// The sums of some samples' evenly spaced values.
#[derive(Default, Serialize, Deserialize)]
pub struct Sums {
    count: f64,
    /// The last two frames, the older one first.
    previous: [Vec<f64>; 2],
    pub peak: Vec<f64>,
    squares: Vec<f64>,
    frequencies: Vec<f64>,
    /// Of p exp(-i omega t), as `[frequency][sample]`.
    fourier: Vec<Vec<[f64; 2]>>,
    /// Of exp(-2 i omega t), for each frequency.
    doubled: Vec<[f64; 2]>,
}

impl Sums {
    pub fn new(samples: usize, frequencies: &[f64]) -> Self {
        Self {
            peak: vec![0.0; samples],
            squares: vec![0.0; samples],
            frequencies: frequencies.to_vec(),
            fourier: vec![vec![[0.0; 2]; samples]; frequencies.len()],
            doubled: vec![[0.0; 2]; frequencies.len()],
            ..Self::default()
        }
    }

    pub fn add(&mut self, time: f64, frame: Vec<f64>) {
        self.count += 1.0;
        for (sample, &value) in frame.iter().enumerate() {
            self.squares[sample] += value * value;
            let top = self.previous[0]
                .get(sample)
                .map_or(0.0, |&first| vertex([first, self.previous[1][sample], value]));
            self.peak[sample] =
                if value.is_nan() { value } else { self.peak[sample].max(value.abs()).max(top) };
        }
        for ((frequency, sums), doubled) in
            self.frequencies.iter().zip(&mut self.fourier).zip(&mut self.doubled)
        {
            let turn = Complex64::cis(-TAU * frequency * time);
            *doubled = [doubled[0] + (turn * turn).re, doubled[1] + (turn * turn).im];
            for ([re, im], value) in sums.iter_mut().zip(&frame) {
                (*re, *im) = (*re + value * turn.re, *im + value * turn.im);
            }
        }
        self.previous = [std::mem::take(&mut self.previous[1]), frame];
    }

    pub fn rms(&self) -> Vec<f64> {
        self.squares.iter().map(|sum| (sum / self.count).sqrt()).collect()
    }

    /// Each sample's Fourier transform at one of the frequencies, over the time between frames.
    pub fn transform(&self, frequency: usize) -> impl Iterator<Item = Complex64> {
        self.fourier[frequency].iter().map(|&[re, im]| Complex64::new(re, im))
    }

    /// The A of the p = Re(A exp(i omega t)) that fits best. A window need not hold whole periods.
    pub fn fit(&self, frequency: usize) -> impl Iterator<Item = Complex64> {
        let doubled = Complex64::new(self.doubled[frequency][0], self.doubled[frequency][1]);
        let determinant = self.count * self.count - doubled.norm_sqr();
        self.transform(frequency)
            .map(move |sum| 2.0 * (self.count * sum - doubled * sum.conj()) / determinant)
    }
}

/// The size of the extreme of the parabola through three values, if the middle one is an extreme.
fn vertex([before, middle, after]: [f64; 3]) -> f64 {
    if (middle - before) * (middle - after) > 0.0 {
        (middle + (after - before).powi(2) / (8.0 * (2.0 * middle - before - after))).abs()
    } else {
        0.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tone_is_recovered_from_few_samples_of_no_whole_number_of_periods() {
        let mut sums = Sums::new(2, &[3.0]);
        for time in (0..13).map(|n| 0.4 + f64::from(n) / 31.0) {
            sums.add(time, vec![2.0 * (TAU * 3.0 * time + 0.7).cos(), f64::NAN]);
        }
        assert!((sums.fit(0).next().unwrap() - Complex64::from_polar(2.0, 0.7)).norm() < 1e-12);
        // A parabola misses a cosine's top by at most 3 (omega dt)^4 / 128.
        assert!((sums.peak[0] / 2.0 - 1.0).abs() < 3.0 * (TAU * 3.0 / 31.0f64).powi(4) / 128.0);
        assert!(sums.peak[1].is_nan() && sums.rms()[1].is_nan());
    }
}

//! Short symmetric filters, fitted to a response over the sources' band.

use std::f64::consts::TAU;

use nalgebra::DMatrix;

use super::transfer;

/// The response is fitted at so many frequencies, up to this multiple of the sources' highest.
const FREQUENCIES: usize = 24;
const BAND: f64 = 1.6;

/// A symmetric filter, as its taps from the middle one outwards.
#[derive(Clone, Debug, PartialEq)]
pub struct Filter(pub Vec<f64>);

impl Filter {
    /// The filtered value, where `signal(k)` is the input `k` taps later.
    pub fn apply(&self, signal: impl Fn(isize) -> f64) -> f64 {
        let outer = (1..).zip(&self.0[1..]).map(|(k, tap)| tap * (signal(-k) + signal(k)));
        self.0[0] * signal(0) + outer.sum::<f64>()
    }
}

/// The least-squares fit for one spacing and number of taps.
#[derive(Clone, Debug)]
pub struct FilterDesign {
    max_frequency: f64,
    /// The time between taps.
    pub spacing: f64,
    /// The distance between the angular frequencies of the fit, which begin at zero.
    pub step: f64,
    /// The matrix from a response to its taps, as `[(tap, frequency)]`.
    fit: DMatrix<f64>,
}

impl FilterDesign {
    /// For filters with `half_taps` taps on each side of the middle one.
    pub fn new(max_frequency: f64, spacing: f64, half_taps: usize) -> Self {
        let relative = |index: usize| BAND * index as f64 / (FREQUENCIES - 1) as f64;
        let step = TAU * max_frequency * relative(1);
        // Most of a wavelet lies in the lower half of its band, but a tone may lie near the top.
        let importance = |index| {
            (1.0 + 9.0 * relative(index).powi(2)).recip()
                / (1.0 + (relative(index) / 0.95).powi(16))
        };
        // A constant must pass unchanged, so the outer taps act on differences from the middle.
        let basis = DMatrix::from_fn(FREQUENCIES, half_taps, |index, tap| {
            2.0 * importance(index)
                * (((tap + 1) as f64 * spacing * step * index as f64).cos() - 1.0)
        });
        let normal = basis.tr_mul(&basis).cholesky().expect("the cosines are independent");
        let outer = normal.solve(&basis.transpose());
        let mut fit = DMatrix::zeros(half_taps + 1, FREQUENCIES);
        for tap in 0..half_taps {
            for index in 1..FREQUENCIES {
                let entry = outer[(tap, index)] * importance(index);
                fit[(tap + 1, index)] += entry;
                fit[(tap + 1, 0)] -= entry;
            }
        }
        for index in 0..FREQUENCIES {
            fit[(0, index)] = f64::from(index == 0) - 2.0 * fit.column(index).sum();
        }
        Self { max_frequency, spacing, step, fit }
    }

    pub fn frequencies(&self) -> impl ExactSizeIterator<Item = f64> {
        (0..FREQUENCIES).map(|index| self.step * index as f64)
    }

    /// The same design with another number of taps.
    pub fn with_half_taps(&self, half_taps: usize) -> Self {
        Self::new(self.max_frequency, self.spacing, half_taps)
    }

    /// The filter that is nearest to a response at [`Self::frequencies`].
    pub fn fit(&self, response: &[f64]) -> Filter {
        let tap = |tap: usize| self.fit.row(tap).iter().zip(response).map(|(a, b)| a * b).sum();
        Filter((0..self.fit.nrows()).map(tap).collect())
    }

    /// The filter that divides by `G`, for a ball whose radius a wave crosses in this time.
    pub fn deconvolution(&self, crossing_time: f64) -> Filter {
        if crossing_time == 0.0 {
            return Filter(vec![1.0]);
        }
        self.fit(&Vec::from_iter(self.frequencies().map(|w| transfer(w * crossing_time).recip())))
    }
}

//! The band of a wavelet, and its energy within that.

use rustfft::FftPlannerScalar;
use rustfft::num_complex::Complex;

use super::{Samples, Wavelet};

/// What is left of a Ricker wavelet's peak above 2.5 times its frequency.
const REMAINDER: f64 = 0.00585;
/// A mesh's error grows with about the sixth power of the frequency. The root mean square of that
/// power is as for one tone, and a Ricker wavelet's band ends this many times higher.
pub const MOMENT_FACTOR: f64 = 1.63;

/// The discrete Fourier transform, with the same bits on every processor.
fn transform(mut values: Vec<Complex<f64>>) -> Vec<Complex<f64>> {
    FftPlannerScalar::new().plan_fft_forward(values.len()).process(&mut values);
    values
}

fn padded_spectrum(values: &[f64]) -> Vec<Complex<f64>> {
    let mut padded: Vec<Complex<f64>> = values.iter().map(Complex::from).collect();
    padded.resize((2 * values.len()).max(4096).next_power_of_two(), Complex::ZERO);
    transform(padded)
}

/// The frequency above which as little is left of the signal as of a Ricker wavelet. That is judged
/// by the peaks in time, so a short pulse counts beside a long tone. `None` for silence.
pub fn max_frequency(samples: &Samples) -> Option<f64> {
    let peak = Some(samples.peak().1).filter(|&peak| peak > 0.0)?;
    let spectrum =
        padded_spectrum(&Vec::from_iter(samples.values.iter().map(|value| value / peak)));
    let length = spectrum.len();
    let is_negligible = |from: usize| {
        let kept = |bin: usize| {
            if (from..length / 2).contains(&bin) { spectrum[bin] } else { Complex::ZERO }
        };
        let envelope = transform((0..length).map(kept).collect());
        envelope.iter().all(|z| 2.0 * z.norm_sqr().sqrt() <= REMAINDER * length as f64)
    };
    let (mut low, mut edge) = (0, length / 2);
    while edge - low > 1 + edge / 256 {
        let middle = low.midpoint(edge);
        *if is_negligible(middle) { &mut edge } else { &mut low } = middle;
    }
    let moment = |power: i32| {
        (0..edge).map(|bin| spectrum[bin].norm_sqr() * (bin as f64).powi(power)).sum::<f64>()
    };
    let by_moment = MOMENT_FACTOR * (moment(12) / moment(0)).powf(1.0 / 12.0);
    // Three digits leave out what differs between two machines' mathematical libraries.
    let frequency =
        by_moment.max(edge as f64).min(length as f64 / 2.0) / (length as f64 * samples.interval);
    format!("{frequency:.2e}").parse().ok()
}

/// So many frequencies up to a little beyond `max_frequency`, each with the wavelet's energy around
/// it. They are closer together near zero, where a wavelet with a mean has much of it.
pub fn energy_spectrum(wavelet: &Wavelet, max_frequency: f64, bands: usize) -> Vec<(f64, f64)> {
    const MAX_SAMPLES: f64 = 262_144.0;
    let interval = 0.25 / max_frequency;
    let count = ((wavelet.settled() - wavelet.start()) / interval).min(MAX_SAMPLES) as usize + 1;
    let value = |k: usize| {
        // A continuous tone fades out, which adds no frequency that it lacks.
        let fade = if wavelet.end().is_finite() {
            1.0
        } else {
            (1.0 - (k as f64 / count as f64).powi(2)).powi(2)
        };
        fade * wavelet.value(wavelet.start() + k as f64 * interval) / wavelet.peak()
    };
    let spectrum = padded_spectrum(&Vec::from_iter((0..count).map(value)));
    let mut sums = vec![(0.0, 0.0); bands];
    for (bin, size) in spectrum[..spectrum.len() / 2].iter().enumerate() {
        let frequency = bin as f64 / (spectrum.len() as f64 * interval);
        let band = (frequency / (1.1 * max_frequency)).powf(0.75) * bands as f64;
        if let Some((moment, energy)) = sums.get_mut(band as usize) {
            (*moment, *energy) = (*moment + frequency * size.norm_sqr(), *energy + size.norm_sqr());
        }
    }
    let total: f64 = sums.iter().map(|sum| sum.1).sum();
    sums.into_iter()
        .filter(|sum| sum.1 > 1e-12 * total)
        .map(|(moment, energy)| (moment / energy, energy / total))
        .collect()
}

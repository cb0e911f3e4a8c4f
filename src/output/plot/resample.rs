//! From samples to pixels. Where a pixel covers many samples it averages them, so none aliases.

use super::axis::Axis;

/// What is drawn between samples.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Interpolation {
    /// The nearest one.
    Nearest,
    /// A straight line, which does not overshoot at a jump.
    Linear,
    /// The Catmull-Rom spline, which keeps a wave's peaks.
    Cubic,
}

impl Interpolation {
    fn weight(self, distance: f64) -> f64 {
        match (self, distance.abs()) {
            (Self::Cubic, d) if d < 1.0 => (1.5 * d - 2.5) * d * d + 1.0,
            (Self::Cubic, d) if d < 2.0 => ((2.5 - 0.5 * d) * d - 4.0) * d + 2.0,
            (_, d) => (1.0 - d).max(0.0),
        }
    }
}

/// For each pixel along an axis, its first sample and the weights from there on. A pixel far from
/// any sample has none, and is zero.
pub struct Filter(Vec<(usize, Vec<f64>)>);

impl Filter {
    /// `positions` are those of the samples, in increasing order.
    pub fn new(
        positions: &[f64],
        axis: &Axis,
        pixels: usize,
        interpolation: Interpolation,
    ) -> Self {
        let mut gaps: Vec<f64> = positions.windows(2).map(|pair| pair[1] - pair[0]).collect();
        gaps.sort_by(f64::total_cmp);
        let pixel_size = (axis.end - axis.start).abs() / pixels as f64;
        let reach = 1.5 * gaps.get(gaps.len() / 2).map_or(pixel_size, |gap| gap.max(pixel_size));
        let taps = |pixel: usize| {
            let at = |offset| index(positions, axis.value((pixel as f64 + offset) / pixels as f64));
            let (centre, stretch) = (at(0.5), (at(1.0) - at(0.0)).abs().max(1.0));
            let nearest = centre.round() as usize;
            let value = axis.value((pixel as f64 + 0.5) / pixels as f64);
            if positions.get(nearest).is_none_or(|position| (position - value).abs() > reach) {
                return (0, Vec::new());
            }
            if interpolation == Interpolation::Nearest && stretch == 1.0 {
                return (nearest, vec![1.0]);
            }
            let radius = stretch * if interpolation == Interpolation::Cubic { 2.0 } else { 1.0 };
            let first = (centre - radius).ceil() as usize;
            let last = ((centre + radius) as usize).min(positions.len() - 1);
            let weights =
                (first..=last).map(|i| interpolation.weight((i as f64 - centre) / stretch));
            let sum: f64 = weights.clone().sum();
            (first, weights.map(|weight| weight / sum).collect())
        };
        Self((0..pixels).map(taps).collect())
    }

    /// The pixels of one line of samples.
    pub fn line(&self, samples: &[f64]) -> Vec<f64> {
        let pixel = |(first, weights): &(usize, Vec<f64>)| {
            weights
                .iter()
                .zip(&samples[*first..])
                .map(|(weight, value)| weight * value)
                .sum::<f64>()
        };
        self.0.iter().map(pixel).collect()
    }

    /// Filters across lines of equal length: from `[sample][k]` to `[pixel][k]`.
    pub fn across(&self, lines: &[Vec<f64>]) -> Vec<Vec<f64>> {
        let pixel = |(first, weights): &(usize, Vec<f64>)| {
            let mut sums = vec![0.0; lines.first().map_or(0, Vec::len)];
            for (weight, line) in weights.iter().zip(&lines[*first..]) {
                sums.iter_mut().zip(line).for_each(|(sum, value)| *sum += weight * value);
            }
            sums
        };
        self.0.iter().map(pixel).collect()
    }
}

/// Where a value stands among increasing positions, as an index with a fraction.
fn index(positions: &[f64], value: f64) -> f64 {
    match positions.partition_point(|&position| position <= value) {
        0 => 0.0,
        next if next == positions.len() => (next - 1) as f64,
        next => next as f64 - (positions[next] - value) / (positions[next] - positions[next - 1]),
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    /// A cosine of so many cycles, sampled on 0..1 and drawn on 200 pixels.
    fn drawn(cycles: f64, samples: usize) -> Vec<f64> {
        let times: Vec<f64> = (0..=samples).map(|k| k as f64 / samples as f64).collect();
        let wave: Vec<f64> = times.iter().map(|time| (TAU * cycles * time).cos()).collect();
        Filter::new(&times, &Axis::new("t", "s", 0.0, 1.0), 200, Interpolation::Cubic).line(&wave)
    }

    #[test]
    fn a_slow_wave_is_kept_from_few_samples_or_many() {
        for samples in [40, 10_000] {
            for (pixel, value) in drawn(4.0, samples).iter().enumerate().take(190).skip(10) {
                let exact = (TAU * 4.0 * (pixel as f64 + 0.5) / 200.0).cos();
                assert!((value - exact).abs() < 0.01, "{samples} samples, pixel {pixel}");
            }
        }
    }

    #[test]
    fn a_wave_finer_than_the_pixels_does_not_come_back_as_a_slow_one() {
        // Picking one sample for each pixel would draw four full cycles.
        assert!(drawn(204.0, 10_000)[3..197].iter().all(|value| value.abs() < 0.01));
    }

    #[test]
    fn a_gap_between_samples_stays_empty() {
        let positions = [0.0, 1.0, 2.0, 18.0, 19.0, 20.0];
        let filter =
            Filter::new(&positions, &Axis::new("x", "m", 0.0, 20.0), 40, Interpolation::Nearest);
        let pixels = filter.line(&[1.0, 2.0, 3.0, 4.0, 5.0, 6.0]);
        assert_eq!([pixels[2], pixels[20], pixels[39]], [2.0, 0.0, 6.0]);
    }
}

//! Takes whole traces to other times, with weights that all traces share.

/// Each value comes from the polynomial through this many samples, as those of a run do.
const STENCIL: usize = 8;

/// For each new sample, the first old one that it needs and the weights from there on.
pub struct Interpolation(Vec<(usize, [f64; STENCIL])>);

impl Interpolation {
    /// From `count` samples that are `step` apart and start at zero, to samples at these times.
    pub fn new((step, count): (f64, usize), times: impl Iterator<Item = f64>) -> Self {
        let width = STENCIL.min(count);
        let weights = |time: f64| {
            let (exact, nearest) = (time / step, (time / step).round());
            // A time that is an old one but for rounding gets that sample's own bits.
            let position = if (exact - nearest).abs() < 1e-9 { nearest } else { exact };
            let first = (position as usize + 1).saturating_sub(width / 2).min(count - width);
            let lagrange = |i: usize| {
                let others = (0..width).filter(|&j| j != i).map(|j| j as f64);
                others.map(|j| (position - first as f64 - j) / (i as f64 - j)).product()
            };
            (first, std::array::from_fn(|i| if i < width { lagrange(i) } else { 0.0 }))
        };
        Self(times.map(weights).collect())
    }

    pub fn samples(&self) -> usize {
        self.0.len()
    }

    pub fn apply(&self, trace: &[f64]) -> impl Iterator<Item = f64> {
        self.0
            .iter()
            .map(|(first, weights)| weights.iter().zip(&trace[*first..]).map(|(w, x)| w * x).sum())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_polynomial_of_degree_seven_is_exact_up_to_both_ends() {
        let wave = |time: f64| (time - 0.4).powi(7) - time;
        let trace = Vec::from_iter((0..=20).map(|k| wave(f64::from(k) / 10.0)));
        let times = (0..=28).map(|k| 0.04 + 0.07 * f64::from(k));
        let interpolation = Interpolation::new((0.1, 21), times.clone());
        assert!(
            interpolation.apply(&trace).zip(times).all(|(x, time)| (x - wave(time)).abs() < 1e-11)
        );
    }
}

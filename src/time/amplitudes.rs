//! The sources' time functions, as the amplitudes that each pass needs.

use nalgebra::DMatrix;

use crate::ball::Filter;
use crate::element::gauss;
use crate::problem::wavelet::Wavelet;

/// The time function of some forcings.
#[derive(Clone)]
pub struct SourceTimeFunction {
    pub wavelet: Wavelet,
    /// The rate level of the forcings' cells.
    pub rate_level: u8,
    /// The delay after the wavelet.
    pub lag: f64,
    /// Whether it acts on the predictor alone: see `simulation/predictor_correction.rs`.
    pub predictor_only: bool,
    /// The filter of the wavelet, and the time between its taps. A filtered wavelet is taken as
    /// zero before t = 0.
    pub filter: Option<(Filter, f64)>,
}

impl SourceTimeFunction {
    /// The unfiltered wavelet, in the finest rate level.
    pub fn of(wavelet: &Wavelet) -> Self {
        Self {
            wavelet: wavelet.clone(),
            rate_level: 0,
            lag: 0.0,
            predictor_only: false,
            filter: None,
        }
    }

    /// The wavelet's integral S at a time counted in steps, as a pure number.
    fn at(&self, steps: f64, step: f64) -> f64 {
        let time = steps * step - self.lag;
        let integral = match &self.filter {
            None => self.wavelet.integral(time),
            Some((filter, spacing)) => {
                filter.apply(|tap| self.wavelet.causal_integral(time + tap as f64 * spacing))
            }
        };
        integral / (step * self.wavelet.peak())
    }

    /// Whether it is zero between two times.
    fn is_zero(&self, [from, to]: [f64; 2]) -> bool {
        let is_over =
            |time: f64| time > self.wavelet.end() + self.lag && !self.wavelet.leaves_a_flow();
        let Some((filter, spacing)) = &self.filter else {
            return self.predictor_only && is_over(to);
        };
        let half_width = (filter.0.len() - 1) as f64 * spacing;
        to + half_width < self.wavelet.start() + self.lag || is_over(from - half_width)
    }
}

/// Computes [`crate::backend::Pass::amplitudes`].
#[derive(Default)]
pub struct SourceAmplitudes {
    functions: Vec<SourceTimeFunction>,
    /// The finest step.
    step: f64,
    /// A Gauss rule on a step, with one point more than the degree.
    rule: Vec<(f64, f64)>,
    /// Turns values at the rule's points into a polynomial's coefficients, as `[power][point]`.
    fit: Vec<f64>,
    amplitudes: Vec<f64>,
}

impl SourceAmplitudes {
    pub fn new(functions: Vec<SourceTimeFunction>, step: f64, degree: usize) -> Self {
        let rule = gauss(degree + 1, 0.0, 0.0);
        let powers = DMatrix::from_fn(rule.len(), rule.len(), |power, point| {
            rule[point].0.powi(power as i32)
        });
        let fit = powers.try_inverse().expect("Gauss points are distinct").data.into();
        Self { amplitudes: vec![0.0; functions.len() * rule.len()], functions, step, rule, fit }
    }

    pub fn amplitudes(&self) -> &[f64] {
        &self.amplitudes
    }

    /// Sets the amplitudes for a Runge-Kutta stage, at a time counted in steps.
    pub fn sample(&mut self, steps: f64) {
        for (number, function) in self.functions.iter().enumerate() {
            let is_zero = function.is_zero([steps * self.step; 2]);
            let amplitude = if is_zero { 0.0 } else { function.at(steps, self.step) };
            self.amplitudes[number * self.rule.len()] = amplitude;
        }
    }

    /// Sets the ADER amplitudes of the rate levels up to `coarsest`, whose steps end after `steps`
    /// finest ones: the integral over the step that ends, and the Taylor coefficients on the next.
    /// These come from a polynomial fit, since not every wavelet has derivatives.
    pub fn expand(&mut self, steps: u64, coarsest: u8) {
        let points = self.rule.len();
        for (number, function) in self
            .functions
            .iter()
            .enumerate()
            .filter(|(_, function)| function.rate_level <= coarsest)
        {
            let length = f64::from(1u32 << function.rate_level);
            let at = |fraction: f64| function.at(steps as f64 + fraction * length, self.step);
            let amplitudes = &mut self.amplitudes[number * points..][..points];
            amplitudes.fill(0.0);
            // A correction of the predictor acts only on the step that begins.
            let around = if function.predictor_only { [0.0; 2] } else { [-length, length] };
            if function.is_zero(around.map(|offset| (steps as f64 + offset) * self.step)) {
                continue;
            }
            for (point, &(fraction, weight)) in self.rule.iter().enumerate() {
                if !function.predictor_only {
                    amplitudes[0] += length * weight * at(fraction - 1.0);
                }
                let value = at(fraction);
                for power in 0..points - 1 {
                    amplitudes[1 + power] += self.fit[power * points + point] * value;
                }
            }
        }
    }
}

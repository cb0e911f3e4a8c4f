//! A pressure field at t = 0.

use std::array::from_fn;

use super::wavelet::MOMENT_FACTOR;
use crate::medium::grid::indices;
use crate::space::Point;

/// Samples on a regular grid. The field is cubic between them, and zero beyond them. Along an axis
/// with one sample it is constant.
#[derive(Debug)]
pub struct InitialPressure {
    pub shape: [usize; 3],
    pub spacing: Point,
    pub origin: Point,
    /// As `[x][y][z]`.
    pub values: Vec<f64>,
}

impl InitialPressure {
    fn index(&self, [i, j, k]: [usize; 3]) -> usize {
        (i * self.shape[1] + j) * self.shape[2] + k
    }

    /// The largest size of a sample, and where that is.
    pub fn peak(&self) -> (f64, Point) {
        let sizes = self
            .values
            .iter()
            .map(|value| value.abs())
            .zip(indices(self.shape.map(|count| 0..count)));
        let (size, sample) =
            sizes.fold((0.0, [0; 3]), |best, next| if next.0 > best.0 { next } else { best });
        (size, from_fn(|axis| self.origin[axis] + sample[axis] as f64 * self.spacing[axis]))
    }

    pub fn at(&self, point: Point) -> f64 {
        // Along each axis, the first of up to four samples and their Lagrange weights.
        let mut stencils = [(0, [0.0; 4]); 3];
        for (axis, (first, weights)) in stencils.iter_mut().enumerate() {
            let (count, at) =
                (self.shape[axis], (point[axis] - self.origin[axis]) / self.spacing[axis]);
            if count > 1 && !(-0.5..=count as f64 - 0.5).contains(&at) {
                return 0.0;
            }
            let width = count.min(4);
            *first = (at as usize).saturating_sub(1).min(count - width);
            let factor = |own: usize, other: usize| {
                (at - (*first + other) as f64) / (own as f64 - other as f64)
            };
            (0..width).for_each(|own| {
                weights[own] = (0..width)
                    .filter(|&other| other != own)
                    .map(|other| factor(own, other))
                    .product()
            });
        }
        let [(i, x), (j, y), (k, z)] = stencils;
        let row = |[a, b, _]: [usize; 3]| {
            let samples = &self.values[self.index([i + a, j + b, k])..][..self.shape[2].min(4)];
            x[a] * y[b] * samples.iter().zip(z).map(|(value, weight)| value * weight).sum::<f64>()
        };
        indices([0..self.shape[0].min(4), 0..self.shape[1].min(4), 0..1]).map(row).sum()
    }

    /// The shortest wavelength that a mesh must resolve, by the rule for a wavelet's band. The
    /// Laplacian, applied three times, gives the sixth power of the wavenumber.
    pub fn shortest_wavelength(&self) -> f64 {
        const MIN_SAMPLES: f64 = 3.0;
        let finest = (0..3)
            .filter(|&axis| self.shape[axis] > 1)
            .map(|axis| self.spacing[axis])
            .fold(f64::INFINITY, f64::min);
        let laplacian = |values: &[f64]| {
            let at = |sample: [usize; 3]| {
                let along = |axis: usize| {
                    let beside = |by: isize| {
                        values[self.index(from_fn(|a| {
                            if a == axis { sample[a].wrapping_add_signed(by) } else { sample[a] }
                        }))]
                    };
                    (beside(-1) - 2.0 * beside(0) + beside(1))
                        * (finest / self.spacing[axis]).powi(2)
                };
                (0..3)
                    .filter(|&axis| (1..self.shape[axis] - 1).contains(&sample[axis]))
                    .map(along)
                    .sum::<f64>()
            };
            Vec::from_iter(indices(self.shape.map(|count| 0..count)).map(at))
        };
        let peak = self.peak().0;
        let squares =
            |values: &[f64]| values.iter().map(|value| (value / peak).powi(2)).sum::<f64>();
        let sixth_power = (squares(&laplacian(&laplacian(&laplacian(&self.values))))
            / squares(&self.values))
        .sqrt();
        let samples = std::f64::consts::TAU / (MOMENT_FACTOR * sixth_power.powf(1.0 / 6.0));
        finest
            * samples.clamp(
                MIN_SAMPLES,
                MIN_SAMPLES.max(self.shape.into_iter().fold(0, usize::max) as f64),
            )
    }
}

//! What the multirate predictor must be told about the field around a point source.
//!
//! The predictor leaves out the flux, which is right where jumps between cells are small. Around a
//! point source they are as large as the field, and the source then acts as if it were moved by a
//! fraction of a step in space and time. Just under a free surface, where a source nearly cancels
//! its image, that changes the traces by tens of percent.
//!
//! The missing flux is a quick, linear response to the source, so a few lagged copies of the
//! wavelet's integral describe it. Their shapes are fitted to a short Runge-Kutta run on the cells
//! around the source, and are then added to the predictor there. They are known beforehand, so they
//! cannot affect stability.

use nalgebra::DMatrix;

use super::sources::{Emission, SourceTerms};
use crate::Result;
use crate::discretize::{Method, Patch};
use crate::element::{Operators, Simplex, WeightedMass};
use crate::medium::Variation;
use crate::mesh::PointInCell;
use crate::parallel::World;
use crate::partition::LocalMesh;
use crate::problem::Source;
use crate::problem::wavelet::Wavelet;
use crate::space::{Point, dot};
use crate::time::SourceTimeFunction;

/// The copies' lags, in periods of the trial run's wavelet.
const LAGS: [f64; 4] = [-0.125, 0.0, 0.125, 0.25];

/// The trial run's wavelet is taken as silent this many periods from its peak.
const SILENT_PERIODS: f64 = 1.1;

/// The trial run's wavelength is at most this many of the source's cells, to keep it short.
const LONGEST_WAVE: f64 = 12.0;

/// One lagged copy's part in one cell, for a source of strength 1 and a step of 1.
pub struct PredictorCorrection {
    /// In this rank's part.
    pub cell: usize,
    pub lag: f64,
    pub shape: Vec<[f64; 4]>,
}

/// The corrections in this rank's own cells, for a source in these cells of the part. Collective.
pub fn fit(
    source: &Source,
    (locations, buoyancy): (&[PointInCell], f64),
    local: &LocalMesh,
    method: &Method,
    world: &World,
) -> Result<Vec<PredictorCorrection>> {
    let own = locations.iter().filter(|at| (at.cell as usize) < local.owned);
    let patch = Patch::gather(local, own.clone().map(|at| at.cell as usize).collect(), 2, 1, world);
    // The patch begins with the source's cells of all ranks, by increasing number.
    let own = Vec::from_iter(own.map(|at| (local.cells[at.cell as usize].number, at.barycentric)));
    let mut all = world.all_gather(&own).concat();
    all.sort_by_key(|&(number, _)| number);
    let locations = Vec::from_iter(
        all.into_iter().zip(0..).map(|((_, barycentric), cell)| PointInCell { cell, barycentric }),
    );
    let own: Vec<usize> = (0..patch.inner)
        .filter(|&cell| patch.local.cells[cell].owner as usize == world.rank())
        .collect();
    if own.is_empty() {
        return Ok(Vec::new());
    }
    let element = Simplex::new(3, method.degree);
    let schedule = FitSchedule::new(source, &locations, &patch, method.degree);
    let (mut stepper, numbering) = patch.stepper(method, schedule.step, false)?;
    let mut sources = SourceTerms::new(&patch.local, &numbering, method.degree, schedule.step);
    // This strength makes the pressure near the source about 1, in any units.
    let strength = patch.local.mesh.tetrahedron(0).inradius();
    let function = SourceTimeFunction::of(&schedule.wavelet);
    sources.add_point(&Emission { function, strength, buoyancy }, &locations);
    let (forcings, amplitudes) = sources.finish();
    stepper.load(&forcings, amplitudes, &[])?;

    // For each copy, the fit of the fields y and of their rate dy/dt, which by parts is minus
    // the fit of y to the copy's rate.
    let stored: Vec<u32> = own.iter().map(|&cell| numbering.of_tetrahedron[cell]).collect();
    let mut fits =
        vec![[(); 2].map(|()| vec![0.0; 4 * own.len() * element.nodes()]); schedule.lags.len()];
    for weights in schedule.weights() {
        let state = stepper.backend.read(0, &stored)?;
        for (fit, weight) in fits.as_flattened_mut().iter_mut().zip(weights.as_flattened()) {
            fit.iter_mut().zip(&state).for_each(|(sum, value)| *sum += weight * value);
        }
        for _ in 0..schedule.stride {
            stepper.step()?;
        }
    }

    // The flux is what the volume term and the source leave of the rate.
    let (operators, mut corrections) = (Operators::new(3, method.degree), Vec::new());
    let tables = WeightedMass::new(3, method.degree);
    for (index, &cell) in own.iter().enumerate() {
        let (reach, variation) =
            (patch.local.reference(cell).speed * schedule.step, patch.local.variation(cell));
        let axes = variation.and_then(Variation::axes);
        let gradients = patch.local.mesh.tetrahedron(cell).gradients().map(|gradient| {
            axes.map_or(gradient, |axes| axes.map(|axis| dot(axis, gradient)))
                .map(|along| reach * along)
        });
        for (&lag, fit) in schedule.lags.iter().zip(&fits) {
            let [fields, rates] = fit
                .each_ref()
                .map(|fit| &fit.as_chunks().0[index * element.nodes()..][..element.nodes()]);
            let mut shape = rates.to_vec();
            // A forcing goes through the medium's matrices, as the volume term does.
            for (variation, field) in
                variation.into_iter().flat_map(|of| [0, 1, 2, 3].map(|field| (of, field)))
            {
                let values: Vec<f64> = rates.iter().map(|node| node[field]).collect();
                let values = variation.unweigh(field, &values, &tables);
                shape.iter_mut().zip(values).for_each(|(node, value)| node[field] = value);
            }
            subtract(&mut shape, &volume_term(&operators, gradients, fields));
            for forcing in
                forcings.iter().filter(|forcing| lag == 0.0 && forcing.cell == stored[index])
            {
                shape.iter_mut().zip(&forcing.shape).for_each(|(node, value)| node[0] -= value);
            }
            shape
                .as_flattened_mut()
                .iter_mut()
                .for_each(|value| *value /= strength * schedule.step * schedule.step);
            corrections.push(PredictorCorrection { cell: patch.homes[cell], lag, shape });
        }
    }
    Ok(corrections)
}

/// The trial run's source and timing.
struct FitSchedule {
    wavelet: Wavelet,
    lags: [f64; LAGS.len()],
    step: f64,
    /// The fields are looked at so many times, so many steps apart.
    looks: usize,
    stride: usize,
}

impl FitSchedule {
    fn new(source: &Source, locations: &[PointInCell], patch: &Patch, degree: usize) -> Self {
        let crossing = |location: &PointInCell| {
            let cell = location.cell as usize;
            (6.0 * patch.local.mesh.tetrahedron(cell).volume()).cbrt()
                / patch.local.reference(cell).speed
        };
        let quickest = locations.iter().map(crossing).fold(f64::INFINITY, f64::min);
        let period = (2.0 / source.wavelet.max_frequency()).min(LONGEST_WAVE * quickest);
        let lags = LAGS.map(|lag| lag * period);
        let (between_looks, delay) = (period / 16.0, SILENT_PERIODS * period - lags[0]);
        let stride = (between_looks / patch.safe_step(degree)).ceil();
        Self {
            wavelet: Wavelet::Ricker { frequency: 1.0 / period, delay },
            step: between_looks / stride,
            looks: ((delay + SILENT_PERIODS * period + lags[lags.len() - 1]) / between_looks + 0.5)
                as usize,
            stride: stride as usize,
            lags,
        }
    }

    /// For each look and copy, the weights that give the least-squares fits of y and dy/dt.
    fn weights(&self) -> Vec<Vec<[f64; 2]>> {
        let sample = |of: &dyn Fn(f64) -> f64| {
            let time = |look: usize| (look * self.stride) as f64 * self.step;
            DMatrix::from_fn(self.looks, self.lags.len(), |look, copy| {
                of(time(look) - self.lags[copy])
            })
        };
        let copies = sample(&|time| self.wavelet.integral(time) / self.step);
        let slopes = sample(&|time| -self.wavelet.value(time));
        let inverse = copies.tr_mul(&copies).try_inverse().expect("the copies are independent");
        let [fields, rates] = [copies, slopes].map(|samples| inverse.tr_mul(&samples.transpose()));
        let at = |look| {
            (0..self.lags.len()).map(|copy| [fields[(copy, look)], rates[(copy, look)]]).collect()
        };
        (0..self.looks).map(at).collect()
    }
}

/// `-(div v, grad p)` in one cell.
fn volume_term(operators: &Operators, gradients: [Point; 4], fields: &[[f64; 4]]) -> Vec<[f64; 4]> {
    let slope = |above: &[usize; 4]| {
        let mut slope = [0.0; 4];
        for (&node, gradient) in above.iter().zip(gradients) {
            let [p, velocity @ ..] = fields[node];
            slope[0] -= dot(gradient, velocity);
            (0..3).for_each(|axis| slope[1 + axis] -= gradient[axis] * p);
        }
        slope
    };
    let top = operators.above.len() - 1;
    let slopes: Vec<[f64; 4]> = operators.above[top].iter().map(slope).collect();
    let sum =
        |row: &[(usize, f64)], field: usize| row.iter().map(|&(n, w)| w * slopes[n][field]).sum();
    operators.elevation[top].iter().map(|row| [0, 1, 2, 3].map(|field| sum(row, field))).collect()
}

fn subtract(from: &mut [[f64; 4]], values: &[[f64; 4]]) {
    from.as_flattened_mut()
        .iter_mut()
        .zip(values.as_flattened())
        .for_each(|(from, value)| *from -= value);
}

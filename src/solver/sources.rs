//! Sources as a back end's forcings, and the signals that drive them.

use std::collections::HashMap;

use nalgebra::{Cholesky, DVector, Dyn};

use super::drive::Signal;
use super::near_field::Guide;
use super::subdivide::Numbering;
use crate::backend::Forcing;
use crate::element::{Simplex, WeightedMass, factor, point_source};
use crate::mesh::Spot;
use crate::setup::Part;

/// The forcings in a part's own cells.
pub struct Sources<'a> {
    part: &'a Part,
    numbering: &'a Numbering,
    element: Simplex,
    mass: Cholesky<f64, Dyn>,
    /// The finest step.
    step: f64,
    pub forcings: Vec<Forcing>,
    pub signals: Vec<Signal>,
    /// The place of each signal, and of each ball's forcing by its cell and signal. Balls that are
    /// driven alike become one forcing, so an array costs little more than one source.
    known_signals: HashMap<Vec<u64>, usize>,
    known_forcings: HashMap<(usize, usize), usize>,
}

/// What a source does, whatever its shape.
pub struct Emission {
    /// Its tier is that of each cell.
    pub signal: Signal,
    /// The amplitude times the wavelet's peak, in the back end's unit of pressure.
    pub strength: f64,
    /// `1 / rho` at the source.
    pub buoyancy: f64,
}

impl<'a> Sources<'a> {
    pub fn new(part: &'a Part, numbering: &'a Numbering, degree: usize, step: f64) -> Self {
        Self {
            part,
            numbering,
            element: Simplex::new(3, degree),
            mass: factor(WeightedMass::new(3, degree).plain),
            step,
            forcings: Vec::new(),
            signals: Vec::new(),
            known_signals: HashMap::new(),
            known_forcings: HashMap::new(),
        }
    }

    /// Shares a point source equally among the cells that contain it.
    pub fn add_point(&mut self, emission: &Emission, spots: &[Spot]) {
        for spot in spots.iter().filter(|spot| (spot.cell as usize) < self.part.owned) {
            let cell = spot.cell as usize;
            let reference = self.part.reference(cell);
            let reach = reference.speed * self.step;
            let volume = self.part.mesh.tetrahedron(cell).volume() * spots.len() as f64;
            let density =
                self.part.medium(cell).map_or(1.0, |_| reference.density * emission.buoyancy);
            let factor = emission.strength * reach * reach / volume * density;
            let shape = point_source(&self.element, spot.barycentric).into_iter();
            let signal = self.signal(cell, &emission.signal);
            self.push(cell, 0, signal, shape.map(|value| factor * value).collect());
        }
    }

    /// Adds a ball, from the integrals of its weight times the basis in each cell.
    pub fn add_ball(&mut self, emission: &Emission, integrals: &[(u32, Vec<f64>)]) {
        for (cell, integrals) in integrals {
            let (cell, reference) = (*cell as usize, self.part.reference(*cell as usize));
            let factor = emission.strength * emission.buoyancy * self.step * self.step
                / (reference.compressibility() * self.part.mesh.tetrahedron(cell).volume());
            let shape = self.mass.solve(&DVector::from_column_slice(integrals)) * factor;
            let (signal, next) = (self.signal(cell, &emission.signal), self.forcings.len());
            let at = *self.known_forcings.entry((cell, signal)).or_insert(next);
            if at == next {
                self.push(cell, 0, signal, vec![0.0; shape.len()]);
            }
            self.forcings[at].shape.iter_mut().zip(&shape).for_each(|(sum, value)| *sum += value);
        }
    }

    /// Adds the guides of a point source.
    pub fn add_guides(&mut self, emission: &Emission, guides: Vec<Guide>) {
        let factor = emission.strength * self.step * self.step;
        for Guide { cell, lag, shape } in guides {
            let lag = emission.signal.lag + lag;
            let signal =
                self.signal(cell, &Signal { lag, guides: true, ..emission.signal.clone() });
            for field in 0..4 {
                self.push(
                    cell,
                    field,
                    signal,
                    shape.iter().map(|node| factor * node[field]).collect(),
                );
            }
        }
    }

    /// The place of a signal in a cell's tier.
    fn signal(&mut self, cell: usize, signal: &Signal) -> usize {
        let tier = self.part.tiers[cell];
        let taps = signal.filter.iter().flat_map(|(filter, _)| &filter.0).map(|tap| tap.to_bits());
        let rest = [tier.into(), signal.guides.into(), signal.lag.to_bits()];
        let key = signal.wavelet.identity().into_iter().chain(rest).chain(taps).collect();
        *self.known_signals.entry(key).or_insert_with(|| {
            self.signals.push(Signal { tier, ..signal.clone() });
            self.signals.len() - 1
        })
    }

    fn push(&mut self, cell: usize, field: usize, signal: usize, shape: Vec<f64>) {
        let cell = self.numbering.of_tetrahedron[cell];
        self.forcings.push(Forcing { cell, field, signal, shape });
    }
}

//! Point sources as a back end's forcings, and the signals that drive them.

use super::drive::Signal;
use super::near_field::Guide;
use super::subdivide::Numbering;
use crate::backend::Forcing;
use crate::element::{Simplex, point_source};
use crate::mesh::Spot;
use crate::setup::Part;
use crate::wavelet::Wavelet;

/// The forcings in a part's own cells.
pub struct Sources<'a> {
    part: &'a Part,
    numbering: &'a Numbering,
    /// The finest step.
    step: f64,
    pub forcings: Vec<Forcing>,
    pub signals: Vec<Signal>,
    /// The first signal of the source being added.
    first: usize,
}

impl<'a> Sources<'a> {
    pub fn new(part: &'a Part, numbering: &'a Numbering, step: f64) -> Self {
        Self { part, numbering, step, forcings: Vec::new(), signals: Vec::new(), first: 0 }
    }

    /// Shares a source equally among the cells that contain it. `strength` is its amplitude times
    /// its wavelet's peak, in the back end's unit of pressure.
    pub fn add(&mut self, wavelet: &Wavelet, strength: f64, spots: &[Spot], element: &Simplex) {
        self.first = self.signals.len();
        for spot in spots.iter().filter(|spot| (spot.cell as usize) < self.part.owned) {
            let cell = spot.cell as usize;
            let reach = self.part.materials[cell].speed * self.step;
            let volume = self.part.mesh.tetrahedron(cell).volume() * spots.len() as f64;
            let factor = strength * reach * reach / volume;
            let shape = point_source(element, spot.barycentric).into_iter();
            let signal = Signal {
                wavelet: wavelet.clone(),
                tier: self.part.tiers[cell],
                lag: 0.0,
                guides: false,
            };
            self.push(cell, signal, shape.map(|value| [factor * value, 0.0, 0.0, 0.0]).collect());
        }
    }

    /// Adds the guides of the source that was added last.
    pub fn add_guides(&mut self, wavelet: &Wavelet, strength: f64, guides: Vec<Guide>) {
        let factor = strength * self.step * self.step;
        for Guide { cell, lag, shape } in guides {
            let signal =
                Signal { wavelet: wavelet.clone(), tier: self.part.tiers[cell], lag, guides: true };
            self.push(
                cell,
                signal,
                shape.iter().map(|node| node.map(|value| factor * value)).collect(),
            );
        }
    }

    fn push(&mut self, cell: usize, signal: Signal, shape: Vec<[f64; 4]>) {
        let key = |signal: &Signal| (signal.tier, signal.lag, signal.guides);
        let known =
            (self.first..self.signals.len()).find(|&s| key(&self.signals[s]) == key(&signal));
        let signal = known.unwrap_or_else(|| {
            self.signals.push(signal);
            self.signals.len() - 1
        });
        self.forcings.push(Forcing { cell: self.numbering.of_tetrahedron[cell], signal, shape });
    }
}

//! The stage schedule, the time steppers, sources and probes.

pub mod device;
mod drive;
mod footprint;
mod near_field;
mod pace;
mod patch;
mod post;
mod radiation;
mod sources;
mod stability;
mod stepper;
mod subdivide;
mod work;

use std::f64::consts::PI;
use std::ops::Range;
use std::time::Duration;

use drive::Drive;
pub use footprint::Footprint;
pub use pace::Pace;
use post::Post;
use sources::Sources;
use stepper::Stepper;
use subdivide::{Method, Numbering, subdivide};

use crate::Result;
use crate::backend::{Layout, Probe, Report};
use crate::case::{Case, Scheme, Source};
use crate::element::Simplex;
use crate::mesh::Spot;
use crate::parallel::World;
use crate::setup::Part;

/// One rank's fields and their way through time. It speaks in the case's units, and of the part's
/// cells.
pub struct Solver<'a> {
    part: &'a Part,
    world: World,
    stepper: Stepper,
    numbering: Numbering,
    layouts: [Layout; 4],
    element: Simplex,
    method: Method,
    /// The pressure that the back end calls 1: a power of two, so that scaling by it is exact.
    unit: f64,
    /// The impedance at each probe.
    impedances: Vec<f64>,
}

/// What a rank has done since [`Solver::load`].
#[derive(Clone, Debug)]
pub struct Statistics {
    pub backend: Report,
    /// The volume's unknowns, summed over all evaluations of their right-hand side.
    pub updates: u64,
    pub halo_wait_seconds: f64,
}

fn method(case: &Case, pace: &Pace) -> Method {
    Method {
        boundary: case.boundary.clone(),
        radiation: pace.radiation,
        degree: case.solver.degree,
        step: pace.step,
        multirate: pace.scheme == Scheme::Multirate,
        tiers: pace.tier_cells.len(),
        skip_quiet: case.solver.skip_quiet,
        cut_from: None,
    }
}

/// A part as a back end sees it.
#[cfg(feature = "cuda")]
pub fn subdomain(case: &Case, part: &Part, pace: &Pace) -> (crate::backend::Subdomain, Numbering) {
    subdivide(part, &method(case, pace))
}

impl<'a> Solver<'a> {
    /// Collective.
    pub fn new(case: &Case, part: &'a Part, pace: &Pace, world: &World) -> Result<Self> {
        let method = method(case, pace);
        let (subdomain, numbering) = subdivide(part, &method);
        let layouts = subdomain.levels.each_ref().map(|level| level.layout);
        let post = Post::new(&subdomain, method.tiers, case.solver.precision.width(), world);
        let multirate = subdomain.multirate;
        let backend = world.agree(device::open(case, subdomain, world))?;
        Ok(Self {
            part,
            world: world.clone(),
            stepper: Stepper::new(backend, post, multirate),
            numbering,
            layouts,
            element: Simplex::new(3, case.solver.degree),
            method,
            unit: 1.0,
            impedances: Vec::new(),
        })
    }

    /// Begins a shot, at rest at t = 0. Every rank passes every source, each with all the cells of
    /// its part that contain it, ghosts too. Probes are in the rank's own cells. Collective.
    pub fn load(&mut self, sources: &[(Source, Vec<Spot>)], probes: &[Spot]) -> Result<()> {
        let strength = |source: &Source| source.amplitude * source.wavelet.peak();
        let strongest =
            sources.iter().map(|(source, _)| strength(source).abs()).fold(0.0, f64::max);
        let far_pressure = strongest / (4.0 * PI * self.part.bounds.longest_edge());
        self.unit = if far_pressure.is_normal() { far_pressure.log2().floor().exp2() } else { 1.0 };

        let mut placed = Sources::new(self.part, &self.numbering, self.method.step);
        for (source, spots) in sources.iter().filter(|(source, _)| strength(source) != 0.0) {
            let strength = strength(source) / self.unit;
            placed.add(&source.wavelet, strength, spots, &self.element);
            if self.method.multirate {
                let near_field =
                    near_field::rehearse(source, spots, self.part, &self.method, &self.world);
                placed.add_guides(&source.wavelet, strength, self.world.agree(near_field)?);
            }
        }
        let Sources { forcings, signals, .. } = placed;
        self.impedances =
            probes.iter().map(|spot| self.part.materials[spot.cell as usize].impedance()).collect();
        let probes: Vec<Probe> = probes
            .iter()
            .map(|spot| self.probe(spot, self.element.basis(&spot.barycentric)))
            .collect();
        self.stepper.drive = Drive::new(signals, self.method.step, self.element.degree);
        self.stepper.waited = Duration::ZERO;
        self.stepper.restart_at(0);
        self.stepper.backend.load(&forcings, &probes)
    }

    fn probe(&self, spot: &Spot, weights: Vec<f64>) -> Probe {
        Probe { cell: self.numbering.of_tetrahedron[spot.cell as usize], weights }
    }

    /// Advances by one coarsest step. Collective: a rank that fails here ends the whole job, since
    /// its neighbours are waiting for it.
    pub fn step(&mut self) -> Result<()> {
        let result = self.stepper.step();
        if let Err(error) = &result
            && self.world.size() > 1
        {
            eprintln!("error: on rank {}: {error}", self.world.rank());
            self.world.abort(error.exit_code());
        }
        result
    }

    /// Notes the fields at the probes, without waiting for the device.
    pub fn sample(&mut self) -> Result<()> {
        self.stepper.backend.sample()
    }

    /// What was noted since the last call, as `[sample][probe][p, ux, uy, uz]`.
    pub fn take_samples(&mut self) -> Result<Vec<f64>> {
        let mut samples = self.stepper.backend.take_samples()?;
        for (fields, &impedance) in
            samples.as_chunks_mut().0.iter_mut().zip(self.impedances.iter().cycle())
        {
            *fields = self.in_case_units(*fields, impedance);
        }
        Ok(samples)
    }

    fn in_case_units(&self, [p, vx, vy, vz]: [f64; 4], impedance: f64) -> [f64; 4] {
        [p, vx / impedance, vy / impedance, vz / impedance].map(|field| field * self.unit)
    }

    /// The fields in some of the rank's own cells, as `[cell][p, ux, uy, uz][Bernstein coefficient]`.
    pub fn fields(&mut self, cells: &[u32]) -> Result<Vec<f64>> {
        let stored: Vec<u32> =
            cells.iter().map(|&cell| self.numbering.of_tetrahedron[cell as usize]).collect();
        let (state, nodes) = (self.stepper.backend.read(0, &stored)?, self.element.nodes());
        let mut fields = vec![0.0; state.len()];
        for (index, &bundle) in state.as_chunks().0.iter().enumerate() {
            let (cell, node) = (index / nodes, index % nodes);
            let impedance = self.part.materials[cells[cell] as usize].impedance();
            for (field, value) in self.in_case_units(bundle, impedance).into_iter().enumerate() {
                fields[(4 * cell + field) * nodes + node] = value;
            }
        }
        Ok(fields)
    }

    /// The integral of `p^2 / (2 rho c^2)` over this rank's cells. Its last digits depend on the
    /// partition.
    pub fn pressure_energy(&mut self) -> Result<f64> {
        Ok(self.stepper.backend.pressure_energy()? * self.unit * self.unit)
    }

    /// For each of this rank's cells on a level, a number that no partition changes.
    pub fn keys(&self, level: usize) -> &[u64] {
        &self.numbering.keys[level]
    }

    /// How many numbers the state of a cell of this level has.
    pub fn values(&self, level: usize) -> usize {
        self.layouts[level].values()
    }

    /// The state of a run of the cells of [`Self::keys`], exactly as the device holds it.
    pub fn read(&mut self, level: usize, cells: Range<usize>) -> Result<Vec<f64>> {
        let cells: Vec<u32> = cells.map(|cell| cell as u32).collect();
        self.stepper.backend.read(level, &cells)
    }

    /// Puts back what [`Self::read`] gave, after [`Self::load`] and before [`Self::resume_at`].
    pub fn write(&mut self, level: usize, cells: Range<usize>, state: &[f64]) -> Result<()> {
        self.stepper.backend.write(level, cells, state)
    }

    /// Goes on from the written state, which was that after so many finest steps.
    pub fn resume_at(&mut self, steps: u64) {
        self.stepper.restart_at(steps);
    }

    pub fn statistics(&mut self) -> Result<Statistics> {
        let backend = self.stepper.backend.report()?;
        let updates = backend.cell_updates * self.values(0) as u64;
        Ok(Statistics { backend, updates, halo_wait_seconds: self.stepper.waited.as_secs_f64() })
    }
}

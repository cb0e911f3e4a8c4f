//! The stage schedule, the time steppers, sources and probes.

pub mod device;
mod drive;
mod footprint;
mod near_field;
mod pace;
mod patch;
mod post;
mod radiation;
mod sample_times;
mod sources;
mod stability;
mod stepper;
mod subdivide;
mod work;

use std::collections::HashMap;
use std::f64::consts::PI;
use std::ops::Range;
use std::time::Duration;

use drive::{Drive, Signal};
pub use footprint::Footprint;
pub use pace::Pace;
use post::Post;
pub use sample_times::SampleTimes;
use sources::{Emission, Sources};
use stepper::Stepper;
use subdivide::{Method, Numbering, subdivide};

use crate::Result;
use crate::backend::{Layout, Probe, Report};
use crate::ball::{Placed, Support};
use crate::case::{Case, Scheme, Source};
use crate::element::Simplex;
use crate::medium::Variation;
use crate::parallel::World;
use crate::setup::Part;
use crate::space::{Point, dot, moved, unit};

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
    times: SampleTimes,
    /// What turns each of the back end's probes into the case's units.
    probe_units: Vec<f64>,
}

/// A weighted sum over the nodes of one of the rank's own cells.
pub struct Gauge<'a> {
    pub cell: usize,
    /// The direction of the velocity that is summed, or `None` for the pressure.
    pub direction: Option<Point>,
    pub weights: &'a [f64],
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
            times: SampleTimes::new(case, pace),
            probe_units: Vec::new(),
        })
    }

    /// Begins a shot, at rest. Every rank passes every source, and those that it has placed.
    /// Returns how many values each gauge gives, which are to be added. Collective.
    pub fn load(
        &mut self,
        sources: &[Source],
        placed: &[Placed],
        gauges: &[Gauge],
    ) -> Result<Vec<usize>> {
        let strength = |source: &Source| source.amplitude * source.wavelet.peak();
        let strongest = sources.iter().map(|source| strength(source).abs()).fold(0.0, f64::max);
        let far_pressure = strongest / (4.0 * PI * self.part.bounds.longest_edge());
        self.unit = if far_pressure.is_normal() { far_pressure.log2().floor().exp2() } else { 1.0 };

        let Method { degree, step, multirate, .. } = self.method;
        let mut terms = Sources::new(self.part, &self.numbering, degree, step);
        let is_point = |placed: &&Placed| multirate && placed.needs_rehearsal;
        let points =
            placed.iter().filter(is_point).map(|point| (point.number, point.ball.buoyancy));
        let points: HashMap<usize, f64> =
            self.world.all_gather(&Vec::from_iter(points)).into_iter().flatten().collect();
        for (number, source) in
            sources.iter().enumerate().filter(|(_, source)| strength(source) != 0.0)
        {
            let own = placed
                .binary_search_by_key(&number, |placed| placed.number)
                .ok()
                .map(|at| &placed[at]);
            let crossing_time = own.map_or(0.0, |placed| placed.ball.crossing_time(0));
            let filter = self
                .times
                .filters
                .as_ref()
                .map(|design| (design.deconvolution(crossing_time), design.spacing));
            let (wavelet, lag) = (source.wavelet.clone(), self.times.lead_time());
            let emission = Emission {
                signal: Signal { wavelet, tier: 0, lag, guides: false, filter },
                strength: strength(source) / self.unit,
                buoyancy: own.map_or(0.0, |placed| placed.ball.buoyancy),
            };
            let mut spots = &[][..];
            match own.map(|placed| &placed.support) {
                Some(Support::Ball(channels)) => terms.add_ball(&emission, &channels[0]),
                Some(Support::Point(own)) => spots = own,
                None => {}
            }
            terms.add_point(&emission, spots);
            if let Some(&buoyancy) = points.get(&number) {
                let guides = near_field::rehearse(
                    source,
                    (spots, buoyancy),
                    self.part,
                    &self.method,
                    &self.world,
                );
                terms.add_guides(&emission, self.world.agree(guides)?);
            }
        }
        let Sources { forcings, signals, .. } = terms;
        let each: Vec<Vec<(Probe, f64)>> = gauges.iter().map(|gauge| self.probes(gauge)).collect();
        let counts = each.iter().map(Vec::len).collect();
        let probes: Vec<Probe>;
        (probes, self.probe_units) = each.into_iter().flatten().unzip();
        self.stepper.drive = Drive::new(signals, step, degree);
        self.stepper.waited = Duration::ZERO;
        self.stepper.restart_at(0);
        self.stepper.backend.load(&forcings, &probes).map(|()| counts)
    }

    /// The directions of the velocity's components in a cell.
    fn axes(&self, cell: usize) -> Option<[Point; 3]> {
        self.part.variation(cell).and_then(Variation::axes)
    }

    /// A probe for each field that a gauge reads, with its unit.
    fn probes(&self, &Gauge { cell, direction, weights }: &Gauge) -> Vec<(Probe, f64)> {
        let axes = self.axes(cell).unwrap_or([0, 1, 2].map(unit));
        let impedance = self.part.reference(cell).impedance();
        let shares = match direction {
            None => [1.0, 0.0, 0.0, 0.0],
            Some(direction) => {
                let [x, y, z] = axes.map(|axis| dot(axis, direction) / impedance);
                [0.0, x, y, z]
            }
        };
        let cell = self.numbering.of_tetrahedron[cell];
        let probe =
            |field| (Probe { cell, field, weights: weights.to_vec() }, shares[field] * self.unit);
        (0..4).filter(|&field| shares[field] != 0.0).map(probe).collect()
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

    /// Notes the gauges' values, without waiting for the device.
    pub fn sample(&mut self) -> Result<()> {
        self.stepper.backend.sample()
    }

    /// What was noted since the last call, as `[sample][gauge][value]`.
    pub fn take_samples(&mut self) -> Result<Vec<f64>> {
        let mut samples = self.stepper.backend.take_samples()?;
        samples
            .iter_mut()
            .zip(self.probe_units.iter().cycle())
            .for_each(|(value, unit)| *value *= unit);
        Ok(samples)
    }

    fn in_case_units(&self, [p, velocity @ ..]: [f64; 4], cell: usize) -> [f64; 4] {
        let along =
            |axes: [Point; 3]| (0..3).fold([0.0; 3], |sum, k| moved(sum, velocity[k], axes[k]));
        let impedance = self.part.reference(cell).impedance();
        let [vx, vy, vz] = self.axes(cell).map_or(velocity, along);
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
            for (field, value) in
                self.in_case_units(bundle, cells[cell] as usize).into_iter().enumerate()
            {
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

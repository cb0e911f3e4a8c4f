//! All that is known of a run before its first step. Making it checks the case against its mesh.

use tracing::warn;

use super::ranges::Ranges;
use super::{Shot, points};
use crate::case::Condition;
use crate::format::segy::choose_interval;
use crate::medium::{Frame, Model};
use crate::parallel::World;
use crate::record::{Clock, Film, traces};
use crate::setup::{self, Part, Share};
use crate::solver::device::uses_gpus;
use crate::solver::{Footprint, Pace, SampleTimes};
use crate::words::{self, rounded};
use crate::{Case, Error, Result};

/// Traces are off by over 10 % at 4 points per wavelength, and by about 1 % at 6.
const FEW_POINTS: f64 = 5.0;

/// How many copies of the samples the root holds while it writes them.
const TRACE_COPIES: u64 = 3;

/// A rank whose fields are on a GPU holds the compiler, and for each tetrahedron the mesh and the
/// coefficients on their way to the device.
const GPU_HOST_BYTES: u64 = 150 << 20;
const GPU_HOST_BYTES_PER_CELL: u64 = 360;

pub struct Plan<'a> {
    pub case: &'a Case,
    pub world: &'a World,
    pub part: Part,
    pub frame: Frame,
    /// `None` where each cell holds one material.
    pub model: Option<Model>,
    pub pace: Pace,
    pub times: SampleTimes,
    pub ranges: Ranges,
    /// Of each rank.
    pub footprints: Vec<Footprint>,
    pub segy_interval: Option<f64>,
    /// What one shot's slices and snapshots take on the disk.
    film_bytes: u64,
    on_gpus: bool,
}

impl<'a> Plan<'a> {
    /// Collective.
    pub fn new(case: &'a Case, shots: &[Shot], world: &'a World) -> Result<Self> {
        let Share { mut part, frame, mut model } = setup::distribute(case, world)?;
        points::check(case, shots, &part, world)?;
        let pace = Pace::new(case, &mut part, world).or_else(|refusal| {
            // A step that was chosen for one material a cell may be too long for what lies inside.
            if case.time.step.is_none() || case.states_sampling() || model.take().is_none() {
                return Err(refusal);
            }
            part.media.clear();
            let pace = Pace::new(case, &mut part, world)?;
            warn!(
                "this time step is stable only with one material a cell, so the run has \
                 medium.sampling = \"mean\", which blurs interfaces\n  --> {}\n  \
                 remove this key, for the largest step that is safe with the whole medium",
                case.place("time.step"),
            );
            Ok(pace)
        })?;
        let ranges = Ranges::of(&part, case.max_frequency(), world);
        let footprints = world.all_gather(&Footprint::of(case, &part, &pace));
        let clock = clock(&pace);
        let film_bytes = Film::bytes(case, &part, world, clock)?;
        let choose = || {
            choose_interval(
                case.receivers.interval,
                clock.step,
                case.time.end,
                case.max_frequency(),
            )
            .map_err(|error| error.at(case.place("output.segy")))
        };
        let segy_interval = case.output.segy.then(choose).transpose()?;
        let on_gpus = uses_gpus(case, world);
        let plan = Self {
            case,
            world,
            part,
            frame,
            model,
            times: SampleTimes::new(case, &pace),
            pace,
            ranges,
            footprints,
            segy_interval,
            film_bytes,
            on_gpus,
        };
        plan.check_exact_solution()?;
        plan.warn_of_coarse_mesh();
        plan.warn_of_aliasing();
        Ok(plan)
    }

    pub fn clock(&self) -> Clock {
        clock(&self.pace)
    }

    /// How many cells a level has on all ranks.
    pub fn cells(&self, level: usize) -> u64 {
        self.footprints.iter().map(|footprint| footprint.cells[level]).sum()
    }

    pub fn unknowns(&self) -> u64 {
        self.footprints.iter().map(|footprint| footprint.unknowns).sum()
    }

    /// How many samples a trace has.
    pub fn samples(&self) -> u64 {
        let at = |interval| traces::samples_until(self.case.time.end, interval) as u64;
        self.case.receivers.interval.map_or(self.clock().steps.saturating_add(1), at)
    }

    fn trace_values(&self) -> u64 {
        let row = self.case.receivers.stations.len() * traces::components(self.case);
        // Each sample has its time too.
        self.samples().saturating_mul(row as u64 + 2)
    }

    /// What the root needs for the traces.
    pub fn trace_memory(&self) -> u64 {
        let row = (self.case.receivers.stations.len() * traces::components(self.case)) as u64 + 3;
        // Balls keep their own samples, and a deconvolved copy while they are written.
        let kept =
            if self.case.solver.spread { self.times.last_step / self.times.stride } else { 0 };
        self.trace_values()
            .saturating_mul(8 * TRACE_COPIES)
            .saturating_add(kept.saturating_mul(16 * row))
    }

    /// About the most memory that a rank needs on the host.
    pub fn memory(&self, rank: usize) -> u64 {
        self.memory_with(self.footprints[rank], rank)
    }

    /// The same if the rank had another share.
    pub fn memory_with(&self, footprint: Footprint, rank: usize) -> u64 {
        let Footprint { cells, bytes, moment_bytes, matrix_bytes, .. } = footprint;
        let on_gpu = GPU_HOST_BYTES + cells[0] * GPU_HOST_BYTES_PER_CELL;
        let own = moment_bytes + if self.on_gpus { on_gpu } else { bytes + matrix_bytes };
        own.saturating_add(if rank == 0 { self.trace_memory() } else { 0 })
    }

    /// About what one shot leaves on the disk, without its pictures and checkpoint.
    pub fn output_bytes(&self) -> u64 {
        let segy = self.segy_interval.map_or(0, |interval| {
            let trace = 240 + 4 * traces::samples_until(self.case.time.end, interval);
            3600 + (trace * self.case.receivers.stations.len()) as u64
        });
        let traces = self.trace_values().saturating_mul(self.case.solver.precision.width() as u64);
        traces.saturating_add(segy).saturating_add(self.film_bytes)
    }

    /// About what the fields take in a checkpoint, with a key for each cell.
    pub fn checkpoint_bytes(&self) -> u64 {
        self.unknowns() * self.case.solver.precision.width() as u64 + 8 * self.cells(0)
    }

    fn check_exact_solution(&self) -> Result<()> {
        let Ranges { speed, density, .. } = self.ranges;
        let obstacle = match self.case.boundary.other {
            _ if self.case.output.error_interval.is_none() => return Ok(()),
            _ if !(speed.is_uniform() && density.is_uniform()) => "this medium is not uniform",
            Some(Condition::Free | Condition::Rigid) => "boundary.other reflects",
            _ => return Ok(()),
        };
        let cause = format!("the exact solution is known only for a uniform box, and {obstacle}");
        Err(Error::input(cause)
            .at(self.case.place("output.error_interval"))
            .cure("remove this key; output.energy_interval works in any medium"))
    }

    fn warn_of_coarse_mesh(&self) {
        let points = self.case.solver.degree as f64 * self.ranges.cells_per_wavelength.min;
        if points < FEW_POINTS {
            warn!(
                "the mesh is too coarse for the wavelet: near {} it has {points:.1} points per \
                 wavelength at {} Hz, so the shortest waves will be smeared and damped\n  \
                 for 6 points, make the cells there {:.1} times smaller, raise solver.degree or \
                 lower the source's frequency",
                words::point(self.ranges.coarsest),
                rounded(self.case.max_frequency()),
                6.0 / points,
            );
        }
    }

    fn warn_of_aliasing(&self) {
        let longest = 0.5 / self.case.max_frequency();
        if let Some(interval) = self.case.receivers.interval.filter(|&given| given > longest) {
            warn!(
                "samples {interval} s apart alias the wavelet, which reaches {} Hz\n  --> {}\n  \
                 an interval of {} s or less keeps all of it",
                rounded(self.case.max_frequency()),
                self.case.place("receivers.interval"),
                rounded(longest),
            );
        }
    }
}

fn clock(pace: &Pace) -> Clock {
    Clock { step: pace.step * pace.stride as f64, steps: pace.steps / pace.stride }
}

//! `anechoic check`: all of a run's checks and its costs, without the run.

use std::num::NonZeroU32;

use serde_json::{Value, json};

use super::CaseFlags;
use crate::case::{Device, Precision, Scheme};
use crate::element::Simplex;
use crate::parallel::{World, memory};
use crate::run::{ExpectedError, Plan, Shot, summary};
use crate::setup::{Preview, preview};
use crate::solver::Footprint;
use crate::words::{self, bytes, count, duration, rounded};
use crate::{Error, Result};

/// About how many unknowns one thread of a recent processor updates in a second, in `f32`.
const UPDATES_PER_SECOND: f64 = 7e8;

const UNKNOWN_ERROR: &str = "not known: that figure leaves out interfaces, near fields and echoes. \
                             `anechoic verify` measures it";

#[derive(clap::Args, Debug)]
#[command(after_help = "\
Examples:
  anechoic check demo.toml
  anechoic check seam.toml --ranks 64 --threads 8
  anechoic check demo.toml --set solver.degree=4 --json")]
pub struct Args {
    #[command(flatten)]
    case: CaseFlags,

    /// Divides the mesh as a run on this many ranks would, each with all of --threads
    #[arg(long, value_name = "R")]
    ranks: Option<NonZeroU32>,

    /// Checks only this shot, counted from 1
    #[arg(long, value_name = "K")]
    shot: Option<usize>,

    /// Prints JSON, for scripts
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args, world: &World) -> Result<()> {
    if args.ranks.is_some() && world.size() > 1 {
        return Err(Error::input("--ranks stands in for a launcher, and this check has one")
            .cure("leave out either --ranks or mpirun"));
    }
    let case = args.case.load(world)?;
    let shots = Shot::select(&case, args.shot)?;
    let plan = Plan::new(&case, &shots, world)?;
    let partition = args.ranks.map(|ranks| preview(&case, &plan.part, ranks.get() as usize));
    if partition.is_none() {
        memory::require(plan.memory(world.rank()), world)?;
    }
    let forecast =
        Forecast { plan: &plan, shots: shots.len() as u64, partition: partition.transpose()? };
    world.on_root(|| match args.json {
        true => super::print(format_args!("{:#}\n", forecast.json())),
        false => super::print(forecast.table()),
    })
}

struct Forecast<'a> {
    plan: &'a Plan<'a>,
    shots: u64,
    /// From `--ranks`.
    partition: Option<Preview>,
}

impl Forecast<'_> {
    fn ranks(&self) -> usize {
        self.partition.as_ref().map_or(self.plan.world.size(), |partition| partition.ranks)
    }

    fn memory_per_rank(&self) -> u64 {
        let plan = self.plan;
        let Some(partition) = &self.partition else {
            return (0..self.ranks()).map(|rank| plan.memory(rank)).max().unwrap_or(0);
        };
        let share = |level| (plan.cells(level) * partition.cells_max).div_ceil(plan.cells(0));
        let Footprint { moment_bytes, matrix_bytes, .. } = plan.footprints[0];
        let [moment_bytes, matrix_bytes] = [moment_bytes, matrix_bytes]
            .map(|bytes| (bytes as f64 * share(0) as f64 / plan.cells(0) as f64) as u64);
        let uniform = Footprint::new(plan.case, &plan.pace, [0, 1, 2, 3].map(share));
        plan.memory_with(Footprint { moment_bytes, matrix_bytes, ..uniform }, 0)
    }

    fn output_bytes(&self) -> u64 {
        self.plan.output_bytes().saturating_mul(self.shots)
    }

    /// Of all shots on CPUs, if no cell is skipped.
    fn seconds(&self) -> f64 {
        let Plan { case, pace, .. } = self.plan;
        let per_cell = 4.0 * Simplex::count(3, case.solver.degree) as f64;
        let precision = if case.solver.precision == Precision::F64 { 2.0 } else { 1.0 };
        let imbalance = self.partition.as_ref().map_or(1.0, |partition| partition.imbalance);
        let work = self.shots as f64 * pace.work * per_cell * precision;
        work * imbalance
            / (UPDATES_PER_SECOND * (self.ranks() * rayon::current_num_threads()) as f64)
    }

    fn json(&self) -> Value {
        let limit = self.plan.pace.limit;
        let device = match self.plan.case.solver.device {
            Device::Auto => "auto",
            Device::Cpu => "cpu",
            Device::Cuda => "cuda",
        };
        let mut keys = summary::of_plan(self.plan);
        keys.extend(summary::object(json!({
            "ranks": self.ranks(),
            "device": device,
            "limiting_cell": limit,
            "expected_error": ExpectedError::of(self.plan),
            "memory_per_rank_bytes": self.memory_per_rank(),
            "output_bytes": self.output_bytes(),
            "checkpoint_bytes": self.plan.checkpoint_bytes(),
            "estimated_seconds": self.seconds(),
            "partition": self.partition,
        })));
        keys.into()
    }

    fn table(&self) -> String {
        let rows = self.problem().into_iter().chain(self.costs()).chain(self.partition_rows());
        rows.map(|(name, text)| format!("{name:12}{text}\n")).collect()
    }

    fn problem(&self) -> Vec<(&str, String)> {
        let plan @ Plan { case, pace, ranges, .. } = self.plan;
        let [cells, triangles, segments, corners] =
            [(0, "cell"), (1, "triangle"), (2, "segment"), (3, "corner")]
                .map(|(level, noun)| count(plan.cells(level), noun));
        let [speed, density] =
            [(ranges.speed, "m/s"), (ranges.density, "kg/m^3")].map(|(of, unit)| {
                let [min, max, mean] = [of.min, of.max, of.mean()].map(rounded);
                if of.is_uniform() {
                    format!("{min} {unit}")
                } else {
                    format!("{min} to {max} {unit}, mean {mean}")
                }
            });
        let (degree, order) = (case.solver.degree, case.boundary.order);
        let per_wavelength = ranges.cells_per_wavelength.min;
        let resolution = format!(
            "at least {per_wavelength:.1} cells ({:.1} points) per wavelength at {} Hz",
            degree as f64 * per_wavelength,
            rounded(case.max_frequency()),
        );
        let scheme = match pace.scheme {
            Scheme::Rk4 => "rk4".into(),
            Scheme::Multirate => format!("multirate, cells by tier {:?}", pace.tier_cells),
        };
        let limit = format!(
            "cell {} at {} allows {} s (inradius {} m, {} m/s)",
            pace.limit.cell,
            words::point(pace.limit.centroid),
            rounded(pace.limit.step),
            rounded(pace.limit.inradius),
            rounded(pace.limit.speed),
        );
        let receivers = count(case.receivers.stations.len() as u64, "receiver");
        vec![
            ("box", plan.part.bounds.to_string()),
            ("mesh", format!("{cells} of degree {degree}, {}", count(plan.unknowns(), "unknown"))),
            ("boundary", format!("order {order} on {triangles}, {segments} and {corners}")),
            ("velocity", speed),
            ("density", density),
            ("medium", self.medium()),
            ("resolution", resolution),
            ("dispersion", ExpectedError::of(plan).to_string()),
            ("trace error", UNKNOWN_ERROR.into()),
            (
                "time step",
                format!("{} s, {}, {scheme}", rounded(pace.step), count(pace.steps, "step")),
            ),
            ("limit", limit),
            (
                "survey",
                format!(
                    "{}, {receivers}, {} each",
                    count(self.shots, "shot"),
                    count(plan.samples(), "sample")
                ),
            ),
        ]
    }

    fn medium(&self) -> String {
        let [_, varying @ ..] = self.plan.pace.weighted_cells;
        match varying.iter().sum() {
            _ if self.plan.model.is_none() => "one material a cell, its mean".into(),
            0 => "uniform within each cell".into(),
            cells => format!(
                "varies inside {}; the density jumps in {}",
                count(cells, "cell"),
                words::grouped(varying[2])
            ),
        }
    }

    fn costs(&self) -> [(&str, String); 3] {
        let ranks = count(self.ranks() as u64, "rank");
        let threads = count(rayon::current_num_threads() as u64, "thread");
        let [output, checkpoint] = [self.output_bytes(), self.plan.checkpoint_bytes()].map(bytes);
        [
            ("memory", format!("about {} per rank", bytes(self.memory_per_rank()))),
            ("output", format!("about {output}, and {checkpoint} for a checkpoint")),
            ("run time", format!("roughly {} on {ranks} of {threads}", duration(self.seconds()))),
        ]
    }

    fn partition_rows(&self) -> Vec<(&str, String)> {
        let Some(partition) = &self.partition else { return Vec::new() };
        let balance = format!(
            "{} to {} a rank; the busiest has {:.1} % more work than the mean",
            count(partition.cells_min, "cell"),
            count(partition.cells_max, "cell"),
            100.0 * (partition.imbalance - 1.0),
        );
        let halo = format!(
            "at most {} and {} a rank in one exchange; {} in all",
            count(partition.neighbours_max as u64, "neighbour"),
            bytes(partition.halo_bytes_max),
            bytes(partition.halo_bytes_total),
        );
        vec![("balance", balance), ("halo", halo)]
    }
}

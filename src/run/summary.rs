//! `summary.json`, and the part of it that `check --json` knows before the run.

use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};
use tracing::info;

use super::{Plan, Shot};
use crate::case::{Precision, Scheme};
use crate::format::draft;
use crate::parallel::memory;
use crate::solver::Solver;
use crate::{Result, words};

pub const SUMMARY: &str = "summary.json";
const FORMAT_VERSION: u32 = 1;

/// Where the root's time went, in seconds.
#[derive(Clone, Copy, Debug, Default)]
pub struct Timings {
    pub setup: f64,
    pub stepping: f64,
    pub output: f64,
}

/// What one rank did.
#[derive(Serialize, Deserialize)]
struct Work {
    updates: u64,
    halo_wait: f64,
    peak_memory: u64,
    kernels: Vec<(String, f64)>,
}

/// The keys that are known before the first step.
pub fn of_plan(plan: &Plan) -> Map<String, Value> {
    let Plan { case, pace, ranges, .. } = plan;
    object(json!({
        "format_version": FORMAT_VERSION,
        "anechoic_version": env!("CARGO_PKG_VERSION"),
        "cells": plan.cells(0),
        "triangles": plan.cells(1),
        "lines": plan.cells(2),
        "corners": plan.cells(3),
        "unknowns": plan.unknowns(),
        "degree": case.solver.degree,
        "order": case.boundary.order,
        "precision": if case.solver.precision == Precision::F32 { "f32" } else { "f64" },
        "ranks": plan.world.size(),
        "threads": rayon::current_num_threads(),
        "scheme": if pace.scheme == Scheme::Rk4 { "rk4" } else { "multirate" },
        "time_step": pace.step,
        "steps": pace.steps,
        "tier_cells": pace.tier_cells,
        "weighted_cells": pace.weighted_cells,
        "shots": case.shots.len().max(1),
        "receivers": case.receivers.stations.len(),
        "samples": plan.samples(),
        "box_min": plan.part.bounds.min,
        "box_max": plan.part.bounds.max,
        "velocity_min": ranges.speed.min,
        "velocity_max": ranges.speed.max,
        "velocity_mean": ranges.speed.mean(),
        "density_min": ranges.density.min,
        "density_max": ranges.density.max,
        "density_mean": ranges.density.mean(),
        "max_frequency": case.max_frequency(),
        "cells_per_wavelength": ranges.cells_per_wavelength.min,
        "points_per_wavelength": case.solver.degree as f64 * ranges.cells_per_wavelength.min,
    }))
}

/// The entries of a JSON object.
pub fn object(value: Value) -> Map<String, Value> {
    serde_json::from_value(value).expect("it is written as an object")
}

/// Writes the summary of a shot that this run took up after `first_step`. Collective.
pub fn write(
    directory: &Path,
    plan: &Plan,
    shot: Shot,
    first_step: u64,
    solver: &mut Solver,
    seconds: Timings,
) -> Result<()> {
    let statistics = plan.world.agree(solver.statistics())?;
    let backend = &statistics.backend;
    let ranks = plan.world.gather(&Work {
        updates: statistics.updates,
        halo_wait: statistics.halo_wait_seconds,
        peak_memory: memory::peak(),
        kernels: backend.kernels.iter().map(|&(name, seconds)| (name.into(), seconds)).collect(),
    });
    plan.world.on_root(|| {
        let mean =
            |of: &dyn Fn(&Work) -> f64| ranks.iter().map(of).sum::<f64>() / ranks.len() as f64;
        let busy = |work: &Work| work.kernels.iter().map(|(_, seconds)| seconds).sum::<f64>();
        let mut kernels = Map::new();
        for (name, seconds) in ranks.iter().flat_map(|work| &work.kernels) {
            let before = kernels.get(name).and_then(Value::as_f64).unwrap_or(0.0);
            kernels.insert(name.clone(), json!(before + seconds / ranks.len() as f64));
        }
        let updates: u64 = ranks.iter().map(|work| work.updates).sum();
        let rate = if updates > 0 { updates as f64 / seconds.stepping } else { 0.0 };
        let mut summary = of_plan(plan);
        summary.extend(object(json!({
            "shot": shot.number.unwrap_or(1),
            "device": backend.device,
            "hardware": backend.hardware,
            "resumed_at_step": first_step * plan.pace.stride,
            "setup_seconds": seconds.setup,
            "stepping_seconds": seconds.stepping,
            "output_seconds": seconds.output,
            "halo_wait_seconds": mean(&|work| work.halo_wait),
            "updates": updates,
            "updates_per_second": rate,
            "peak_memory_bytes": ranks.iter().map(|work| work.peak_memory).max(),
            "kernel_seconds": kernels,
            "by_rank": {
                "cells": plan.footprints.iter().map(|footprint| footprint.cells[0]).collect::<Vec<_>>(),
                "kernel_seconds": ranks.iter().map(busy).collect::<Vec<_>>(),
                "halo_wait_seconds": ranks.iter().map(|work| work.halo_wait).collect::<Vec<_>>(),
            },
        })));
        draft::replace(&directory.join(SUMMARY), format!("{:#}\n", Value::Object(summary)))?;
        info!(
            "done in {} ({rate:.2e} updates/s); the results are in {}",
            words::duration(seconds.stepping + seconds.output),
            directory.display(),
        );
        Ok(())
    })
}

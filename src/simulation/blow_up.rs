//! Runs that blow up: how they are watched for, and what the user is told.

use super::growth::Growth;
use super::{Discretization, GrowthWatch};
use crate::Error;
use crate::display::rounded;
use crate::problem::ReferenceSpeed;
use crate::space::length;

/// A watch that sees the energy twice in every `pair` coarsest steps. Its window is at least the
/// time that the slowest wave takes to cross the box.
pub fn watch(discretization: &Discretization, pair: u64) -> GrowthWatch {
    let wavelets = || discretization.problem.sources.iter().map(|source| &source.wavelet);
    // A source that never stops injecting volume may rightly raise the pressure for ever.
    let injects = wavelets().any(|wavelet| wavelet.leaves_a_flow());
    let silent = wavelets().map(|wavelet| wavelet.end()).fold(0.0, f64::max);
    let crossing = length(discretization.local.bounds.extent()) / discretization.ranges.speed.min;
    let four_batches = 2.0 * pair as f64 * discretization.time_grid.coarsest_step();
    GrowthWatch::new(if injects { f64::INFINITY } else { silent }, crossing.max(four_batches))
}

pub fn growing(
    discretization: &Discretization,
    Growth { since, factor }: Growth,
    time: f64,
) -> Error {
    let [since, time, factor] = [since, time, factor.round()].map(rounded);
    Error::failure(format!(
        "the waves are growing: with the sources silent, the pressure's energy rose steadily, \
         {factor} times from t = {since} to {time}",
    ))
    .cure(cure(discretization))
}

pub fn not_finite(discretization: &Discretization, step: u64) -> Error {
    let time = rounded(step as f64 * discretization.time_grid.coarsest_step());
    Error::failure(format!("the fields are no longer finite at t = {time}"))
        .cure(cure(discretization))
}

fn cure(discretization: &Discretization) -> String {
    let Discretization { problem, time_grid, .. } = discretization;
    let boundary = &problem.boundary;
    if time_grid.step > time_grid.limit.step || discretization.cells(1) == 0 {
        let safe = rounded(time_grid.limit.step.min(0.8 * time_grid.step));
        return format!("the time step is likely unstable: try time.step = {safe}");
    }
    let is_papers =
        boundary.shift == Some(0.0) || boundary.reference_speed == ReferenceSpeed::Local;
    let first = match is_papers {
        true => "Set boundary.shift and boundary.reference_speed to \"auto\"".into(),
        false => format!("Raise boundary.shift from its {}", rounded(discretization.habc.shift)),
    };
    format!(
        "a wave that is trapped in a slow layer near an absorbing side can draw energy from \
         the boundary, and no smaller step or cell helps.\n  {first}, move that side away from \
         the layer, or set boundary.order = 0, which cannot gain energy"
    )
}

//! The scheme, the time step and the number of steps.

use serde::{Deserialize, Serialize};

use super::limit::step_limit;
use super::radiation::Radiation;
use crate::case::{Case, Scheme};
use crate::parallel::World;
use crate::setup::Part;
use crate::space::Point;
use crate::{Error, Result};

/// The scheme that a case runs with. Multirate is the cheaper on any mesh: even with one tier it
/// covers a Runge-Kutta step in half as many passes.
pub fn scheme(case: &Case) -> Scheme {
    let automatic = if case.time.step.is_some() { Scheme::Rk4 } else { Scheme::Multirate };
    case.time.scheme.unwrap_or(automatic)
}

/// How a case goes through time. All ranks hold the same.
#[derive(Clone, Debug)]
pub struct Pace {
    pub scheme: Scheme,
    /// The finest step.
    pub step: f64,
    /// How many finest steps reach the end: a whole number of strides.
    pub steps: u64,
    /// How many finest steps make a coarsest one.
    pub stride: u64,
    /// The cell that limits the step.
    pub limit: Limit,
    /// How many tetrahedra each tier has.
    pub tier_cells: Vec<u64>,
    pub radiation: Radiation,
}

/// A cell, and the finest step that it allows.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Limit {
    pub step: f64,
    /// The cell's number in the whole mesh.
    pub cell: u64,
    pub centroid: Point,
    pub inradius: f64,
    pub speed: f64,
}

impl Pace {
    /// Collective. It may lower the part's tiers.
    pub fn new(case: &Case, part: &mut Part, world: &World) -> Result<Self> {
        let (scheme, degree) = (scheme(case), case.solver.degree);
        let radiation = Radiation::new(&case.boundary, part, world);
        let ratio = if scheme == Scheme::Multirate { 0.36 } else { 1.0 };
        if scheme == Scheme::Rk4 {
            part.tiers.fill(0);
        }
        let limit_of = |cell: usize| {
            let (shape, speed) = (part.mesh.tetrahedron(cell), part.materials[cell].speed);
            let step =
                ratio * step_limit(&shape, speed, degree) / f64::from(1u32 << part.tiers[cell]);
            Limit {
                step,
                cell: part.numbers[cell],
                centroid: shape.centroid(),
                inradius: shape.inradius(),
                speed,
            }
        };
        let stricter = |a: &Limit, b: &Limit| a.step.total_cmp(&b.step).then(a.cell.cmp(&b.cell));
        let own = (0..part.owned).map(limit_of).min_by(stricter);
        let limit = world
            .all_gather(&own)
            .into_iter()
            .flatten()
            .min_by(stricter)
            .expect("a mesh has cells");
        let step = case.time.step.unwrap_or(limit.step);
        if step > 3.0 * limit.step {
            return Err(Error::input(format!("a time step of {step} cannot be stable"))
                .at(case.place("time.step")));
        }

        let mut own = [0u64; 32];
        part.tiers[..part.owned].iter().for_each(|&tier| own[tier as usize] += 1);
        let all = world.all_gather(&own);
        let mut tier_cells: Vec<u64> =
            (0..32).map(|tier| all.iter().map(|cells| cells[tier]).sum()).collect();
        while tier_cells.last() == Some(&0) {
            tier_cells.pop();
        }
        let stride = 1 << (tier_cells.len() - 1);
        let steps = ((case.time.end / step - 1e-9).ceil() as u64).max(1).next_multiple_of(stride);
        Ok(Self { scheme, step, steps, stride, limit, tier_cells, radiation })
    }

    /// How many right-hand sides of tetrahedra the whole run evaluates, if none is skipped.
    pub fn cell_updates(&self) -> f64 {
        let stages = if self.scheme == Scheme::Rk4 { 5.0 } else { 1.0 };
        let updates = |(tier, &cells): (usize, &u64)| cells as f64 * (self.steps >> tier) as f64;
        stages * self.tier_cells.iter().enumerate().map(updates).sum::<f64>()
    }
}

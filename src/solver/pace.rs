//! The scheme, the time step and the number of steps.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use tracing::warn;

use super::limit::{MULTIRATE_SHARE, step_limit};
use super::radiation::Radiation;
use super::stability::Trial;
use crate::case::{Case, Scheme};
use crate::parallel::World;
use crate::setup::Part;
use crate::space::Point;
use crate::words::{self, rounded};
use crate::{Error, Result};

/// The automatic Runge-Kutta step, as a part of the limit that a trial measures.
const CAUTION: f64 = 0.88;

/// No cell was seen to take more than this many times its own safe step.
const WIDEST: f64 = 4.0;

/// The boundary's memory variables decay at the rate of the shift, and a step must resolve that.
const MOST_SHIFT_PER_STEP: f64 = 0.5;

/// Receivers are sampled at the coarsest step: at least this often in the shortest period.
const SAMPLES_PER_PERIOD: f64 = 8.0;

const MOST_STEPS: f64 = 1e12;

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

/// A cell, and the finest step that is safe with it.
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
        let (scheme, radiation) = (scheme(case), Radiation::new(case, part, world));
        if scheme == Scheme::Rk4 {
            part.tiers.fill(0);
        }
        let limit = Limit::strictest(case, part, radiation, world);
        let mut pace = Self {
            scheme,
            step: limit.step,
            steps: 0,
            stride: 1,
            limit,
            tier_cells: Vec::new(),
            radiation,
        };
        match case.time.step {
            Some(step) => pace.accept(step, case, part, world)?,
            None if scheme == Scheme::Rk4 => pace.stretch(case, part, world)?,
            None => {}
        }

        let top = (SAMPLES_PER_PERIOD * case.max_frequency() * pace.step).recip().log2() as u8;
        part.tiers.iter_mut().for_each(|tier| *tier = top.min(*tier));
        pace.tier_cells = count_tiers(part, world);
        pace.stride = 1 << (pace.tier_cells.len() - 1);
        let steps = (case.time.end / pace.step - 1e-9).ceil().max(1.0);
        if steps > MOST_STEPS {
            let (step, at) = (rounded(pace.step), words::point(limit.centroid));
            return Err(Error::input(format!("the run would take {steps:.1e} steps of {step} s"))
                .at(case.place("time.end"))
                .cure(format!("check the units of the times, the speeds and the cell near {at}")));
        }
        pace.steps = (steps as u64).next_multiple_of(pace.stride);
        Ok(pace)
    }

    /// Lengthens the Runge-Kutta step from what is safe for any neighbours to what is with these.
    fn stretch(&mut self, case: &Case, part: &Part, world: &World) -> Result<()> {
        let method = super::method(case, self);
        let trial = Trial::new(part, &method, world);
        let most = trial.step_elsewhere.min(MOST_SHIFT_PER_STEP / self.radiation.shift);
        let beyond = (1.02 * most / CAUTION).min(WIDEST * self.step);
        let measured = world.on_root(|| trial.limit(self.step, beyond))?;
        self.step = most.min(CAUTION * measured).max(self.step);
        self.limit.step = self.step;
        Ok(())
    }

    /// Takes the case's own step, unless it cannot be stable.
    fn accept(&mut self, step: f64, case: &Case, part: &Part, world: &World) -> Result<()> {
        let safe = self.limit.step;
        let (place, at) = (case.place("time.step"), words::point(self.limit.centroid));
        if step > safe {
            let method = super::method(case, self);
            let trial = Trial::new(part, &method, world);
            let fails = || {
                (!trial.survives(step)?)
                    .then(|| trial.limit(safe, step.min(WIDEST * safe)))
                    .transpose()
            };
            if let Some(limit) = world.on_root(fails)? {
                let cause = format!(
                    "a time step of {step} s cannot be stable: the cell near {at} allows about {} s",
                    rounded(limit)
                );
                return Err(Error::input(cause)
                    .at(place)
                    .cure("remove this key, for the largest safe step"));
            }
        }
        let cautious = match self.scheme {
            Scheme::Rk4 => self.limit.rule_of_thumb(case.solver.degree),
            Scheme::Multirate => safe,
        };
        if step > cautious {
            warn!(
                "a time step of {step} s is close to the stability limit: the cautious rule gives \
                 {} s for the cell near {at}\n  --> {place}\n  \
                 if the run turns non-finite, remove this key, for the largest safe step",
                rounded(cautious)
            );
        }
        self.step = step;
        Ok(())
    }

    /// How many right-hand sides of tetrahedra the whole run evaluates, if none is skipped.
    pub fn cell_updates(&self) -> f64 {
        let stages = if self.scheme == Scheme::Rk4 { 5.0 } else { 1.0 };
        let updates = |(tier, &cells): (usize, &u64)| cells as f64 * (self.steps >> tier) as f64;
        stages * self.tier_cells.iter().enumerate().map(updates).sum::<f64>()
    }
}

impl Limit {
    /// Collective.
    fn strictest(case: &Case, part: &Part, radiation: Radiation, world: &World) -> Self {
        let share = if scheme(case) == Scheme::Multirate { MULTIRATE_SHARE } else { 1.0 };
        let of_cell = |cell: usize| {
            let (shape, speed) = (part.mesh.tetrahedron(cell), part.materials[cell].speed);
            let own = step_limit(&shape, speed, case.solver.degree)
                .min(MOST_SHIFT_PER_STEP / radiation.shift);
            let step = share * own / f64::from(1u32 << part.tiers[cell]);
            Self {
                step,
                cell: part.numbers[cell],
                centroid: shape.centroid(),
                inradius: shape.inradius(),
                speed,
            }
        };
        let stricter = |a: &Self, b: &Self| a.step.total_cmp(&b.step).then(a.cell.cmp(&b.cell));
        let own = (0..part.owned).into_par_iter().map(of_cell).min_by(stricter);
        world.all_gather(&own).into_iter().flatten().min_by(stricter).expect("a mesh has cells")
    }

    /// A Runge-Kutta step by the inradius alone, which covers flat cells too.
    fn rule_of_thumb(&self, degree: usize) -> f64 {
        11.0 * self.inradius / self.speed / (degree as f64 + 3.0).powi(2)
    }
}

/// Collective.
fn count_tiers(part: &Part, world: &World) -> Vec<u64> {
    let mut own = [0u64; 32];
    part.tiers[..part.owned].iter().for_each(|&tier| own[tier as usize] += 1);
    let all = world.all_gather(&own);
    let mut counts: Vec<u64> =
        (0..own.len()).map(|tier| all.iter().map(|cells| cells[tier]).sum()).collect();
    while counts.last() == Some(&0) {
        counts.pop();
    }
    counts
}

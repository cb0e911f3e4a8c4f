//! The scheme, the time step and the number of steps.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use tracing::warn;

use super::radiation::Radiation;
use super::stability::Trial;
use super::work::{self, Work};
use crate::ball::longest_crossing;
use crate::case::{Case, Scheme};
use crate::parallel::World;
use crate::setup::Part;
use crate::setup::limit::{MULTIRATE_SHARE, step_limit};
use crate::space::Point;
use crate::words::{self, rounded};
use crate::{Error, Result};

/// The automatic Runge-Kutta step, as a part of the limit that a trial measures.
const CAUTION: f64 = 0.88;

/// What that typically gains over the step that is safe for any neighbours.
const STRETCH: f64 = 1.08;

/// No cell was seen to take more than this many times its own safe step.
const WIDEST: f64 = 4.0;

/// The boundary's memory variables decay at the rate of the shift, and a step must resolve that.
const MOST_SHIFT_PER_STEP: f64 = 0.5;

/// Receivers are sampled at the coarsest step: at least this often in the shortest period.
const SAMPLES_PER_PERIOD: f64 = 8.0;

const MOST_STEPS: f64 = 1e12;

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
    /// How many have each number of matrices.
    pub weighted_cells: [u64; 4],
    pub radiation: Radiation,
    /// See [`longest_crossing`].
    pub longest_crossing: f64,
    /// The cost of the whole run if no cell is skipped, in Runge-Kutta stages of one tetrahedron.
    pub work: f64,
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
        let triangles = work::triangles(&case.boundary, part);
        let radiation = Radiation::new(case, part, &triangles, world)?;
        let mut scheme = case.intended_scheme();
        let mut limit = Limit::strictest(case, scheme, part, radiation, world);
        if scheme == Scheme::Multirate && case.time.scheme.is_none() {
            // Only where most cells touch the boundary, whose predictor is dear, does this change.
            let single = Limit::strictest(case, Scheme::Rk4, part, radiation, world);
            let work = Work::count(&triangles, part, world);
            let cost = |scheme, limit: Limit| work.per_step(case, scheme) / limit.step;
            if cost(Scheme::Rk4, single) < STRETCH * cost(Scheme::Multirate, limit) {
                (scheme, limit) = (Scheme::Rk4, single);
            }
        }
        if scheme == Scheme::Rk4 {
            part.tiers.fill(0);
        }
        let mut pace = Self {
            scheme,
            step: case.time.step.unwrap_or(limit.step),
            steps: 0,
            stride: 1,
            limit,
            tier_cells: Vec::new(),
            weighted_cells: [0; 4],
            radiation,
            longest_crossing: world.reduce(longest_crossing(part), f64::max),
            work: 0.0,
        };
        if case.time.step.is_none() && scheme == Scheme::Rk4 {
            pace.stretch(case, part, world)?;
        }

        let top = (SAMPLES_PER_PERIOD * case.max_frequency() * pace.step).recip().log2() as u8;
        part.tiers.iter_mut().for_each(|tier| *tier = top.min(*tier));
        let work = Work::count(&triangles, part, world);
        (pace.tier_cells, pace.weighted_cells) = (work.tier_cells(), work.weighted_cells());
        pace.stride = 1 << (pace.tier_cells.len() - 1);
        if case.time.step.is_some() {
            // Lowered tiers may allow more.
            pace.limit = Limit::strictest(case, scheme, part, radiation, world);
            pace.vet_step(case, part, world)?;
        }
        let steps = (case.time.end / pace.step - 1e-9).ceil().max(1.0);
        if steps > MOST_STEPS {
            let (step, at) = (rounded(pace.step), words::point(limit.centroid));
            return Err(Error::input(format!("the run would take {steps:.1e} steps of {step} s"))
                .at(case.place("time.end"))
                .cure(format!("check the units of the times, the speeds and the cell near {at}")));
        }
        pace.steps = (steps as u64).next_multiple_of(pace.stride);
        pace.work = pace.steps as f64 * work.per_step(case, scheme);
        Ok(pace)
    }

    /// Lengthens the Runge-Kutta step from what is safe for any neighbours to what is with these.
    fn stretch(&mut self, case: &Case, part: &Part, world: &World) -> Result<()> {
        let method = super::method(case, self);
        let trial = Trial::new(part, &method, 0, world);
        // The trial looks at the volume, where a triangle's instability may be slow to show.
        let of_triangles = |cell: usize| {
            let speed = part.medium(cell).filter(|_| case.boundary.order > 0)?.facet_speed;
            Some(step_limit(&part.mesh.tetrahedron(cell), speed, case.solver.degree))
        };
        let triangles = (0..part.owned).filter_map(of_triangles).fold(f64::INFINITY, f64::min);
        let most = trial.step_elsewhere.min(MOST_SHIFT_PER_STEP / self.radiation.shift);
        let most = most.min(world.reduce(triangles, f64::min));
        let beyond = (1.02 * most / CAUTION).min(WIDEST * self.step);
        let measured = world.on_root(|| trial.limit(self.step, beyond))?;
        self.step = most.min(CAUTION * measured).max(self.step);
        self.limit.step = self.step;
        Ok(())
    }

    /// Refuses the case's own step if it cannot be stable.
    fn vet_step(&self, case: &Case, part: &Part, world: &World) -> Result<()> {
        let (step, safe) = (self.step, self.limit.step);
        let (place, at) = (case.place("time.step"), words::point(self.limit.centroid));
        let (method, mut allowed) = (super::method(case, self), step);
        for (tier, &cells) in (0..).zip(&self.tier_cells) {
            if cells > 0 && allowed > safe {
                let trial = Trial::new(part, &method, tier, world);
                allowed = world.on_root(|| match trial.survives(allowed)? {
                    true => Ok(allowed),
                    false => trial.limit(safe, allowed.min(WIDEST * safe)),
                })?;
            }
        }
        if allowed < step {
            let cause = format!(
                "a time step of {step} s cannot be stable: the cell near {at} allows about {} s",
                rounded(allowed)
            );
            return Err(Error::input(cause)
                .at(place)
                .cure("remove this key, for the largest safe step"));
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
        Ok(())
    }
}

impl Limit {
    /// Collective.
    fn strictest(
        case: &Case,
        scheme: Scheme,
        part: &Part,
        radiation: Radiation,
        world: &World,
    ) -> Self {
        let share = |cell: usize| match scheme {
            Scheme::Rk4 => 1.0,
            Scheme::Multirate => MULTIRATE_SHARE / f64::from(1u32 << part.tiers[cell]),
        };
        let of_cell = |cell: usize| {
            let (shape, speed) = (part.mesh.tetrahedron(cell), part.step_speed(cell));
            let own = step_limit(&shape, speed, case.solver.degree)
                .min(MOST_SHIFT_PER_STEP / radiation.shift);
            let step = share(cell) * own;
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
        let strictest =
            world.reduce(own, |one, other| one.into_iter().chain(other).min_by(stricter));
        strictest.expect("a mesh has cells")
    }

    /// A Runge-Kutta step by the inradius alone, which covers flat cells too.
    fn rule_of_thumb(&self, degree: usize) -> f64 {
        11.0 * self.inradius / self.speed / (degree as f64 + 3.0).powi(2)
    }
}

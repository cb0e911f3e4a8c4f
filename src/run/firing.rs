//! A shot under way: the solver's steps in short batches, and the receivers' samples.

use std::ops::Range;

use super::{Plan, Shot};
use crate::case::{Condition, ReferenceSpeed};
use crate::mesh::locate;
use crate::record::traces::{self, TraceRecorder};
use crate::record::{Growth, GrowthWatch, Receivers, Records, Traces};
use crate::solver::Solver;
use crate::space::length;
use crate::words::rounded;
use crate::{Error, Result};

/// Two batches take about this many finest steps. Only between batches does a rank wait for its
/// device, or for ranks that are not its neighbours.
const PAIR: u64 = 32;

pub struct Firing<'a, 'p> {
    plan: &'p Plan<'p>,
    shot: Shot<'p>,
    pub solver: &'a mut Solver<'p>,
    receivers: Receivers,
    pub records: Records,
    /// How many coarsest steps have been taken.
    pub step: u64,
    /// The first step whose sample the root does not have yet.
    unheard: u64,
    /// A failure of this rank alone waits here for the end of the batch.
    trouble: Result<()>,
}

impl<'a, 'p> Firing<'a, 'p> {
    /// Puts the solver at rest, with the shot's sources and receivers. Collective.
    pub fn new(plan: &'p Plan<'p>, shot: Shot<'p>, solver: &'a mut Solver<'p>) -> Result<Self> {
        let Plan { case, world, part, .. } = plan;
        let (receivers, probes) =
            Receivers::place(&shot.receivers(), traces::components(case), part, world);
        let spots = locate(&part.mesh, part.bounds, &shot.source_positions());
        let sources: Vec<_> = shot.sources().into_iter().zip(spots).collect();
        world.agree(solver.load(&sources, &probes))?;
        let records = Records {
            traces: TraceRecorder::new(case, plan.clock().step),
            growth: growth_watch(plan),
            curves: Default::default(),
        };
        Ok(Self { plan, shot, solver, receivers, records, step: 0, unheard: 0, trouble: Ok(()) })
    }

    /// Takes the sample at t = 0.
    pub fn begin(&mut self) {
        self.sample();
    }

    /// Goes on after a step whose fields and records have been put back.
    pub fn resume_after(&mut self, step: u64) {
        self.solver.resume_at(step * self.plan.pace.stride);
        (self.step, self.unheard) = (step, step + 1);
    }

    pub fn time(&self) -> f64 {
        self.step as f64 * self.plan.clock().step
    }

    pub fn is_over(&self) -> bool {
        self.step >= self.plan.clock().steps
    }

    /// Takes a batch of steps, calls `after_step` after each, and gives the root their samples.
    /// Collective, as `after_step` must be.
    pub fn advance(&mut self, mut after_step: impl FnMut(&mut Self) -> Result<()>) -> Result<()> {
        loop {
            self.solver.step()?;
            self.step += 1;
            self.sample();
            after_step(self)?;
            if self.ends_batch() || self.is_over() {
                return self.report();
            }
        }
    }

    /// What the receivers have recorded so far. Only the root has it.
    pub fn traces(&self) -> Traces {
        let sources = self.shot.source_positions();
        self.records.traces.traces(self.plan.case, sources, self.shot.receivers())
    }

    fn sample(&mut self) {
        if self.trouble.is_ok() {
            self.trouble = self.solver.sample();
        }
    }

    /// The two batches of a pair differ in length, so that no steady ringing can keep step with
    /// the looks at the energy and seem to swell.
    fn ends_batch(&self) -> bool {
        let pair = (PAIR / self.plan.pace.stride).max(2);
        [0, (2 * pair / 5).max(1)].contains(&(self.step % pair))
    }

    fn report(&mut self) -> Result<()> {
        let own = self.trouble.clone().and_then(|()| {
            let samples = self.solver.take_samples()?;
            Ok((samples, self.solver.pressure_energy()?))
        });
        let world = self.plan.world;
        let (reports, steps) = (world.gather(&own), self.unheard..self.step + 1);
        self.unheard = steps.end;
        world.on_root(|| {
            let (samples, energies): (Vec<_>, Vec<_>) =
                reports.into_iter().collect::<Result<_>>()?;
            self.hear(&samples, steps)?;
            self.watch(energies.into_iter().sum())
        })
    }

    fn hear(&mut self, samples: &[Vec<f64>], steps: Range<u64>) -> Result<()> {
        for (sample, step) in steps.enumerate() {
            let row = self.receivers.row(samples, sample);
            if !row.iter().all(|value| value.is_finite()) {
                return Err(self.not_finite(step));
            }
            self.records.traces.push(row);
        }
        Ok(())
    }

    fn watch(&mut self, energy: f64) -> Result<()> {
        if !energy.is_finite() {
            return Err(self.not_finite(self.step));
        }
        let time = self.time();
        // The last batch may be cut short, and a run that is extended must not differ for that.
        let growth = self.ends_batch().then(|| self.records.growth.observe(time, energy));
        let Some(Growth { since, factor }) = growth.flatten() else { return Ok(()) };
        let (since, time) = (rounded(since), rounded(time));
        Err(Error::failure(format!(
            "the waves are growing: with the sources silent, the pressure's energy rose steadily, \
             {} times from t = {since} to {time}",
            rounded(factor.round()),
        ))
        .cure(self.cure_of_growth()))
    }

    fn not_finite(&self, step: u64) -> Error {
        let time = rounded(step as f64 * self.plan.clock().step);
        Error::failure(format!("the fields are no longer finite at t = {time}"))
            .cure(self.cure_of_growth())
    }

    fn cure_of_growth(&self) -> String {
        let Plan { case, pace, .. } = self.plan;
        let boundary = &case.boundary;
        if pace.step > pace.limit.step || boundary.order == 0 || is_closed(self.plan) {
            let safe = rounded(pace.limit.step.min(0.8 * pace.step));
            return format!("the time step is likely unstable: try time.step = {safe}");
        }
        let is_papers =
            boundary.shift == Some(0.0) || boundary.reference_speed == ReferenceSpeed::Local;
        let first = match is_papers {
            true => "Set boundary.shift and boundary.reference_speed to \"auto\"".into(),
            false => format!("Raise boundary.shift from its {}", rounded(pace.radiation.shift)),
        };
        format!(
            "a wave that is trapped in a slow layer near an absorbing side can draw energy from \
             the boundary, and no smaller step or cell helps.\n  {first}, move that side away from \
             the layer, or set boundary.order = 0, which cannot gain energy"
        )
    }
}

fn is_closed(plan: &Plan) -> bool {
    !plan.case.boundary.sides.contains(&Condition::Absorbing)
}

/// A window is long enough for any wave in the box to swing once.
fn growth_watch(plan: &Plan) -> GrowthWatch {
    let wavelets = || plan.case.sources.iter().map(|source| &source.wavelet);
    // A source that keeps pumping into a closed box rightly raises its pressure for ever.
    let pumps = is_closed(plan) && wavelets().any(|wavelet| wavelet.leaves_a_flow());
    let silent = wavelets().map(|wavelet| wavelet.end()).fold(0.0, f64::max);
    let crossing = length(plan.part.bounds.extent()) / plan.ranges.speed.min;
    let batches = 2.0 * PAIR.max(2 * plan.pace.stride) as f64 * plan.pace.step;
    GrowthWatch::new(if pumps { f64::INFINITY } else { silent }, crossing.max(batches))
}

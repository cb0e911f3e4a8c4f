//! A shot under way: the solver's steps in short batches, and the receivers' samples.

use std::ops::Range;

use super::{Plan, Shot, blow_up};
use crate::Result;
use crate::mesh::locate;
use crate::record::traces::{self, TraceRecorder};
use crate::record::{Receivers, Records, Traces};
use crate::solver::Solver;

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
            growth: blow_up::watch(plan, pair(plan)),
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

    /// Runs from the beginning to the end, with nothing else recorded. Collective.
    pub fn run_through(&mut self) -> Result<Traces> {
        self.begin();
        while !self.is_over() {
            self.advance(|_| Ok(()))?;
        }
        Ok(self.traces())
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
        let pair = pair(self.plan);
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
                return Err(blow_up::not_finite(self.plan, step));
            }
            self.records.traces.push(row);
        }
        Ok(())
    }

    fn watch(&mut self, energy: f64) -> Result<()> {
        if !energy.is_finite() {
            return Err(blow_up::not_finite(self.plan, self.step));
        }
        let time = self.time();
        // The last batch may be cut short, and a run that is extended must not differ for that.
        let growth = self.ends_batch().then(|| self.records.growth.observe(time, energy));
        growth.flatten().map_or(Ok(()), |growth| Err(blow_up::growing(self.plan, growth, time)))
    }
}

/// How many coarsest steps two batches take.
fn pair(plan: &Plan) -> u64 {
    (PAIR / plan.pace.stride).max(2)
}

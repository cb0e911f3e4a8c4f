//! A shot under way: the solver's steps in short batches, and the receivers' samples.

use super::{Plan, Shot, blow_up};
use crate::Result;
use crate::ball::{Placed, Placer, Role};
use crate::element::Simplex;
use crate::record::traces::{self, TraceRecorder};
use crate::record::{Deconvolution, Receivers, Records, Term, Traces};
use crate::solver::Solver;

/// Two batches take about this many finest steps. Only between batches does a rank wait for its
/// device, or for ranks that are not its neighbours.
const PAIR: u64 = 32;

pub struct Firing<'a, 'p> {
    plan: &'p Plan<'p>,
    shot: Shot<'p>,
    pub solver: &'a mut Solver<'p>,
    receivers: Receivers,
    deconvolution: Option<Deconvolution>,
    pub records: Records,
    /// How many coarsest steps have been taken since t = 0.
    pub step: u64,
    /// How many samples the root does not have yet.
    unheard: usize,
    /// A failure of this rank alone waits here for the end of the batch.
    trouble: Result<()>,
}

impl<'a, 'p> Firing<'a, 'p> {
    /// Puts the solver at rest, with the shot's sources and receivers. Collective.
    pub fn new(plan: &'p Plan<'p>, shot: Shot<'p>, solver: &'a mut Solver<'p>) -> Result<Self> {
        let Plan { case, world, part, model, times, .. } = plan;
        let (placer, channels) = (
            Placer::new(case, part, model.as_ref(), (world, times.max_frequency)),
            traces::components(case),
        );
        let (sources, placed) =
            (shot.sources(), placer.place(&shot.source_positions(), Role::Source)?);
        let listening = placer.place(&shot.receivers(), Role::Receiver(channels))?;
        let terms = Term::all(&listening, channels, part, &Simplex::new(3, case.solver.degree));
        let gauges: Vec<_> = terms.iter().map(Term::gauge).collect();
        let counts = world.agree(solver.load(&sources, &placed, &gauges))?;
        let receivers = Receivers::new(&listening, (&terms, &counts), channels, part, world);
        let balls = Placed::on_root(&placed, world).into_iter().map(|(ball, _)| ball);
        let sources: Vec<_> = sources.into_iter().zip(balls).collect();
        let deconvolution = Deconvolution::new(times, &sources, &receivers.balls, channels);
        let records = Records {
            traces: TraceRecorder::new(case, plan.clock().step),
            growth: blow_up::watch(plan, pair(plan)),
            curves: Default::default(),
        };
        Ok(Self {
            plan,
            shot,
            solver,
            receivers,
            deconvolution,
            records,
            step: 0,
            unheard: 0,
            trouble: Ok(()),
        })
    }

    /// Takes the samples up to t = 0. Collective.
    pub fn begin(&mut self) -> Result<()> {
        self.sample();
        for step in 1..=self.plan.times.lead_steps() {
            self.solver.step()?;
            if step % self.plan.times.stride == 0 {
                self.sample();
            }
        }
        Ok(())
    }

    /// Goes on after a step whose fields and records have been put back.
    pub fn resume_after(&mut self, step: u64) {
        self.solver.resume_at((self.plan.times.lead_steps() + step) * self.plan.pace.stride);
        self.step = step;
    }

    /// Takes the few steps after the end that the receivers' filters need. The fields are then of
    /// no further use. Collective.
    pub fn finish(&mut self) -> Result<()> {
        while self.step < self.plan.times.last_step {
            self.take_step()?;
            if self.step == self.plan.times.last_step {
                self.report()?;
            }
        }
        Ok(())
    }

    fn take_step(&mut self) -> Result<()> {
        self.solver.step()?;
        self.step += 1;
        if self.step.is_multiple_of(self.plan.times.stride) {
            self.sample();
        }
        Ok(())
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
            self.take_step()?;
            after_step(self)?;
            if self.ends_batch() || self.is_over() {
                return self.report();
            }
        }
    }

    /// Runs from the beginning to the end, with nothing else recorded. Collective.
    pub fn run_through(&mut self) -> Result<Traces> {
        self.begin()?;
        while !self.is_over() {
            self.advance(|_| Ok(()))?;
        }
        self.finish()?;
        Ok(self.traces())
    }

    /// What the receivers have recorded so far. Only the root has it.
    pub fn traces(&self) -> Traces {
        let sources = self.shot.source_positions();
        let recorder = &self.records.traces;
        let deconvolved = self.deconvolution.as_ref().map(|filters| recorder.deconvolved(filters));
        let (case, samples) = (self.plan.case, self.plan.samples() as usize);
        deconvolved.as_ref().unwrap_or(recorder).traces(
            case,
            samples,
            sources,
            self.shot.receivers(),
        )
    }

    fn sample(&mut self) {
        self.unheard += 1;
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
        let (reports, count) = (world.gather(&own), std::mem::take(&mut self.unheard));
        world.on_root(|| {
            let (samples, energies): (Vec<_>, Vec<_>) =
                reports.into_iter().collect::<Result<_>>()?;
            self.hear(&samples, count)?;
            self.watch(energies.into_iter().sum())
        })
    }

    fn hear(&mut self, samples: &[Vec<f64>], count: usize) -> Result<()> {
        for sample in 0..count {
            let row = self.receivers.row(samples, sample);
            if !row.iter().all(|value| value.is_finite()) {
                let since = (count - 1 - sample) as u64 * self.plan.times.stride;
                return Err(blow_up::not_finite(self.plan, self.step.saturating_sub(since)));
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
        let is_due = self.ends_batch() && self.step <= self.plan.clock().steps;
        let growth = is_due.then(|| self.records.growth.observe(time, energy));
        growth.flatten().map_or(Ok(()), |growth| Err(blow_up::growing(self.plan, growth, time)))
    }
}

/// How many coarsest steps two batches take.
fn pair(plan: &Plan) -> u64 {
    (PAIR / plan.pace.stride).max(2)
}

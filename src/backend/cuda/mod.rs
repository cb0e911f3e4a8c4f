//! The CUDA back end: one rank's four levels on one GPU, with kernels compiled for it at start-up.

mod array;
pub mod cache;
mod compiler;
mod driver;
mod energy;
mod forcings;
mod gpu;
mod half_step;
mod halo;
mod kernel;
mod level;
mod matrices;
mod memory_budget;
mod numbers;
mod nvrtc;
mod probes;
mod slots;
mod small_kernels;
mod source;
mod staging;
mod streams;
mod thread_map;
mod timer;
pub mod tuning;

use std::ops::Range;

pub use compiler::compile_only;
use cust::context::{Context, CurrentContext};
use driver::Explain;
use energy::Energy;
use forcings::Forcings;
pub use gpu::Gpu;
use half_step::HalfStepSlots;
use halo::Halo;
pub use kernel::Usage;
use level::{Cells, Update};
use probes::Probes;
use slots::Slots;
use small_kernels::SmallKernels;
use staging::Staging;
use streams::Streams;
use thread_map::ThreadMap;
use timer::KernelTimer;

use super::{
    Action, Backend, Forcing, Group, HaloSender, LEVEL_KERNELS, LTS_KERNEL, Level, Pass, Probe,
    Report, Subdomain,
};
use crate::Result;
use crate::problem::Precision;

/// A subdomain on a GPU. It stays on the thread that made it, whose context it is.
pub struct Cuda {
    name: String,
    /// Each level's cells, if it has any.
    cells: Vec<Option<Cells>>,
    slots: Vec<Slots>,
    volume: ThreadMap,
    has_lts_interfaces: bool,
    halo: Option<Halo>,
    forcings: Forcings,
    probes: Probes,
    energy: Energy,
    staging: Staging,
    kernels: SmallKernels,
    timer: KernelTimer,
    cell_updates: u64,
    streams: Streams,
    /// Declared last, as all other fields must be dropped while it lives.
    _context: Context,
}

impl Cuda {
    pub fn new(gpu: &Gpu, subdomain: &Subdomain, precision: Precision) -> Result<Self> {
        let context = Context::new(gpu.device).explain()?;
        // `Context::new` does this too, but drops the result.
        CurrentContext::set_current(&context).explain()?;
        let (levels, multirate) = (&subdomain.levels, subdomain.multirate);
        let thread_maps = ThreadMap::all(levels.each_ref().map(|level| level.layout), precision);
        let compile = |(level, thread_map): (&Level, &ThreadMap)| {
            let each = || tuning::cells_per_block(gpu, thread_map, multirate);
            (level.cells > 0)
                .then(|| Update::new(level, thread_map, multirate, each(), gpu.architecture))
                .transpose()
        };
        let updates = levels.iter().zip(&thread_maps).map(compile).collect::<Result<Vec<_>>>()?;
        let kernels = SmallKernels::new(&thread_maps[0], gpu.architecture)?;

        let half_slots = HalfStepSlots::of_all_levels(subdomain);
        let loaded = updates.iter().flatten().flat_map(Update::kernels);
        let needed = memory_budget::for_arrays(subdomain, &thread_maps, &half_slots)
            + memory_budget::for_spills(gpu, loaded)?;
        memory_budget::require(needed, gpu, subdomain)?;

        let mut streams = Streams::new()?;
        let (mut cells, mut slots) = (Vec::new(), Vec::new());
        for (number, (level, update)) in levels.iter().zip(updates).enumerate() {
            let (own, parent) = (&half_slots[number], &half_slots[number.saturating_sub(1)]);
            let upload = |update| {
                Cells::new(
                    level,
                    thread_maps[number],
                    subdomain.shift,
                    update,
                    [own, parent],
                    &mut streams,
                )
            };
            cells.push(update.map(upload).transpose()?);
            slots.push(Slots::new(level, own, precision, &mut streams)?);
        }
        Ok(Self {
            name: gpu.name.clone(),
            halo: Halo::new(subdomain, &half_slots, precision.width(), &mut streams)?,
            forcings: Forcings::new(&[], &thread_maps[0], &mut streams)?,
            probes: Probes::new(&[], &mut streams)?,
            energy: Energy::new(&thread_maps[0], &subdomain.energy_weights, &mut streams)?,
            staging: Staging::new(cells.iter().flatten())?,
            kernels,
            cells,
            slots,
            volume: thread_maps[0],
            has_lts_interfaces: levels.iter().any(|level| !level.lts_interfaces.is_empty()),
            timer: KernelTimer::default(),
            cell_updates: 0,
            streams,
            _context: context,
        })
    }

    /// Queues a pass over one group's cells on one level.
    fn update_level(&mut self, level: usize, group: Group, pass: &Pass) -> Result<()> {
        let Some(cells) = &self.cells[level] else { return Ok(()) };
        let spans = cells.spans.iter().enumerate();
        let due = spans.filter(|(_, span)| span.group == group && span.rate_level <= pass.coarsest);
        let count: usize = due.clone().map(|(_, span)| span.cells.len()).sum();
        if count == 0 {
            return Ok(());
        }
        if level == 0 && pass.action.advances() {
            self.cell_updates += count as u64;
        }
        let slots = [&self.slots[level], &self.slots[level.saturating_sub(1)]];
        let stream = &self.streams.compute;
        self.timer.time(LEVEL_KERNELS[level], stream, || {
            due.clone()
                .try_for_each(|(span, _)| cells.update(span, pass, slots, &self.forcings, stream))
        })
    }

    fn update(&mut self, group: Group, pass: &Pass) -> Result<()> {
        (0..self.cells.len()).try_for_each(|level| self.update_level(level, group, pass))
    }
}

impl Backend for Cuda {
    fn load(&mut self, forcings: &[Forcing], probes: &[Probe]) -> Result<()> {
        self.streams.finish()?;
        self.forcings = Forcings::new(forcings, &self.volume, &mut self.streams)?;
        self.probes = Probes::new(probes, &mut self.streams)?;
        (self.timer, self.cell_updates) = (KernelTimer::default(), 0);
        let stream = &self.streams.compute;
        self.cells.iter_mut().flatten().try_for_each(|cells| cells.clear(stream))?;
        self.slots.iter_mut().try_for_each(|slots| slots.clear(stream))
    }

    fn update_next_to_halo(&mut self, pass: &Pass) -> Result<()> {
        let stream = &self.streams.compute;
        self.forcings.set_amplitudes(pass, &self.kernels, stream)?;
        if pass.action == Action::Correct && self.has_lts_interfaces {
            let accumulate = || {
                self.slots
                    .iter()
                    .try_for_each(|slots| slots.accumulate(pass, &self.kernels, stream))
            };
            self.timer.time(LTS_KERNEL, stream, accumulate)?;
        }
        self.update(Group::NextToHalo, pass)?;
        let Some(halo) = &mut self.halo else { return Ok(()) };
        halo.start_sending(pass, &self.slots, &self.kernels, &self.streams)
    }

    fn update_interior(&mut self, pass: &Pass, sender: &mut dyn HaloSender) -> Result<()> {
        self.update(Group::Interior, pass)?;
        let Some(halo) = &self.halo else { return Ok(()) };
        // The last pass's messages may still be in flight, with a neighbour waiting for them.
        let outgoing = halo.outgoing(&self.streams, || sender.poll())?;
        sender.send(outgoing);
        Ok(())
    }

    fn receive(&mut self, pass: &Pass, incoming: &[u8]) -> Result<()> {
        let Some(halo) = &mut self.halo else { return Ok(()) };
        halo.receive(pass, incoming, &self.slots, &self.kernels, &self.streams)
    }

    fn sample(&mut self) -> Result<()> {
        let Some(volume) = &self.cells[0] else { return Ok(()) };
        self.probes.sample(volume, &self.kernels, &mut self.streams)
    }

    fn take_samples(&mut self) -> Result<Vec<f64>> {
        self.probes.take(&mut self.streams)
    }

    fn pressure_energy(&mut self) -> Result<f64> {
        let Some(volume) = &self.cells[0] else { return Ok(0.0) };
        self.energy.of(volume, &self.kernels, &mut self.streams)
    }

    fn read(&mut self, level: usize, cells: &[u32]) -> Result<Vec<f64>> {
        let Some(level) = &self.cells[level] else { return Ok(Vec::new()) };
        self.staging.read(level, cells, &self.kernels, &mut self.streams)
    }

    fn write(&mut self, level: usize, cells: Range<usize>, state: &[f64]) -> Result<()> {
        let Some(level) = &self.cells[level] else { return Ok(()) };
        let cells: Vec<u32> = cells.map(|cell| cell as u32).collect();
        self.staging.write(level, &cells, state, &self.kernels, &mut self.streams)
    }

    fn report(&mut self) -> Result<Report> {
        self.streams.finish()?;
        let (hardware, kernels) = (self.name.clone(), self.timer.totals()?);
        Ok(Report { device: "cuda", hardware, cell_updates: self.cell_updates, kernels })
    }
}

impl Drop for Cuda {
    /// No memory may be freed under a kernel or a copy that is still queued.
    fn drop(&mut self) {
        let _ = self.streams.finish();
    }
}

//! The CUDA back end: one rank's four levels on one GPU, with kernels compiled for it at start-up.

mod array;
mod blocking;
mod bus;
pub mod cache;
mod chores;
mod compiler;
mod driver;
mod energy;
mod ferry;
mod forcings;
mod gpu;
mod halo;
mod halves;
mod kernel;
mod level;
mod matrices;
mod numbers;
mod nvrtc;
mod probes;
mod room;
mod slots;
mod source;
mod stopwatch;
pub mod tuning;

use std::ops::Range;

use blocking::Cut;
use bus::Bus;
use chores::Chores;
pub use compiler::compile_only;
use cust::context::{Context, CurrentContext};
use driver::Explain;
use energy::Energy;
use ferry::Ferry;
use forcings::Forcings;
pub use gpu::Gpu;
use halo::Halo;
use halves::Halves;
pub use kernel::Usage;
use level::{Cells, Update};
use probes::Probes;
use slots::Slots;
use stopwatch::Stopwatch;

use super::{
    Action, Backend, Forcing, Group, HaloSender, LEVEL_KERNELS, LTS_KERNEL, Level, Pass, Probe,
    Report, Subdomain,
};
use crate::Result;
use crate::problem::Precision;

/// A subdomain on a GPU. It stays on the thread that made it, whose context it is.
pub struct Cuda {
    name: String,
    /// For each level, its cells if it has any, and its characteristics.
    cells: Vec<Option<Cells>>,
    slots: Vec<Slots>,
    volume: Cut,
    has_lts_interfaces: bool,
    halo: Option<Halo>,
    forcings: Forcings,
    probes: Probes,
    energy: Energy,
    ferry: Ferry,
    chores: Chores,
    stopwatch: Stopwatch,
    cell_updates: u64,
    bus: Bus,
    /// Last, as all the rest must be freed while it lives.
    _context: Context,
}

impl Cuda {
    pub fn new(gpu: &Gpu, subdomain: &Subdomain, precision: Precision) -> Result<Self> {
        let context = Context::new(gpu.device).explain()?;
        // `Context::new` does this too, but drops the result.
        CurrentContext::set_current(&context).explain()?;
        let (levels, multirate) = (&subdomain.levels, subdomain.multirate);
        let cuts = Cut::all(levels.each_ref().map(|level| level.layout), precision);
        let compile = |(level, cut): (&Level, &Cut)| {
            let each = || tuning::cells_per_block(gpu, cut, multirate);
            (level.cells > 0)
                .then(|| Update::new(level, cut, multirate, each(), gpu.architecture))
                .transpose()
        };
        let updates = levels.iter().zip(&cuts).map(compile).collect::<Result<Vec<_>>>()?;
        let chores = Chores::new(&cuts[0], gpu.architecture)?;

        let halves = Halves::of_all_levels(subdomain);
        let kernels = updates.iter().flatten().flat_map(Update::kernels);
        let needed = room::for_arrays(subdomain, &cuts, &halves) + room::for_spills(gpu, kernels)?;
        room::require(needed, gpu, subdomain)?;

        let mut bus = Bus::new()?;
        let (mut cells, mut slots) = (Vec::new(), Vec::new());
        for (number, (level, update)) in levels.iter().zip(updates).enumerate() {
            let (own, parent) = (&halves[number], &halves[number.saturating_sub(1)]);
            let place = |update| {
                Cells::new(level, cuts[number], subdomain.shift, update, [own, parent], &mut bus)
            };
            cells.push(update.map(place).transpose()?);
            slots.push(Slots::new(level, own, precision, &mut bus)?);
        }
        Ok(Self {
            name: gpu.name.clone(),
            halo: Halo::new(subdomain, &halves, precision.width(), &mut bus)?,
            forcings: Forcings::new(&[], &cuts[0], &mut bus)?,
            probes: Probes::new(&[], &mut bus)?,
            energy: Energy::new(&cuts[0], &subdomain.energy_weights, &mut bus)?,
            ferry: Ferry::new(cells.iter().flatten())?,
            chores,
            cells,
            slots,
            volume: cuts[0],
            has_lts_interfaces: levels.iter().any(|level| !level.lts_interfaces.is_empty()),
            stopwatch: Stopwatch::default(),
            cell_updates: 0,
            bus,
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
        if level == 0 && level::advances(pass) {
            self.cell_updates += count as u64;
        }
        let slots = [&self.slots[level], &self.slots[level.saturating_sub(1)]];
        let stream = &self.bus.compute;
        self.stopwatch.time(LEVEL_KERNELS[level], stream, || {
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
        self.bus.finish()?;
        self.forcings = Forcings::new(forcings, &self.volume, &mut self.bus)?;
        self.probes = Probes::new(probes, &mut self.bus)?;
        (self.stopwatch, self.cell_updates) = (Stopwatch::default(), 0);
        let stream = &self.bus.compute;
        self.cells.iter_mut().flatten().try_for_each(|cells| cells.clear(stream))?;
        self.slots.iter_mut().try_for_each(|slots| slots.clear(stream))
    }

    fn update_next_to_halo(&mut self, pass: &Pass) -> Result<()> {
        let stream = &self.bus.compute;
        self.forcings.drive(pass, &self.chores, stream)?;
        if pass.action == Action::Correct && self.has_lts_interfaces {
            let accumulate = || {
                self.slots.iter().try_for_each(|slots| slots.accumulate(pass, &self.chores, stream))
            };
            self.stopwatch.time(LTS_KERNEL, stream, accumulate)?;
        }
        self.update(Group::NextToHalo, pass)?;
        let Some(halo) = &mut self.halo else { return Ok(()) };
        halo.start_sending(pass, &self.slots, &self.chores, &self.bus)
    }

    fn update_interior(&mut self, pass: &Pass, sender: &mut dyn HaloSender) -> Result<()> {
        self.update(Group::Interior, pass)?;
        let Some(halo) = &self.halo else { return Ok(()) };
        // The last pass's messages may still be on their way, and a neighbour waiting for them.
        let outgoing = halo.outgoing(&self.bus, || sender.poll())?;
        sender.send(outgoing);
        Ok(())
    }

    fn receive(&mut self, pass: &Pass, incoming: &[u8]) -> Result<()> {
        let Some(halo) = &mut self.halo else { return Ok(()) };
        halo.receive(pass, incoming, &self.slots, &self.chores, &self.bus)
    }

    fn sample(&mut self) -> Result<()> {
        let Some(volume) = &self.cells[0] else { return Ok(()) };
        self.probes.sample(volume, &self.chores, &mut self.bus)
    }

    fn take_samples(&mut self) -> Result<Vec<f64>> {
        self.probes.take(&mut self.bus)
    }

    fn pressure_energy(&mut self) -> Result<f64> {
        let Some(volume) = &self.cells[0] else { return Ok(0.0) };
        self.energy.of(volume, &self.chores, &mut self.bus)
    }

    fn read(&mut self, level: usize, cells: &[u32]) -> Result<Vec<f64>> {
        let Some(level) = &self.cells[level] else { return Ok(Vec::new()) };
        self.ferry.read(level, cells, &self.chores, &mut self.bus)
    }

    fn write(&mut self, level: usize, cells: Range<usize>, state: &[f64]) -> Result<()> {
        let Some(level) = &self.cells[level] else { return Ok(()) };
        let cells: Vec<u32> = cells.map(|cell| cell as u32).collect();
        self.ferry.write(level, &cells, state, &self.chores, &mut self.bus)
    }

    fn report(&mut self) -> Result<Report> {
        self.bus.finish()?;
        let (hardware, kernels) = (self.name.clone(), self.stopwatch.totals()?);
        Ok(Report { device: "cuda", hardware, cell_updates: self.cell_updates, kernels })
    }
}

impl Drop for Cuda {
    /// No memory may be freed under a kernel or a copy that is still queued.
    fn drop(&mut self) {
        let _ = self.bus.finish();
    }
}

//! The CUDA back end: one rank's four levels on one GPU, with kernels compiled for it at start-up.

mod blocking;
mod bus;
mod cache;
mod chores;
mod driver;
mod forcings;
mod gpu;
mod halo;
mod kernel;
mod level;
mod numbers;
mod nvrtc;
mod outputs;
mod probes;
mod slots;
mod source;
mod stopwatch;
pub mod tuning;

use std::ops::Range;

use cust::context::{Context, CurrentContext};

use blocking::Cut;
use bus::{Bus, STAGING_BYTES};
use chores::Chores;
use driver::Explain;
use forcings::Forcings;
pub use gpu::Gpu;
use halo::Halo;
use level::{Cells, Update};
use outputs::{Energy, Ferry};
use probes::Probes;
use slots::Slots;
use source::KERNELS;
use stopwatch::Stopwatch;

use super::{Action, Backend, Courier, Forcing, Group, Pass, Probe, Report, Span, Subdomain};
use crate::case::Precision;
use crate::{Error, Result};

/// A subdomain on a GPU. It stays on the thread that made it, whose context it is.
pub struct Cuda {
    name: String,
    /// For each level, its cells if it has any, and its characteristics.
    cells: Vec<Option<Cells>>,
    slots: Vec<Slots>,
    volume: Cut,
    has_seams: bool,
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
        let has_seams = levels.iter().any(|level| !level.seams.is_empty());
        let halves = has_seams || levels.iter().any(|level| level.publishes_half.contains(&true));
        check_room(gpu, subdomain, &cuts, halves)?;

        let mut bus = Bus::new()?;
        let (mut cells, mut slots) = (Vec::new(), Vec::new());
        for (level, cut) in levels.iter().zip(cuts) {
            let mut place = || {
                let each = tuning::cells_per_block(gpu, &cut, multirate);
                let update = Update::new(&cut, multirate, each, gpu.architecture)?;
                Cells::new(level, cut, subdomain.shift, update, &mut bus)
            };
            cells.push(if level.cells > 0 { Some(place()?) } else { None });
            slots.push(Slots::new(level, halves, precision, &mut bus)?);
        }
        let width = numbers::width(precision);
        Ok(Self {
            name: gpu.name.clone(),
            halo: Halo::new(&subdomain.sends, &subdomain.receives, width, &mut bus)?,
            forcings: Forcings::new(&[], &cuts[0], &mut bus)?,
            probes: Probes::new(&[], &mut bus)?,
            energy: Energy::new(&cuts[0], &subdomain.energy_weights, &mut bus)?,
            ferry: Ferry::new(cells.iter().flatten())?,
            chores: Chores::new(&cuts[0], gpu.architecture)?,
            cells,
            slots,
            volume: cuts[0],
            has_seams,
            stopwatch: Stopwatch::default(),
            cell_updates: 0,
            bus,
            _context: context,
        })
    }

    /// Queues a pass over one group's cells on one level.
    fn update_level(&mut self, level: usize, group: Group, pass: &Pass) -> Result<()> {
        let Some(cells) = &self.cells[level] else { return Ok(()) };
        let is_due = |span: &&Span| span.group == group && span.tier <= pass.top;
        let count: usize = cells.spans.iter().filter(is_due).map(|span| span.cells.len()).sum();
        if count == 0 {
            return Ok(());
        }
        if level == 0 && level::advances(pass) {
            self.cell_updates += count as u64;
        }
        let slots = [&self.slots[level], &self.slots[level.saturating_sub(1)]];
        let stream = &self.bus.compute;
        self.stopwatch.time(KERNELS[level], stream, || {
            let mut due = cells.spans.iter().filter(is_due);
            due.try_for_each(|span| cells.update(span, pass, slots, &self.forcings, stream))
        })
    }

    fn update(&mut self, group: Group, pass: &Pass) -> Result<()> {
        (0..self.cells.len()).try_for_each(|level| self.update_level(level, group, pass))
    }
}

/// Refuses a subdomain that the device's free memory cannot hold.
fn check_room(gpu: &Gpu, subdomain: &Subdomain, cuts: &[Cut; 4], halves: bool) -> Result<()> {
    let width = numbers::width(cuts[0].precision);
    let mut needed = 2 * STAGING_BYTES + size_of_val(&subdomain.energy_weights[..]);
    needed += (subdomain.sends.length + subdomain.receives.length) * width;
    for (level, cut) in subdomain.levels.iter().zip(cuts) {
        needed +=
            Cells::bytes(level, cut) + Slots::lengths(level, halves).iter().sum::<usize>() * width;
    }
    let (free, total) = cust::memory::mem_get_info().explain()?;
    if needed <= free {
        return Ok(());
    }
    let [needed, free, total] = [needed, free, total].map(|bytes| bytes.div_ceil(1 << 20));
    let cells = subdomain.levels[0].cells;
    let cause = format!(
        "a rank's {cells} cells need {needed} MiB, and {gpu} has {free} of {total} MiB free"
    );
    Err(Error::input(cause)
        .cure("use more GPUs with one rank on each, or a coarser mesh, or --set solver.device=cpu"))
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
        if pass.action == Action::Correct && self.has_seams {
            let sew =
                || self.slots.iter().try_for_each(|slots| slots.sew(pass, &self.chores, stream));
            self.stopwatch.time("seams", stream, sew)?;
        }
        self.update(Group::NextToHalo, pass)?;
        let Some(halo) = &mut self.halo else { return Ok(()) };
        halo.start_sending(pass, &self.slots, &self.chores, &self.bus)
    }

    fn update_interior(&mut self, pass: &Pass, courier: &mut dyn Courier) -> Result<()> {
        self.update(Group::Interior, pass)?;
        courier.send(self.halo.as_ref().map_or(Ok(&[][..]), |halo| halo.outgoing(&self.bus))?);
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

//! Whether the device's memory holds a subdomain, found out before any array is allocated.

use super::Gpu;
use super::driver::Explain;
use super::half_step::HalfStepSlots;
use super::halo::Halo;
use super::kernel::Kernel;
use super::level::Cells;
use super::slots::Slots;
use super::streams::MAX_COPY_BYTES;
use super::thread_map::ThreadMap;
use crate::backend::Subdomain;
use crate::{Error, Result};

/// About how many bytes all the arrays take.
pub fn for_arrays(
    subdomain: &Subdomain,
    thread_maps: &[ThreadMap; 4],
    half_slots: &[HalfStepSlots; 4],
) -> usize {
    let width = thread_maps[0].precision.width();
    let of_level = |((level, thread_map), half_slots)| {
        Cells::bytes(level, thread_map, half_slots) + Slots::bytes(level, half_slots, width)
    };
    let levels: usize =
        subdomain.levels.iter().zip(thread_maps).zip(half_slots).map(of_level).sum();
    // A batch of samples, and the cells of one copy to the host.
    let outputs = 2 * MAX_COPY_BYTES + size_of_val(&subdomain.energy_weights[..]);
    levels + outputs + Halo::bytes(subdomain, width)
}

/// The bytes that the driver reserves at a launch for spilled registers, for as many threads as the
/// device can hold. All kernels share them.
pub fn for_spills<'a>(gpu: &Gpu, kernels: impl IntoIterator<Item = &'a Kernel>) -> Result<usize> {
    let mut each = 0;
    for kernel in kernels {
        each = each.max(kernel.usage()?.local_bytes);
    }
    Ok(each * gpu.processor.threads * gpu.processors)
}

/// Refuses a subdomain that needs more than is free. The kernels must be loaded already, so that
/// what their modules take does not count as free.
pub fn require(needed: usize, gpu: &Gpu, subdomain: &Subdomain) -> Result<()> {
    let (free, total) = cust::memory::mem_get_info().explain()?;
    if needed <= free {
        return Ok(());
    }
    let (needed, free, total) = (needed.div_ceil(1 << 20), free >> 20, total >> 20);
    let cells = subdomain.levels[0].cells;
    let cause = format!(
        "a rank's {cells} cells need {needed} MiB, and {gpu} has {free} of {total} MiB free"
    );
    Err(Error::input(cause)
        .cure("use more GPUs with one rank on each, or a coarser mesh, or --set solver.device=cpu"))
}

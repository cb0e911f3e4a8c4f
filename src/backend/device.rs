//! The choice of device. All ranks make the same one, so that results do not depend on the ranks.

use tracing::{info, warn};

use crate::Result;
use crate::backend::cpu::Isa;
#[cfg(feature = "cuda")]
use crate::backend::cuda::Cuda;
#[cfg(feature = "cuda")]
use crate::backend::cuda::Gpu;
use crate::backend::{Backend, Subdomain};
use crate::parallel::World;
use crate::problem::{Device, Problem};

/// Puts a subdomain on the device that the case asks for. Collective.
pub fn open(problem: &Problem, subdomain: Subdomain, world: &World) -> Result<Box<dyn Backend>> {
    if problem.solver.device != Device::Cpu {
        match open_gpu(problem, &subdomain, world) {
            Ok(backend) => return backend,
            Err(cause) if problem.solver.device == Device::Cuda => {
                return Err(cause.at(problem.place("solver.device")));
            }
            Err(cause) if count_gpus().is_ok() => {
                warn!("using the CPU, although there is a GPU: {cause}")
            }
            Err(cause) => {
                info!("using the CPU, as {}", cause.to_string().lines().next().unwrap_or_default())
            }
        }
    }
    Isa::choose()?.open(subdomain, problem.solver.precision)
}

/// Whether [`open`] will leave the fields to GPUs, if it succeeds. Collective.
pub fn uses_gpus(problem: &Problem, world: &World) -> bool {
    match problem.solver.device {
        Device::Auto => find_gpu(problem, world).is_ok(),
        device => device == Device::Cuda,
    }
}

/// How many GPUs this process sees, or why it has none.
pub fn count_gpus() -> Result<usize> {
    #[cfg(feature = "cuda")]
    return Gpu::count();
    #[cfg(not(feature = "cuda"))]
    Err(no_cuda())
}

#[cfg(not(feature = "cuda"))]
pub fn no_cuda() -> crate::Error {
    crate::Error::input("this build has no CUDA back end")
        .cure("build it with `cargo build --release --features cuda`, which needs no toolkit")
}

/// This rank's GPU, by its rank within the node. A rank that sees only one, as Slurm arranges with
/// `--gpus-per-task`, takes that. Collective.
#[cfg(feature = "cuda")]
pub fn find_gpu(problem: &Problem, world: &World) -> Result<Gpu> {
    let number = problem.solver.gpu.unwrap_or(world.node_rank());
    let own = Gpu::count().and_then(|count| Gpu::new(number % count));
    world.all_ok(own.map_err(|error| match world.size() {
        1 => error,
        _ => error.at(format!("rank {}", world.rank())),
    }))
}

#[cfg(not(feature = "cuda"))]
fn find_gpu(_: &Problem, _: &World) -> Result<()> {
    Err(no_cuda())
}

/// Warns if two ranks have the same GPU. Collective.
#[cfg(feature = "cuda")]
fn warn_if_shared(gpu: &Gpu, world: &World) {
    let mut ranks_by_gpu: Vec<([u8; 16], usize)> =
        world.gather(&gpu.uuid).into_iter().zip(0..).collect();
    ranks_by_gpu.sort_unstable();
    if let Some([(_, first), (_, second)]) =
        ranks_by_gpu.windows(2).find(|pair| pair[0].0 == pair[1].0)
    {
        warn!(
            "ranks {first} and {second} share one GPU, and will take turns on it\n  \
             start one rank for each GPU: under Slurm, --gpus-per-task=1"
        );
    }
}

/// The outer error says why some rank has no GPU, and lets `auto` fall back to the CPU. The inner
/// one is a failure on a GPU that is there, and ends the run.
#[cfg(feature = "cuda")]
fn open_gpu(
    problem: &Problem,
    subdomain: &Subdomain,
    world: &World,
) -> Result<Result<Box<dyn Backend>>> {
    let gpu = find_gpu(problem, world)?;
    warn_if_shared(&gpu, world);
    let others = if world.size() > 1 { " for rank 0" } else { "" };
    let why = if problem.solver.device == Device::Auto { ", as every rank has a GPU" } else { "" };
    info!("using {gpu}{others}{why}");
    Ok(Cuda::new(&gpu, subdomain, problem.solver.precision).map(|cuda| Box::new(cuda) as _))
}

#[cfg(not(feature = "cuda"))]
fn open_gpu(_: &Problem, _: &Subdomain, _: &World) -> Result<Result<Box<dyn Backend>>> {
    Err(no_cuda())
}

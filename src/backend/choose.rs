//! The choice of device.

use super::cpu::Isa;
use super::{Backend, Subdomain};
use crate::case::{Case, Device};
use crate::parallel::World;
use crate::{Error, Result};

/// Puts a subdomain on the device that the case asks for.
pub fn open(case: &Case, subdomain: Subdomain, _world: &World) -> Result<Box<dyn Backend>> {
    if case.solver.device == Device::Cuda {
        return Err(Error::input("this build has no CUDA back end").at(case.place("solver.device")));
    }
    Isa::choose()?.open(subdomain, case.solver.precision)
}

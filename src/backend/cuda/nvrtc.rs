//! NVIDIA's run-time compiler: CUDA C in, one architecture's machine code out.

use std::ffi::{CString, c_char};
use std::sync::OnceLock;

use cudarc::nvrtc::result::{NvrtcError, compile_program, create_program};
use cudarc::nvrtc::sys::{self, nvrtcProgram, nvrtcResult};
use serde::{Deserialize, Serialize};

use super::cache;
use super::driver::Explain;
use crate::{Error, Result};

/// The first version that can list its architectures.
const OLDEST: (i32, i32) = (11, 2);

/// From this version on NVRTC has a cache of its own wherever there is a driver. What comes out of
/// it lacks the assembler's account.
const FIRST_WITH_CACHE: (i32, i32) = (12, 9);

/// The kernels write each fused multiply-add out. Were the compiler free to make others, the bits
/// of a result could depend on the tuning.
const OPTIONS: [&str; 4] = ["--std=c++17", "--fmad=false", "--ftz=true", "--ptxas-options=-v"];

const WHERE_TO_GET_IT: &str = "load your site's CUDA module, or `pip install nvidia-cuda-nvrtc-cu12` \
                               and add its lib folder to LD_LIBRARY_PATH";

/// Machine code, the PTX that it was assembled from, and the
/// assembler's account of the registers and memory that it uses.
#[derive(Serialize, Deserialize)]
pub struct Compiled {
    pub cubin: Vec<u8>,
    pub ptx: String,
    pub log: String,
}

impl Explain<()> for nvrtcResult {
    fn explain(self) -> Result<()> {
        self.result().map_err(failure)
    }
}

fn failure(NvrtcError(code): NvrtcError) -> Error {
    Error::failure(format!("NVRTC failed with {code:?}"))
}

/// Major and minor. It comes before any other call, as `cudarc` panics at what it does not find.
pub fn version() -> Result<(i32, i32)> {
    static VERSION: OnceLock<Result<(i32, i32)>> = OnceLock::new();
    let ask = || {
        // SAFETY: this only tries to load the library.
        if !unsafe { sys::is_culib_present() } {
            let cause = "NVRTC, which compiles the GPU's kernels, is not found (libnvrtc.so)";
            return Err(Error::input(cause).cure(WHERE_TO_GET_IT));
        }
        let (mut major, mut minor) = (0, 0);
        // SAFETY: it writes two numbers.
        unsafe { sys::nvrtcVersion(&mut major, &mut minor) }.explain()?;
        if (major, minor) < OLDEST {
            let cause = format!("NVRTC {major}.{minor} is older than {}.{}", OLDEST.0, OLDEST.1);
            return Err(Error::input(cause).cure(WHERE_TO_GET_IT));
        }
        Ok((major, minor))
    };
    VERSION.get_or_init(ask).clone()
}

/// The GPU's own architecture if NVRTC knows it, or else the first of its generation. One in
/// between may be a Tegra's, such as `sm_87`, whose code no other GPU runs.
pub fn architecture_for(capability: u32) -> Result<u32> {
    let ((major, minor), mut count) = (version()?, 0);
    // SAFETY: it writes one number.
    unsafe { sys::nvrtcGetNumSupportedArchs(&mut count) }.explain()?;
    let mut known = vec![0; count as usize];
    // SAFETY: the list has the room that NVRTC asked for.
    unsafe { sys::nvrtcGetSupportedArchs(known.as_mut_ptr()) }.explain()?;
    let is_known = |&architecture: &u32| known.contains(&(architecture as i32));
    [capability, capability / 10 * 10].into_iter().find(is_known).ok_or_else(|| {
        Error::input(format!("NVRTC {major}.{minor} cannot compile for sm_{capability}"))
            .cure(format!("it knows {known:?}: load a CUDA toolkit that knows this GPU"))
    })
}

/// Compiles a program, unless the cache holds the result.
pub fn compile(source: &str, architecture: u32) -> Result<Compiled> {
    let mut options = OPTIONS.map(String::from).to_vec();
    options.push(format!("--gpu-architecture=sm_{architecture}"));
    if version()? >= FIRST_WITH_CACHE {
        options.push("--no-cache".into());
    }
    let key = format!("{:?} {options:?}\n{source}", version()?);
    cache::get_or_make("kernel", &key, || {
        tracing::debug!("compiling a kernel for sm_{architecture}");
        Program::new(source)?.compile(&options)
    })
}

struct Program {
    handle: nvrtcProgram,
    /// `cudarc` asks that it outlive the program.
    _source: CString,
}

type GetSize = unsafe fn(nvrtcProgram, *mut usize) -> nvrtcResult;
type GetBytes = unsafe fn(nvrtcProgram, *mut c_char) -> nvrtcResult;

impl Program {
    fn new(source: &str) -> Result<Self> {
        let source = CString::new(source).expect("CUDA C has no zero bytes");
        Ok(Self {
            handle: create_program(&source, Some(c"anechoic.cu")).map_err(failure)?,
            _source: source,
        })
    }

    fn compile(&self, options: &[String]) -> Result<Compiled> {
        // SAFETY: the handle lives until `drop`.
        let outcome = unsafe { compile_program(self.handle, options) };
        let text =
            |bytes: Vec<u8>| String::from_utf8_lossy(&bytes).trim_end_matches('\0').to_string();
        let log = text(self.fetch(sys::nvrtcGetProgramLogSize, sys::nvrtcGetProgramLog)?);
        match outcome {
            Ok(()) => {
                let cubin = self.fetch(sys::nvrtcGetCUBINSize, sys::nvrtcGetCUBIN)?;
                Ok(Compiled {
                    cubin,
                    ptx: text(self.fetch(sys::nvrtcGetPTXSize, sys::nvrtcGetPTX)?),
                    log,
                })
            }
            Err(NvrtcError(nvrtcResult::NVRTC_ERROR_BUILTIN_OPERATION_FAILURE)) => {
                Err(Error::input(format!("NVRTC does not find its own second library: {log}"))
                    .cure("add the folder that holds libnvrtc-builtins.so to LD_LIBRARY_PATH"))
            }
            Err(NvrtcError(code)) => {
                Err(Error::failure(format!("NVRTC cannot compile a kernel ({code:?}):\n{log}")))
            }
        }
    }

    fn fetch(&self, get_size: GetSize, get_bytes: GetBytes) -> Result<Vec<u8>> {
        let mut size = 0;
        // SAFETY: the handle lives until `drop`, and the call writes one number.
        unsafe { get_size(self.handle, &mut size) }.explain()?;
        let mut bytes = vec![0u8; size];
        // SAFETY: there is the room that NVRTC asked for.
        unsafe { get_bytes(self.handle, bytes.as_mut_ptr().cast()) }.explain()?;
        Ok(bytes)
    }
}

impl Drop for Program {
    fn drop(&mut self) {
        // SAFETY: the handle is not used again.
        unsafe { sys::nvrtcDestroyProgram(&mut self.handle) };
    }
}

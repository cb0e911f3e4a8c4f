//! 3D acoustic waves by discontinuous Galerkin, in a box that does not echo.

#![allow(dead_code, unused_imports)]

mod backend;
mod case;
mod cli;
mod element;
mod error;
mod format;
mod habc;
mod medium;
mod mesh;
mod parallel;
mod plot;
mod record;
mod setup;
mod solver;
mod space;
mod wavelet;

pub use case::Case;
#[doc(hidden)]
pub use cli::command_line;
pub use error::{Error, Result};

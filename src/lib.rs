//! 3D acoustic waves by discontinuous Galerkin, in a box that does not echo.
//!
//! This is the library behind the `anechoic` command. Load a [`Case`], [`simulate`] it, and read
//! its [`Traces`]:
//!
//! ```no_run
//! let case = anechoic::Case::load("demo.toml", &["time.end=2".into()])?;
//! for shot in anechoic::simulate(&case)? {
//!     println!("{} receivers, {} samples", shot.pressure.len(), shot.time.len());
//! }
//! # Ok::<(), anechoic::Error>(())
//! ```

mod backend;
mod ball;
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
mod run;
#[cfg(test)]
mod seeded;
mod setup;
mod solver;
mod space;
mod verify;
mod wavelet;
mod words;

pub use case::Case;
#[doc(hidden)]
pub use cli::command_line;
pub use error::{Error, Result};
pub use record::Traces;
pub use run::simulate;

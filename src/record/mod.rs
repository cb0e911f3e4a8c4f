//! What a run leaves behind: traces, snapshots, checkpoints, errors and the summary.

mod cut;
mod film;
mod frames;
mod sections;
mod slices;
mod snapshots;

pub use film::Film;
pub use frames::{Clock, Filming};

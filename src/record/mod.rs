//! What a run leaves behind: traces, curves, slices, snapshots and checkpoints.

pub mod checkpoint;
pub mod curves;
mod cut;
mod deconvolution;
mod energy;
mod exact;
mod film;
mod frames;
mod growth;
mod progress;
mod receivers;
mod resample;
mod sections;
pub mod segy;
mod slices;
mod snapshots;
pub mod traces;

use serde::{Deserialize, Serialize};

pub use deconvolution::Deconvolution;
pub use exact::Exact;
pub use film::Film;
pub use frames::{Clock, Filming};
pub use growth::{Growth, GrowthWatch};
pub use progress::Progress;
pub use receivers::{Receivers, Term};
pub use traces::Traces;

/// What the root has recorded of a shot so far. A checkpoint holds it with the fields.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Records {
    pub traces: traces::TraceRecorder,
    pub growth: GrowthWatch,
    pub curves: curves::Curves,
}

//! What a run leaves behind: traces, snapshots, checkpoints, errors and the summary.

//! The keys that a case file may hold, and what to suggest in place of any other.

use crate::Error;
use crate::words::nearest;

/// Every table of a case file, with the keys that it may hold.
#[rustfmt::skip]
pub const TABLES: &[(&str, &[&str])] = &[
    ("", &["mesh", "medium", "boundary", "source", "shots", "receivers",
           "solver", "time", "output"]),
    ("mesh", &["file", "scale", "min", "max", "cells", "size",
               "max_frequency", "points_per_wavelength"]),
    ("medium", &["velocity", "density", "sampling", "region", "layer"]),
    ("medium.layer", &["top", "velocity", "density"]),
    ("medium.region", &["tag", "velocity", "density"]),
    ("medium.velocity", GRID),
    ("medium.density", GRID),
    ("boundary", &["order", "reference_speed", "shift",
                   "xmin", "xmax", "ymin", "ymax", "zmin", "zmax", "other"]),
    ("source", &["position", "frequency", "delay", "amplitude", "wavelet"]),
    ("receivers", &["points", "file", "line", "grid", "interval", "relative", "velocity"]),
    ("receivers.line", SPREAD),
    ("receivers.grid", SPREAD),
    ("shots", &["points", "file", "line", "grid"]),
    ("shots.line", SPREAD),
    ("shots.grid", SPREAD),
    ("solver", &["degree", "precision", "device", "skip_quiet", "spread"]),
    ("time", &["end", "step", "scheme"]),
    ("output", &["directory", "segy", "error_interval", "energy_interval", "snapshot_interval",
                 "checkpoint_minutes", "slice"]),
    ("output.slice", &["axis", "at", "interval", "spacing"]),
];
#[rustfmt::skip]
const GRID: &[&str] = &["file", "format", "shape", "spacing", "origin", "fastest", "type",
                        "scale", "quantity", "length_scale", "dataset"];
const SPREAD: &[&str] = &["from", "to", "count"];

/// Words that other programs use for one of our keys.
const SYNONYMS: [(&str, &str); 10] = [
    ("dt", "step"),
    ("duration", "end"),
    ("vp", "velocity"),
    ("speed", "velocity"),
    ("rho", "density"),
    ("location", "position"),
    ("f0", "frequency"),
    ("path", "file"),
    ("top", "zmin"),
    ("model", "medium"),
];

/// The keys of a table such as `receivers.line.0`.
pub fn known(table: &str) -> &'static [&'static str] {
    let name = without_indices(table);
    TABLES.iter().find(|(table, _)| *table == name).map_or(&[], |(_, keys)| keys)
}

/// `receivers.line` from `receivers.line.0`.
pub fn without_indices(key: &str) -> String {
    key.split('.').filter(|part| part.parse::<usize>().is_err()).collect::<Vec<_>>().join(".")
}

/// The error for a key that `table` does not have.
pub fn unknown(table: &str, key: &str) -> Error {
    let keys = known(table);
    let synonym = SYNONYMS.iter().find(|(word, ours)| *word == key && keys.contains(ours));
    let home = TABLES.iter().find(|(_, keys)| keys.contains(&key));
    let cure = match (synonym.map(|(_, ours)| *ours).or(nearest(key, keys)), home) {
        (Some(near), _) => format!("did you mean `{near}`?"),
        (None, Some(("", _))) => format!("`{key}` is a table of its own: write [{key}] on a line"),
        (None, Some((home, _))) => format!("`{key}` belongs under [{home}]"),
        (None, None) => format!("the keys here are {}", keys.join(", ")),
    };
    let within = match table {
        "" => String::new(),
        _ => format!(" in [{}]", without_indices(table)),
    };
    Error::input(format!("unknown key `{}`{within}", key.escape_debug())).cure(cure)
}

//! The stage schedule, the time steppers, sources and probes.

//! End-to-end tests, which use the `anechoic` binary as a user does.

#![allow(dead_code)]

mod bad_input;
mod checkpoints;
mod examples;
mod growth;
mod meshes;
mod models;
mod outputs;
mod plot;
mod shots;
mod slices;
mod support;
mod usage;

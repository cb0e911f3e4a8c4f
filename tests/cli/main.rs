//! End-to-end tests, which use the `anechoic` binary as a user does.

#![allow(dead_code)]

mod examples;
mod support;
mod usage;

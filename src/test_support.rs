//! What the unit tests share.

use proptest::test_runner::{Config, RngSeed};

use crate::Result;

/// The settings of property tests: the same cases on every run, and no file of failures.
pub fn seeded() -> Config {
    Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// Asserts that the result is an input error whose message holds each phrase.
#[track_caller]
pub fn assert_refused<T>(result: Result<T>, phrases: &[&str]) {
    let Err(error) = result else { panic!("{phrases:?} was accepted") };
    assert_eq!(error.exit_code(), 2, "{error}");
    for phrase in phrases {
        assert!(error.to_string().contains(phrase), "no {phrase:?} in:\n{error}");
    }
}

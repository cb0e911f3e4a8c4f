//! What the unit tests share.

use std::ops::Range;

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

/// Seeded numbers from 0 to 1.
pub fn uniform(seed: u64) -> impl FnMut() -> f64 {
    let mut noise = crate::discretize::noise(seed);
    move || (0.5 * noise()).rem_euclid(1.0)
}

/// Copies of a file with seeded damage `within` some of its bytes. One in ten is also cut short.
pub fn damaged(clean: &[u8], within: Range<usize>, count: usize) -> impl Iterator<Item = Vec<u8>> {
    const LIKELY: &[u8] = b"\x00\x01\x02\x7f\x80\xff0919-e.=\"' \n(),";
    let mut random = uniform(11);
    let mut below = move |count: usize| (random() * count as f64) as usize;
    (0..count).map(move |round| {
        let mut bytes = clean.to_vec();
        for _ in 0..1 << (round % 7) {
            let at = within.start + below(within.end.min(clean.len()) - within.start);
            bytes[at] = LIKELY[below(LIKELY.len())];
        }
        if round % 10 == 0 {
            bytes.truncate(below(clean.len()));
        }
        bytes
    })
}

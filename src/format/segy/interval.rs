//! Chooses a sample interval that SEG-Y can hold.

use super::write::{MAX_SHORT, is_whole};
use crate::{Error, Result};

/// The sample interval in seconds for a record from 0 to `end`: `asked` if SEG-Y can hold it, else
/// a round one near that or near the time `step`. Call it before stepping, as it may refuse.
pub fn choose_interval(asked: Option<f64>, step: f64, end: f64, max_frequency: f64) -> Result<f64> {
    let fits = |microseconds: f64| end * 1e6 / microseconds <= MAX_SHORT - 1.0 + 1e-6;
    let wanted = asked.unwrap_or(step) * 1e6;
    if asked.is_some() && is_whole(wanted) && fits(wanted.round()) {
        return Ok(wanted.round() / 1e6);
    }

    let decades = [1.0, 10.0, 100.0, 1000.0, 10_000.0].into_iter();
    let round = decades.flat_map(|decade| [1.0, 2.0, 2.5, 4.0, 5.0].map(|digit| digit * decade));
    let round: Vec<f64> = round.filter(|&interval| is_whole(interval) && fits(interval)).collect();
    let finer = round.iter().rfind(|&&interval| interval <= wanted * (1.0 + 1e-9));
    let coarser = round.first().filter(|&&interval| interval <= 0.5e6 / max_frequency);
    let Some(&chosen) = finer.or(coarser) else {
        return Err(Error::input(format!(
            "SEG-Y cannot hold {end} s of a signal up to {max_frequency} Hz: it has at most \
             {MAX_SHORT} samples, 1 to {MAX_SHORT} whole microseconds apart"
        ))
        .cure("use traces.h5 or a WAV file with output.segy = false, or shorten time.end"));
    };
    if let Some(asked) = asked {
        tracing::warn!(
            "SEG-Y holds at most {MAX_SHORT} samples, 1 to {MAX_SHORT} whole microseconds apart, \
             so the file has an interval of {} s, not {asked} s",
            chosen / 1e6
        );
    }
    Ok(chosen / 1e6)
}

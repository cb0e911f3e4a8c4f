//! `[[source]]`: where each source stands, and its signature.

use std::collections::hash_map::{Entry, HashMap};

use super::context::Context;
use super::scalars::{MAX_MAGNITUDE, NotNegative, Positive};
use super::schema::{SourceKeys, WaveletKey};
use super::signature;
use crate::Result;
use crate::problem::wavelet::Wavelet;
use crate::problem::{Source, Station};

const MAX_SOURCES: usize = 100_000;

/// The wavelets that have been read, by their file or values, and the bits of their delay and step.
type Known = HashMap<(String, [Option<u64>; 2]), Wavelet>;

/// Reads the sources. With shots, the first needs no position of its own.
pub fn read(
    keys: &mut [SourceKeys],
    first_shot: Option<&Station>,
    context: &Context,
) -> Result<Vec<Source>> {
    context.at_most("source", keys.len(), MAX_SOURCES)?;
    let Some(first) = keys.first_mut() else {
        return Err(context
            .refuse("source", "the case has no source")
            .cure("add [[source]] with a position and a frequency"));
    };
    first.position = first.position.or(first_shot.map(|shot| shot.position));
    let mut known = Known::new();
    let source = |(index, keys): (usize, &mut SourceKeys)| {
        let key = |name: &str| format!("source.{index}.{name}");
        let amplitude = *keys.amplitude.get_or_insert(1.0);
        if amplitude.abs() < MAX_MAGNITUDE.recip() {
            let cause = format!("{} must be a number other than zero", key("amplitude"));
            return Err(context.refuse(&key("amplitude"), cause));
        }
        Ok(Source {
            position: keys.position.ok_or_else(|| context.missing(&key("position")))?,
            datum: keys.datum,
            amplitude,
            wavelet: wavelet(keys, &key, &mut known, context)?,
            place: context.places.of(&key("position")),
        })
    };
    keys.iter_mut().enumerate().map(source).collect()
}

fn wavelet(
    keys: &mut SourceKeys,
    key: &dyn Fn(&str) -> String,
    known: &mut Known,
    context: &Context,
) -> Result<Wavelet> {
    let Some(given) = &keys.wavelet else { return ricker(keys, key, context) };
    if keys.frequency.is_some() {
        return Err(context
            .refuse(&key("frequency"), "the source has both a `wavelet` and a Ricker `frequency`")
            .cure("keep one of them"));
    }
    let (delay, step) = (keys.delay.map(|delay| delay.0), keys.step.map(|step| step.0));
    let name = match given {
        WaveletKey::Text(file) => file.0.clone(),
        WaveletKey::Table(table) => table.values.to_string(),
    };
    let entry = match known.entry((name, [delay, step].map(|time| time.map(f64::to_bits)))) {
        Entry::Occupied(entry) => return Ok(entry.get().clone()),
        Entry::Vacant(entry) => entry,
    };
    let wavelet = match given {
        WaveletKey::Text(file) => signature::read(&context.path(file), step, delay),
        WaveletKey::Table(table) => {
            let key = key("wavelet.values");
            signature::from_values(&key, &context.values(&key, &table.values)?, step, delay)
        }
    };
    Ok(entry.insert(wavelet.map_err(|error| error.at(context.places.of(&key("wavelet"))))?).clone())
}

fn ricker(
    keys: &mut SourceKeys,
    key: &dyn Fn(&str) -> String,
    context: &Context,
) -> Result<Wavelet> {
    let Positive(frequency) = keys.frequency.ok_or_else(|| context.missing(&key("frequency")))?;
    if keys.step.is_some() {
        return Err(context
            .refuse(
                &key("step"),
                "a source's `step` is the time between the samples of its `wavelet`",
            )
            .cure("take it out, or move it to [time]"));
    }
    let NotNegative(delay) = *keys.delay.get_or_insert(NotNegative(1.5 / frequency));
    if delay * frequency < 1.0 {
        tracing::warn!(
            "the Ricker wavelet has already begun at t = 0, and its abrupt start adds frequencies \
             that the mesh cannot carry; a delay of {} or more avoids that ({})",
            (1.2 / frequency) as f32,
            context.places.of(&key("delay"))
        );
    }
    Ok(Wavelet::Ricker { frequency, delay })
}

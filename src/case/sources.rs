//! `[[source]]`: where each source stands, and its signature.

use std::collections::hash_map::{Entry, HashMap};
use std::path::PathBuf;

use super::section::Section;
use super::value::{not_negative, not_zero, point, positive};
use super::{Source, Station, signature};
use crate::Result;
use crate::wavelet::Wavelet;

const MAX_SOURCES: usize = 100_000;

/// The wavelets that have been read, by their file and the bits of their delay.
type Known = HashMap<(PathBuf, Option<u64>), Wavelet>;

/// Reads the sources. With shots, the first needs no position of its own.
pub fn read(root: &mut Section, mut first_shot: Option<&Station>) -> Result<Vec<Source>> {
    let mut known = Known::new();
    let sources = root.each("source", MAX_SOURCES, |source| {
        let position = match first_shot.take() {
            Some(shot) => source.or("position", shot.position.to_vec(), point)?,
            None => source.required("position", "[4500, 4500, 20]", point)?,
        };
        Ok(Source {
            position,
            amplitude: source.or("amplitude", 1.0, not_zero)?,
            wavelet: wavelet(source, &mut known)?,
            place: source.place_of("position"),
        })
    })?;
    if sources.is_empty() {
        return Err(root
            .refuse("source", "the case has no source")
            .cure("add [[source]] with a position and a frequency"));
    }
    Ok(sources)
}

fn wavelet(source: &mut Section, known: &mut Known) -> Result<Wavelet> {
    let Some(path) = source.path("wavelet")? else { return ricker(source) };
    if source.get("frequency").is_some() {
        return Err(source
            .refuse("frequency", "the source has both a `wavelet` file and a Ricker `frequency`")
            .cure("keep one of them"));
    }
    let delay = source.optional("delay", not_negative)?;
    let wavelet = match known.entry((path.clone(), delay.map(f64::to_bits))) {
        Entry::Occupied(entry) => entry.into_mut(),
        Entry::Vacant(entry) => entry.insert(
            signature::read(&path, delay).map_err(|error| error.at(source.place_of("wavelet")))?,
        ),
    };
    Ok(wavelet.clone())
}

fn ricker(source: &mut Section) -> Result<Wavelet> {
    let frequency = source.required("frequency", "10.0", positive)?;
    let delay = source.or("delay", 1.5 / frequency, not_negative)?;
    if delay * frequency < 1.0 {
        tracing::warn!(
            "the Ricker wavelet has already begun at t = 0, and its abrupt start adds frequencies \
             that the mesh cannot carry; a delay of {} or more avoids that ({})",
            (1.2 / frequency) as f32,
            source.place_of("delay")
        );
    }
    Ok(Wavelet::Ricker { frequency, delay })
}

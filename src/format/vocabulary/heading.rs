//! A heading or a label, such as `Easting (km)` or `depth_ft`: its name and its unit.

use super::unit::{Dimension, Unit};
use super::{has_any, is_in, words};

/// Words in brackets that say which way or from where a column counts, and are no unit.
const REMARKS: &str = "down downward downwards up positive n e north east utm local model grid tvd \
                       tvdss md msl below x y z t";

/// Its words in lower case, less the last ones if they are a unit.
pub fn name_of(heading: &str) -> Vec<String> {
    let mut words = words(heading);
    let start = last_units(&words).next().map_or(words.len(), |(start, _)| start);
    words.truncate(start);
    words
}

/// The words that say whose quantity it is: `water` of `water depth below datum (m)`, with `depth`.
pub fn qualifiers(heading: &str) -> Vec<String> {
    let mut words = name_of(heading.split(['(', '[']).next().unwrap_or_default());
    let datum = words.iter().position(|word| is_in(word, "below under from above in"));
    words.truncate(datum.unwrap_or(words.len()));
    words
}

/// The unit that a cell in a row of units starts with, as `ft MD` does.
pub fn first_unit(cell: &str) -> Option<Unit> {
    // `s(t)` is a wavelet's name.
    Unit::named(cell).or_else(|| Unit::leading(cell).filter(|_| !cell.ends_with(')')))
}

/// The units that it could end with and their first words, the longest first. The first word is a
/// name: `s` there is a signature, not seconds.
fn last_units(words: &[String]) -> impl Iterator<Item = (usize, Unit)> {
    let starts = words.len().saturating_sub(4).max(1)..words.len();
    starts.filter_map(|start| Some((start, Unit::of_words(&words[start..])?)))
}

fn brackets(heading: &str) -> impl Iterator<Item = &str> + Clone {
    heading.split(['(', '[']).skip(1).filter_map(|rest| rest.split([')', ']']).next())
}

/// The unit in its brackets, or else at its end. One of another dimension than the `wanted` counts
/// only where it can be nothing but a unit, which the `s` of `x_s` is not.
pub fn unit_of(heading: &str, wanted: Dimension) -> Option<Unit> {
    let is_wanted = |unit: &Unit| unit.dimension == wanted;
    let among = |text: &str| {
        let words = words(text);
        (0..words.len())
            .filter_map(|start| Some(Unit::at_start(&words[start..])?.0))
            .find(is_wanted)
    };
    let whole = |text: &str| Unit::named(if text.trim() == "in" { "inch" } else { text });
    let words = words(heading);
    let last = || last_units(&words).map(|(_, unit)| unit);
    let is_slashed = heading.contains('/');
    let unit = (brackets(heading).filter_map(whole).find(is_wanted))
        .or_else(|| brackets(heading).find_map(whole))
        .or_else(|| brackets(heading).find_map(among))
        .or_else(|| last().take(if is_slashed { 1 } else { 4 }).find(is_wanted))
        .or_else(|| last().find(|unit| unit.scales() || is_slashed))?;
    // `vp_ms` is in m/s.
    let lost_its_slash = wanted == Dimension::Speed && Some(unit) == Unit::named("ms");
    if lost_its_slash { Unit::named("m/s") } else { Some(unit) }
}

/// What stands in its brackets, if that may be a unit that is not known.
pub fn unknown_unit(heading: &str) -> Option<&str> {
    brackets(heading).find(|text| {
        let words = words(text);
        !words.is_empty() && !has_any(&words, REMARKS) && Unit::leading(text).is_none()
    })
}

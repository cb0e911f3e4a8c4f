//! One cell of a header, such as `Easting (km)` or `depth_ft`: its name and its unit.

use super::unit::{Dimension, Unit};

/// Its words in lower case, less a last one that is a unit.
pub fn name_of(heading: &str) -> Vec<String> {
    let mut words = words(heading);
    words.truncate(words.len() - usize::from(last_unit(heading).is_some()));
    words
}

/// The unit that a cell in a row of units starts with, as `ft MD` does.
pub fn first_unit(cell: &str) -> Option<Unit> {
    let words = words(cell);
    // `s(t)` is a wavelet's name.
    Unit::named(words.first()?).filter(|_| words.len() == 1 || !cell.ends_with(')'))
}

/// The unit that it ends with. The first word is a name: `s` there is a signature, not seconds.
fn last_unit(heading: &str) -> Option<Unit> {
    Unit::named(words(heading).iter().skip(1).next_back()?)
}

/// The unit in its brackets, or else at its end. One of another dimension than the `wanted` counts
/// only where it can be nothing but a unit, which the `s` of `x_s` is not.
pub fn unit_of(heading: &str, wanted: Dimension) -> Option<Unit> {
    let mut brackets =
        heading.split(['(', '[']).skip(1).filter_map(|rest| rest.split([')', ']']).next());
    let mut within = brackets.clone().flat_map(words).filter_map(|word| Unit::named(&word));
    within
        .find(|unit| unit.dimension == wanted)
        .or_else(|| brackets.find_map(Unit::named))
        .or_else(|| last_unit(heading).filter(|unit| unit.dimension == wanted || unit.scales()))
}

fn words(text: &str) -> Vec<String> {
    let text = text.to_lowercase().replace("us ft", "usft").replace("us-ft", "usft");
    let words = text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    words.map(str::to_owned).collect()
}

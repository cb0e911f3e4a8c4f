//! The units and names that files state, for every reader: headings, labels, attributes and titles.

mod heading;
mod meaning;
#[cfg(test)]
mod tests;
mod title;
mod unit;

pub use heading::{first_unit, name_of, qualifiers, unit_of, unknown_unit};
pub use meaning::Meaning;
pub use title::Titles;
pub use unit::{Dimension, Unit};

/// What to do with longitudes and latitudes.
pub const PROJECT_DEGREES: &str =
    "project it to metres, such as UTM, with `gdalwarp -t_srs`, `gmt grdproject` or pyproj";

/// Spellings of several words that stand for one.
const PHRASES: [(&str, &str); 12] = [
    ("us survey feet", "usft"),
    ("us survey foot", "usft"),
    ("survey feet", "usft"),
    ("us feet", "usft"),
    ("us ft", "usft"),
    ("ft us", "usft"),
    ("foot us", "usft"),
    ("nautical miles", "nmi"),
    ("a s l", "asl"),
    ("two way", "twt"),
    ("negative down", "up"),
    ("sea floor", "seafloor"),
];

/// The words of a text in lower case. `WaterDepth` is two, and `m/s` is `m per s`.
pub fn words(text: &str) -> Vec<String> {
    let mut spaced = String::from(" ");
    let mut letters = 0;
    // Only its case tells a millipascal from a megapascal.
    for c in text.replace("mPa", "millipascal").chars() {
        if c.is_uppercase() && letters >= 3 && !spaced.ends_with(char::is_uppercase) {
            spaced.push(' ');
        }
        letters = if c.is_alphabetic() { letters + 1 } else { 0 };
        match c {
            '/' => spaced += " per ",
            '°' => spaced += " deg ",
            'µ' | 'μ' => spaced.push('u'),
            '¹' => spaced.push('1'),
            '²' => spaced.push('2'),
            '³' => spaced.push('3'),
            _ if c.is_alphanumeric() => spaced.push(c),
            _ if spaced.ends_with(' ') => {}
            _ => spaced.push(' '),
        }
    }
    let mut spaced = spaced.to_lowercase() + " ";
    for (phrase, word) in PHRASES {
        if spaced.contains(phrase) {
            spaced = spaced.replace(&format!(" {phrase} "), &format!(" {word} "));
        }
    }
    spaced.split_whitespace().map(str::to_owned).collect()
}

/// Whether one of the words is in a list that has spaces between its entries.
pub fn has_any(words: &[String], list: &str) -> bool {
    words.iter().any(|word| is_in(word, list))
}

fn is_in(word: &str, list: &str) -> bool {
    list.split(' ').any(|entry| entry == word)
}

//! Units in running text, such as `coordinates in km, depths in ft` or `Units: ms`.

use super::meaning::Meaning;
use super::unit::{Dimension, Unit};
use super::{has_any, is_in, words};

/// Subjects whose unit says nothing of the data's.
const ASIDES: &str = "spacing interval step offset water record duration dt rate delay radius \
                      accuracy error vs shear";

/// Words that may follow a unit. Any other shows that it is none, as in `in US waters`.
const SEQUELS: &str = "and from below above relative positive with for at down up asl";

/// The units that some lines of text state, and which way z points.
#[derive(Clone, Debug, Default)]
pub struct Titles {
    mentions: Vec<Mention>,
    z_points_up: bool,
}

#[derive(Clone, Debug)]
struct Mention {
    unit: Unit,
    /// The axes that a length is said to be for. None means all.
    axes: Vec<usize>,
    line: usize,
}

impl Titles {
    /// Reads lines, each with its number.
    pub fn new<'a>(lines: impl IntoIterator<Item = (&'a str, usize)>) -> Self {
        let mut titles = Self::default();
        lines.into_iter().for_each(|(text, line)| titles.read(text, line));
        titles
    }

    fn read(&mut self, text: &str, line: usize) {
        let all = words(text);
        let of_z = all.iter().skip_while(|word| *word != "z").take(4).cloned().collect::<Vec<_>>();
        self.z_points_up |= has_any(&of_z, "up upward upwards elevation height altitude")
            && !has_any(&all, "depth down downward downwards negative minus");
        let mut subject: Vec<String> = Vec::new();
        let text = text.replace(" - ", ",");
        for clause in text.split([',', ';', ':', '=', '(', ')', '[', ']', '\t']) {
            let words = words(clause);
            let mut at = 0;
            while at < words.len() {
                let before = subject.last().map_or("", String::as_str);
                let is_introduced = is_in(before, "in unit units are")
                    || (at == 0 && !before.starts_with(|c: char| c.is_ascii_digit()));
                let found = Unit::at_start(&words[at..]).filter(|&(_, count)| {
                    is_introduced && words.get(at + count).is_none_or(|next| is_in(next, SEQUELS))
                });
                let Some((unit, count)) = found else {
                    subject.push(words[at].clone());
                    at += 1;
                    continue;
                };
                if !has_any(&subject, ASIDES) {
                    self.mentions.push(Mention { unit, axes: axes(&subject), line });
                }
                subject.clear();
                at += count;
            }
        }
    }

    pub fn meaning_of_z(&self) -> Meaning {
        if self.z_points_up { Meaning::Elevation } else { Meaning::Z }
    }

    /// The unit of a quantity and the line that states it, or a line that contradicts an earlier
    /// one. A length that is for its `axis` comes before one that is for all.
    pub fn unit(&self, dimension: Dimension, axis: usize) -> Result<Option<(Unit, usize)>, usize> {
        let of_kind = || self.mentions.iter().filter(|mention| mention.unit.dimension == dimension);
        let mut found: Vec<_> = of_kind().filter(|mention| mention.axes.contains(&axis)).collect();
        if found.is_empty() || dimension != Dimension::Length {
            found =
                of_kind().filter(|m| m.axes.is_empty() || dimension != Dimension::Length).collect();
        }
        match found.iter().find(|mention| mention.unit != found[0].unit) {
            Some(other) => Err(other.line),
            None => Ok(found.first().map(|mention| (mention.unit, mention.line))),
        }
    }
}

fn axes(subject: &[String]) -> Vec<usize> {
    let of_word = |word: &String| match word.as_str() {
        "horizontal" | "xy" => &[0, 1],
        "vertical" | "elevations" | "heights" => &[2][..],
        word => Meaning::of(word).map_or(&[][..], Meaning::axes),
    };
    subject.iter().flat_map(of_word).copied().collect()
}

//! What a model's textual header says, in EBCDIC or ASCII.

use super::header::ebcdic;
use crate::format::vocabulary::{Dimension, Titles, Unit, has_any, words};

/// The cards of 80 characters.
pub struct Cards(Vec<String>);

impl Cards {
    pub fn new(bytes: &[u8]) -> Self {
        let is_ebcdic = bytes.iter().filter(|&&byte| byte == ebcdic(b' ') || byte > 127).count()
            > bytes.len() / 2;
        let mut ascii: Vec<u8> =
            (0..=255).map(|byte| if is_ebcdic || byte > 127 { b' ' } else { byte }).collect();
        for letter in (b'!'..=b'z').filter(|&letter| is_ebcdic && ebcdic(letter) != ebcdic(b' ')) {
            ascii[usize::from(ebcdic(letter))] = letter;
        }
        let card =
            |bytes: &[u8]| bytes.iter().map(|&byte| char::from(ascii[usize::from(byte)])).collect();
        Self(bytes.chunks(80).map(card).collect())
    }

    /// The card that shows the samples to be in time. A depth model's header may tell of time too,
    /// so any word of depth outweighs all but a card on the domain.
    pub fn time_domain(&self) -> Option<&str> {
        let of_samples = |card: &str| {
            let others = ["water depth", "source depth", "cable depth"];
            words(&others.iter().fold(card.to_lowercase(), |card, other| card.replace(other, "")))
        };
        let cards: Vec<_> = self.0.iter().map(|card| (card.trim(), of_samples(card))).collect();
        let is_of_time =
            |words: &[String]| has_any(words, "time twt twtt") && !has_any(words, "depth");
        let is_duration = |word: &String| {
            let unit = Unit::named(word.trim_start_matches(char::is_numeric));
            unit.is_some_and(|unit| unit.dimension == Dimension::Time && unit.size == 1e-3)
        };
        let stated =
            cards.iter().find(|(_, words)| has_any(words, "domain axis") && is_of_time(words));
        let hinted = cards.iter().find(|(_, words)| {
            has_any(words, "twt twtt pstm")
                || (is_of_time(words)
                    && has_any(words, "in migration migrated velocity velocities"))
                || (has_any(words, "interval rate sample sampling unit units length")
                    && words.iter().any(is_duration))
        });
        let has_depth = cards.iter().any(|(_, words)| has_any(words, "depth psdm"));
        stated.or(hinted.filter(|_| !has_depth)).map(|(card, _)| *card)
    }

    /// The unit of the values, if it states only one.
    pub fn unit(&self) -> Option<Unit> {
        let titles = Titles::new(self.0.iter().map(|card| (card.as_str(), 0)));
        match [Dimension::Speed, Dimension::Density].map(|dimension| titles.unit(dimension, 2)) {
            [Ok(Some((unit, _))), Ok(None)] | [Ok(None), Ok(Some((unit, _)))] => Some(unit),
            _ => None,
        }
    }
}

/// Whether an extended textual header is the stanza `((SEG: EndText))`, in any case and spacing.
pub fn is_last_stanza(bytes: &[u8]) -> bool {
    let squeezed = |bytes: &[u8]| Cards::new(bytes).0.concat().replace(' ', "").to_lowercase();
    // The rest of the record may be padded with zeros, which belong to neither code.
    let written: Vec<u8> = bytes.iter().copied().filter(|&byte| byte != 0).collect();
    squeezed(&written).contains("endtext")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_header_tells_time_from_depth_in_either_code() {
        for (text, is_time) in [
            ("DOMAIN: TIME   WATER DEPTH 300 M", true),
            ("Time migrated interval velocities", true),
            ("Z UNITS: MILLISECONDS", true),
            ("SAMPLE RATE 4MS", true),
            ("DEPTH MODEL FROM TIME MIGRATION, SAMPLE RATE 4MS", false),
            ("DATE AND TIME 12:00", false),
        ] {
            let ascii = format!("C 1 {text:3196}").into_bytes();
            for bytes in [ascii.iter().copied().map(ebcdic).collect(), ascii] {
                assert_eq!(Cards::new(&bytes).time_domain().is_some(), is_time, "{text}");
            }
        }
    }
}

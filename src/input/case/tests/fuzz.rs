//! Damaged input gives a case or an error, never a panic. `PROPTEST_CASES` makes the search longer.

use proptest::prelude::*;
use proptest::sample::{Index, select};

use super::files::with_file;
use super::*;
use crate::test_support::seeded;

#[rustfmt::skip]
const SCRAPS: &[&str] = &[
    "", "\n", "\r", " ", "\t", ",", ";", ".", "\"", "'", "#", "=", "[", "]", "[[", "{", "}", "(", "\\",
    "0", "-", "1e308", "1e-320", "99999999999999999999", "nan", "D", "é", "\u{2212}", "\u{a0}",
    "\u{feff}", "x", "km", "default", "1979-05-27", ".0", ".1",
];

/// `text`, with a few stretches replaced by scraps.
fn damaged(text: &'static str) -> impl Strategy<Value = String> {
    let edits = prop::collection::vec((any::<Index>(), 0..4usize, select(SCRAPS)), 1..4);
    edits.prop_map(move |edits| {
        let mut letters: Vec<char> = text.chars().collect();
        for (index, length, scrap) in edits {
            let start = index.index(letters.len() + 1);
            letters.splice(start..(start + length).min(letters.len()), scrap.chars());
        }
        letters.into_iter().collect()
    })
}

fn assert_sound(result: Result<Case>) {
    let case = match result {
        Ok(case) => case,
        Err(error) => return assert!(error.exit_code() == 2 && error.to_string().contains("-->")),
    };
    assert!(positions(&case.problem.receivers.stations).iter().flatten().all(|x| x.is_finite()));
    assert!(case.problem.max_frequency() > 0.0 && case.problem.max_frequency().is_finite());
    let wavelet = &case.problem.sources[0].wavelet;
    assert!([0.0, 0.25, wavelet.end()].iter().all(|&time| wavelet.integral(time).is_finite()));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn damaged_case_files(text in damaged(FULL)) {
        assert_sound(parse(&text, &[]));
    }

    #[test]
    fn damaged_overrides(
        one in damaged("source.1.position.2=3"),
        other in damaged("receivers.line.0={ from = [0, 0, 0], to = [1, 1, 1], count = 2 }"),
    ) {
        assert_sound(parse(FULL, &[&one]));
        assert_sound(parse(FULL, &[&other]));
    }

    #[test]
    fn damaged_station_tables(
        named in damaged("name;x (m);y;z\nA;1,5;2;3\n\"B\";4;5;6\n"),
        plain in damaged("1 2.5 3 A\n4 5 6\n"),
        titled in damaged("# in km\nn,2\nname,x,y,z\n\"A\nB\",1,2,3\n"),
        specfem in damaged("A XX 200 700 0 40\nB XX 200 900 0 40\n"),
    ) {
        for text in [named, plain, titled, specfem] {
            assert_sound(with_file("receivers.file", text, &[]));
        }
    }

    #[test]
    fn damaged_wavelets(text in damaged("t,s\n0,0\n0.1,1\n0.2,-2\n0.3,1\n0.4,0\n")) {
        assert_sound(with_file("source.wavelet", text, &[]));
    }

    #[test]
    fn random_bytes(bytes in prop::collection::vec(any::<u8>(), 0..60)) {
        assert_sound(parse(&text::decode(&bytes), &[]));
        assert_sound(with_file("receivers.file", bytes, &[]));
    }
}

#[test]
fn damaged_sound_files() {
    for name in ["wavelet-format", "wavelet-wav-double", "wavelet-wav-stereo"] {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/inputs").join(name);
        let clean = std::fs::read(path.join("pulse.wav")).unwrap();
        for bytes in crate::test_support::damaged(&clean, 12..60, 100) {
            assert_sound(with_file("source.wavelet", bytes, &[]));
        }
    }
}

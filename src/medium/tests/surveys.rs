//! SEG-Y and SU models, with headers written byte by byte from the standard.

use super::*;
use crate::space::Frame;

const SHAPE: [usize; 3] = [4, 3, 2];

/// A field's first byte, its width and its value.
type Field = (usize, usize, i64);

fn header(length: usize, fields: &[Field]) -> Vec<u8> {
    let mut bytes = vec![0; length];
    for &(byte, width, value) in fields {
        bytes[byte - 1..][..width].copy_from_slice(&value.to_be_bytes()[8 - width..]);
    }
    bytes
}

/// The numbered model's traces in this order, each with the fields that `fields` gives it.
pub fn segy(
    binary: &[Field],
    order: &[[usize; 2]],
    fields: impl Fn([i64; 2]) -> Vec<Field>,
) -> Vec<u8> {
    let mut bytes =
        header(3600, &[&[(3217, 2, 10_000), (3221, 2, 2), (3225, 2, 5)], binary].concat());
    for &[i, j] in order {
        bytes.extend(header(240, &fields([i as i64, j as i64])));
        bytes.extend((0..2).flat_map(|k| (numbered([i, j, k]) as f32).to_be_bytes()));
    }
    bytes
}

/// The eight ways to walk the traces line by line.
pub fn walks() -> Vec<Vec<[usize; 2]>> {
    let walk = |way: usize| {
        let trace = |t: usize| if way & 1 == 0 { [t / 3, t % 3] } else { [t % 4, t / 4] };
        let turn = |[i, j]: [usize; 2]| [[i, 3 - i][way >> 1 & 1], [j, 2 - j][way >> 2]];
        (0..12).map(trace).map(turn).collect()
    };
    (0..8).map(walk).collect()
}

pub fn lines([i, j]: [i64; 2]) -> Vec<Field> {
    vec![(189, 4, 1000 + 4 * i), (193, 4, 50 + 2 * j)]
}

/// Centimetres at `byte`, from an easting of 500 km and a northing of 6000 km.
pub fn place(byte: usize, [east, north]: [i64; 2]) -> Vec<Field> {
    vec![(71, 2, -100), (byte, 4, 50_000_000 + east), (byte + 4, 4, 600_000_000 + north)]
}

fn open(bytes: Vec<u8>, keys: &str) -> Result<Grid> {
    Folder::with("v.sgy", bytes).grid(&format!("file = 'v.sgy'{keys}"))
}

#[test]
fn any_sorting_gives_the_same_model_with_or_without_line_numbers() {
    for walk in walks() {
        for (byte, numbered) in [(181, true), (181, false), (73, false), (81, false)] {
            let fields = |[i, j]: [i64; 2]| {
                [place(byte, [2500 * i, 1250 * j]), if numbered { lines([i, j]) } else { vec![] }]
                    .concat()
            };
            let grid = open(segy(&[], &walk, fields), "").unwrap();
            assert_numbered(&grid, SHAPE);
            assert_eq!(
                (grid.spacing, grid.origin, grid.frame),
                ([25.0, 12.5, 10.0], [5e5, 6e6, 0.0], None)
            );
        }
    }
}

#[test]
fn a_rotated_survey_has_its_own_frame_from_its_lowest_lines() {
    for (walk, mirror) in walks().into_iter().zip([1, -1].into_iter().cycle()) {
        let at = |[i, j]: [i64; 2]| [2000 * i - 600 * j * mirror, 1500 * i + 800 * j * mirror];
        let bytes = segy(&[], &walk, |trace| [lines(trace), place(181, at(trace))].concat());
        let grid = open(bytes.clone(), "").unwrap();
        assert_numbered(&grid, SHAPE);
        assert_eq!((grid.spacing, grid.origin), ([25.0, 10.0, 10.0], [0.0; 3]));

        let [east, north] = at([3, 2]).map(|centimetres| centimetres as f64 / 100.0);
        let last = [5e5 + east, 6e6 + north, 7.0];
        let is_last = |frame: Option<Frame>, point| {
            crate::space::length(crate::space::difference(frame.unwrap().to_survey(point), last))
                < 1e-6
        };
        assert!(is_last(grid.frame, [75.0, 20.0, 7.0]));
        assert!(is_last(
            open(bytes, ", origin = [100, 200, 0]").unwrap().frame,
            [175.0, 220.0, 7.0]
        ));
    }
}

#[test]
fn grids_of_two_surveys_are_refused() {
    let survey = |shift| {
        segy(&[], &walks()[0], |[i, j]| {
            [lines([i, j]), place(181, [shift + 800 * j + 600 * i, 800 * i - 600 * j])].concat()
        })
    };
    let folder = Folder::with("v.sgy", survey(0));
    folder.write("rho.sgy", survey(5000));
    assert!(folder.model("velocity = 'v.sgy'\ndensity = 'v.sgy'").is_ok());
    assert_refused(folder.model("velocity = 'v.sgy'\ndensity = 'rho.sgy'"), &["one survey"]);
}

#[test]
fn the_depth_step_is_whole_or_in_thousandths_and_may_pass_32767() {
    let fields = |[i, j]: [i64; 2]| place(181, [2500 * i, 2500 * j]);
    for (stored, unit, step) in
        [(10, 1, 10.0), (12_500, 1, 12.5), (50_000, 0, 50.0), (750, 1, 0.75), (10_000, 2, 3.048)]
    {
        let grid = open(segy(&[(3217, 2, stored), (3255, 2, unit)], &walks()[0], fields), "");
        assert_eq!(grid.unwrap().spacing[2], step);
    }
}

#[test]
fn bare_traces_are_a_line_until_the_case_gives_a_shape() {
    let bytes = segy(&[], &walks()[0], |_| vec![]);
    assert_refused(open(bytes.clone(), ""), &["spacing along x"]);
    assert_eq!(open(bytes.clone(), ", spacing = [1, 1, 1]").unwrap().shape, [12, 1, 2]);
    let keys = ", spacing = [1, 1, 1], shape = [4, 3, 2], fastest = 'zyx'";
    assert_numbered(&open(bytes, keys).unwrap(), SHAPE);

    let in_older_fields = segy(&[], &walks()[1], |[i, j]| vec![(9, 4, 1 + i), (21, 4, 1 + j)]);
    assert_numbered(&open(in_older_fields, ", spacing = [1, 1, 1]").unwrap(), SHAPE);
}

#[test]
fn traces_out_of_place_are_refused() {
    let refused = |change: fn(&mut Vec<[usize; 2]>), phrase| {
        let mut walk = walks().remove(0);
        change(&mut walk);
        assert_refused(open(segy(&[], &walk, lines), ", spacing = [1, 1, 1]"), &[phrase]);
    };
    refused(|walk| walk.swap(7, 8), "trace 8 has inline and crossline (1008, 54)");
    refused(|walk| walk.truncate(11), "lacks the trace with inline and crossline (1012, 54)");
    refused(|walk| walk[3..6].reverse(), "regular grid");
    refused(|walk| walk[1] = [0, 0], "pre-stack");
}

#[test]
fn a_line_that_is_repeated_is_named() {
    let same_inline = segy(&[], &walks()[0], |[_, j]| lines([0, j]));
    assert_refused(open(same_inline, ""), &["traces 1 and 4 have the same"]);
}

#[test]
fn wrong_headers_tell_nothing_of_the_order_of_the_axes() {
    let bytes = segy(&[], &walks()[0], |[i, j]| lines([i, j * j]));
    let keys = ", spacing = [1, 1, 1], shape = [4, 3, 2]";
    assert_refused(open(bytes.clone(), keys), &["order of the axes"]);
    assert_numbered(&open(bytes, &format!("{keys}, fastest = 'zyx'")).unwrap(), SHAPE);
}

#[test]
fn headers_that_claim_more_than_the_file_holds_are_refused() {
    for (fields, phrase) in [
        (vec![(3221, 2, 60_000)], "not whole traces of 60000 samples"),
        (vec![(3501, 1, 1), (3505, 2, 30_000)], "extended textual headers"),
        (vec![(3501, 1, 2), (3513, 8, 1 << 40)], "claims 1099511627776 traces"),
        (vec![(3225, 2, 4)], "4 is not a SEG-Y sample format"),
    ] {
        assert_refused(open(segy(&fields, &walks()[0], lines), ""), &[phrase]);
    }
}

#[test]
fn extended_headers_of_unstated_number_end_at_their_stanza() {
    let mut bytes = segy(&[(3501, 1, 1), (3505, 2, -1)], &walks()[0], lines);
    bytes.splice(
        3600..3600,
        format!("{:3200}{:3200}", "((Some: Stanza))", "((SEG: EndText))").bytes(),
    );
    assert_numbered(&open(bytes, ", spacing = [1, 1, 1]").unwrap(), SHAPE);
}

#[test]
fn seismic_unix_states_its_own_steps() {
    let float = |byte, value: f32| (byte, 4, i64::from(value.to_bits()));
    let fields = |_| {
        vec![(115, 2, 2), float(181, 4.0), float(185, 8.0), float(189, 25.0), float(193, -50.0)]
    };
    let folder = Folder::with("v.su", &segy(&[], &[[0, 0], [1, 0], [2, 0]], fields)[3600..]);
    let grid = folder.grid("file = 'v.su'").unwrap();
    assert_numbered(&grid, [3, 1, 2]);
    assert_eq!(grid.bounds(), Bounds { min: [-50.0, 0.0, 8.0], max: [0.0, 0.0, 12.0] });
}

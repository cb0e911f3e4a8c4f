//! Surveys whose shots have their own receivers, from SPS files and tables.

use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::problem::Shot;
use crate::test_support::seeded;
use crate::{Case, Result};

const SOURCES: &str = "\
H00 SPS format version num.     SPS 2.1;
S     20.00    100.50  1E1   012.5   0 0   0.0 500025.0 6000100.0  30.0 45101500
S     20.00    101.50  1E1   0 6.0   0 0   0.0 500075.0 6000100.0  31.0 45101600
S     20.00    102.50  1E1   0 6.0   0 0   0.0 500125.0 6000100.0  32.0 45101700
";
const RECEIVERS: &str = "\
H00 SPS format version num.     SPS 2.1;
R     10.00    100.00  1G1   0 0.0   0 0   0.0 500000.0 6000000.0  20.0 45101500
R     10.00    101.00  1G1   0 0.0   0 0   0.0 500050.0 6000000.0  21.0 45101500
R     10.00    102.00  1KL
R     10.00    103.00  1G1   0 0.5   0 0   0.0 500150.0 6000000.0  23.0 45101500
R     10.00    101.00  2G1   0 0.0   0 0   0.0 500051.0 6000000.0  21.0 45101500
";
const RELATIONS: &str = "\
X     1     70811     20.00    101.501    1    41     10.00    103.00    100.001
X     1     70711     20.00    100.501   11   121     10.00    100.00    101.001
X     1     70711     20.00    100.501   20   201     10.00    101.00    101.002
";

const SPS_KEYS: &str = "shots = { file = 's', relation = 'x' }\nreceivers.file = 'r'";

fn case(keys: &str, files: &[(&str, &str)]) -> Result<Case> {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
    let rest = "mesh = { min = [0, 0, 0], max = [1, 1, 1] }\nmedium.velocity = 1\n\
                source = [{ frequency = 1, position = [0, 0, 0] }]\ntime.end = 1";
    Case::parse(&format!("{keys}\n{rest}"), folder.path().join("case.toml"), &[])
}

fn sps(sources: &str, receivers: &str, relations: &str) -> Result<Case> {
    case(SPS_KEYS, &[("s", sources), ("r", receivers), ("x", relations)])
}

/// Each shot on a line: its record, x and z, then each channel with its receiver's x and z.
fn listing(case: Result<Case>) -> Vec<String> {
    let line = |shot: Shot| {
        let ([x, _, z], record) = (shot.position(), shot.spread().and_then(|of| of.record));
        let channels =
            shot.channels().map(|(n, at)| format!(" {n}:{},{}", at.position[0], at.position[2]));
        format!("{} {x},{z}{}", record.unwrap_or(0), channels.collect::<String>())
    };
    Shot::all(&case.unwrap().problem).into_iter().map(line).collect()
}

#[track_caller]
fn assert_refused(case: Result<Case>, phrases: [&str; 2]) {
    let error = case.unwrap_err().to_string();
    assert!(phrases.iter().all(|phrase| error.contains(phrase)), "{error}");
}

#[test]
fn relations_give_each_shot_its_channels() {
    let expected = [
        "708 500075,-25 1:500150,-22.5 3:500050,-21 4:500000,-20",
        "707 500025,-17.5 11:500000,-20 12:500050,-21 20:500051,-21",
    ];
    assert_eq!(listing(sps(SOURCES, RECEIVERS, RELATIONS)), expected);

    let draped = "shots = { file = 's', datum = 'top' }\nreceivers = { file = 'r', datum = 'top' }";
    let all = listing(case(draped, &[("s", SOURCES), ("r", RECEIVERS)]));
    assert_eq!(all[2], "0 500125,6 1:500000,0 2:500050,0 3:500150,0.5 4:500051,0");
}

#[test]
fn revision_0_in_feet_is_read_by_its_own_columns() {
    let head = "H00 SPS format version num.     SPS001,08OCT1990;\n\
                H201Factor to metre             0.25;\n";
    let [sources, receivers] = [
        "SA-7                  1201E1  -412.0   0 0 0.0    100.0       0.0  40.0",
        "RB-9                  2011G1   0 0.0   0 0 0.0    400.0       0.0  20.0\n\
         RB-9                  2031G1   0 0.0   0 0 0.0    800.0       0.0  20.0",
    ]
    .map(|records| head.to_owned() + records);
    let relation =
        "X100      911A-7                  1201   1   21B-9                  201     2031";
    assert_eq!(listing(sps(&sources, &receivers, relation)), ["9 25,-7 1:100,-5 2:200,-5"]);
}

#[test]
fn sps_files_that_do_not_fit_are_refused_at_their_line() {
    let relations = |from, to| sps(SOURCES, RECEIVERS, &RELATIONS.replace(from, to));
    assert_refused(relations("103.00", "106.00"), ["no line/point 10/106", "x, line 1"]);
    assert_refused(relations("103.00", "104.00"), ["4 channels do not fit", "x, line 1"]);
    assert_refused(sps(RECEIVERS, SOURCES, RELATIONS), ["no S records", "shots.file"]);
    let receivers = |from, to| sps(SOURCES, &RECEIVERS.replace(from, to), RELATIONS);
    assert_refused(receivers("  2G1", "  1G1"), ["also 10/101", "r, line 6"]);
    assert_refused(receivers(" 500050.0", "500050.0"), ["easting", "r, line 3"]);
    let degrees = ";\nH20 Description of grid units   Degrees;";
    assert_refused(receivers(";", degrees), ["degrees", "r, line 2"]);
}

#[test]
fn tables_give_each_shot_its_own_receivers() {
    let expected = ["0 1,5 1:10,7 2:20,7", "0 2,5 1:20,7"];
    for traces in [
        "sx,sy,sz,rx,ry,rz\n1,0,5,10,0,7\n2,0,5,20,0,7\n1,0,5,20,0,7",
        "Receiver X (km);Receiver Y;Receiver depth;Source X;Source Y;Source depth\n\
         0,01;0;7;1;0;5\n0,02;0;7;1;0;5\n0,02;0;7;2;0;5",
    ] {
        assert_eq!(listing(case("shots.file = 't'", &[("t", traces)])), expected);
    }
    let keys = "shots.points = [[1, 0, 5], [2, 0, 5]]\nreceivers.file = 'r'";
    let by_shot = |text| case(keys, &[("r", text)]);
    assert_eq!(listing(by_shot("x,y,z,Shot\n10,0,7,1\n20,0,7,2\n20,0,7,01")), expected);
    assert_refused(by_shot("x,y,z,shot\n10,0,7,1\n20,0,7,3"), ["shot \"3\"", "line 3"]);
    assert_refused(by_shot("x,y,z,shot\n10,0,7,1"), ["shot 2 has no receivers", "shots.points.1"]);

    // Each station of a ring fires in turn, and all record.
    let ring =
        case("shots.file = 't'\nreceivers.file = 't'", &[("t", "shot,x,y,z\nA,1,0,5\nB,2,0,5")]);
    assert_eq!(listing(ring), ["0 1,5 1:1,5 2:2,5", "0 2,5 1:1,5 2:2,5"]);
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn damaged_sps_files_give_a_survey_or_an_error(
        which in 0..3usize,
        at in any::<Index>(),
        scrap in select(&["", " ", "\n", "-", "9", "99999", "1e9", "nan", "é", "\t", "X", "0"][..]),
    ) {
        let mut files = [SOURCES, RECEIVERS, RELATIONS].map(String::from);
        let start = at.index(files[which].len());
        let end = files[which].len().min(start + scrap.len().max(1));
        files[which].replace_range(start..end, scrap);
        match sps(&files[0], &files[1], &files[2]) {
            Err(error) => assert!(error.exit_code() == 2 && error.to_string().contains("-->")),
            case => assert!(!listing(case).concat().contains("NaN")),
        }
    }
}

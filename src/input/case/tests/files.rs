//! Tables of stations and wavelets, in the forms that people save them.

use std::fs;
use std::sync::Arc;

use super::*;
use crate::problem::Station;
use crate::problem::wavelet::Wavelet;

/// The small case, with `key` naming a file that holds `bytes`.
pub fn with_file(key: &str, bytes: impl AsRef<[u8]>, overrides: &[&str]) -> Result<Case> {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("relevé 1.csv"), bytes).unwrap();
    let mut all = vec![format!("{key}=relevé 1.csv")];
    all.extend(overrides.iter().map(ToString::to_string));
    Case::parse(SMALL, folder.path().join("case.toml"), &all)
}

fn stations(text: &str) -> Result<Vec<Station>> {
    with_file("receivers.file", text, &[]).map(|case| case.problem.receivers.stations.to_vec())
}

#[test]
fn every_form_of_a_station_table_gives_the_same_stations() {
    let forms = [
        "1500.5,-20,7.25,Île A\n250,0.5,8,007\n",
        "x,y,z,name\n1500.5,-20,7.25,Île A\n250,0.5,8,007",
        "Survey 2024\n\nNAME;Z;Y;X\n;;;\nÎle A;7,25;-20;1.500,5\n007;8;0,5;250\n",
        "sep=,\n\"Station\",\"Easting (km)\",\"Northing\",\"Depth [m]\"\n\"Île A\",\"1,5005\",-20,\"7,25\"\n007,\"0,25\",\"0,5\",8\n",
        "# x y z name\n  1.5005D3  -20   7.25  Île A\n\n# 1 2 3 old\n  250  .5  8  007 # moved\n",
        "x\ty\tz\tname\n1500,5\t\t-20\t7,25\tÎle A\n250\t0,5\t\t\t8\t007\n",
        "1500.5 -20\t7.25 \"Île A\"\n250\t0.5 8 007\n",
        ",id,rec_x,rec_y,rec_z,elevation,note\n,,m,m,cm,m,\n,Île A,1500.5,-20,725,-7.25,\"a, b\"\n,007,250,0.5,800,-8,\n",
        "Île A, 1500.5, -20, 7.25,\n007, 250, 0.5, 8,\n",
    ];
    for form in forms {
        let found = stations(form).unwrap_or_else(|error| panic!("{form}\n{error}"));
        assert_eq!(positions(&found), [[1500.5, -20.0, 7.25], [250.0, 0.5, 8.0]], "{form}");
        assert_eq!([&found[0].name, &found[1].name], ["Île A", "007"], "{form}");
    }
}

#[test]
fn a_station_knows_its_line_and_has_a_number_for_a_missing_name() {
    let found = stations("x,y,z,name\n1,2,3,#4\n\n4,5,6\n").unwrap();
    assert_eq!([&found[0].name, &found[1].name], ["#4", "2"]);
    assert!(found[1].place.ends_with("relevé 1.csv, line 4"), "{}", found[1].place);
}

#[test]
fn a_station_table_with_two_readings_is_refused() {
    let ambiguous: [(&str, &[&str]); 12] = [
        ("x,y,z\n", &["no rows of numbers"]),
        ("1oo,2,3\n4,5,6\n", &["\"1oo\" in column 1", "line 1"]),
        ("1,2,3\n4,,6\n", &["column 2 is empty", "line 2"]),
        ("1,2,3\n#N/A,5,6\n", &["#N/A", "line 2"]),
        ("1,2,3\n4,5,5,6\n7,8,9\n", &["4 cells", "line 2"]),
        ("x,y,z\n1,5,2,5,3,5\n", &["6 cells, but line 1 has 3"]),
        ("1,10,20,30\n2,40,50,60\n", &["number, x, y, z"]),
        ("1\t2,500\t3\n", &["could be 2.5 or 2500"]),
        ("x,y,elevation\n1,2,3\n", &["no column is named z", "negate"]),
        ("source x,receiver x,y,z\n1,2,3,4\n", &["both", "could be x"]),
        ("name,x,y,z\n#1,1,2,3\nB,4,5,6\n", &["a name or begin a comment", "line 2"]),
        ("1,2\n3,4\n", &["three numbers"]),
    ];
    for (text, phrases) in ambiguous {
        assert_refused(stations(text), phrases);
    }
}

#[test]
fn a_unit_is_found_among_other_words() {
    let found = stations("x (kilometers),Northing (US ft),Depth (ft MD)\n1,3937,10\n").unwrap();
    assert_eq!(positions(&found), [[1000.0, 1200.0, 3.048]]);
    let found = stations("x,y,z\nkm,us-ft,ft MD\n1,3937,10\n").unwrap();
    assert_eq!(positions(&found), [[1000.0, 1200.0, 3.048]]);
}

#[test]
fn only_units_scale_and_each_its_own_column() {
    let metres = [
        "#\tx\ty\tz\tid\n1\t2\t3\t7",
        "# x\t\ty\tz\tid\n1\t2\t3\t7",
        "Tower foot X,Receiver CM Y,Depth (m) below the feet\n1,2,3",
        "x_s,Y (N-S),z (down)\n1,2,3",
        "x,y,z,offset (km)\n1,2,3,4",
        "Nodata,NaN,-999\nname,x,y,z\nA,1,2,3",
    ];
    let kilometres = [
        "# x (km)\t\ty (km)\t\tz (m)\n1\t2\t3",
        "# x\ty\tz\n#\tkm\tkm\tm\n1\t2\t3",
        "x y z\n(km) (km) (m)\n1 2 3",
        "x y z name\nkm km m\n1 2 3 A",
    ];
    for (forms, unit) in [(&metres[..], 1.0), (&kilometres, 1e3)] {
        for form in forms {
            let found = stations(form).unwrap_or_else(|error| panic!("{form}\n{error}"));
            assert_eq!(positions(&found), [[unit, 2.0 * unit, 3.0]], "{form}");
        }
    }
    assert_refused(stations("x (km),y (km),z (km)\nm,m,m\n1,2,3"), &["another unit"]);
    assert_refused(stations("name x y z\nkm km m\nA 1 2 3"), &["ends before", "\"z\""]);
}

#[test]
fn a_unit_that_may_be_for_all_columns_or_is_no_length_is_refused() {
    for header in ["# x y z (km)", "# x y z km", "x,y,z [ft]"] {
        assert_refused(stations(&format!("{header}\n1 2 3\n")), &["x, y and z", "line 1"]);
    }
    assert_refused(stations("x,y,depth (ms)\n1,2,3\n"), &["is not a length", "line 1"]);
}

#[test]
fn a_missing_cell_never_shifts_the_columns() {
    let tabbed = format!("x\ty\tz\tid\n{}10\t\t30\t7\n", "1\t2\t3\t4\n".repeat(300));
    assert_refused(stations(&tabbed), &["column 2 is empty", "line 302"]);
    assert_refused(stations("x y z id\n1 2 3 4\n10 30 7\n"), &["3 cells", "line 3"]);
}

#[test]
fn a_first_station_with_failed_formulas_is_no_title() {
    assert_refused(stations("name,x,y,z\nA,#N/A,#N/A,#N/A\nB,1,2,3\n"), &["#N/A", "line 2"]);
}

#[test]
fn the_stations_own_depth_is_found_in_the_unit_that_the_file_states() {
    for form in [
        "x,y,depth_fathoms\n1000,2000,5",
        "x,y,z in km\n1,2,0.009144",
        "shot,x,y,elevation,source depth (ft)\nA,1000,2000,7,30",
        "x,y,measured depth,tvd\n1000,2000,12,9.144",
        "Easting,Northing,WaterDepth,Hydrophone depth (ft),lat,lon\n1000,2000,850,30,46,7",
        "Positions in km, depths in feet\n1 2 30",
        "# Units: km\nx;y;z\n1;2;0,009144",
        "# x y z (all in km)\n1,2,0.009144",
        "# easting northing receiver depth\n1000 2000 9.144",
        "Stations,1\nYear,2024\nname,x,y,z\nA,1000,2000,9.144",
        "name,\"x\n(km)\",\"y\n(km)\",z\n\"A\n\nB\",1,2,9.144",
        ",0,1,2\n0,1000,2000,9.144",
        "A XX 2000 1000 0 9.144",
    ] {
        let found = stations(form).unwrap_or_else(|error| panic!("{form}\n{error}"));
        let rounded = positions(&found).concat().into_iter().map(|at| at as f32);
        assert_eq!(Vec::from_iter(rounded), [1000.0, 2000.0, 9.144], "{form}");
    }
    for (text, phrase) in [
        ("x (deg),y (deg),z\n7,46,3", "degrees"),
        ("Latitude;Longitude;Depth\n46;7;3", "degrees"),
        ("A XX 46.2 7.3 0 0", "degrees"),
        ("# x y height\n1 2 3", "an elevation"),
        ("x,y,z\nm,m,m a.s.l.\n1,2,3", "an elevation"),
        ("# z is positive up\nx,y,z\n1,2,3", "an elevation"),
        ("# z points up\n1 2 3", "an elevation"),
        ("x,y,z,units\n1,2,3,ft", "column of units"),
        ("station,x,y,elevation,shot depth\nA,1,2,3,4", "own depth"),
        ("x,y,seabed_depth\n1,2,3", "own depth"),
        ("# in km\n# units: ft\n1 2 3", "two units"),
        ("\"A\nB\",1,2,3\nC,4,5,six", "line 3"),
        ("A,1,2,3\nname,x,y,z\nB,4,5,6", "line 2"),
    ] {
        assert_refused(stations(text), &[phrase]);
    }
}

const RICKER: Wavelet = Wavelet::Ricker { frequency: 10.0, delay: 0.15 };

/// The Ricker wavelet at these times, as lines that `row` writes.
fn ricker_table(times: impl Iterator<Item = f64>, row: impl Fn(f64, f64) -> String) -> String {
    times.map(|time| row(time, RICKER.value(time)) + "\n").collect()
}

/// How far a wavelet file is from the Ricker wavelet, in s and in its integral.
fn misfit(text: &str, overrides: &[&str]) -> f64 {
    let wavelet = &with_file("source.wavelet", text, overrides).unwrap().problem.sources[0].wavelet;
    // The band is found to the next of some frequencies, which lie about 2 % apart.
    assert!((wavelet.max_frequency() / 25.0 - 1.0).abs() < 0.02, "{}", wavelet.max_frequency());
    assert!((0.28..0.3).contains(&wavelet.end()), "{}", wavelet.end());
    let at = |time| {
        let integral = (wavelet.integral(time) - RICKER.integral(time)) / RICKER.integral(0.17);
        [(wavelet.value(time) - RICKER.value(time)).abs(), integral.abs()]
    };
    (-500..1500).flat_map(|i| at(f64::from(i) * 0.000_71)).max_by(f64::total_cmp).unwrap()
}

#[test]
fn a_sampled_ricker_wavelet_converges_at_eighth_order() {
    let sampled = |interval: f64| {
        let times = (0..=(0.32 / interval) as u32).map(|i| f64::from(i) * interval);
        misfit(&ricker_table(times, |time, value| format!("{time},{value}")), &[])
    };
    let (coarse, fine) = (sampled(0.008), sampled(0.004));
    assert!(fine < 1e-7 && coarse > 200.0 * fine, "{coarse} {fine}");
}

#[test]
fn every_form_of_a_wavelet_table_gives_the_same_wavelet() {
    let even = || (0..=90).map(|i| f64::from(i) / 300.0);
    let milliseconds = ricker_table(even(), |t, s| format!("{s:e};{}", 1e3 * t).replace('.', ","));
    assert!(misfit(&format!("Amplitude;Time (ms)\n{milliseconds}"), &[]) < 1e-7);
    let rounded = ricker_table(even(), |t, s| format!("{t:.4} {s}"));
    assert!(misfit(&rounded, &[]) < 1e-7);
    let centred = ricker_table(even(), |t, s| format!("{},{s}", t - 0.15));
    assert!(misfit(&centred, &["source.delay=0.15"]) < 1e-7);
    assert_refused(with_file("source.wavelet", centred, &[]), &["before the run", "`delay`"]);
    let uneven = (0..300).map(|i| 0.001 * (f64::from(i) + 0.3 * f64::from(i).sin()));
    assert!(misfit(&ricker_table(uneven, |t, s| format!("{t}\t{s}")), &[]) < 1e-5);
}

#[test]
fn a_wavelets_headings_and_titles_give_its_units() {
    let table =
        |row: fn(f64, f64) -> String| ricker_table((0..=90).map(|i| f64::from(i) / 300.0), row);
    let in_ms = table(|t, s| format!("{},{s}", 1e3 * t));
    for top in [
        "# time in ms\n",
        "Channels,1\nUnits,ms\nTime,Signal\n",
        "sample (ms),amplitude\n",
        "Kanal,1\nZeit (ms),Wert\n",
    ] {
        assert!(misfit(&format!("{top}{in_ms}"), &[]) < 1e-7, "{top}");
    }
    // 1 kPa at 1 m is p r = 1000 Pa m, and s = 4 pi p r.
    let far_field = table(|t, s| format!("{t},{}", s / 12_566.370_614));
    assert!(misfit(&format!("t,p (kPa @ 1 m)\n{far_field}"), &[]) < 1e-7);

    let counted = "sample,amplitude\n".to_owned() + &table(|t, s| format!("{:.0},{s}", 300.0 * t));
    assert_refused(with_file("source.wavelet", &counted, &[]), &["numbers of samples", "`step`"]);
    assert!(misfit(&counted, &[&format!("source.step={}", 1.0 / 300.0)]) < 1e-7);
}

#[test]
fn a_segy_trace_gives_the_wavelet_of_its_samples() {
    let mut bytes = vec![0; 3600 + 240];
    // The interval in microseconds, the number of samples, and the code of IEEE floats.
    for (byte, value) in [(3217, 2000u16), (3221, 160), (3225, 5)] {
        bytes[byte - 1..=byte].copy_from_slice(&value.to_be_bytes());
    }
    bytes.extend((0..160).flat_map(|i| (RICKER.value(f64::from(i) * 0.002) as f32).to_be_bytes()));
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("gun.SGY"), bytes).unwrap();
    let case = Case::parse(SMALL, folder.path().join("a.toml"), &["source.wavelet=gun.SGY".into()]);
    let found = case.unwrap().problem.sources[0].wavelet.value(0.161);
    assert!((found - RICKER.value(0.161)).abs() < 1e-6, "{found}");
}

#[test]
fn sources_share_a_wavelet_file() {
    let table = ricker_table((0..=90).map(|i| f64::from(i) / 300.0), |t, s| format!("{t},{s}"));
    let more = ["source.1.position=[1, 1, 1]", "source.1.wavelet=relevé 1.csv"];
    let later = [&more[..], &["source.0.delay=0.15", "source.1.delay=0.25"]].concat();
    let is_shared = |overrides: &[&str]| {
        let case = with_file("source.wavelet", &table, overrides).unwrap();
        match [&case.problem.sources[0].wavelet, &case.problem.sources[1].wavelet] {
            [Wavelet::Sampled(one, _), Wavelet::Sampled(other, _)] => Arc::ptr_eq(one, other),
            _ => unreachable!(),
        }
    };
    assert_eq!([is_shared(&more), is_shared(&later)], [true, false]);
}

#[test]
fn the_integral_of_a_pulse_keeps_its_area() {
    let pulse: String = (0..=100)
        .map(|i| {
            format!("{},{}\n", f64::from(i) / 10.0, (-(f64::from(i - 50) / 10.0).powi(2)).exp())
        })
        .collect();
    let wavelet = &with_file("source.wavelet", pulse, &[]).unwrap().problem.sources[0].wavelet;
    assert!((wavelet.integral(1e9) - std::f64::consts::PI.sqrt()).abs() < 1e-10);
    assert_eq!((wavelet.value(1e9), wavelet.peak()), (0.0, 1.0));
}

#[test]
fn a_wavelet_that_is_none_is_refused() {
    let bad: [(&str, &[&str]); 4] = [
        ("0\n1\n0\n-1\n", &["two columns"]),
        ("0,0\n1,1\n1,2\n3,0\n", &["does not come after", "line 3"]),
        ("0,0\n1,0\n2,0\n3,0\n", &["zero throughout"]),
        ("0,1\n", &["has 1 samples"]),
    ];
    for (text, phrases) in bad {
        assert_refused(with_file("source.wavelet", text, &[]), phrases);
    }
}

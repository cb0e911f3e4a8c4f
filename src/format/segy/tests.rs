use super::*;
use crate::space::{Bounds, Frame};

#[test]
fn the_interval_is_the_one_asked_for_or_a_round_one_that_fits() {
    for (asked, step, end, expected) in [
        (Some(0.003), 1e-4, 5.0, 0.003),
        (None, 0.00173, 5.0, 0.001),
        // The paper's run: 120,267 steps of 124.723 microseconds.
        (None, 124.723e-6, 15.0, 0.0005),
        (Some(0.0012345), 1e-4, 5.0, 0.001),
        (Some(0.05), 1e-4, 5.0, 0.025),
        (Some(0.001), 1e-4, 40.0, 0.002),
    ] {
        assert_eq!(choose_interval(asked, step, end, 5.0), Ok(expected));
    }
    assert!(choose_interval(None, 1e-3, 1000.0, 5.0).is_err());
    assert!(choose_interval(None, 1e-8, 1e-4, 2e6).is_err());
}

#[test]
fn a_gather_has_its_fields_where_the_standard_puts_them() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("traces.segy");
    let frame = Frame { origin: [620_000.0, 6_074_000.0], axes: [[0.6, 0.8], [-0.8, 0.6]] };
    let at = |position| Station { position, channel: 1, ..Station::default() };
    let (source, receivers) = (at([100.0, 0.0, 7.5]), vec![at([100.0, 50.1, 12.25])]);
    let gather = Gather { shot: 40_000, record: None, source, receivers, frame };
    let mut extent = Extent::default();
    extent.include(&gather);
    let bins = Bins::new(&[], &[], Bounds { min: [0.0; 3], max: [200.0; 3] });
    let write = |interval, samples: &[f32]| {
        let layout =
            Layout { interval, samples: samples.len(), wavelet_peak: 0.0375, bins, extent };
        let mut writer = GatherWriter::create(&path, Dialect::Segy, layout)?;
        writer.trace(&gather, 0, samples).and_then(|()| writer.finish())
    };
    write(0.004, &[0.0, -1.5, 2.0]).unwrap();

    let bytes = std::fs::read(&path).unwrap();
    let long = |byte: usize| i32::from_be_bytes(*bytes[3599 + byte..].first_chunk().unwrap());
    let short = |byte: usize| i16::from_be_bytes(*bytes[byte - 1..].first_chunk().unwrap());
    assert_eq!([3217, 3221, 3225, 3501, 3669, 3671].map(short), [4000, 3, 5, 0x100, -10_000, -100]);
    assert_eq!([9, 37, 41, 45, 49].map(long), [40_000, 50, -122_500, 0, 75_000]);
    assert_eq!([3257, 3600 + 105, 3600 + 109, 3600 + 215].map(short), [2, 375, 0, -10]);
    assert_eq!([73, 77, 81, 85].map(long), [62_006_000, 607_408_000, 62_001_992, 607_411_006]);
    assert_eq!(read_trace(&path, Dialect::Segy), Ok((0.004, 0.0, vec![0.0, -1.5, 2.0])));

    assert!(write(0.004, &[0.0; 40_000]).is_err());
    assert!(write(124.723e-6, &[0.0; 3]).is_err());
}

#[test]
fn midpoints_of_a_patch_share_a_bin_only_where_they_coincide() {
    // Three lines 100 m apart run along (0.6, 0.8), with 20 m between receivers.
    let at = |along: f64, across: f64| {
        [500.0 + 0.6 * along - 0.8 * across, 100.0 + 0.8 * along + 0.6 * across, 0.0]
    };
    let receivers =
        Vec::from_iter((0..60).map(|k| at((k % 20 * 20).into(), (k / 20 * 100).into())));
    let shots = [at(200.0, 0.0), at(160.0, 0.0), at(120.0, 0.0)];
    let bins = Bins::new(&shots, &receivers, Bounds { min: [0.0; 3], max: [1000.0; 3] });
    let numbers =
        shots.iter().flat_map(|&shot| receivers.iter().map(move |&at| bins.number(shot, at)));
    // Each line has 20 midpoints, and each further shot adds two.
    assert_eq!(std::collections::BTreeSet::from_iter(numbers).len(), 3 * 24);
    // The line is shot backwards, so its first receiver lies ahead.
    let offsets = [0, 19].map(|k| bins.offset(shots[0], receivers[k]).round());
    assert_eq!(offsets, [200.0, -180.0]);
}

//! Other people's files, against what numpy, h5py and segyio read from them.

use std::path::PathBuf;

use super::*;

fn data(folder: &str) -> Option<PathBuf> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data").join(folder);
    if !path.exists() {
        eprintln!("skipped: there is no {}", path.display());
    }
    path.exists().then_some(path)
}

/// Checks the least, greatest and mean stored value, and that of one sample.
#[track_caller]
fn assert_holds(
    grid: &Grid,
    name: &str,
    shape: [usize; 3],
    sample: [usize; 3],
    expected: [f64; 4],
) {
    assert_eq!(grid.shape, shape, "{name}");
    let tile = grid.tile(all_samples(shape)).unwrap();
    let all: Vec<_> = indices(all_samples(shape)).map(|sample| tile.value(sample)).collect();
    let extreme = |pick| all.iter().copied().reduce(pick).unwrap();
    let mean = all.iter().sum::<f64>() / all.len() as f64;
    let found = [extreme(f64::min as fn(_, _) -> _), extreme(f64::max), mean, tile.value(sample)];
    let close = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= 1e-6 * b.abs());
    assert!(close, "{name}: {found:?}");
}

#[test]
fn earth_models_give_their_known_values() {
    let Some(folder) = data("models") else { return };
    let step = ", spacing = [25, 25, 25]";
    let raw = ", spacing = [1, 1, 1], shape = [21, 21, 41], fastest = 'zxy', type = 'f32be'";
    #[rustfmt::skip]
    let models = [
        ("seam_i_salt.hh", "", [1751, 1, 151], [875, 0, 100], [1490.0, 4480.0, 2020.951, 1784.2723]),
        ("seam100.hh", "", [438, 1, 121], [219, 0, 60], [1484.9971, 4813.8335, 3101.4137, 4480.0]),
        ("CMEZ3D-20260202.npy", step, [101, 72, 26], [50, 36, 5], [4.1335001, 6.3200879, 5.680314, 5.2563552]),
        ("avenir3d.bin", raw, [21, 21, 41], [5, 10, 20], [766.74615, 2561.2742, 1891.8223, 2127.9109]),
        ("SEGmodel2Dsalt.dat", step, [256, 1, 128], [128, 0, 50], [1500.0, 4480.0, 2360.4193, 4480.0]),
    ];
    for (name, keys, shape, sample, expected) in models {
        let grid = grid_in(&folder, &format!("file = '{name}'{keys}")).unwrap();
        assert_holds(&grid, name, shape, sample, expected);
    }
    let seam = grid_in(&folder, "file = 'seam_i_salt.hh'").unwrap().bounds();
    assert_eq!(
        [seam.min[0], seam.max[0], seam.min[2], seam.max[2]],
        [0.0, 35_000.0, 200.0, 3200.0]
    );

    let avenir = grid_in(&folder, "file = 'avenir.segy'").unwrap();
    let middle = avenir.tile(all_samples([1068, 1, 776])).unwrap().value([534, 0, 388]);
    assert!((middle - 1454.2115).abs() < 1e-3);
    assert_refused(values(&avenir), &["avenir.segy", "velocity of zero"]);
}

#[test]
fn earth_models_in_other_units_are_refused_until_a_key_settles_them() {
    let Some(folder) = data("models") else { return };
    let read = |keys: &str| values(&grid_in(&folder, &format!("spacing = [25, 25, 25], {keys}"))?);
    assert_refused(read("file = 'CMEZ3D-20260202.npy'"), &["scale = 1000"]);
    let avenir = "file = 'avenir3d.bin', shape = [21, 21, 41], fastest = 'zxy'";
    assert_refused(read(avenir), &["type = \"f32be\""]);

    let overthrust = "file = 'overthrust_model.h5', fastest = 'xzy'";
    assert_refused(read(overthrust), &["`dataset`", "/m [121, 401]"]);
    assert_refused(read(&format!("{overthrust}, dataset = 'm'")), &["slowness_squared"]);
    let keys = format!("{overthrust}, dataset = 'm', quantity = 'slowness_squared', scale = 1000");
    let speeds = read(&keys).unwrap();
    let fastest = speeds.iter().copied().fold(0.0, f64::max);
    assert_eq!((speeds.len(), speeds[0].round(), fastest.round()), (401 * 121, 1500.0, 5500.0));
}

#[test]
fn segy_and_su_files_give_their_known_values() {
    let Some(folder) = data("segy") else { return };
    let f3 = "f3.sgy Format1lsb.sgy Format1msb.sgy Format2msb.sgy Format3lsb.sgy Format5lsb.sgy \
              Format5msb.sgy Format6msb.sgy";
    let small = "small.sgy small-lsb.sgy small.su small-lsb.su acute-small.sgy zfp_small-ieee.sgy \
                 zfp_small_reverse_il.sgy";
    #[rustfmt::skip]
    let files = [
        (f3, [23, 18, 75], [11, 9, 37], [-10239.0, 10827.0, 25.128857, -2222.0]),
        ("Format8msb.sgy", [23, 18, 75], [11, 9, 37], [-128.0, 127.0, -0.63603865, 82.0]),
        (small, [5, 5, 50], [2, 2, 25], [1.1999998, 5.24049, 3.2202447, 3.2202492]),
        ("DERIVED_cmez_xline_sorted_ibm.sgy", [21, 15, 26], [10, 7, 13], [4133.5, 6193.4648, 5681.9254, 5849.5352]),
        ("delay-scalar.sgy", [1, 1, 251], [0, 0, 125], [0.0, 250.0, 125.0, 125.0]),
        ("long.sgy", [3, 1, 60000], [1, 0, 30000], [0.0, 0.75049895, 0.37524947, 0.37525153]),
        ("multi-text.sgy", [1, 1, 1], [0, 0, 0], [0.0; 4]),
        ("seismicmesh_testing.segy", [10, 1, 10], [5, 0, 5], [1500.0, 7000.0, 4249.9994, 4555.5547]),
        ("shot-gather.sgy", [61, 1, 25], [30, 0, 12], [2.0, 9.0, 5.8934424, 5.5]),
        ("stanzas-known-count.sgy trace-header-extension1.sgy", [3, 2, 4], [1, 1, 2], [1.1999998, 3.2100296, 2.2050147, 2.21002]),
        ("rotated-small-rev2.sgy", [5, 5, 50], [2, 2, 25], [1.1999998, 5.24049, 3.2202447, 3.2202492]),
    ];
    for (names, shape, sample, expected) in files {
        for name in names.split_whitespace() {
            let grid = grid_in(&folder, &format!("file = '{name}', spacing = [1, 1, 1]"));
            assert_holds(&grid.unwrap(), name, shape, sample, expected);
        }
    }
    for (name, cause) in [
        ("small-ps.sgy", "pre-stack"),
        ("text.sgy", "no traces"),
        ("zfp_small_hole.sgy", "lacks a trace"),
    ] {
        assert_refused(grid_in(&folder, &format!("file = '{name}'")), &[name, cause]);
    }
}

#[test]
fn segy_headers_give_their_known_geometry() {
    let Some(folder) = data("segy") else { return };
    for (name, spacing, [x, top], corner) in [
        ("DERIVED_cmez_xline_sorted_ibm.sgy", [4750.5, 4750.5, 950.0], [0.0, 0.0], None),
        ("f3.sgy", [25.0, 25.0, 4.0], [0.0, 4.0], Some([620_197.2, 6_074_232.9])),
        ("acute-small.sgy", [0.1414, 0.1414, 4.0], [0.0, 0.0], Some([0.0, 10.0])),
        // It is square to the map, and its five lines follow westwards from 2100.
        ("rotated-small-rev2.sgy", [21.0, 21.0, 4.0], [2100.0 - 4.0 * 21.0, 0.0], None),
        ("delay-scalar.sgy", [1.0, 1.0, 4.0], [0.0, 1000.0], None),
    ] {
        let grid = grid_in(&folder, &format!("file = '{name}'")).unwrap();
        assert!((0..3).all(|a| (grid.spacing[a] / spacing[a] - 1.0).abs() < 1e-3), "{grid:?}");
        assert_eq!((grid.origin, grid.frame.map(|frame| frame.origin)), ([x, 0.0, top], corner));
    }
}

//! A damaged file is read or refused. It never panics.

use std::ops::Range;

use super::formats::{in_order, npy, rsf};
use super::surveys::{lines, segy, walks};
use super::*;
use crate::format::segy::{Dialect, read_trace};
use crate::mesh::bricks;
use crate::test_support::damaged;

const WHOLE: Range<usize> = 0..usize::MAX;

/// Damages a file within some of its bytes, in many seeded ways.
fn damage(name: &str, keys: &str, clean: &[u8], within: Range<usize>) {
    let folder = Folder::with(name, clean);
    let bounds = Bounds { min: [-5.0; 3], max: [50.0; 3] };
    let mesh = bricks(bounds, [1; 3]);
    let (mut read, mut refused) = (0, 0);
    for (round, bytes) in damaged(clean, within, 600).enumerate() {
        folder.write(name, bytes);
        let path = folder.0.path().join(name);
        let _ = read_trace(&path, Dialect::by_extension(&path).unwrap_or(Dialect::Segy));
        let model = folder.model(&format!("velocity = {{ file = '{name}'{keys} }}"));
        match model.and_then(|model| model.slowest(bounds).map(drop).and(fill(&model, &mesh))) {
            Ok(materials) => {
                assert!(materials.iter().all(|m| m.speed > 0.0 && m.speed.is_finite()), "{round}");
                read += 1;
            }
            Err(error) => {
                assert_eq!(error.exit_code(), 2, "{error}");
                refused += 1;
            }
        }
    }
    assert!(read > 0 && refused > 0, "{read} read, {refused} refused");
}

#[test]
fn segy_and_su() {
    let fields = |[i, j]: [i64; 2]| {
        [lines([i, j]), vec![(115, 2, 2), (181, 4, 9 * j), (185, 4, 9 * i)]].concat()
    };
    let bytes = segy(&[(3501, 1, 2)], &walks()[0][..6], fields);
    damage("v.sgy", "", &bytes, 3200..usize::MAX);
    damage("v.su", ", spacing = [9, 9, 9]", &bytes[3600..], WHOLE);
}

#[test]
fn rsf_npy_and_text() {
    let samples = in_order([2, 0, 1], [2; 3]);
    let header =
        "n1=2 n2=2 n3=2 d1=10.00 d2=20.00 d3=30.00 o1=1.000 unit1=\"m\" data_format=native_float";
    damage("v.rsf", "", &rsf(header, &samples), WHOLE);
    let dictionary = "{'descr': '<f4', 'fortran_order': False, 'shape': (2, 2, 2), }";
    damage("v.npy", ", spacing = [9, 9, 9]", &npy(dictionary, &samples), WHOLE);
    damage("v.dat", ", spacing = [9, 9, 9]", b"1500 1600 1700\n2500 2600 2700\n", WHOLE);
}

#[test]
fn named_arrays_records_and_tables() {
    let keys = ", shape = [8, 6, 5], spacing = [9, 9, 9], fastest = 'zxy'";
    damage("v.bin", keys, &sample("fortran-records/vp.bin"), WHOLE);
    damage("v.nc", "", &sample("model-netcdf3/model.nc"), 0..600);
    damage("v.mat", ", spacing = [9, 9, 9]", &sample("model-mat5/model.mat"), 120..200);
    damage("v.npz", ", spacing = [9, 9, 9]", &sample("model-npz/model.npz"), WHOLE);
    damage("v.xyz", "", &sample("model-points/tomography_model.xyz"), WHOLE);
    damage("v.csv", "", b"# in m\nz,c (m/s),\"a\nb\"\n0,1500,1\n10,1600,2\n45,1700,3\n", WHOLE);
}

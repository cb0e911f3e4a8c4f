//! A damaged file is read or refused. It never panics.

use super::formats::{in_order, npy, rsf};
use super::surveys::{lines, segy, walks};
use super::*;
use crate::format::segy::{Dialect, read_trace};
use crate::mesh::bricks;

/// Damages a file from byte `from` on, in many seeded ways.
fn damage(name: &str, keys: &str, clean: &[u8], from: usize) {
    const LIKELY: &[u8] = b"\x00\x01\x02\x7f\x80\xff0919-e.=\"' \n(),";
    let (folder, mut random) = (Folder::with(name, clean), uniform(11));
    let mut below = |count: usize| (random() * count as f64) as usize;
    let bounds = Bounds { min: [-5.0; 3], max: [50.0; 3] };
    let mesh = bricks(bounds, [1; 3]);
    let (mut read, mut refused) = (0, 0);
    for round in 0..600 {
        let mut bytes = clean.to_vec();
        for _ in 0..1 << (round % 7) {
            bytes[from + below(clean.len() - from)] = LIKELY[below(LIKELY.len())];
        }
        if round % 10 == 0 {
            bytes.truncate(below(clean.len()));
        }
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
    damage("v.sgy", "", &bytes, 3200);
    damage("v.su", ", spacing = [9, 9, 9]", &bytes[3600..], 0);
}

#[test]
fn rsf_npy_and_text() {
    let samples = in_order([2, 0, 1], [2; 3]);
    let header =
        "n1=2 n2=2 n3=2 d1=10.00 d2=20.00 d3=30.00 o1=1.000 unit1=\"m\" data_format=native_float";
    damage("v.rsf", "", &rsf(header, &samples), 0);
    let dictionary = "{'descr': '<f4', 'fortran_order': False, 'shape': (2, 2, 2), }";
    damage("v.npy", ", spacing = [9, 9, 9]", &npy(dictionary, &samples), 0);
    damage("v.dat", ", spacing = [9, 9, 9]", b"1500 1600 1700\n2500 2600 2700\n", 0);
}

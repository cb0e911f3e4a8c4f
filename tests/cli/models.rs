//! Earth models through the command line: the salt model, the log, and cubes larger than memory.

use std::fs::File;
use std::os::unix::fs::FileExt;

use crate::support::{Folder, Running};

const CASE: &str = "
[mesh]
cells = [7, 8, 6]

[medium]
velocity = { file = 'salt.h5' }

[[source]]
position = [10000, 10000, 1500]
frequency = 0.1

[solver]
device = 'cpu'

[time]
end = 1.0
";

fn check<'a>(overrides: &[&'a str]) -> Vec<&'a str> {
    let sets = overrides.iter().flat_map(|change| ["--set", change]);
    ["check", "case.toml", "--json", "--threads", "2"].into_iter().chain(sets).collect()
}

fn salt(files: &[&str]) -> Folder {
    let folder = Folder::with_case(CASE);
    for file in files {
        folder.anechoic(&["model", "salt", "--spacing", "1000,500,250", "-o", file]).succeeds();
    }
    folder
}

#[test]
fn the_salt_model_reads_back_the_same_from_every_format() {
    let folder = salt(&["salt.h5", "vp.segy", "vp.rsf", "vp.bin"]);
    let medium = |overrides: &[&str]| {
        let report = folder.anechoic(&check(overrides)).succeeds().json();
        ["box_max", "velocity_min", "velocity_max", "velocity_mean"].map(|key| report[key].clone())
    };
    let expected = medium(&[]);
    assert_eq!(expected[0], serde_json::json!([35_000.0, 40_000.0, 15_000.0]));
    let raw = "medium.velocity={ file = 'vp.bin', shape = [36, 81, 61], \
               spacing = [1000, 500, 250], fastest = 'zyx' }";
    for grid in ["medium.velocity.file=vp.segy", "medium.velocity.file=vp.rsf", raw] {
        assert_eq!(medium(&[grid]), expected, "{grid}");
    }

    let report =
        folder.anechoic(&check(&["medium.density={ file = 'salt.h5' }"])).succeeds().json();
    assert!((2000.0..2400.0).contains(&report["density_mean"].as_f64().unwrap()), "{report}");
}

#[test]
fn a_model_replaces_no_file_unless_forced() {
    let folder = Folder::new();
    folder.write("salt.rsf", "mine");
    let args = ["model", "salt", "--spacing", "5000", "-o", "salt.rsf", "--force"];
    folder.anechoic(&args[..6]).is_refused(&["salt.rsf exists", "--force"]);
    assert_eq!(folder.read("salt.rsf"), "mine");
    folder.anechoic(&args).succeeds();
    assert!(folder.path("salt.rsf").metadata().unwrap().len() > 4 * 8 * 9 * 4);
    folder.anechoic(&["model", "salt", "-o", "salt.png"]).is_refused(&[".h5"]);
    folder.anechoic(&["model", "salt", "-o", "a.h5", "--spacing", "0"]).is_refused(&["--spacing"]);
}

#[test]
fn the_log_tells_what_was_assumed_and_where_the_grid_ends() {
    let folder = salt(&["vp.segy"]);
    let inside = folder.anechoic(&check(&["medium.velocity.file=vp.segy"])).succeeds();
    assert!(!inside.says(&["a depth step of 250"]).stderr.contains("outside the grid"));
    let deeper = check(&["medium.velocity.file=vp.segy", "mesh.max=[35000, 40000, 16000]"]);
    folder.anechoic(&deeper).succeeds().says(&["warning", "outside the grid"]);
}

/// SEAM Phase I: 5.3e9 samples in 21 GB.
const SEAM: [u64; 3] = [1751, 2001, 1501];

/// Checks the last 500 m of the cube along each axis, with 2 GB of address space.
fn far_corner_is_read(folder: &Folder, grid: &str) {
    folder.write("case.toml", CASE.replace("[10000, 10000, 1500]", "[34700, 39700, 14700]"));
    let args = check(&["mesh={ min = [34500, 39500, 14500] }", grid]);
    let report = Running::start(folder.command_after("ulimit -v 2000000", &args)).finish();
    let report = report.succeeds().json();
    assert_eq!(report["box_max"], serde_json::json!([35_000.0, 40_000.0, 15_000.0]));
    assert!((report["velocity_mean"].as_f64().unwrap() - 4475.0).abs() < 1e-6, "{report}");
}

#[test]
fn a_raw_cube_of_more_than_2_to_the_32_samples_is_read_only_where_the_mesh_is() {
    let ([nx, ny, nz], folder) = (SEAM, Folder::new());
    let file = File::create(folder.path("seam.bin")).unwrap();
    file.set_len(4 * nx * ny * nz).unwrap();
    for (j, k) in (ny - 26..ny).flat_map(|j| (nz - 51..nz).map(move |k| (j, k))) {
        let row = ((3000 + k) as f32).to_le_bytes().repeat(26);
        file.write_all_at(&row, 4 * (nx * (j + ny * k) + nx - 26)).unwrap();
    }
    let keys = "shape = [1751, 2001, 1501], spacing = [20, 20, 10], fastest = 'xyz'";
    far_corner_is_read(&folder, &format!("medium.velocity={{ file = 'seam.bin', {keys} }}"));
}

/// As SEAM circulates: no line numbers, and positions in the source coordinates.
#[test]
#[ignore = "slow"]
fn a_segy_cube_of_more_than_2_to_the_32_samples_is_read_only_where_the_mesh_is() {
    let ([nx, ny, nz], folder) = (SEAM, Folder::new());
    let file = File::create(folder.path("seam.sgy")).unwrap();
    for (offset, value) in [(3216, 10_000), (3220, nz as u16), (3224, 5)] {
        file.write_all_at(&u16::to_be_bytes(value), offset).unwrap();
    }
    let samples: Vec<u8> = (0..nz).flat_map(|k| ((3000 + k) as f32).to_be_bytes()).collect();
    let first_lines = (0..2).flat_map(|j| (0..nx).map(move |i| (i, j)));
    let corner = (ny - 26..ny).flat_map(|j| (nx - 26..nx).map(move |i| (i, j)));
    for (i, j) in first_lines.chain(corner) {
        let position = [i, j].map(|index| (20 * index as u32).to_be_bytes()).concat();
        let trace = [&[0; 72][..], &position, &[0; 160], &samples].concat();
        file.write_all_at(&trace, 3600 + (i + nx * j) * trace.len() as u64).unwrap();
    }
    far_corner_is_read(&folder, "medium.velocity.file=seam.sgy");
}

/// A dataset that was never written takes no room on disk, and reads as its fill value.
#[test]
#[ignore = "slow"]
fn all_of_a_cube_of_that_size_is_meshed_and_averaged_in_2_gb() {
    let folder = Folder::with_case(CASE);
    let file = hdf5::File::create(folder.path("seam.h5")).unwrap();
    let dataset = file.new_dataset::<f32>().shape(SEAM.map(|count| count as usize));
    let dataset = dataset.chunk([1, 667, 1501]).fill_value(2000f32).create("velocity").unwrap();
    dataset.write_slice(&[4000f32; 1501], (1750, 2000, ..)).unwrap();
    drop((dataset, file));

    let args = check(&["mesh={}", "medium.velocity={ file = 'seam.h5', spacing = [20, 20, 10] }"]);
    let report = Running::start(folder.command_after("ulimit -v 2000000", &args)).finish();
    let report = report.succeeds().json();
    // A quarter of that last column is inside the box.
    let excess = (report["velocity_mean"].as_f64().unwrap() - 2000.0) / 2000.0;
    assert!((excess * 35_000.0 * 40_000.0 / 100.0 - 1.0).abs() < 0.02, "{report}");
}

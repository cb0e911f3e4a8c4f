//! `anechoic init`, and the examples that it writes.

use std::fs;

use crate::support::{Folder, repository};

#[test]
fn init_lists_and_writes_every_file_of_configs() {
    let folder = Folder::new();
    let listing = folder.anechoic(&["init"]).succeeds().stdout;
    for entry in repository("configs").read_dir().unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        assert!(listing.lines().any(|line| line.starts_with(&format!("{name} "))), "{name}");
        folder.anechoic(&["init", name, "new folder"]).succeeds().says(&["anechoic run"]);
        let written = folder.read(&format!("new folder/{name}.toml"));
        assert_eq!(written, fs::read_to_string(&path).unwrap());
    }
}

#[test]
fn init_overwrites_nothing() {
    let folder = Folder::new();
    folder.write("demo.toml", "mine");
    folder.anechoic(&["init", "demo"]).is_refused(&["demo.toml already exists"]);
    folder.anechoic(&["init", "seam", "demo.toml"]).is_refused(&["not a folder"]);
    assert_eq!(folder.read("demo.toml"), "mine");
}

#[test]
fn init_suggests_the_nearest_example() {
    Folder::new().anechoic(&["init", "dmeo"]).is_refused(&["did you mean demo?"]);
}

#[test]
fn the_small_examples_pass_their_check_with_no_warning() {
    let folder = Folder::new();
    for (name, cells) in [("demo", 10_000..100_000), ("cube-offset-free", 73_002..73_003)] {
        folder.anechoic(&["init", name]).succeeds();
        let check = folder.anechoic(&["check", &format!("{name}.toml"), "--json"]).succeeds();
        assert!(!check.stderr.contains("warning"), "{}", check.stderr);
        assert!(cells.contains(&check.json()["cells"].as_u64().unwrap()), "{}", check.stdout);
    }
}

#[test]
fn the_demo_records_the_sea_floor_when_geometry_says() {
    let folder = Folder::new();
    folder.anechoic(&["init", "demo"]).succeeds();
    let near = ["--set", "mesh.max=[600, 300, 600]", "--set", "receivers.line.to=[500, 0, 30]"];
    folder
        .anechoic(&[&["run", "demo.toml", "--set", "time.end=0.8"], &near[..]].concat())
        .succeeds();
    assert!(folder.path("demo-out/gather.png").is_file());
    // With a ghost at each end, the echo is a second derivative of the wavelet, with a trough at
    // the time of the path from the surface to the floor and back.
    let traces = folder.traces("demo-out");
    let late = traces.time.iter().zip(&traces.pressure[0]).filter(|&(&time, _)| time > 0.5);
    let (trough, _) = late.min_by(|a, b| a.1.total_cmp(b.1)).unwrap();
    let expected = 0.25 + f64::hypot(100.0, 600.0) / 1500.0;
    assert!((trough - expected).abs() < 0.008, "{trough} s, not {expected} s");
}

#[test]
#[ignore = "slow"]
fn every_example_runs_after_init() {
    let folder = Folder::new();
    folder.anechoic(&["model", "salt", "-o", "salt.h5"]).succeeds();
    for line in folder.anechoic(&["init"]).succeeds().stdout.lines() {
        let name = line.split(' ').next().unwrap();
        let case = format!("{name}.toml");
        folder.anechoic(&["init", name]).succeeds();
        if name == "seam" {
            let check = folder.anechoic(&["check", &case, "--json"]).succeeds().says(&["coarse"]);
            let cells = check.json()["cells"].as_f64().unwrap();
            assert!((cells / 1_179_989.0 - 1.0).abs() < 0.03, "{cells} cells");
        } else {
            folder.anechoic(&["run", &case]).succeeds();
            assert!(folder.path(&format!("{name}-out/gather.png")).is_file(), "{name}");
        }
    }
}

//! `slices.h5` holds what receivers at its samples would record.

use std::path::Path;

use crate::support::{CUBE, Folder, Running, misfit};

/// The first slice runs along facets, and its samples fall on edges and vertices too.
const SLICES: &str = r#"
[[medium.layer]]
top = 0.75
velocity = 1.5

[[receivers.grid]]
from = [0, 0, 0.5]
to = [1, 1, 0.5]
count = [9, 9, 1]

[[output.slice]]
axis = "z"
at = 0.5
interval = 0.2
spacing = 0.125

[[output.slice]]
axis = "x"
at = 0.3
interval = 1.0
"#;

const SETTINGS: [&str; 4] =
    ["mesh.cells=[4,4,4]", "solver.degree=2", "time.step=0.01", "time.end=3"];

fn folder() -> Folder {
    Folder::with_case(&format!("{CUBE}{SLICES}"))
}

fn read(output: &Path, name: &str) -> Vec<f64> {
    let file = hdf5::File::open(output.join("slices.h5")).unwrap();
    file.dataset(name).unwrap().read_raw().unwrap()
}

fn contents(output: &Path) -> Vec<Vec<f64>> {
    let names = ["time", "pressure", "velocity"];
    names
        .iter()
        .flat_map(|name| [1, 2].map(|k| read(output, &format!("slice-{k}/{name}"))))
        .collect()
}

#[test]
fn a_slice_agrees_with_receivers_at_its_samples() {
    let folder = folder();
    let traces = folder.run(
        1,
        "out",
        &[&SETTINGS[..], &["solver.precision=f64", "solver.spread=0"]].concat(),
    );
    let read = |name| read(&folder.path("out"), name);
    let (x, y, times) = (read("slice-1/x"), read("slice-1/y"), read("slice-1/time"));
    assert_eq!(times, traces.time.iter().step_by(20).copied().collect::<Vec<_>>());
    let receiver = |sample: usize| {
        let at = [x[sample % 9], y[sample / 9], 0.5];
        traces.position.iter().position(|&position| position == at).unwrap()
    };
    let expected = (0..16 * 81).map(|at| traces.pressure[receiver(at % 81)][20 * (at / 81)]);
    assert!(misfit(&read("slice-1/pressure"), &expected.collect::<Vec<_>>()) < 1e-12);

    let (depths, speeds) = (read("slice-2/z"), read("slice-2/velocity"));
    for (row, &depth) in speeds.chunks(read("slice-2/y").len()).zip(&depths) {
        let speed = if depth < 0.75 { 1.0 } else { 1.5 };
        assert!(depth == 0.75 || row.iter().all(|&found| found == speed), "{depth}");
    }
}

#[test]
#[cfg(feature = "mpi")]
fn slices_have_the_same_bits_on_any_number_of_ranks() {
    let folder = folder();
    let settings = [&SETTINGS[..], &["solver.precision=f64"]].concat();
    folder.run(1, "one", &settings);
    folder.run(3, "three", &settings);
    assert!(contents(&folder.path("one")) == contents(&folder.path("three")));
}

#[test]
fn a_killed_run_can_be_drawn_and_resumes_with_each_frame_once() {
    let folder = folder();
    let settings = [&SETTINGS[..], &["time.end=20"]].concat();
    folder.run(1, "whole", &settings);

    let mut args = vec!["run", "case.toml", "--threads", "1", "--resume"];
    args.extend(settings.iter().flat_map(|change| ["--set", change]));
    let output = folder.path("case-out");
    let frames = || match output.join("slices.h5").exists() {
        true => read(&output, "slice-1/time").iter().filter(|time| time.is_finite()).count(),
        false => 0,
    };
    // The first run leaves a checkpoint. The second gets ahead of it, and dies.
    for signal in [libc::SIGUSR1, libc::SIGKILL] {
        let enough = frames() + 5;
        let mut running = Running::start(folder.command(1, &args));
        running.wait_until(|_| frames() >= enough);
        running.signal(signal);
        running.finish();
    }
    folder.anechoic(&["plot", "case-out", "--no-animation", "--width", "400"]).succeeds();
    folder.anechoic(&args).succeeds();
    assert!(contents(&output) == contents(&folder.path("whole")));
}

#[test]
fn a_slice_that_cannot_be_sampled_is_refused_before_the_run() {
    for (keys, phrase) in [
        ("at = 1.5", "misses the mesh"),
        ("at = 0.5\nspacing = 2", "1 x 1 samples"),
        ("at = 0.5\nspacing = 1e-6", "1000001 x 1000001 samples"),
    ] {
        let slice = format!("[[output.slice]]\naxis = \"z\"\ninterval = 1\n{keys}\n");
        let folder = Folder::with_case(&format!("{CUBE}{slice}"));
        for command in ["check", "run"] {
            folder.anechoic(&[command, "case.toml"]).is_refused(&[phrase]);
        }
    }
}

//! Runs that go wrong stop and say why; runs that merely ring do not.

use crate::support::{CUBE, Folder, peak};

/// A slow layer under a free surface and between rigid walls, over a thin fast one.
const TRAP: &str = r#"
mesh = { min = [0, 0, 0], max = [1, 0.25, 1], cells = [4, 1, 8] }
source = [{ position = [0.2, 0.1, 0.45], frequency = 0.7 }]
receivers = { points = [[0.9, 0.1, 0.4]], interval = 0.1 }
solver = { degree = 2, device = "cpu" }
time = { end = 100 }

[medium]
velocity = 1
density = 1
layer = [{ top = 0.875, velocity = 3, density = 2.4 }]

[boundary]
order = 2
reference_speed = "local"
shift = 0
xmin = "rigid"
xmax = "rigid"
ymin = "rigid"
ymax = "rigid"
zmin = "free"
"#;

#[test]
fn a_trapped_wave_that_grows_under_the_papers_condition_stops_the_run() {
    let folder = Folder::with_case(TRAP);
    let phrases = ["the waves are growing", "trapped", "boundary.shift", "boundary.order = 0"];
    folder.anechoic(&["run", "case.toml", "--threads", "1"]).exits_with(1).says(&phrases);
    let stop = *folder.traces("case-out").time.last().unwrap();
    assert!((10.0..40.0).contains(&stop), "{stop}");
}

#[test]
fn a_closed_box_and_a_ringing_layer_run_to_their_end() {
    let folder = Folder::with_case(TRAP);
    let thick = ["mesh.max=[1, 0.25, 3]", "mesh.cells=[4, 1, 24]", "boundary.shift=auto"];
    for changes in [&["boundary.zmax=rigid"][..], &thick] {
        let trace = folder.run(1, changes[0], changes).pressure.remove(0);
        let late = peak(trace[900..].iter().copied()) / peak(trace);
        assert!(late > 0.05, "it must still be ringing: {late}");
    }
}

#[test]
fn a_run_that_turns_non_finite_keeps_its_traces_so_far() {
    let folder = Folder::with_case(CUBE);
    let args =
        ["run", "case.toml", "--set", "source.amplitude=1e200", "--set", "solver.precision=f64"];
    folder.on_ranks(2, &args).exits_with(1).says(&["no longer finite"]);
    let traces = folder.traces("case-out");
    assert!(traces.time.len() > 1 && peak(traces.pressure.concat()).is_finite());
    assert!(!folder.path("case-out/summary.json").exists());
}

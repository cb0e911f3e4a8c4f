//! Runs that go wrong stop and say why; runs that merely ring do not.

use crate::support::{Folder, peak};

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
    // The watch waits for a source that is still to fire, so the trapped wave overflows.
    let late = "}, { position = [0.5, 0.1, 0.5], frequency = 0.7, delay = 990 }]";
    let folder = Folder::with_case(&TRAP.replacen("}]", late, 1));
    let args = ["run", "case.toml", "--threads", "1", "--set", "time.end=1000"];
    folder.anechoic(&args).exits_with(1).says(&["no longer finite", "traces so far"]);
    let largest = peak(folder.traces("case-out").pressure.concat());
    assert!(largest > 1e10 && largest.is_finite(), "{largest}");
    assert!(!folder.path("case-out/summary.json").exists());
}

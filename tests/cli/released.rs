//! What earlier releases stored, and the programs written against them, still work.

use std::fs;
use std::path::Path;

use crate::support::{Folder, Traces, misfit, repository};

#[path = "../released/8083678/first_arrival.rs"]
#[rustfmt::skip]
#[expect(dead_code, reason = "its main is private; `examples/` runs the same program")]
mod first_arrival;

const PAPER: [&str; 2] = ["medium.sampling=mean", "solver.spread=0"];

fn copy(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        let (from, to) = (entry.path(), to.join(entry.file_name()));
        if from.is_dir() {
            copy(&from, &to)
        } else {
            fs::copy(from, to).unwrap();
        }
    }
}

fn sample() -> Folder {
    let folder = Folder::new();
    copy(&repository("tests/released/8083678"), &folder.path(""));
    folder
}

/// Processors with a fused multiply-add give the same bits, and the others agree to rounding.
#[track_caller]
fn assert_as_released(folder: &Folder, output: &str) {
    let expected = Traces::read(&repository("tests/released/8083678/finished/traces.h5"));
    let found = folder.traces(output);
    assert!(misfit(&found.pressure.concat(), &expected.pressure.concat()) < 1e-4);
    assert!(folder.summary(output)["hardware"] == "portable" || found == expected);
}

#[test]
fn the_papers_method_gives_the_released_traces() {
    let folder = sample();
    folder.run(1, "out", &PAPER);
    assert_as_released(&folder, "out");
    let summary = folder.summary("out");
    for (key, value) in folder.summary("finished").as_object().unwrap() {
        assert!(summary.get(key).is_some_and(|now| now.is_number() == value.is_number()), "{key}");
    }
}

#[test]
fn a_released_checkpoint_resumes_with_the_method_that_it_began_with() {
    let folder = sample();
    let resume = ["run", "case.toml", "--resume", "-o", "stopped"];
    let changed = [&resume[..], &["--set", "medium.sampling=exact"]].concat();
    folder.anechoic(&changed).is_refused(&["medium.sampling was \"mean\""]);
    // The first run stops again after one batch, with a checkpoint in the current format.
    let mut command = folder.command(1, &resume);
    command.env("SLURM_JOB_END_TIME", "1");
    crate::support::Running::start(command).finish().exits_with(75);
    folder.anechoic(&resume).succeeds().says(&["began with medium.sampling", "resuming"]);
    assert_as_released(&folder, "stopped");
}

#[test]
fn a_released_run_stays_finished_and_can_be_drawn() {
    let folder = sample();
    let args = ["run", "case.toml", "--resume", "-o", "finished"];
    folder.anechoic(&args).succeeds().says(&["nothing is left to do"]);
    folder.anechoic(&["plot", "finished"]).succeeds();
    assert!(
        ["gather", "model", "slice-1"]
            .iter()
            .all(|name| folder.path(&format!("finished/{name}.png")).exists())
    );
}

#[test]
fn a_released_prepared_mesh_runs_with_the_materials_that_it_holds() {
    let (folder, prepared) = (sample(), "mesh.file=prepared.h5");
    folder.run(1, "out", &[prepared, "solver.spread=0"]);
    assert_as_released(&folder, "out");
    let check = ["check", "case.toml", "--set", prepared];
    folder
        .anechoic(&check)
        .succeeds()
        .says(&["holds one material a cell", "prepare the mesh again"]);
    let exact = [&check[..], &["--set", "medium.sampling=exact"]].concat();
    folder.anechoic(&exact).is_refused(&["prepared.h5", "one material a cell"]);
}

#[test]
fn a_released_run_is_exported() {
    let folder = sample();
    folder.anechoic(&["export", "stopped", "-o", "a.su"]).is_refused(&["no finished shot"]);
    folder.anechoic(&["export", "finished", "-o", "a.su"]).succeeds().says(&["earlier version"]);
    let bytes = fs::read(folder.path("a.su")).unwrap();
    let samples = bytes.chunks(240 + 4 * 301).flat_map(|trace| trace[240..].as_chunks().0);
    let samples = Vec::from_iter(samples.map(|&bytes| f64::from(f32::from_le_bytes(bytes))));
    assert_eq!(samples, folder.traces("finished").pressure.concat());
}

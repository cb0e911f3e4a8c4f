//! Surveys of several shots, and the rules of output folders.

use std::fs::File;
use std::io::Write;
use std::process::Command;

use crate::support::{CUBE, Folder, Running};

fn survey() -> Folder {
    Folder::with_case(&format!("{CUBE}[shots]\npoints = [[0.3, 0.5, 0.5], [0.5, 0.25, 0.6]]"))
}

#[test]
fn a_later_shot_with_towed_receivers_equals_a_run_of_its_own() {
    let (survey, single) = (survey(), Folder::with_case(CUBE));
    let towed =
        ["--set", "receivers.relative=true", "--set", "receivers.points=[[0.25, 0.125, 0.3]]"];
    survey.anechoic(&[&["run", "case.toml"], &towed[..]].concat()).succeeds();
    let alone = ["source.position=[0.5, 0.25, 0.6]", "receivers.points=[[0.75, 0.375, 0.3]]"];
    assert_eq!(survey.traces("case-out/shot-0002"), single.run(1, "out", &alone));
    assert_eq!(survey.traces("case-out/shot-0001").position, [[0.55, 0.625, 0.3]]);
}

#[test]
fn each_shots_folder_is_guarded_and_resumed_by_itself() {
    let folder = survey();
    folder.anechoic(&["run", "case.toml", "--shot", "3"]).is_refused(&["no shot 3"]);
    folder.anechoic(&["run", "case.toml", "--shot", "2"]).succeeds();
    folder.anechoic(&["run", "case.toml"]).is_refused(&["shot-0002 already holds results"]);
    assert!(!folder.path("case-out/shot-0001").exists());

    let summary = folder.read("case-out/shot-0002/summary.json");
    folder.anechoic(&["run", "case.toml", "--resume"]).succeeds().says(&["2 of 2 is finished"]);
    assert_eq!(folder.read("case-out/shot-0002/summary.json"), summary);
    assert_eq!(folder.summary("case-out/shot-0001")["shot"], 1);
}

#[test]
fn only_a_shot_that_has_not_begun_may_move() {
    let folder = survey();
    folder.write("case.toml", folder.read("case.toml").replace("position = ", "# "));
    folder.anechoic(&["run", "case.toml", "--shot", "2"]).succeeds();
    let moved = |change| folder.anechoic(&["run", "case.toml", "--resume", "--set", change]);
    moved("shots.points.1.0=0.6").is_refused(&["the shot's position changed", "shot-0002"]);
    moved("shots.points.0.0=0.4").succeeds().says(&["2 of 2 is finished"]);
}

#[test]
fn the_last_shots_receiver_is_checked_before_the_first_shot_runs() {
    let folder = survey();
    let towed = ["--set", "receivers.relative=true", "--set", "receivers.points=[[0.6, 0, 0.3]]"];
    folder
        .anechoic(&[&["run", "case.toml"], &towed[..]].concat())
        .is_refused(&["receiver 1 of shot 2 at (1.1, 0.25, 0.3) is outside the mesh"]);
    assert!(!folder.path("case-out").exists());
}

#[test]
fn force_removes_old_results_and_nothing_else() {
    let folder = Folder::with_case(CUBE);
    folder.run(1, "case-out", &["output.energy_interval=1", "output.snapshot_interval=5"]);
    let users = ["case-out/notes.txt", "case-out/map-points.png", "case-out/snapshots/view.pvsm"];
    users.iter().for_each(|name| folder.write(name, "mine"));

    folder.anechoic(&["run", "case.toml"]).is_refused(&["already holds results", "--force"]);
    folder
        .anechoic(&["run", "case.toml", "--force", "--set", "receivers.points=[[9, 9, 9]]"])
        .exits_with(2);
    assert!(folder.path("case-out/energy.csv").exists(), "bad input must remove nothing");

    folder.anechoic(&["run", "case.toml", "--force"]).succeeds();
    assert_eq!(users.map(|name| folder.read(name)), ["mine"; 3]);
    for gone in ["energy.csv", "energy.png", "snapshots/field.vtkhdf", "snapshots/pieces"] {
        assert!(!folder.path("case-out").join(gone).exists(), "{gone}");
    }
}

#[test]
fn force_removes_nothing_once_it_is_interrupted() {
    let folder = Folder::with_case(CUBE);
    let traces = folder.run(1, "case-out", &[]);
    // The run waits at this pipe for its case, so the signal is sure to come during its set-up.
    assert!(Command::new("mkfifo").arg(folder.path("pipe.toml")).status().unwrap().success());
    let args = ["run", "pipe.toml", "--output", "case-out", "--force"];
    let mut running = Running::start(folder.command(1, &args));
    let mut pipe = File::create(folder.path("pipe.toml")).unwrap();
    running.signal(libc::SIGINT);
    pipe.write_all(CUBE.as_bytes()).unwrap();
    drop(pipe);
    running.finish().exits_with(75).says(&["SIGINT, before --force removed anything"]);
    assert_eq!(folder.traces("case-out"), traces);
}

#[test]
fn another_cases_shots_are_pointed_out_and_left_alone() {
    let (folder, picture) = (survey(), "case-out/shot-0002/gather.png");
    let first = folder.anechoic(&["run", "case.toml"]).succeeds();
    assert!(!first.stderr.contains("also holds"));
    folder.write(picture, "retouched");
    let fewer = ["run", "case.toml", "--force", "--set", "shots.points=[[0.3, 0.5, 0.5]]"];
    folder.anechoic(&fewer).succeeds().says(&["also holds", "shot-0002"]);
    folder.write("case.toml", CUBE);
    folder.anechoic(&["run", "case.toml"]).succeeds().says(&["also holds", "shot-0001"]);
    assert_eq!(folder.read(picture), "retouched");
}

#[test]
fn two_runs_share_a_folder_only_with_different_shots() {
    let folder = survey();
    let endless = ["run", "case.toml", "--shot", "1", "--threads", "1", "--set", "time.end=1e4"];
    let mut first = Running::start(folder.command(1, &endless));
    assert!(first.wait_until(|_| folder.path("case-out/shot-0001/checkpoint").exists()));
    for flag in ["--force", "--resume"] {
        folder.anechoic(&["run", "case.toml", flag]).is_refused(&["another run is writing"]);
    }
    folder.anechoic(&["run", "case.toml", "--shot", "2", "--threads", "1"]).succeeds();
    assert!(!first.has_ended());
}

#[test]
fn a_folder_that_cannot_be_made_is_refused() {
    Folder::with_case(CUBE)
        .anechoic(&["run", "case.toml", "--output", "case.toml/out"])
        .is_refused(&["cannot write into case.toml/out"]);
}

//! What cannot work is refused at once, and no cost grows faster than the case.

use std::fs;
use std::io::Write;
use std::process::Command;

use crate::support::{CUBE, Folder, Running};

#[test]
fn absurd_counts_sizes_and_delays_are_refused() {
    let folder = Folder::with_case(CUBE);
    let ranks = ["check", "case.toml", "--ranks=4000000000"];
    folder.anechoic(&ranks).is_refused(&["ranks cannot share 162 cells", "--ranks"]);
    let frames = "--set=output.slice=[{axis='y', at=0.5, interval=0.01, spacing=0.0002}]";
    for command in ["check", "run"] {
        let with = |flags: &[&str]| folder.anechoic(&[&[command, "case.toml"], flags].concat());
        with(&["--threads=100000"]).is_refused(&["100000 threads", "--threads"]);
        with(&["--set=source.delay=100"]).is_refused(&["begins at t = 97.5", "time.end is 5"]);
        let petabytes = [frames, "--set=time.end=1e6", "--set=receivers.interval=100"];
        with(&[&petabytes[..], &["--set=solver.spread=0"]].concat())
            .is_refused(&["its disk has", "case-out"]);
    }
    assert!(!folder.path("case-out").exists());
    let late = "--set=source.1={position=[0.5, 0.5, 0.5], frequency=0.6, delay=100}";
    folder.anechoic(&["check", "case.toml", late]).succeeds().says(&["warning: source 2 begins"]);
}

#[test]
fn a_survey_of_a_million_short_shots_stops_between_two() {
    let shots =
        "[[shots.grid]]\nfrom = [0.2, 0.2, 0.5]\nto = [0.8, 0.8, 0.5]\ncount = [1000, 1000, 1]";
    let folder = Folder::with_case(&format!("{CUBE}{shots}\n[output]\npictures = false"));
    let args = ["run", "case.toml", "--resume", "--set=time.end=0.01", "--set=solver.spread=0"];
    let mut running = Running::start(folder.command(1, &args));
    assert!(running.wait_until(|_| folder.path("case-out/shot-0002").exists()));
    running.signal(libc::SIGTERM);
    let begun = fs::read_dir(folder.path("case-out")).unwrap().count();
    let too_late = folder.path(&format!("case-out/shot-{:04}", begun + 2));
    if running.wait_until(|_| too_late.exists()) {
        running.signal(libc::SIGKILL);
    }
    running.finish().exits_with(75).says(&["stopped by SIGTERM, before shot"]);
}

/// Each receiver's column of pixels would take 13 kB, or 800 MB in all.
#[cfg(target_os = "linux")]
#[test]
fn the_picture_of_a_long_line_needs_no_memory_for_each_receiver() {
    let (folder, count) = (Folder::new(), 60_000);
    let file = hdf5::File::create(folder.path("traces.h5")).unwrap();
    let write = |name, shape: &[usize], values: Vec<f64>| {
        file.new_dataset::<f64>().shape(shape).create(name).unwrap().write_raw(&values).unwrap();
    };
    write("time", &[4], vec![0.0, 1.0, 2.0, 3.0]);
    write("position", &[count, 3], (0..count).flat_map(|k| [k as f64, 0.0, 0.0]).collect());
    write("pressure", &[count, 4], (0..4 * count).map(|k| (k as f64 / 1e4).sin()).collect());
    file.new_dataset::<hdf5::types::VarLenUnicode>().shape(count).create("name").unwrap();
    file.close().unwrap();
    let command = folder.command_after("ulimit -d 200000", &["plot", "."]);
    assert!(Running::start(command).finish().succeeds().stdout.contains("gather.png"));
}

#[test]
fn the_check_of_a_billion_towed_receivers_ends_at_a_signal() {
    let shots =
        "[[shots.grid]]\nfrom = [0.2, 0.2, 0.5]\nto = [0.5, 0.5, 0.5]\ncount = [1000, 100, 1]";
    let folder = Folder::new();
    // The run waits at this pipe for its case, so the signal is sure to come during its set-up.
    assert!(Command::new("mkfifo").arg(folder.path("case.toml")).status().unwrap().success());
    let streamer =
        "--set=receivers={relative=true, line=[{from=[0,0,0.5], to=[0.4,0,0.5], count=10000}]}";
    let mut running = Running::start(folder.command(1, &["run", "case.toml", streamer]));
    let mut pipe = fs::File::create(folder.path("case.toml")).unwrap();
    running.signal(libc::SIGTERM);
    write!(pipe, "{CUBE}{shots}").unwrap();
    drop(pipe);
    running.finish().exits_with(75).says(&["SIGTERM, before any shot"]);
}

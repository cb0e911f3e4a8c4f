//! No command replaces an input, mixes two cases, or gives up a finished result for less than a
//! whole new one.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};

use crate::support::{CUBE, Folder, Outcome, Running};

const SHOTS: &str = "[shots]\npoints = [[0.3, 0.5, 0.5], [0.5, 0.25, 0.6], [0.6, 0.5, 0.5]]";
const FASTER: &str = "--set=medium.velocity=1.2";
const GRID: &str = "type='f32le', shape=[2,1,1], spacing=[1,1,1], fastest='xyz'";

fn quiet(more: &str) -> Folder {
    Folder::with_case(&format!("{CUBE}{more}\n[output]\npictures = false\n"))
}

fn args<'a>(flags: &[&'a str]) -> Vec<&'a str> {
    [&["run", "case.toml", "--threads", "1"], flags].concat()
}

fn run(folder: &Folder, flags: &[&str]) -> Outcome {
    folder.anechoic(&args(flags))
}

/// Takes one batch of steps, since its job has no time left.
fn stopped(folder: &Folder, flags: &[&str]) {
    let mut command = folder.command(1, &args(flags));
    command.env("SLURM_JOB_END_TIME", "1");
    Running::start(command).finish().exits_with(75);
}

/// All files in a folder with their bytes, but for those of a replacement.
fn contents(path: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    match fs::read_dir(path) {
        Ok(_) if path.ends_with("run.partial") => BTreeMap::new(),
        Ok(entries) => entries.flat_map(|entry| contents(&entry.unwrap().path())).collect(),
        Err(_) => [(path.to_owned(), fs::read(path).unwrap())].into(),
    }
}

fn grid(speed: f32) -> Vec<u8> {
    [1500.0, speed].map(f32::to_le_bytes).concat()
}

#[test]
fn results_without_a_checkpoint_still_tell_their_case() {
    let folder = quiet("");
    run(&folder, &[]).succeeds();
    assert!(!folder.path("case-out/gather.png").exists());
    fs::remove_dir_all(folder.path("case-out/checkpoint")).unwrap();
    let before = contents(&folder.path("case-out"));
    run(&folder, &["--resume", FASTER]).is_refused(&["medium.velocity was 1 and is 1.2"]);
    run(&folder, &["--resume", "--set=time.end=4"]).is_refused(&["t = 5 was reached"]);
    run(&folder, &["--resume"]).succeeds().says(&["nothing is left to do"]);
    assert!(contents(&folder.path("case-out")) == before);

    fs::remove_file(folder.path("case-out/traces.h5")).unwrap();
    run(&folder, &["--resume"]).is_refused(&["no checkpoint tells the case", "--force"]);
}

#[test]
fn a_finished_shot_that_has_lost_a_file_is_made_again() {
    let (folder, flags) = (quiet(""), ["--resume", "--set=output.energy_interval=1"]);
    run(&folder, &flags).succeeds();
    let expected = (folder.traces("case-out"), folder.read("case-out/energy.csv"));
    for name in ["traces.h5", "energy.csv", "summary.json"] {
        fs::remove_file(folder.path("case-out").join(name)).unwrap();
        run(&folder, &flags).succeeds().says(&[&format!("has lost {name}")]);
        assert!((folder.traces("case-out"), folder.read("case-out/energy.csv")) == expected);
    }
}

#[test]
fn a_finished_run_stays_as_it_is_until_its_extension_is_whole() {
    let slice = "--set=output.slice=[{axis='y', at=0.5, interval=0.5, spacing=0.25}]";
    // With the second, the extension goes on from the last state.
    for minutes in ["30", "1e-9"] {
        let (folder, minutes) = (quiet(""), format!("--set=output.checkpoint_minutes={minutes}"));
        let flags = ["--resume", slice, "--set=output.snapshot_interval=1", &minutes];
        run(&folder, &[&flags[..], &["--set=time.end=2.5"]].concat()).succeeds();
        let before = contents(&folder.path("case-out"));
        stopped(&folder, &flags);
        assert!(contents(&folder.path("case-out")) == before);

        run(&folder, &flags).succeeds().says(&["resuming from the checkpoint"]);
        assert_eq!(folder.traces("case-out"), folder.run(1, "unbroken", &[]));
        assert!(folder.path("case-out/snapshots/field-0005.hdf").exists());
        assert!(!folder.path("case-out/run.partial").exists());
    }
}

#[test]
fn a_forced_survey_replaces_all_its_shots_or_none() {
    let folder = quiet(SHOTS);
    run(&folder, &["--set=output.energy_interval=1"]).succeeds();
    let before = contents(&folder.path("case-out"));
    stopped(&folder, &["--force", FASTER]);
    // The third shot cannot write its traces, so the run fails after two are whole.
    let obstacle = folder.path("case-out/shot-0003/run.partial/traces.h5");
    fs::create_dir(&obstacle).unwrap();
    run(&folder, &["--resume", FASTER]).exits_with(1).says(&["shot 3 of 3"]);
    assert!(contents(&folder.path("case-out")) == before);

    fs::remove_dir(obstacle).unwrap();
    run(&folder, &["--resume", FASTER]).succeeds().says(&["2 of 3 is finished"]);
    run(&folder, &[FASTER, "-o", "fresh"]).succeeds();
    for shot in ["shot-0001", "shot-0002", "shot-0003"] {
        let [found, expected] = ["case-out", "fresh"].map(|output| format!("{output}/{shot}"));
        assert_eq!(folder.traces(&found), folder.traces(&expected));
        assert!(!folder.path(&found).join("energy.csv").exists());
    }
}

#[test]
fn an_exchange_that_a_kill_cut_short_is_completed() {
    let folder = quiet("");
    let traces = folder.run(1, "case-out/run.whole", &[]);
    let moved = ["case-out/run.whole/summary.json", "case-out/summary.json"];
    fs::rename(folder.path(moved[0]), folder.path(moved[1])).unwrap();
    run(&folder, &["--resume"]).succeeds().says(&["nothing is left to do"]);
    assert_eq!(folder.traces("case-out"), traces);
}

#[test]
fn a_shot_does_not_join_the_survey_of_another_case() {
    let folder = quiet(SHOTS);
    run(&folder, &["--shot=3"]).succeeds();
    for flag in ["--resume", "--force", "--quiet"] {
        run(&folder, &["--shot=1", FASTER, flag]).is_refused(&["shot 3 is of another case"]);
    }
    assert!(!folder.path("case-out/shot-0001").exists());
    run(&folder, &["--shot=1", "--set=output.energy_interval=1"]).succeeds();

    let fewer = ["--force", "--set=shots.points=[[0.3, 0.5, 0.5]]"];
    run(&folder, &fewer).succeeds().says(&["also holds", "they stay: 3\n"]);
}

#[test]
fn a_prepared_mesh_refuses_a_model_that_has_changed() {
    let folder = Folder::with_case(CUBE);
    let model = |file: &str| format!("--set=medium.velocity={{file='{file}', {GRID}}}");
    [("vp.bin", 1600.0), ("same/vp.bin", 1600.0), ("new/vp.bin", 1700.0)]
        .into_iter()
        .for_each(|(name, speed)| folder.write(name, grid(speed)));
    folder.anechoic(&["mesh", "case.toml", &model("vp.bin"), "-o", "mesh.h5"]).succeeds();
    let check =
        |file| folder.anechoic(&["check", "case.toml", &model(file), "--set=mesh.file=mesh.h5"]);
    check("same/vp.bin").succeeds();
    check("new/vp.bin").is_refused(&["prepared from another new/vp.bin"]);
    folder.write("vp.bin", grid(1700.0));
    check("vp.bin").is_refused(&["prepared from another vp.bin"]);
}

#[test]
fn force_spares_the_inputs_of_the_case() {
    let folder = quiet("");
    folder.write("samples.h5", grid(1600.0));
    folder.write("vp.rsf", "n1=2 d1=1 label1=depth in=samples.h5");
    symlink("samples.h5", folder.path("link.bin")).unwrap();
    for model in [format!("{{file='link.bin', {GRID}}}"), "vp.rsf".into()] {
        let model = format!("--set=medium.velocity={model}");
        let mesh = ["mesh", "case.toml", &model, "-o", "./samples.h5", "--force"];
        folder.anechoic(&mesh).is_refused(&["is an input"]);
    }
    assert_eq!(fs::read(folder.path("samples.h5")).unwrap(), grid(1600.0));

    let one = ["--set=receivers.points=[[0.9, 0.5, 0.4]]", "--set=output.segy=true"];
    run(&folder, &one).succeeds();
    let own = ["--force", "--set=source.wavelet=case-out/traces.segy"];
    run(&folder, &own).is_refused(&["case-out/traces.segy is an input"]);
}

#[test]
fn force_removes_nothing_behind_a_link() {
    let (folder, frames) = (quiet(""), "output.snapshot_interval=5");
    folder.run(1, "other", &[frames]);
    folder.run(1, "case-out", &[]);
    symlink("../other/snapshots", folder.path("case-out/snapshots")).unwrap();
    let before = contents(&folder.path("other"));
    run(&folder, &["--force"]).is_refused(&["symbolic link", "case-out/snapshots"]);
    assert!(contents(&folder.path("other")) == before);
}

#[test]
fn no_flag_replaces_a_users_file_that_has_the_name_of_a_result() {
    let folder = Folder::with_case(CUBE);
    for name in ["energy.csv", "model.png"] {
        folder.write(name, "mine");
        for flag in ["--resume", "--force"] {
            run(&folder, &["-o", ".", flag]).is_refused(&["not among its results", name]);
        }
        fs::remove_file(folder.path(name)).unwrap();
    }
    stopped(&folder, &["-o", "."]);
    folder.write("model.png", "mine");
    run(&folder, &["-o", ".", "--resume"]).is_refused(&["model.png"]);
    run(&folder, &["-o", ".", "--force", "--set=output.pictures=false"]).succeeds();
    assert_eq!(folder.read("model.png"), "mine");
}

#[test]
fn a_file_that_another_command_is_writing_is_refused() {
    let (folder, mesh) = (Folder::with_case(CUBE), ["mesh", "case.toml", "-o", "a.msh", "--force"]);
    let lock = File::create(folder.path(".a.msh.lock")).unwrap();
    lock.lock().unwrap();
    folder.write("a.msh.7.partial", "half");
    folder.anechoic(&mesh).is_refused(&["another command is writing a.msh"]);
    assert_eq!(folder.read("a.msh.7.partial"), "half");

    lock.unlock().unwrap();
    folder.anechoic(&mesh).succeeds();
    let names = Vec::from_iter(contents(&folder.path("")).into_keys());
    assert_eq!(names, [folder.path("a.msh"), folder.path("case.toml")]);
}

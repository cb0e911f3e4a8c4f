//! Runs that are stopped, killed or starved of disk go on to the bits of an unbroken run.

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::time::Duration;

use crate::support::{CUBE, Folder, Outcome, Running};

/// What makes the cube write every output, and have more than one rate level.
const EVERYTHING: &str = r#"
[[medium.layer]]
top = 0.7
velocity = 4.0
density = 2.0

[output]
energy_interval = 0.1
slice = [{ axis = "y", at = 0.5, interval = 0.25, spacing = 0.1 }]
"#;

/// A checkpoint after every batch of steps.
const OFTEN: &str = "output.checkpoint_minutes=1e-9";

fn folder() -> Folder {
    let case = CUBE.replace("[receivers]", "[receivers]\ninterval = 0.013\nvelocity = true");
    Folder::with_case(&(case + EVERYTHING))
}

fn args<'a>(changes: &[&'a str]) -> Vec<&'a str> {
    let mut args = vec!["run", "case.toml", "--resume", "--threads", "1"];
    args.extend(changes.iter().flat_map(|&change| ["--set", change]));
    args
}

fn resume(folder: &Folder, ranks: usize, changes: &[&str]) -> Outcome {
    folder.on_ranks(ranks, &args(changes))
}

/// Takes one batch of steps, since its job has no time left.
fn one_batch(folder: &Folder, ranks: usize, changes: &[&str]) {
    let mut command = folder.command(ranks, &args(changes));
    command.env("SLURM_JOB_END_TIME", "1");
    Running::start(command).finish().exits_with(75).says(&["time limit", "--resume"]);
}

/// Starts a run that does not end by itself, and waits until it is stepping.
fn endless(folder: &Folder, ranks: usize) -> Running {
    let changes = ["time.end=2000", OFTEN];
    let mut running = Running::start(folder.command(ranks, &args(&changes)));
    assert!(running.wait_until(|_| generation(folder) > 1), "{}", running.stderr());
    running
}

/// The number of the newest state in the checkpoint, whole or not.
fn generation(folder: &Folder) -> u64 {
    let entries = fs::read_dir(folder.path("case-out/checkpoint")).into_iter().flatten().flatten();
    let number =
        |entry: fs::DirEntry| entry.file_name().to_str()?.strip_prefix("state-")?.parse().ok();
    entries.filter_map(number).max().unwrap_or(0)
}

/// The ranks that a test has started in its folder.
#[cfg(all(feature = "mpi", target_os = "linux"))]
fn ranks_in(folder: &Folder) -> Vec<u32> {
    use std::path::{Path, PathBuf};

    use crate::support::BINARY;

    let leads_to =
        |link: PathBuf, path: &Path| fs::read_link(link).ok() == path.canonicalize().ok();
    let is_rank = |process: &PathBuf| {
        leads_to(process.join("cwd"), &folder.path(""))
            && leads_to(process.join("exe"), BINARY.as_ref())
    };
    let processes = fs::read_dir("/proc").unwrap().flatten().map(|entry| entry.path());
    let mut ranks: Vec<u32> = processes
        .filter(is_rank)
        .filter_map(|path| path.file_name()?.to_str()?.parse().ok())
        .collect();
    ranks.sort_unstable();
    ranks
}

/// The results equal those in `unbroken`, which is run first if it is not there.
#[track_caller]
fn assert_unbroken(folder: &Folder, changes: &[&str]) {
    if !folder.path("unbroken").exists() {
        folder.run(1, "unbroken", changes);
    }
    let results = |output: &str| {
        let slices = hdf5::File::open(folder.path(output).join("slices.h5")).unwrap();
        let slice = slices.groups().unwrap().remove(0);
        let frames = ["time", "pressure"]
            .map(|name| slice.dataset(name).unwrap().read_raw::<f64>().unwrap());
        let frames = frames.map(|values| values.into_iter().map(f64::to_bits).collect::<Vec<_>>());
        (folder.traces(output), folder.read(&format!("{output}/energy.csv")), frames)
    };
    assert!(results("case-out") == results("unbroken"), "the results differ");
}

/// Resumes an endless run to a little after where it stopped.
fn finish_and_compare(folder: &Folder) {
    let end = format!("time.end={}", 0.15 * generation(folder) as f64 + 6.0);
    resume(folder, 1, &[&end]).succeeds().says(&["resuming from the checkpoint"]);
    assert_unbroken(folder, &[&end]);
}

#[cfg(feature = "mpi")]
#[test]
fn a_run_goes_on_with_the_same_bits_on_other_ranks() {
    for scheme in ["time.scheme=rk4", "time.scheme=multirate"] {
        let folder = folder();
        // The first run ends while the wave is on all sides, edges and corners.
        resume(&folder, 1, &[scheme, OFTEN, "time.end=2.9"]).succeeds();
        one_batch(&folder, 3, &[scheme]);
        resume(&folder, 2, &[scheme]).succeeds().says(&["resuming from the checkpoint"]);
        assert_unbroken(&folder, &[scheme]);
    }
}

#[test]
fn a_run_goes_on_with_the_same_bits_on_other_threads() {
    let folder = folder();
    resume(&folder, 1, &[OFTEN, "time.end=2.9"]).succeeds();
    let resumed = folder.anechoic(&["run", "case.toml", "--resume", "--threads", "3"]).succeeds();
    resumed.says(&["3 threads", "resuming from the checkpoint"]);
    assert_unbroken(&folder, &[]);
}

#[test]
fn a_short_run_keeps_no_state_and_is_extended_from_its_start() {
    let folder = folder();
    resume(&folder, 1, &["time.end=2.9"]).succeeds();
    assert_eq!(generation(&folder), 0);
    resume(&folder, 1, &["time.end=2.9"]).succeeds().says(&["nothing is left to do"]);
    resume(&folder, 1, &["time.end=2"]).is_refused(&["time.end is 2, but t = 2.9 was reached"]);
    resume(&folder, 1, &[]).succeeds();
    assert_unbroken(&folder, &[]);
}

#[test]
fn each_signal_stops_the_run_with_a_checkpoint() {
    for (signal, name) in
        [(libc::SIGTERM, "SIGTERM"), (libc::SIGUSR1, "SIGUSR1"), (libc::SIGINT, "SIGINT")]
    {
        let folder = folder();
        let mut running = endless(&folder, 1);
        running.signal(signal);
        running.finish().exits_with(75).says(&[name]);
        finish_and_compare(&folder);
    }
}

#[cfg(all(feature = "mpi", target_os = "linux"))]
#[test]
fn a_signal_to_any_rank_stops_all_and_a_dead_rank_ends_the_job() {
    for signal in [libc::SIGUSR1, libc::SIGKILL] {
        let folder = folder();
        let running = endless(&folder, 2);
        crate::support::send_signal(ranks_in(&folder)[1], signal);
        let code = running.finish().code;
        assert!(code != Some(0) && (code == Some(75)) == (signal == libc::SIGUSR1), "{code:?}");
        finish_and_compare(&folder);
    }
}

#[cfg(all(feature = "mpi", target_os = "linux"))]
#[test]
fn sigterm_while_metis_runs_stops_the_run_as_at_any_other_time() {
    let folder = Folder::with_case(CUBE);
    let large = args(&["mesh.cells=[24, 24, 24]", "solver.degree=1", "boundary.order=0"]);
    let mut running = Running::start(folder.command(2, &[&large[..], &["--verbose"]].concat()));
    assert!(running.wait_until(|running| running.stderr().contains("dividing")));
    let ranks = ranks_in(&folder);
    running.wait_until(|running| {
        ranks.iter().for_each(|&rank| crate::support::send_signal(rank, libc::SIGTERM));
        running.stderr().contains("cells of degree") || running.stderr().contains("error")
    });
    running.finish().exits_with(75).says(&["stopped by SIGTERM, with a checkpoint"]);
}

#[test]
fn an_older_slurm_is_asked_for_the_time_left() {
    let folder = folder();
    folder.write("bin/squeue", "#!/bin/sh\necho '18 1-00:00:00'\necho '17 0:00'\n");
    fs::set_permissions(folder.path("bin/squeue"), fs::Permissions::from_mode(0o755)).unwrap();
    for (job, code) in [(17, 75), (18, 0)] {
        let shell =
            format!("unset SLURM_JOB_END_TIME; export PATH=$PWD/bin:$PATH SLURM_JOB_ID={job}");
        Running::start(folder.command_after(&shell, &args(&[]))).finish().exits_with(code);
    }
}

/// Kills runs that spend most of their time writing checkpoints. Counts the kills inside a write.
fn kill_and_resume(seeds: std::ops::Range<u64>) -> usize {
    let folder = folder();
    resume(&folder, 1, &[OFTEN]).succeeds();
    let states = generation(&folder);
    let inside_a_write = seeds.filter(|seed| {
        let random = (seed + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32;
        // A run that ends before its kill shows nothing, so it is tried again with an earlier one.
        let was_killed = (0..=random % states).rev().any(|state| {
            let _ = fs::remove_dir_all(folder.path("case-out"));
            let mut running = Running::start(folder.command(1, &args(&[OFTEN])));
            running.wait_until(|_| generation(&folder) >= state);
            std::thread::sleep(Duration::from_micros(random / states % 5000));
            running.signal(libc::SIGKILL);
            running.finish().code.is_none()
        });
        assert!(was_killed);
        let had_a_whole_state = generation(&folder) > 1;
        // Between writes there are the manifest and one state.
        let entries = fs::read_dir(folder.path("case-out/checkpoint")).map_or(0, Iterator::count);
        let log = resume(&folder, 1, &[]).succeeds().stderr;
        let went_on = log.contains("resuming from") || log.contains("nothing is left");
        assert!(went_on || !had_a_whole_state, "{log}");
        assert_unbroken(&folder, &[]);
        entries > 2
    });
    inside_a_write.count()
}

#[test]
fn a_killed_run_loses_and_doubles_nothing() {
    kill_and_resume(50..54);
}

#[test]
#[ignore = "slow"]
fn fifty_killed_runs_lose_and_double_nothing() {
    assert!(kill_and_resume(0..50) > 0, "no kill fell inside a write");
}

#[test]
fn a_changed_case_is_refused_by_the_name_of_the_change() {
    let folder = folder();
    let grid = |speed: f32| folder.write("vp.bin", [1500.0, speed].map(f32::to_le_bytes).concat());
    let wavelet = |middle: f64| {
        let row = |n: i32| {
            format!("{},{}\n", 0.1 * f64::from(n), (-(f64::from(n) - middle).powi(2) / 20.0).exp())
        };
        folder.write("s.csv", (0..60).map(row).collect::<String>());
    };
    let mesh = |stretch: &str| {
        folder.write("mesh.toml", CUBE);
        folder.anechoic(&["mesh", "mesh.toml", "--set", stretch, "-o", "new.msh"]).succeeds();
        fs::rename(folder.path("new.msh"), folder.path("a.msh")).unwrap();
    };
    let files = [
        "mesh={file='a.msh'}",
        "medium.velocity={file='vp.bin', type='f32le', shape=[2,1,1], spacing=[1,1,1], fastest='xyz'}",
        "source=[{position=[0.4, 0.5, 0.6], wavelet='s.csv'}]",
    ];
    grid(1600.0);
    wavelet(30.0);
    mesh("mesh.max=[1, 1, 1]");
    one_batch(&folder, 1, &files);
    let with = |change| resume(&folder, 1, &[&files[..], &[change]].concat());

    with("boundary.order=3").is_refused(&["boundary.order was 2 and is 3", "--force"]);
    with("receivers.points=[[0.9, 0.5, 0.4], [0.1, 0.15, 0.9]]")
        .is_refused(&["receivers' positions"]);
    wavelet(31.0);
    with(OFTEN).is_refused(&["case: a source's wavelet changed"]);
    grid(1550.0);
    wavelet(30.0);
    with(OFTEN).is_refused(&["case: the earth model changed"]);
    grid(1600.0);
    mesh("mesh.max=[1, 1.1, 1]");
    with(OFTEN).is_refused(&["the mesh changed"]);
    mesh("mesh.max=[1, 1, 1]");
    one_batch(&folder, 1, &[&files[..], &["medium.density=1", "time.end=6"]].concat());
}

#[test]
fn a_damaged_checkpoint_is_refused_and_left_as_it_is() {
    let folder = folder();
    one_batch(&folder, 1, &[]);
    for file in ["manifest.bin", "state-1/rank-00000.bin"] {
        let name = format!("case-out/checkpoint/{file}");
        let mut bytes = fs::read(folder.path(&name)).unwrap();
        let middle = bytes.len() / 2;
        folder.write(&name, &bytes[..middle]);
        resume(&folder, 1, &[]).is_refused(&["truncated", file]);
        bytes[middle] ^= 1;
        folder.write(&name, &bytes);
        resume(&folder, 1, &[]).is_refused(&["checksum", file]);
        bytes[middle] ^= 1;
        folder.write(&name, &bytes);
    }
    resume(&folder, 1, &[]).succeeds();
    assert_unbroken(&folder, &[]);
}

#[test]
fn a_checkpoint_of_another_version_is_refused() {
    let (folder, name) = (folder(), "case-out/checkpoint/manifest.bin");
    one_batch(&folder, 1, &[]);
    let old = fs::read(folder.path(name)).unwrap();
    let body = old[..old.len() - 4].strip_prefix(b"anechoic checkpoint, format 2").unwrap();
    let new = [b"anechoic checkpoint, format 3", body].concat();
    folder.write(name, [&new[..], &crc32fast::hash(&new).to_le_bytes()].concat());
    resume(&folder, 1, &[]).is_refused(&["another version's format", "manifest.bin"]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_folder_without_write_permission_is_refused_and_its_checkpoint_serves_later() {
    use std::os::unix::process::CommandExt;

    const CAP_DAC_OVERRIDE: libc::c_ulong = 1;
    let folder = folder();
    let resume_while_protected = |name: &str| {
        let set = |mode| fs::set_permissions(folder.path(name), fs::Permissions::from_mode(mode));
        let mut command = folder.command(1, &args(&[]));
        // SAFETY: `prctl` takes plain numbers, and may be called after a fork.
        unsafe {
            // With this capability root would write anywhere. Other users have none to drop.
            command.pre_exec(|| {
                libc::prctl(libc::PR_CAPBSET_DROP, CAP_DAC_OVERRIDE);
                Ok(())
            })
        };
        set(0o555).unwrap();
        let outcome = Running::start(command).finish();
        set(0o755).unwrap();
        outcome.says(&["Permission denied"])
    };
    fs::create_dir(folder.path("case-out")).unwrap();
    resume_while_protected("case-out").is_refused(&["cannot write into case-out"]);
    one_batch(&folder, 1, &[]);
    for name in ["case-out", "case-out/checkpoint"] {
        resume_while_protected(name).exits_with(1).says(&["cannot write", "is writable"]);
    }
    resume(&folder, 1, &[]).succeeds().says(&["resuming from the checkpoint"]);
    assert_unbroken(&folder, &[]);
}

#[test]
fn a_file_that_is_cut_short_leaves_no_partial_file_and_spares_the_slices_so_far() {
    let folder = folder();
    one_batch(&folder, 1, &[]);
    // The manifest fits into 8 KiB, and the slices do not.
    let command = folder.command_after("trap '' XFSZ; ulimit -f 8", &args(&[]));
    let failed = Running::start(command).finish().exits_with(1);
    failed.says(&["cannot write case-out/slices.h5: File too large\n"]);
    let mut names = fs::read_dir(folder.path("case-out")).unwrap().flatten().map(|of| of.path());
    assert!(!names.any(|name| name.extension().is_some_and(|ending| ending == "partial")));
    resume(&folder, 1, &[]).succeeds().says(&["resuming from the checkpoint"]);
    assert_unbroken(&folder, &[]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_fails_the_run_and_spares_the_last_checkpoint() {
    let folder = folder();
    one_batch(&folder, 1, &[]);
    let mut running = Running::start(folder.command(1, &args(&["time.end=2000", OFTEN])));
    assert!(running.wait_until(|_| generation(&folder) > 2));
    // The run removes states that it did not write, so the trap may have to be laid again.
    running.wait_until(|_| {
        let next = folder.path(&format!("case-out/checkpoint/state-{}", generation(&folder) + 1));
        let _ =
            fs::create_dir(&next).and_then(|()| symlink("/dev/full", next.join("rank-00000.bin")));
        false
    });
    running.finish().exits_with(1).says(&["rank-00000.bin", "No space left"]);
    finish_and_compare(&folder);
}

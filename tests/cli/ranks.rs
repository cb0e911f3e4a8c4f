//! The traces do not depend on how the mesh is divided, and no failure leaves a rank waiting.

use std::fs;
use std::process::Command;

use crate::support::{BINARY, CUBE, Folder, Running, Traces, peak, repository, send_signal};

/// A fast layer under a slow one, which makes three rate levels. The vertices are a quarter apart,
/// so the sources lie on a vertex, an edge and a face. The grid of receivers has a point on every
/// vertex and in the middle of every edge, and so on every border between ranks.
const LAYERS: &str = r#"
mesh = { min = [0, 0, 0], max = [1, 1, 1], cells = [4, 4, 4] }
medium = { velocity = 1.0, density = 1.0, layer = [{ top = 0.75, velocity = 4.0, density = 2.0 }] }
boundary = { order = 2, ymax = "rigid" }
source = [
    { position = [0.5, 0.5, 0.5], frequency = 0.5, delay = 0.3 },
    { position = [0.25, 0.6, 0.75], frequency = 0.4, delay = 0.2 },
    { position = [0.75, 0.3, 0.1], frequency = 0.3, delay = 0.4 },
]
solver = { degree = 2, device = "cpu" }
time.end = 0.6

[receivers]
velocity = true
points = [[0.5, 0.3, 0.4], [0.1, 0.2, 0.75], [0.31, 0.62, 0.93]]
grid = [{ from = [0, 0, 0], to = [1, 1, 1], count = [9, 9, 9] }]
"#;

const PREPARED: &str = "mesh.file=mesh.h5";

#[track_caller]
fn assert_same_bits(found: &Traces, expected: &Traces) {
    let bits = |traces: &Traces| {
        let velocity = traces.velocity.iter().flatten().flatten();
        Vec::from_iter(traces.pressure.iter().flatten().chain(velocity).map(|x| x.to_bits()))
    };
    assert!(expected.pressure.iter().all(|trace| peak(trace.iter().copied()) > 0.0));
    assert!(found.time == expected.time && bits(found) == bits(expected), "the traces differ");
}

fn ranks_and_threads_change_nothing(scheme: &str, rate_levels: usize) {
    let (folder, scheme) = (Folder::with_case(LAYERS), format!("time.scheme={scheme}"));
    let expected = folder.run(1, "alone", &[&scheme]);
    assert_eq!(folder.summary("alone")["tier_cells"].as_array().unwrap().len(), rate_levels);
    for (ranks, threads) in [(1, "2"), (2, "1"), (2, "2"), (3, "1"), (7, "1")] {
        let args = ["run", "case.toml", "--force", "--set", &scheme, "--threads", threads];
        folder.on_ranks(ranks, &args).succeeds();
        let summary = folder.summary("case-out");
        assert!(summary["ranks"] == ranks && summary["threads"].as_u64() == threads.parse().ok());
        assert_same_bits(&folder.traces("case-out"), &expected);
    }
}

#[test]
fn runge_kutta_has_the_same_bits_on_any_ranks_and_threads() {
    ranks_and_threads_change_nothing("rk4", 1);
}

#[test]
fn multirate_has_the_same_bits_on_any_ranks_and_threads() {
    ranks_and_threads_change_nothing("multirate", 3);
}

#[test]
fn more_ranks_than_cells_give_the_same_bits() {
    let (folder, few) = (Folder::with_case(LAYERS), ["mesh.cells=[1, 2, 2]", "time.end=0.2"]);
    assert_same_bits(&folder.run(30, "many", &few), &folder.run(1, "alone", &few));
    assert_eq!(folder.summary("many")["cells"], 24);
}

fn prepared(case: &str) -> Folder {
    let folder = Folder::with_case(case);
    folder.anechoic(&["mesh", "case.toml", "-o", "mesh.h5"]).succeeds();
    folder
}

#[test]
fn a_prepared_mesh_gives_the_bits_of_its_case() {
    let folder = prepared(LAYERS);
    for (scheme, all_ranks) in [("time.scheme=multirate", &[1, 7][..]), ("time.scheme=rk4", &[3])] {
        // The file serves other degrees and boundaries than those that it was made with.
        let changes = [scheme, "solver.degree=1", "boundary.ymax=absorbing", PREPARED];
        let expected = folder.run(1, scheme, &changes[..3]);
        for &ranks in all_ranks {
            assert_same_bits(&folder.run(ranks, &format!("{scheme}-{ranks}"), &changes), &expected);
        }
    }
}

/// The released sample's grid varies inside the cells and along the sides, with a step in density.
#[test]
fn a_medium_inside_the_cells_has_the_same_bits_on_any_ranks_and_through_a_prepared_mesh() {
    let folder = Folder::new();
    for name in ["case.toml", "vp.npy"] {
        folder.write(name, fs::read(repository("tests/released/8083678").join(name)).unwrap());
    }
    let line = "receivers.line=[{ from = [100, 50, 30], to = [1100, 700, 750], count = 21 }]";
    let changes = ["time.end=1.3", "receivers.velocity=true", line];
    let expected = ["multirate", "rk4"].map(|scheme| {
        let scheme = format!("time.scheme={scheme}");
        let changes = [&changes[..], &[&scheme]].concat();
        let expected = folder.run(1, &scheme, &changes);
        assert_same_bits(&folder.run(3, &format!("{scheme}-3"), &changes), &expected);
        (scheme, expected)
    });
    let counts = folder.summary("time.scheme=rk4")["weighted_cells"].clone();
    assert!(counts[1] != 0 && counts[3] != 0, "{counts}");

    folder.anechoic(&["mesh", "case.toml", "-o", "mesh.h5"]).succeeds();
    fs::remove_file(folder.path("vp.npy")).unwrap();
    for ((scheme, expected), ranks) in expected.iter().zip([4, 1]) {
        let changes = [&changes[..], &[scheme, PREPARED]].concat();
        assert_same_bits(&folder.run(ranks, &format!("{scheme}-prepared"), &changes), expected);
    }
}

#[test]
fn a_prepared_mesh_brings_its_medium_and_refuses_another() {
    let folder = prepared(LAYERS);
    let lines = LAYERS.lines().filter(|line| !line.starts_with("medium"));
    folder.write("bare.toml", Vec::from_iter(lines).join("\n"));
    let facts = folder.anechoic(&["check", "bare.toml", "--json", "--set", PREPARED]).succeeds();
    assert_eq!(facts.json()["velocity_max"], 4.0);
    for (change, phrase) in [("medium.velocity=2", "another medium"), ("mesh.scale=2", "scaled")] {
        let args = ["check", "case.toml", "--set", PREPARED, "--set", change];
        folder.anechoic(&args).is_refused(&["mesh.h5", phrase]);
    }
}

#[test]
fn a_file_that_is_no_whole_prepared_mesh_is_refused() {
    let folder = prepared(CUBE);
    let bytes = fs::read(folder.path("mesh.h5")).unwrap();
    folder.write("short.h5", &bytes[..bytes.len() / 2]);
    folder.write("later.h5", &bytes);
    let later = hdf5::File::open_rw(folder.path("later.h5")).unwrap();
    later.attr("prepared_mesh_version").unwrap().write_scalar(&3u32).unwrap();
    drop(later);
    folder.anechoic(&["model", "salt", "-o", "salt.h5", "--spacing", "5000"]).succeeds();
    for (file, phrase) in [
        ("short.h5", "cut short"),
        ("later.h5", "version 3"),
        ("salt.h5", "is not a prepared mesh"),
        ("absent.h5", "cannot read"),
    ] {
        let args = ["check", "case.toml", "--set", &format!("mesh.file={file}")];
        folder.anechoic(&args).is_refused(&[file, phrase]);
    }
}

#[test]
fn a_prepared_mesh_converts_to_what_its_case_would_write() {
    let folder = prepared(LAYERS);
    folder.anechoic(&["mesh", "case.toml", "-o", "direct.msh"]).succeeds();
    folder.anechoic(&["mesh", "case.toml", "-o", "new/via.msh", "--set", PREPARED]).succeeds();
    assert_eq!(folder.read("new/via.msh"), folder.read("direct.msh"));
    folder.anechoic(&["mesh", "case.toml", "-o", "direct.msh"]).is_refused(&["exists", "--force"]);
    folder.anechoic(&["mesh", "case.toml", "-o", "mesh.vtu"]).is_refused(&[".vtkhdf"]);
}

#[test]
fn check_foretells_the_partition_of_a_run() {
    let folder = Folder::with_case(LAYERS);
    // At the higher frequency the receivers need every step, so the run lowers the rate levels.
    for (output, frequency) in
        [("low", "source.0.frequency=0.5"), ("high", "source.0.frequency=20")]
    {
        let check = ["check", "case.toml", "--json", "--ranks", "3", "--set", frequency];
        let facts = folder.anechoic(&check).succeeds().json();
        folder.run(3, output, &["time.end=0.01", frequency]);
        let summary = folder.summary(output);
        let cells = || summary["by_rank"]["cells"].as_array().unwrap().iter().map(|n| n.as_u64());
        assert_eq!(cells().min().unwrap(), facts["partition"]["cells_min"].as_u64());
        assert_eq!(cells().max().unwrap(), facts["partition"]["cells_max"].as_u64());
    }
}

/// The launcher with its usual settings, but with no program yet.
fn mpirun(folder: &Folder, ranks: usize) -> Command {
    let (usual, mut command) = (folder.command(2, &[]), Command::new("mpirun"));
    command.envs(usual.get_envs().filter_map(|(name, value)| Some((name, value?))));
    command.args(["-n", &ranks.to_string()]).current_dir(folder.path(""));
    command
}

#[test]
fn bad_input_is_printed_once_and_every_rank_exits_with_2() {
    let folder = Folder::with_case(CUBE);
    // Seen by every rank, by the root alone, and by the ranks together.
    for (change, phrase) in [
        ("solver.degre=2", "degre"),
        ("mesh.file=absent.msh", "absent.msh"),
        ("receivers.points=[[5, 5, 5]]", "outside"),
    ] {
        let noting = r#""$0" "$@"; echo "exit code $?""#;
        let mut command = mpirun(&folder, 3);
        command.args(["sh", "-c", noting, BINARY, "run", "case.toml", "--set", change]);
        let outcome = Running::start(command).finish().says(&[phrase]);
        assert_eq!(outcome.stderr.matches("error: ").count(), 1, "{}", outcome.stderr);
        assert_eq!(outcome.stdout, "exit code 2\n".repeat(3));
    }
}

#[test]
fn ranks_that_read_different_cases_are_refused() {
    let folder = Folder::with_case(CUBE);
    let mut command = mpirun(&folder, 2);
    let stale = r#"exec "$0" run case.toml --set time.end=$$"#;
    command.args(["sh", "-c", stale, BINARY]);
    Running::start(command).finish().exits_with(2).says(&["read different cases"]);
}

#[test]
fn a_launcher_of_another_library_is_refused() {
    let folder = Folder::with_case(CUBE);
    let mut command = folder.command(1, &["run", "case.toml"]);
    command.env("MV2_COMM_WORLD_SIZE", "4");
    Running::start(command).finish().is_refused(&["4 ranks", "does not match"]);
    assert!(!folder.path("case-out").exists());
}

#[test]
fn one_rank_under_mpirun_has_all_the_cores() {
    let folder = Folder::with_case(CUBE);
    let mut command = mpirun(&folder, 1);
    command.args([BINARY, "check", "case.toml", "--json"]);
    let launched = Running::start(command).finish().succeeds();
    let plain = folder.anechoic(&["check", "case.toml", "--json"]).succeeds();
    let is_warned = launched.stderr.contains("is bound to");
    assert!(launched.json()["threads"] == plain.json()["threads"] || is_warned);
}

#[test]
fn a_rank_that_is_killed_ends_the_job() {
    let folder = Folder::with_case(CUBE);
    let mut command = mpirun(&folder, 3);
    command.args(["sh", "-c", r#"echo $$ >>ranks; exec "$0" "$@""#, BINARY, "run", "case.toml"]);
    command.args(["--set", "time.end=1e5", "--set", "receivers.interval=10", "--threads", "1"]);
    command.args(["--set", "output.checkpoint_minutes=0.001"]);
    let mut job = Running::start(command);
    assert!(job.wait_until(|_| folder.path("case-out/checkpoint").exists()), "{}", job.stderr());
    let ranks = folder.read("ranks");
    send_signal(ranks.lines().last().unwrap().parse().unwrap(), libc::SIGKILL);
    assert_ne!(job.finish().code, Some(0));
    assert!(!folder.path("case-out/summary.json").exists());
}

//! `anechoic verify`, against the exact solution's error.

use crate::exact::{exact, relative_error};
use crate::support::{CUBE, Folder};

const COARSE: [&str; 2] = ["mesh.cells=[2, 2, 2]", "solver.degree=2"];

fn verify<'a>(changes: &[&'a str], flags: &[&'a str]) -> Vec<&'a str> {
    let sets = changes.iter().flat_map(|&change| ["--set", change]);
    ["verify", "case.toml"].into_iter().chain(sets).chain(flags.iter().copied()).collect()
}

fn true_error(folder: &Folder, name: &str, changes: &[&str]) -> f64 {
    let traces = folder.run(1, name, changes);
    let error = |k: usize| {
        relative_error(
            &traces.pressure[k],
            &exact(&traces, k, &[([0.45, 0.52, 0.57], 1.0)], 0.6, 2.5),
        )
    };
    ((error(0).powi(2) + error(1).powi(2)) / 2.0).sqrt()
}

#[test]
fn verify_finds_the_error_and_settings_that_reach_the_target() {
    let folder = Folder::with_case(CUBE);
    let found = folder.anechoic(&verify(&COARSE, &["--json", "--error", "0.5"])).succeeds().json();
    let ratio = found["typical_change"].as_f64().unwrap() / true_error(&folder, "given", &COARSE);
    assert!((0.5..2.0).contains(&ratio), "{found}");
    assert!(folder.path("case-out/verify.png").exists());

    let advised =
        found["advice"]["settings"].as_array().unwrap().iter().map(|s| s.as_str().unwrap());
    let changes: Vec<&str> = COARSE.into_iter().chain(advised).collect();
    assert!(true_error(&folder, "advised", &changes) < 0.005, "{found}");
    // Its picture is no result that a run must refuse to replace.
    folder.run(1, "case-out", &COARSE);
}

#[test]
fn verify_sees_the_echo_of_a_low_order() {
    let outcome = Folder::with_case(CUBE).anechoic(&verify(&["boundary.order=0"], &[])).succeeds();
    assert!(outcome.stdout.contains("--set boundary.order=3"), "{}", outcome.stdout);
}

#[cfg(feature = "mpi")]
#[test]
fn verify_says_the_same_on_three_ranks() {
    let folder = Folder::with_case(CUBE);
    let [one, three] =
        [1, 3].map(|ranks| folder.on_ranks(ranks, &verify(&COARSE, &["--json"])).succeeds().json());
    assert_eq!(one["changes"], three["changes"]);
}

#[test]
fn verify_refuses_what_it_cannot_compare() {
    let folder = Folder::with_case(CUBE);
    folder.anechoic(&verify(&["receivers.points=[]"], &[])).is_refused(&["no receivers"]);
    folder.anechoic(&verify(&[], &["--shot", "2"])).is_refused(&["no shot 2"]);
    folder.anechoic(&verify(&[], &["--error", "-1"])).exits_with(2);
    folder.anechoic(&verify(&[], &["-o", "case.toml"])).is_refused(&["cannot write into"]);
}

#[test]
fn check_leaves_the_trace_error_to_verify() {
    let table = Folder::with_case(CUBE).anechoic(&["check", "case.toml"]).succeeds().stdout;
    assert!(table.contains("leaves out") && table.contains("anechoic verify"), "{table}");
}

//! `anechoic selftest`, and the choice of device in a build that has no CUDA.

use crate::support::Folder;

#[test]
fn selftest_holds_the_cpu_to_the_exact_solution() {
    let report = Folder::new().anechoic(&["selftest"]).succeeds().stdout;
    assert_eq!(report.matches("the CPU against the exact solution").count(), 2, "{report}");
    assert!(report.contains("updates/s on the CPU") && report.ends_with("All checks passed.\n"));
}

#[cfg(feature = "mpi")]
#[test]
fn selftest_holds_several_ranks_to_the_bits_of_one() {
    let report = Folder::new().on_ranks(2, &["selftest"]).succeeds().stdout;
    assert_eq!(report.matches("2 ranks on CPUs against the CPU: 0.0e0").count(), 4, "{report}");
}

#[cfg(not(feature = "cuda"))]
#[test]
fn a_build_without_cuda_says_how_to_get_it() {
    let folder = Folder::with_case(crate::support::CUBE);
    let run = |device| folder.anechoic(&["run", "case.toml", "--set", device]);
    run("solver.device=cuda").is_refused(&["no CUDA back end", "--features cuda"]);
    run("solver.device=auto").succeeds().says(&["using the CPU, as this build has no CUDA"]);
    folder.anechoic(&["tune", "case.toml"]).is_refused(&["no CUDA back end"]);
}

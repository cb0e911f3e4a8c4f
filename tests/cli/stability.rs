//! The automatic step is stable, and close to the limit.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::lattice::{graded_cube, lattice};
use crate::support::{CUBE, Folder, peak};

/// A mesh, its two materials and a method.
#[derive(Clone, Debug)]
struct Setting {
    extent: [f64; 3],
    /// How far vertices stray from the lattice, in bricks.
    jitter: f64,
    /// Of the second material against the first.
    speed: f64,
    density: f64,
    /// Whether the materials are mixed cell by cell, or in two layers.
    mixed: bool,
    degree: usize,
    order: usize,
    top: &'static str,
    seed: u64,
}

fn settings() -> impl Strategy<Value = Setting> {
    let flatness = || prop_oneof![Just(1.0), 0.3..1.0, 0.02..0.3];
    let shape = (flatness(), flatness(), prop_oneof![Just(0.0), 0.0..0.28]);
    let medium = (prop_oneof![Just(1.0), 1.0..4.0], -3.0..3.0f64, any::<bool>());
    let method = (1..=6usize, 0..=5usize, prop::sample::select(&["absorbing", "free", "rigid"]));
    (shape, medium, method, any::<u64>()).prop_map(
        |((y, z, jitter), (speed, density, mixed), (degree, order, top), seed)| Setting {
            extent: [1.0, y, z],
            jitter,
            speed,
            density: 10f64.powf(density),
            mixed,
            degree,
            order,
            top,
            seed,
        },
    )
}

impl Setting {
    /// The source is a few steps long, so that it stirs every mode.
    fn folder(&self) -> Folder {
        const BRICKS: usize = 3;
        let Self { extent, speed, density, degree, order, top, .. } = *self;
        let random = |index: &mut u64| {
            *index = index.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
            (*index >> 11) as f64 / (1u64 << 53) as f64
        };
        let (mut vertex, mut cell) = (self.seed, !self.seed);
        let place = |point: [usize; 3]| {
            [0, 1, 2].map(|axis| {
                let stray = f64::from(!point[axis].is_multiple_of(BRICKS))
                    * self.jitter
                    * (2.0 * random(&mut vertex) - 1.0);
                extent[axis] * (point[axis] as f64 + stray) / BRICKS as f64
            })
        };
        let tag = |brick: [usize; 3]| {
            1 + usize::from(if self.mixed { random(&mut cell) < 0.5 } else { brick[2] > 0 })
        };
        let folder = Folder::with_case(&format!(
            r#"
mesh.file = "mesh.msh"
medium = {{ velocity = 1, density = 1, region = [{{ tag = 2, velocity = {speed}, density = {density} }}] }}
boundary = {{ order = {order}, zmin = "{top}" }}
source = [{{ position = {:?}, frequency = 1 }}]
solver = {{ degree = {degree}, device = "cpu" }}
time.end = 1
"#,
            extent.map(|length| 0.43 * length)
        ));
        folder.write("mesh.msh", lattice(BRICKS, place, tag));
        folder
    }
}

fn automatic_step(folder: &Folder, scheme: &str) -> (f64, f64) {
    let scheme = format!("time.scheme={scheme}");
    let check =
        folder.anechoic(&["check", "case.toml", "--json", "--set", &scheme]).succeeds().json();
    let step = check["time_step"].as_f64().unwrap();
    (step, step * f64::from(1 << (check["tier_cells"].as_array().unwrap().len() - 1)))
}

/// Whether a run of this many coarsest steps is accepted, and ends with no more energy than the
/// source left in it. An unstable step multiplies the energy at every step.
fn is_stable(folder: &Folder, scheme: &str, step: Option<f64>, coarsest: f64, steps: f64) -> bool {
    let mut overrides = vec![
        format!("time.scheme={scheme}"),
        format!("time.end={}", steps * coarsest),
        format!("source.0.frequency={}", 1.0 / (21.0 * coarsest)),
        format!("output.energy_interval={}", 10.0 * coarsest),
    ];
    overrides.extend(step.map(|step| format!("time.step={step}")));
    let mut args = vec!["run", "case.toml", "--force", "--threads", "1"];
    args.extend(overrides.iter().flat_map(|change| ["--set", change]));
    let outcome = folder.anechoic(&args);
    if outcome.code != Some(0) {
        let known = ["cannot be stable", "finite", "growing"];
        assert!(known.iter().any(|cause| outcome.stderr.contains(cause)), "{}", outcome.stderr);
        return false;
    }
    let energies: Vec<f64> = folder.curve("case-out/energy.csv").iter().map(|row| row.1).collect();
    energies[energies.len() - 1] < 2.0 * peak(energies[..8].iter().copied())
}

fn holds_for(cases: u32, seed: u64) {
    let config = Config {
        cases,
        rng_seed: RngSeed::Fixed(seed),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..Config::default()
    };
    proptest!(config, |(setting in settings())| {
        let folder = setting.folder();
        for (scheme, steps) in [("rk4", 200.0), ("multirate", 400.0)] {
            let (_, coarsest) = automatic_step(&folder, scheme);
            prop_assert!(is_stable(&folder, scheme, None, coarsest, steps), "{scheme}");
        }
    });
}

#[test]
fn the_automatic_step_is_stable_for_any_shape_contrast_degree_and_order() {
    holds_for(10, 1);
}

#[test]
#[ignore = "slow"]
fn the_automatic_step_is_stable_in_many_more_settings() {
    holds_for(100, 2);
}

/// Gmsh's own meshes have this test in `tests/python/test_step.py`.
#[test]
fn the_automatic_step_is_over_80_percent_of_the_limit() {
    let bricks = CUBE.replace("[3, 3, 3]", "[5, 5, 5]");
    let graded = CUBE.replace("cells = [3, 3, 3]", "max_frequency = 3.5")
        + "[[medium.layer]]\ntop = 0.3\nvelocity = 3\n";
    for (mesh, case) in [("bricks", bricks), ("bisection", graded)] {
        let folder = Folder::with_case(&case);
        let (step, _) = automatic_step(&folder, "rk4");
        assert!(is_stable(&folder, "rk4", None, step, 200.0), "{mesh}");
        assert!(!is_stable(&folder, "rk4", Some(step / 0.8), step, 300.0), "{mesh}");
    }
}

#[test]
#[ignore = "slow"]
fn multirate_falls_to_rounding_level_and_stays_there_for_100_000_steps() {
    let case = CUBE.replace("cells = [3, 3, 3]", "file = \"graded.msh\"");
    let folder = Folder::with_case(&case.replace("min = [0, 0, 0]\nmax = [1, 1, 1]\n", ""));
    folder.write("graded.msh", graded_cube(4, 2.5));
    let (step, coarsest) = automatic_step(&folder, "multirate");
    assert!(coarsest >= 4.0 * step);
    let traces =
        folder.run(1, "out", &[&format!("time.end={}", 1e5 * coarsest), "receivers.interval=0.1"]);
    for trace in traces.pressure {
        let late = peak(trace[trace.len() / 2..].iter().copied()) / peak(trace.iter().copied());
        assert!(late < 2e-6, "{late:e}");
    }
}

/// The slow cells step twice as far, and it is they that set the limit.
#[test]
fn a_step_that_only_a_coarse_rate_level_cannot_take_is_refused() {
    let folder = Folder::with_case(
        r#"
mesh = { min = [0, 0, 0], max = [1000, 1000, 1000], cells = [6, 6, 6] }
medium = { velocity = 1500, layer = [{ top = 833.4, velocity = 4400 }] }
source = [{ position = [500, 500, 500], frequency = 2 }]
time = { end = 1, scheme = "multirate" }
"#,
    );
    let (safe, coarsest) = automatic_step(&folder, "multirate");
    assert!(coarsest > safe);
    let check =
        |step| folder.anechoic(&["check", "case.toml", "--set", &format!("time.step={step}")]);
    check(1.02 * safe).succeeds();
    check(0.0012).is_refused(&["cannot be stable", "time.step"]);
}

#[test]
fn a_reference_speed_in_other_units_is_refused() {
    Folder::with_case(CUBE)
        .anechoic(&["check", "case.toml", "--set", "boundary.reference_speed=1000"])
        .is_refused(&["far from the velocities", "reference_speed"]);
}

#[test]
fn auto_takes_multirate_unless_the_boundary_makes_it_dearer() {
    let folder = Folder::with_case(CUBE);
    for (change, expected) in [("mesh.cells=[20,20,20]", "multirate"), ("solver.degree=6", "rk4")] {
        let check = folder.anechoic(&["check", "case.toml", "--json", "--set", change]);
        assert_eq!(check.succeeds().json()["scheme"], expected, "{change}");
    }
}

/// A skin of fast rock on a side hardly moves the mean speed of its cells.
#[test]
fn a_step_that_only_one_material_a_cell_can_take_still_runs_and_says_so() {
    let folder = Folder::with_case(&format!("{CUBE}[[medium.layer]]\ntop = 0.99\nvelocity = 6\n"));
    let check = |more: &[&str]| {
        folder.anechoic(&[&["check", "case.toml", "--set", "time.scheme=rk4"], more].concat())
    };
    let mean = check(&["--json", "--set", "medium.sampling=mean"]).succeeds().json();
    let step = format!("time.step={}", mean["time_step"]);
    check(&["--set", &step]).succeeds().says(&["only with one material a cell"]);
    check(&["--set", &step, "--set", "medium.sampling=exact"]).is_refused(&["cannot be stable"]);
}

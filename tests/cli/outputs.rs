//! What a run writes: traces, curves and the summary, and what `check` foretells of them.

use std::f64::consts::PI;

use crate::support::{CUBE, Folder, misfit};

const SOURCE: [f64; 3] = [0.45, 0.52, 0.57];
const FREQUENCY: f64 = 0.6;

/// The energy that the cube's source emits, in closed form.
fn emitted() -> f64 {
    3.0 / (16.0 * PI * (2.0 * PI).sqrt() * FREQUENCY)
}

/// The pressure and the velocity's x in an unbounded medium of speed 1.
fn exact(at: [f64; 3], time: f64, density: f64) -> [f64; 2] {
    let distance = (0..3).map(|axis| (at[axis] - SOURCE[axis]).powi(2)).sum::<f64>().sqrt();
    let late = time - distance - 1.5 / FREQUENCY;
    let phase = (PI * FREQUENCY * late).powi(2);
    let spread = (-phase).exp() / (4.0 * PI * distance);
    let (pressure, integral) = ((1.0 - 2.0 * phase) * spread, late * spread);
    [pressure, (at[0] - SOURCE[0]) / (density * distance) * (integral / distance + pressure)]
}

#[test]
fn resampled_pressure_and_velocity_match_the_exact_solution() {
    let changes = [
        "receivers.interval=0.07",
        "receivers.velocity=true",
        "medium.density=3",
        "solver.degree=4",
    ];
    let traces = Folder::with_case(CUBE).run(1, "out", &changes);
    assert_eq!(traces.time, (0..=71).map(|k| k as f64 * 0.07).collect::<Vec<_>>());
    assert_eq!(traces.position, [[0.9, 0.5, 0.4], [0.1, 0.15, 0.95]]);
    for (receiver, &at) in traces.position.iter().enumerate() {
        let expected =
            |i: usize| traces.time.iter().map(|&t| exact(at, t, 3.0)[i]).collect::<Vec<_>>();
        let along_x: Vec<f64> = traces.velocity[receiver].iter().map(|u| u[0]).collect();
        let errors =
            [misfit(&traces.pressure[receiver], &expected(0)), misfit(&along_x, &expected(1))];
        assert!(errors[0] < 0.02 && errors[1] < 0.05, "{errors:?}");
    }
}

#[test]
fn resampling_loses_nothing_that_matters() {
    let folder = Folder::with_case(CUBE);
    let fine = folder.run(1, "fine", &["time.step=0.002"]);
    let coarse = folder.run(1, "coarse", &["time.step=0.007", "receivers.interval=0.002"]);
    assert!(misfit(&coarse.pressure[0], &fine.pressure[0]) < 1e-4);
}

#[cfg(feature = "mpi")]
#[test]
fn traces_and_curves_have_the_same_bits_on_three_ranks() {
    let folder = Folder::with_case(CUBE);
    let changes = [
        "mesh.cells=[4, 4, 2]",
        "receivers.points=[[0.25, 0.6, 0.5]]",
        "receivers.grid=[{from=[0, 0, 0], to=[1, 1, 1], count=[5, 5, 3]}]",
        "receivers.velocity=true",
        "solver.precision=f64",
        "output.error_interval=0.5",
        "output.energy_interval=0.5",
    ];
    assert_eq!(folder.run(1, "one", &changes), folder.run(3, "three", &changes));
    for file in ["error.csv", "energy.csv"] {
        assert_eq!(folder.read(&format!("one/{file}")), folder.read(&format!("three/{file}")));
    }
    assert_eq!(folder.summary("one")["unknowns"], folder.summary("three")["unknowns"]);
}

#[test]
fn the_energy_in_flight_is_what_the_source_emits() {
    let folder = Folder::with_case(CUBE);
    let changes = ["mesh.min=[-5, -5, -5]", "mesh.max=[6, 6, 6]", "mesh.cells=[11, 11, 11]"];
    let more = ["solver.degree=5", "boundary.order=0", "output.energy_interval=2.5"];
    folder.run(1, "out", &[&changes[..], &more].concat());
    let energy = folder.curve("out/energy.csv");
    assert_eq!((energy.len(), energy[0]), (3, (0.0, 0.0)));
    assert!((energy[2].1 / emitted() - 1.0).abs() < 0.1, "{energy:?} against {}", emitted());
}

#[test]
fn the_error_sees_the_echoes_of_order_0_but_not_those_of_a_free_and_a_rigid_side() {
    let folder = Folder::with_case(CUBE);
    let error = |order: &str| {
        let sides = ["boundary.zmin=free", "boundary.xmax=rigid"];
        folder.run(1, order, &[sides[0], sides[1], "output.error_interval=0.25", order]);
        folder.curve(&format!("{order}/error.csv"))[18].1
    };
    let (basic, high) = (error("boundary.order=0"), error("boundary.order=6"));
    assert!(basic > 0.02 && high < 0.1 * basic, "{basic}, {high}");
}

#[test]
fn check_foretells_the_summary() {
    let folder =
        Folder::with_case(&format!("{CUBE}step = 0.01\n[[medium.layer]]\ntop = 0.5\nvelocity = 2"));
    let cells = "mesh.cells=[3, 3, 4]";
    let check = folder
        .anechoic(&["check", "case.toml", "--json", "--set", cells, "--set", "time.step=0.004"])
        .succeeds()
        .json();
    assert!(!folder.path("case-out").exists());
    let traces = folder.run(
        1,
        "out",
        &[cells, "time.step=0.004", "solver.skip_quiet=false", "solver.spread=0"],
    );
    let summary = folder.summary("out");
    let counts =
        [("cells", 216), ("triangles", 132), ("lines", 40), ("corners", 8), ("steps", 1250)];
    for (key, expected) in counts.into_iter().chain([("samples", traces.time.len())]) {
        assert_eq!([&check[key], &summary[key]], [expected; 2], "{key}");
    }
    assert!((check["velocity_mean"].as_f64().unwrap() - 1.5).abs() < 1e-12);
    let number = |key: &str| summary[key].as_f64().unwrap();
    let updates = number("updates_per_second") * number("stepping_seconds");
    assert_eq!(updates.round(), 216.0 * 80.0 * 5.0 * 1250.0);
    assert!(folder.path("out/gather.png").exists());
}

#[test]
fn check_reports_the_balance_of_a_partition() {
    let table =
        Folder::with_case(CUBE).anechoic(&["check", "case.toml", "--ranks", "2"]).succeeds().stdout;
    for phrase in ["162 cells", "2.0 cells (6.0 points) per wavelength", "2 ranks", "1 neighbour "]
    {
        assert!(table.contains(phrase), "{table}");
    }
}

#[test]
fn the_library_gives_the_commands_traces_and_writes_nothing() {
    let folder = Folder::with_case(CUBE);
    let precision = "solver.precision=f64";
    let case = anechoic::Case::load(folder.path("case.toml"), &[precision.into()]).unwrap();
    let traces = anechoic::simulate(&case).unwrap();
    assert!(!folder.path("case-out").exists());
    assert_eq!(traces[0].pressure, folder.run(1, "out", &[precision]).pressure);
}

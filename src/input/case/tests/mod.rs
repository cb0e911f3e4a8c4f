mod files;
mod fuzz;
mod refusals;

use std::path::Path;

use super::*;
use crate::medium::{Model, PhysicalTag, Property};
use crate::problem::Condition::{Absorbing, Free, Rigid};
use crate::problem::wavelet::Wavelet;
use crate::problem::{MeshSource, Precision, Scheme, Station};
use crate::test_support::assert_refused;

/// The least that a case can say.
const SMALL: &str = "\
[mesh]
min = [0, 0, 0]
max = [900, 900, 300]

[medium]
velocity = 1500

[[source]]
position = [450, 450, 20]
frequency = 2

[time]
end = 5
";

/// A case with something in every table.
const FULL: &str = r#"
[mesh]
file = 'meshes\côte nord.msh'
scale = 1000

[medium]
velocity = { file = "vp.bin", shape = [6, 7, 8], spacing = [20, 20, 10], origin = [1, 2, 3],
             fastest = "zxy", type = "f32le", scale = 1000, quantity = "slowness", format = "raw" }
density = "gardner"
region = [{ tag = 2, velocity = 3000 }, { tag = "salt", density = 2200 }]
layer = [{ top = 500, velocity = 2500, density = 2000 }]

[boundary]
order = 0
reference_speed = "local"
shift = 0
zmin = "free"
xmax = "Rigid"
other = "rigid"

[[source]]
frequency = 2

[[source]]
position = [1, 2, 3]
frequency = 4
delay = 0.5
amplitude = -2

[shots]
points = [[10, 20, 30], [40, 50, 60]]

[receivers]
points = [[7, 8, 9]]
interval = 0.004
relative = true
velocity = true
grid = [{ from = [0, 0, 5], to = [10, 20, 5], count = [2, 3, 1] }]
line = [{ from = [0.1, 0, 0], to = [0.7, 6, 0], count = 3 }]

[solver]
degree = 4.0
precision = "f64"
device = "cpu"
skip_quiet = false

[time]
end = 5
step = 0.001
scheme = "multirate"

[output]
directory = "out"
segy = true
energy_interval = 0.1
slice = [{ axis = "y", at = 15, interval = 0.05, spacing = 25 }]
"#;

fn parse(text: &str, overrides: &[&str]) -> Result<Case> {
    let overrides: Vec<String> = overrides.iter().map(ToString::to_string).collect();
    Case::parse(text, "survey/case.toml", &overrides)
}

fn positions(stations: &[Station]) -> Vec<[f64; 3]> {
    stations.iter().map(|station| station.position).collect()
}

#[test]
fn defaults_are_those_of_the_manual() {
    let expected = r#"
        mesh = { min = [0.0, 0.0, 0.0], max = [900.0, 900.0, 300.0] }
        medium = { velocity = 1500.0, density = 1000.0, sampling = "exact" }
        source = [{ position = [450.0, 450.0, 20.0], frequency = 2.0, delay = 0.75, amplitude = 1.0 }]
        receivers = { relative = false, velocity = false }
        solver = { precision = "f32", device = "auto", skip_quiet = true, spread = "auto" }
        time = { end = 5.0, scheme = "auto" }
        output = { directory = "case-out", segy = false, checkpoint_minutes = 30.0 }
        boundary = { order = "auto", reference_speed = "auto", shift = "auto", xmin = "absorbing",
                     xmax = "absorbing", ymin = "absorbing", ymax = "absorbing",
                     zmin = "absorbing", zmax = "absorbing" }"#;
    let case = parse(SMALL, &[]).unwrap();
    assert_eq!(case.resolved, expected.parse().unwrap());
    assert_eq!(case.output.directory, Path::new("survey/case-out"));
}

#[test]
fn every_key_reaches_its_field() {
    let case = parse(FULL, &[]).unwrap();
    let (MeshSource::Imported(mesh), Some(Property::Grid(grid))) =
        (&case.problem.mesh, &case.problem.medium.velocity)
    else {
        panic!("{case:?}")
    };
    assert_refused(mesh.get().map(drop), &["survey/meshes/côte nord.msh"]);
    assert_refused(grid.get(), &["survey/vp.bin"]);
    assert!(case.problem.medium.density.is_none());
    assert_eq!(case.problem.medium.regions[1].tag, PhysicalTag::Name("salt".into()));
    assert_eq!(case.problem.medium.layers[0].density, Some(2000.0));

    assert_eq!(
        case.problem.boundary.sides,
        [Absorbing, Rigid, Absorbing, Absorbing, Free, Absorbing]
    );
    assert_eq!(
        (case.problem.boundary.shift, case.problem.boundary.other),
        (Some(0.0), Some(Rigid))
    );
    assert_eq!(case.problem.sources[0].position, [10.0, 20.0, 30.0]);
    assert!(matches!(
        case.problem.sources[1].wavelet,
        Wavelet::Ricker { frequency: 4.0, delay: 0.5 }
    ));
    assert_eq!((case.problem.sources[1].amplitude, case.problem.max_frequency()), (-2.0, 10.0));
    assert_eq!((case.problem.solver.degree, case.problem.solver.precision), (4, Precision::F64));
    assert_eq!(
        (case.problem.time.step, case.problem.time.scheme),
        (Some(0.001), Some(Scheme::Multirate))
    );
    assert_eq!(
        (case.output.slices[0].axis as usize, case.output.slices[0].spacing.map(|given| given.0)),
        (1, Some(25.0))
    );
    assert_eq!(case.output.directory, Path::new("survey/out"));
}

#[test]
fn receivers_come_as_points_then_lines_then_grids_with_x_fastest() {
    let stations = parse(FULL, &[]).unwrap().problem.receivers.stations;
    let found = positions(&stations);
    assert_eq!([found[0], found[1], found[3]], [[7.0, 8.0, 9.0], [0.1, 0.0, 0.0], [0.7, 6.0, 0.0]]);
    assert_eq!(found[2][1], 3.0);
    assert_eq!(found[4..7], [[0.0, 0.0, 5.0], [10.0, 0.0, 5.0], [0.0, 10.0, 5.0]]);
    assert_eq!((found.len(), stations[9].name.as_str()), (10, "10"));
}

#[test]
fn a_resolved_case_resolves_to_itself() {
    for text in [SMALL, FULL] {
        let resolved = parse(text, &[]).unwrap().resolved;
        assert_eq!(parse(&resolved.to_string(), &[]).unwrap().resolved, resolved);
    }
}

#[test]
fn spellings_with_one_meaning_give_the_clean_case() {
    let clean = parse(FULL, &[]).unwrap().resolved;
    let typed = FULL
        .replace("top = 500", "top = 0.5D3")
        .replace("delay = 0.5", "delay = .5")
        .replace("[[10, 20, 30]", "[[10., 2d1, 3.0D+01]")
        .replace("amplitude = -2", "amplitude = \u{2212}2")
        .replace("segy = true", "segy = True")
        .replace('\n', "\r\n");
    assert_eq!(parse(&format!("\u{feff}{typed}"), &[]).unwrap().resolved, clean);
    let single = SMALL.replace("[[source]]", "[source]");
    assert_eq!(parse(&single, &[]).unwrap().resolved, parse(SMALL, &[]).unwrap().resolved);
}

#[test]
fn places_name_the_line_or_the_override() {
    let case = parse(SMALL, &["time.step=0.1"]).unwrap();
    assert_eq!(case.problem.place("time.end"), "survey/case.toml, line 13 (time.end)");
    assert_eq!(case.problem.place("time.step"), "--set time.step=0.1");
    assert_eq!(case.problem.place("mesh.size"), "survey/case.toml, line 1 (mesh.size)");
    assert_eq!(case.problem.place("solver.degree"), "survey/case.toml (solver.degree)");
    assert_eq!(case.problem.sources[0].place, "survey/case.toml, line 9 (source.0.position)");
}

#[test]
fn an_override_gives_the_case_that_an_edit_would() {
    let second = "[[source]]\nposition = [1, 2, 3]\nfrequency = 9\n[time]";
    let edits: [(&[&str], &str, &str); 10] = [
        (&["time.end=2.5"], "end = 5", "end = 2.5"),
        (&["boundary.zmin=free"], "[time]", "[boundary]\nzmin = 'free'\n[time]"),
        (&["source.frequency=3"], "frequency = 2", "frequency = 3"),
        (&["source[0].position = [1, 2, .5]"], "[450, 450, 20]", "[1, 2, 0.5]"),
        (&["source.0.position.2=25"], "450, 20]", "450, 25]"),
        (&["source.1.position=[1,2,3]", "source.1.frequency=9"], "[time]", second),
        (&["mesh.file=a #1.msh"], "min = [0, 0, 0]\nmax = [900, 900, 300]", "file = 'a #1.msh'"),
        (&["medium.velocity.file=v.sgy"], "1500", "{ file = 'v.sgy' }"),
        (
            &["medium.velocity=v.sgy", "medium.velocity.scale=2"],
            "1500",
            "{ file = 'v.sgy', scale = 2 }",
        ),
        (&["time.step=1", "time.step=default", "shots.file=default"], "", ""),
    ];
    for (overrides, from, to) in edits {
        let edited = parse(&SMALL.replace(from, to), &[]).unwrap();
        assert_eq!(parse(SMALL, overrides).unwrap().resolved, edited.resolved, "{overrides:?}");
    }
}

#[test]
fn entries_keep_their_lines_when_an_earlier_one_is_taken_out() {
    let text = format!("{SMALL}[[source]]\nposition = [1, 2, 3]\nfrequency = -1\n");
    assert_refused(parse(&text, &["source.0=default"]), &["line 16"]);
}

#[test]
fn the_golden_cases_and_the_examples_load() {
    let within = |folder| Path::new(env!("CARGO_MANIFEST_DIR")).join(folder).read_dir().unwrap();
    let golden = within("tests/golden").map(|entry| entry.unwrap().path().join("case.toml"));
    let examples = within("configs").map(|entry| entry.unwrap().path());
    for path in golden.chain(examples) {
        let case = Case::load(&path, &[]).unwrap_or_else(|error| panic!("{error}"));
        assert!(!case.problem.receivers.stations.is_empty(), "{}", path.display());
    }
}

#[test]
fn the_manual_describes_every_key() {
    let read =
        |page| text::read_at_most(&Path::new(env!("CARGO_MANIFEST_DIR")).join(page), 1).unwrap();
    let manual = read("docs/case-file.md");
    let tables = keys::tables(String::new());
    assert!(
        tables.contains(&"output.slice".to_owned())
            && tables.contains(&"medium.density".to_owned())
    );
    for table in tables {
        for key in keys::known(&table) {
            let forms = [format!("`{key}`"), format!("{key}]")];
            assert!(forms.iter().any(|form| manual.contains(form)), "{table}.{key}");
        }
    }
}

#[test]
fn values_stand_for_a_grid_a_wavelet_and_positions() {
    let values = [
        "medium.velocity={ values = [[1500, 1600, 1700], [2500, 2600, 2700]], spacing = [9, 1, 4] }",
        "source.wavelet={ values = [0, 0, 1, -2, 1, 0, 0] }",
        "source.step=0.25",
        "receivers.values=[[1, 2, 3], [4, 5, 6]]",
    ];
    let Problem { medium, sources, receivers, .. } = parse(SMALL, &values).unwrap().problem;
    let grid = Model::open(&medium).unwrap().speed_grid.unwrap();
    let tile = grid.tile(grid.shape.map(|count| 0..count)).unwrap();
    assert_eq!(
        (grid.shape, tile.value([1, 0, 2]), tile.value([0, 0, 1])),
        ([2, 1, 3], 2700.0, 1600.0)
    );
    assert!((sources[0].wavelet.value(0.75) + 2.0).abs() < 1e-12);
    assert_eq!(positions(&receivers.stations), [[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]]);

    assert_refused(parse(SMALL, &values[1..2]), &["is no wavelet", "`step`"]);
    assert_refused(parse(SMALL, &["receivers.values=[[1, 2, 3], [4, 5]]"]), &["equally long"]);
    assert_refused(parse(SMALL, &["receivers.values=[[1, 2], [4, 5]]"]), &["x, y and z"]);
}

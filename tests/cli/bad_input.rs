//! Bad input is refused once and before any step, and doubtful input gets a warning.

use crate::support::{CUBE, Folder, Outcome, Running};

fn run(folder: &Folder, ranks: usize, changes: &[&str]) -> Outcome {
    let mut args = vec!["run", "case.toml"];
    args.extend(changes.iter().flat_map(|change| ["--set", change]));
    folder.on_ranks(ranks, &args)
}

/// Changes to the cube, and what the refusal says.
const MISTAKES: [(&[&str], &str); 10] = [
    (&["solver.degre=3"], "degree"),
    (&["medium.velocity=-1"], "medium.velocity"),
    (&["time.end=nan"], "time.end"),
    (&["receivers.points=[[0.5, 0.5, -0.2]]"], "Is z depth"),
    (&["source.position=[0.5, 1.1, 0.5]"], "source 1 at (0.5, 1.1, 0.5) is outside the mesh"),
    (&["time.step=0.5"], "stable"),
    (
        &[
            "time.end=1e5",
            "receivers.interval=1e-4",
            "receivers.line=[{from=[0,0,0], to=[1,1,1], count=9999}]",
        ],
        "TB",
    ),
    (&["output.error_interval=1", "medium.layer=[{top=0.5, velocity=2}]"], "not uniform"),
    (&["output.slice=[{axis='z', at=2, interval=1}]"], "misses the mesh"),
    (
        &[
            "medium.velocity={file='case.toml', format='raw', type='f32le', shape=[2,2,2], spacing=[1,1,1], fastest='xyz'}",
        ],
        "bytes",
    ),
];

#[test]
fn mistakes_are_refused_before_anything_is_written() {
    let folder = Folder::with_case(CUBE);
    for (changes, phrase) in MISTAKES {
        run(&folder, 1, changes).is_refused(&[phrase]);
    }
    folder.write("case.toml", CUBE.replace("end = 5.0", ""));
    run(&folder, 1, &[]).is_refused(&["time.end"]);
    assert!(!folder.path("case-out").exists());
}

#[cfg(feature = "mpi")]
#[test]
fn mistakes_are_told_once_on_several_ranks() {
    let folder = Folder::with_case(CUBE);
    for (changes, phrase) in [0, 3, 6].map(|mistake| MISTAKES[mistake]) {
        run(&folder, 2, changes).is_refused(&[phrase]);
    }
}

#[test]
fn broken_meshes_are_refused_for_what_is_wrong_with_them() {
    let folder = Folder::with_case(&format!(
        "[mesh]\nfile = 'a.msh'\n{}",
        &CUBE[CUBE.find("[medium]").unwrap()..]
    ));
    // The corners of the unit cube, and a second node on the first.
    let nodes: String =
        (0..9).map(|n| format!("{} {} {} {}\n", n + 1, n & 1, n >> 1 & 1, n >> 2 & 1)).collect();
    let whole = ["1 2 4 8", "1 2 6 8", "1 3 4 8", "1 3 7 8", "1 5 6 8", "1 5 7 8"];
    let with_first = |cell| [&[cell], &whole[1..]].concat();
    for (cells, phrase) in [
        (Vec::new(), "no tetrahedra"),
        (with_first("1 2 3 4"), "flat"),
        (with_first("9 2 4 8"), "merge"),
        (whole[1..].to_vec(), "boundary.other"),
    ] {
        let elements: String =
            (1..).zip(&cells).map(|(n, cell)| format!("{n} 4 0 {cell}\n")).collect();
        let head = format!("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n9\n{nodes}$EndNodes\n");
        folder
            .write("a.msh", format!("{head}$Elements\n{}\n{elements}$EndElements\n", cells.len()));
        run(&folder, 1, &[]).is_refused(&[phrase]);
    }
}

#[test]
fn a_mesh_or_fields_beyond_the_ulimit_are_refused_by_name() {
    let folder =
        Folder::with_case(&CUBE.replace("[solver]", "[solver]\ndegree = 6\nprecision = 'f64'"));
    for (cells, phrase) in
        [("mesh.cells=[30, 30, 30]", "lower degree"), ("mesh.cells=[99, 99, 99]", "mesh alone")]
    {
        let args = ["run", "case.toml", "--threads", "1", "--set", cells];
        let outcome = Running::start(folder.command_after("ulimit -v 1000000", &args)).finish();
        outcome.is_refused(&["`ulimit -v` allows 1.0 GB", phrase]);
    }
}

#[test]
fn doubtful_input_runs_with_a_warning_that_says_why() {
    let changes = [
        "boundary.zmin=free",
        "source.position=[0.5, 0.4, 0]",
        "receivers.points=[[0.2, 0.2, 0], [0.7, 0.2, 0], [1.000000000001, 0.5, 0.5]]",
        "receivers.interval=0.5",
        "solver.degree=2",
    ];
    run(&Folder::with_case(CUBE), 1, &changes).succeeds().says(&[
        "warning: source 1 at (0.5, 0.4, 0) is on the free surface",
        "so it records the particle velocity",
        "warning: the mesh is too coarse",
        "4.0 points per wavelength",
        "alias",
    ]);
}

#[test]
fn a_sound_case_is_silent_when_asked() {
    let outcome = Folder::with_case(CUBE).anechoic(&["run", "case.toml", "--quiet"]).succeeds();
    assert_eq!((outcome.stdout.as_str(), outcome.stderr.as_str()), ("", ""));
}

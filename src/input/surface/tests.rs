use std::fs;
use std::path::{Path, PathBuf};

use crate::mesh::Surface;
use crate::test_support::{assert_refused, damaged, uniform};
use crate::{Case, Result};

/// The box around the plane of `tests/surfaces`, less a rim.
const WINDOW: [[f64; 2]; 2] = [[500_030.0, 6_000_025.0], [500_370.0, 6_000_310.0]];

const FILES: [&str; 13] = [
    "tiled-void.tif",
    "point-packed.tif",
    "feet.tif",
    "depth.tif",
    "corner.asc",
    "feet.asc",
    "gmt.grd",
    "gmt-old.grd",
    "north-first-km.nc",
    "fathoms.nc",
    "uneven.nc",
    "meshgrid.mat",
    "named.npz",
];

fn plane(x: f64, y: f64) -> f64 {
    100.0 + 0.1 * (x - 5e5) + 0.25 * (y - 6e6)
}

fn samples() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/surfaces")
}

fn open(folder: &Path, top: &str, [min, max]: [[f64; 2]; 2], set: &[&str]) -> Result<Surface> {
    let text = format!(
        "mesh = {{ min = [{}, {}, -9000], max = [{}, {}, 9000] }}\n\
         medium.velocity = 1500\ntime.end = 1\n\
         source = [{{ position = [0, 0, 0], frequency = 1 }}]\n\
         [[medium.layer]]\nvelocity = 2000\ntop = {top}",
        min[0], min[1], max[0], max[1]
    );
    let set = Vec::from_iter(set.iter().map(|change| format!("medium.layer.top.{change}")));
    Case::parse(&text, folder.join("case.toml"), &set)?.problem.medium.layers[0].top.get()
}

fn written(
    name: &str,
    bytes: impl AsRef<[u8]>,
    window: [[f64; 2]; 2],
    set: &[&str],
) -> Result<Surface> {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join(name), bytes).unwrap();
    open(folder.path(), &format!("'{name}'"), window, set)
}

/// The largest error at 21 x 21 points of a window.
fn error(surface: &Surface, [min, max]: [[f64; 2]; 2], exact: impl Fn(f64, f64) -> f64) -> f64 {
    let at = |axis: usize, step: u32| min[axis] + (max[axis] - min[axis]) * f64::from(step) / 20.0;
    let points = (0..21 * 21).map(|point| [at(0, point / 21), at(1, point % 21)]);
    points
        .map(|[x, y]| (surface.depth([x, y, 0.0]) - exact(x, y)).abs())
        .max_by(f64::total_cmp)
        .unwrap()
}

/// A line for each of the plane's samples, from the north.
fn rows(row: impl Fn(f64, f64) -> String) -> String {
    let point =
        |at: u32| (5e5 + f64::from(20 * (at % 21)), 6_000_340.0 - f64::from(20 * (at / 21)));
    (0..21 * 18).map(point).map(|(x, y)| row(x, y) + "\n").collect()
}

#[test]
fn a_file_that_states_its_geometry_needs_no_key() {
    for name in FILES {
        let surface =
            open(&samples(), &format!("'{name}'"), WINDOW, &[]).unwrap_or_else(|e| panic!("{e}"));
        assert!(
            error(&surface, WINDOW, plane) < 1e-3,
            "{name}: {}",
            error(&surface, WINDOW, plane)
        );
        assert!(
            surface.origin[0] > 500_009.0 && surface.span(1)[1] < 6_000_331.0,
            "{name} is not cropped"
        );
    }
}

#[test]
fn a_bare_array_is_indexed_by_x_and_y() {
    let place = ["spacing=[20, 20]", "origin=[500000, 6000000]"];
    let depth = |i: u32, j: u32| plane(5e5 + f64::from(20 * i), 6e6 + f64::from(20 * j));
    let lists: Vec<Vec<f64>> = (0..21).map(|i| (0..18).map(|j| depth(i, j)).collect()).collect();
    let text =
        String::from_iter(lists.iter().map(|row| format!("{row:?}\n").replace(['[', ']'], "")));
    let raw: Vec<u8> =
        (0..21 * 18).flat_map(|at| (-depth(at % 21, at / 21) as f32).to_le_bytes()).collect();
    let keys = [&place[..], &["shape=[21, 18]", "fastest=xy", "quantity=elevation"]].concat();
    let rsf =
        [b"n1=21 n2=18 d1=20 d2=20 o1=5e5 o2=6e6 label=Elevation\n\x0c\x0c\x04", &raw[..]].concat();
    for surface in [
        open(&samples(), "'fortran.npy'", WINDOW, &place),
        open(&samples(), &format!("{{ values = {lists:?} }}"), WINDOW, &place),
        written("a.csv", text, WINDOW, &place),
        written("a.bin", &raw, WINDOW, &keys),
        written("a.rsf", rsf, WINDOW, &[]),
    ] {
        assert!(error(&surface.unwrap(), WINDOW, plane) < 1e-9);
    }
    assert_refused(open(&samples(), "'fortran.npy'", WINDOW, &[]), &["spacing = [dx, dy]"]);
    assert_refused(written("a.bin", raw, WINDOW, &keys[..3]), &["fastest = "]);
}

#[test]
fn points_on_a_lattice_are_its_samples() {
    let feet =
        rows(|x, y| format!("{};{};{}", -plane(x, y) / 0.3048, y / 1e3, x / 1e3).replace('.', ","));
    for text in
        [
            rows(|x, y| format!("{x} {y} {}", plane(x, y))),
            rows(|x, y| {
                format!("{x}\t{y}\t{}", if plane(x, y) == 150.0 { f64::NAN } else { plane(x, y) })
            }),
            rows(|x, y| {
                format!("{x},{y},{}", if plane(x, y) == 150.0 { -9999.0 } else { plane(x, y) })
            }),
            rows(|x, y| {
                if plane(x, y) == 150.0 {
                    String::new()
                } else {
                    format!("{x} {y} {}", plane(x, y))
                }
            }),
            format!("Elevation (ft);Northing (km);Easting (km)\n{feet}"),
        ]
    {
        let surface = written("a.xyz", text, WINDOW, &[]).unwrap();
        assert_eq!(surface.shape, [19, 16]);
        assert!(error(&surface, WINDOW, plane) < 1e-6);
    }
}

#[test]
fn scattered_points_converge_to_their_surface() {
    let hill =
        |x: f64, y: f64| 300.0 - 80.0 * (-((x - 450.0).hypot(y - 300.0) / 200.0).powi(2)).exp();
    let sampled = |count: usize, window| {
        let mut random = uniform(3);
        let points = (0..count).map(|_| (1000.0 * random(), 700.0 * random()));
        let text: String = points.map(|(x, y)| format!("{x} {y} {}\n", hill(x, y))).collect();
        written("a.xyz", text, window, &[]).map(|surface| error(&surface, window, hill))
    };
    let inner = [[100.0, 100.0], [900.0, 600.0]];
    let [coarse, fine] = [500, 8000].map(|count| sampled(count, inner).unwrap());
    assert!(fine < 0.4 && coarse > 6.0 * fine, "{coarse} {fine}");
    // The box's corners lie outside the points' hull.
    assert!(sampled(500, [[0.0; 2], [1000.0, 700.0]]).unwrap() < 8.0);
    assert_refused(written("a.xyz", "0 0 5\n10 10 6\n30 30 7\n", inner, &[]), &["one line"]);
}

#[test]
fn one_index_or_two_columns_are_a_profile_along_x() {
    let window = [[0.0; 2], [1000.0; 2]];
    let shelf = |x: f64, _| if x < 250.0 { 40.0 } else { 40.0 + 0.4 * (x - 250.0) };
    for surface in [
        written("a.txt", "0 40\n250 40\n1000 340\n", window, &[]),
        written("a.csv", "range (km),water depth\n1,340\n0.25,40\n0,40\n", window, &[]),
        written("a.txt", "40\n40\n140\n240\n340\n", window, &["spacing=[250]"]),
        open(&samples(), "{ values = [40, 40, 140, 240, 340], spacing = [250, 1] }", window, &[]),
        open(&samples(), "{ values = [[0, 40], [250, 40], [1000, 340]] }", window, &[]),
    ] {
        assert!(error(&surface.unwrap(), window, shelf) < 1e-9);
    }
}

#[test]
fn degrees_are_refused_whether_stated_or_evident() {
    let in_degrees = rows(|x, y| {
        format!("{} {} {}", 7.0 + (x - 5e5) / 1e5, 46.0 + (y - 6e6) / 1e5, plane(x, y))
    });
    for surface in [
        open(&samples(), "'degrees.tif'", WINDOW, &[]),
        open(&samples(), "'gebco.nc'", WINDOW, &[]),
        written("a.xyz", format!("lon lat elevation\n{in_degrees}"), WINDOW, &[]),
        written("a.xyz", &in_degrees, WINDOW, &[]),
        written("a.xyz", &in_degrees, [[7.0, 46.0], [7.004, 46.003]], &[]),
        written(
            "a.asc",
            "ncols 2\nnrows 2\nxllcorner 7\nyllcorner 46\ncellsize 0.001\n1 2\n3 4\n",
            WINDOW,
            &[],
        ),
    ] {
        assert_refused(surface, &["degrees", "gdalwarp"]);
    }
    let room = written("a.xyz", "0 0 1\n4 0 1.5\n0 3 1\n4 3 1.5\n", [[0.0; 2], [4.0, 3.0]], &[]);
    assert_eq!(room.unwrap().depth([2.0, 1.0, 0.0]), 1.25);
}

#[test]
fn a_large_void_is_refused_unless_the_box_keeps_off_it() {
    let text =
        rows(|x, y| format!("{x} {y} {}", if x > 500_250.0 { f64::NAN } else { plane(x, y) }));
    assert_refused(written("a.xyz", &text, WINDOW, &[]), &["no data in 112 samples", "mesh.min"]);
    let west = [WINDOW[0], [500_240.0, WINDOW[1][1]]];
    assert!(error(&written("a.xyz", text, west, &[]).unwrap(), west, plane) < 1e-9);
}

#[test]
fn a_surface_elsewhere_or_in_time_is_refused() {
    assert_refused(
        open(&samples(), "'gmt.grd'", [[0.0; 2], [900.0; 2]], &[]),
        &["x 500000..500400", "`origin`"],
    );
    assert_refused(
        written("a.csv", "x,y,twt\n0,0,1\n9,0,1\n0,9,1\n", [[0.0; 2], [9.0; 2]], &[]),
        &["twt, not depths"],
    );
}

#[test]
fn a_damaged_file_is_read_or_refused() {
    // HDF5's own library reads `gmt.grd`.
    for name in FILES.into_iter().filter(|&name| name != "gmt.grd") {
        let mut refused = 0;
        for bytes in damaged(&fs::read(samples().join(name)).unwrap(), 0..700, 120) {
            match written(name, bytes, WINDOW, &[]) {
                Ok(surface) => {
                    assert!(surface.depths.iter().all(|depth| depth.is_finite()), "{name}")
                }
                Err(error) => refused += usize::from(error.exit_code() == 2),
            }
        }
        assert!(refused > 0, "{name}");
    }
}

//! The solver against exact solutions.

use std::f64::consts::PI;

use crate::lattice::graded_cube;
use crate::support::{Folder, Traces, misfit};

/// A closed box, so that the error is the mesh's alone. The exact solution is a sum of images.
const CLOSED_BOX: &str = r#"
mesh = { min = [0, 0, 0], max = [1, 1, 1], cells = [4, 4, 4] }
medium = { velocity = 1, density = 1 }
boundary = { xmin = "rigid", xmax = "free", ymin = "rigid", ymax = "rigid", zmin = "free", zmax = "rigid" }
source = [{ position = [0.47, 0.41, 0.56], frequency = 0.8, delay = 1.75 }]
solver = { device = "cpu", spread = 0 }
time.end = 3.6
output.error_interval = 3.6
"#;

fn final_error(folder: &Folder, overrides: &[&str]) -> f64 {
    let _ = std::fs::remove_dir_all(folder.path("out"));
    folder.run(1, "out", overrides);
    folder.curve("out/error.csv").last().unwrap().1
}

fn converges(scheme: &str) {
    let folder = Folder::with_case(CLOSED_BOX);
    for (degree, bricks) in
        [(1, [8, 12]), (2, [4, 7]), (3, [3, 5]), (4, [2, 4]), (5, [2, 4]), (6, [2, 3])]
    {
        let [coarse, fine] = bricks.map(|n| {
            let (degree, cells) =
                (format!("solver.degree={degree}"), format!("mesh.cells=[{n},{n},{n}]"));
            final_error(&folder, &[&degree, &cells, &format!("time.scheme={scheme}")])
        });
        let rate = (coarse / fine).ln() / (f64::from(bricks[1]) / f64::from(bricks[0])).ln();
        assert!(
            rate > f64::from(degree) + 0.6,
            "degree {degree}: {coarse:e}, {fine:e}, rate {rate}"
        );
    }
}

#[test]
fn runge_kutta_converges_at_the_degree_plus_one() {
    converges("rk4");
}

#[test]
fn multirate_converges_at_the_degree_plus_one() {
    converges("multirate");
}

/// The pressure of a Ricker source with c = 1, and of its images with their signs.
pub fn exact(
    traces: &Traces,
    receiver: usize,
    images: &[([f64; 3], f64)],
    frequency: f64,
    delay: f64,
) -> Vec<f64> {
    let of_image = |time: f64, &(image, sign): &([f64; 3], f64)| {
        let squares = image.iter().zip(traces.position[receiver]).map(|(a, b)| (a - b).powi(2));
        let distance = squares.sum::<f64>().sqrt();
        let phase = (PI * frequency * (time - distance - delay)).powi(2);
        sign * (1.0 - 2.0 * phase) * (-phase).exp() / (4.0 * PI * distance)
    };
    traces.time.iter().map(|&time| images.iter().map(|image| of_image(time, image)).sum()).collect()
}

pub fn relative_error(found: &[f64], expected: &[f64]) -> f64 {
    let squares = found.iter().zip(expected).map(|(a, b)| (a - b).powi(2));
    (squares.sum::<f64>() / expected.iter().map(|b| b * b).sum::<f64>()).sqrt()
}

/// Without the corners these errors are 2.7e-2 and 6.4e-2, and without the edges 7e-2 and 0.28.
#[test]
fn edges_and_corners_keep_the_echo_near_them_small() {
    let folder = Folder::with_case(
        r#"
mesh = { min = [-0.5, -0.5, -0.5], max = [0.5, 0.5, 0.5], cells = [4, 4, 4] }
medium = { velocity = 1, density = 1 }
boundary = { order = 4, reference_speed = "local", shift = 0 }
source = [{ position = [0.03, 0.02, 0.01], frequency = 1, delay = 1.2 }]
receivers.points = [[0.49, 0.48, 0.07], [-0.49, 0.485, 0.48]]
solver = { degree = 4, device = "cpu", spread = 0 }
time = { end = 3, step = 0.01 }
"#,
    );
    let traces = folder.run(1, "out", &[]);
    for (receiver, reference) in [4.4e-3, 5.3e-3].into_iter().enumerate() {
        let expected = exact(&traces, receiver, &[([0.03, 0.02, 0.01], 1.0)], 1.0, 1.2);
        let error = relative_error(&traces.pressure[receiver], &expected);
        assert!((error / reference - 1.0).abs() < 0.03, "receiver {receiver}: {error:e}");
    }
}

const HALF_SPACE: &str = r#"
mesh = { min = [0, 0, 0], max = [1, 1, 0.8], cells = [5, 5, 4] }
medium = { velocity = 1, density = 1 }
boundary = { order = 4, zmin = "free" }
source = [{ position = [0.4, 0.4, 0.01], frequency = 0.8, delay = 1.6 }]
receivers = { points = [[0.45, 0.45, 0.7], [0.9, 0.8, 0.45], [0.05, 0.9, 0.3]], interval = 0.02 }
solver = { degree = 5, device = "cpu" }
time.end = 4
"#;

/// A shallow source on a cell's edge nearly cancels its image, which magnifies any fault in it.
#[test]
fn a_free_surface_acts_as_a_negative_image() {
    let folder = Folder::with_case(HALF_SPACE);
    for (scheme, spread) in [("rk4", "0"), ("multirate", "0"), ("multirate", "auto")] {
        let changes = [format!("time.scheme={scheme}"), format!("solver.spread={spread}")];
        let traces = folder.run(1, &format!("{scheme}-{spread}"), &[&changes[0], &changes[1]]);
        for (receiver, found) in traces.pressure.iter().enumerate() {
            let images = [([0.4, 0.4, 0.01], 1.0), ([0.4, 0.4, -0.01], -1.0)];
            let error = relative_error(found, &exact(&traces, receiver, &images, 0.8, 1.6));
            assert!(error < 1e-2, "{scheme}, receiver {receiver}: {error:e}");
        }
    }
}

/// A source's amplitude is a volume rate times its own density, so `rho_source * p` is symmetric.
#[test]
fn source_and_receiver_can_swap_in_a_layered_medium() {
    let folder = Folder::with_case(
        r#"
mesh = { min = [0, 0, 0], max = [1, 1, 1], cells = [4, 4, 4] }
medium = { velocity = 1, density = 1, layer = [{ top = 0.5, velocity = 2, density = 2.4 }] }
boundary = { order = 6, zmin = "free" }
source = [{ position = [0, 0, 0.5], frequency = 0.8 }]
solver = { device = "cpu", precision = "f64", spread = 0 }
time = { end = 4.5, scheme = "rk4" }
"#,
    );
    let (slow, fast) = ("[0.31, 0.42, 0.21]", "[0.72, 0.6, 0.83]");
    for (order, tolerance) in [(0, 1e-6), (6, 2e-3)] {
        let [down, up] =
            [(slow, fast, 1.0), (fast, slow, 2.4)].map(|(source, receiver, density)| {
                let (source, receiver) = (
                    format!("source.0.position={source}"),
                    format!("receivers.points=[{receiver}]"),
                );
                let traces = folder.run(
                    1,
                    &format!("{order}-{density}"),
                    &[&source, &receiver, &format!("boundary.order={order}")],
                );
                traces.pressure[0].iter().map(|pressure| density * pressure).collect::<Vec<f64>>()
            });
        assert!(misfit(&down, &up) < tolerance, "order {order}: {:e}", misfit(&down, &up));
    }
}

#[test]
fn multirate_converges_where_lts_interfaces_cross_sides_edges_and_corners() {
    let folder = Folder::with_case(
        r#"
mesh.file = "graded.msh"
medium = { velocity = 1, density = 1 }
boundary.order = 4
source = [{ position = [0.31, 0.36, 0.42], frequency = 1.1, delay = 1.2 }]
solver.device = "cpu"
time.end = 2.35
output.error_interval = 2.35
"#,
    );
    let [coarse, fine] = [5, 8].map(|n| {
        folder.write("graded.msh", graded_cube(n, 2.0));
        let error = final_error(&folder, &["time.scheme=multirate"]);
        assert!(folder.summary("out")["tier_cells"].as_array().unwrap().len() >= 3);
        error
    });
    let rate = (coarse / fine).ln() / (8.0f64 / 5.0).ln();
    assert!(rate > 3.5, "{coarse:e}, {fine:e}, rate {rate}");
}

//! Sources and receivers as balls: among walls, at obstacles, in arrays, and from t = 0.

use crate::exact::{exact, relative_error};
use crate::lattice::lattice;
use crate::support::{Folder, misfit, peak};

/// Six points per wavelength, with a source in the corner between a free and two rigid sides.
const CORNER: &str = r#"
mesh = { min = [0, 0, 0], max = [1.2, 1.2, 1.2], cells = [6, 6, 6] }
medium = { velocity = 1, density = 1 }
boundary = { order = 4, xmin = "rigid", ymin = "rigid", zmin = "free" }
source = [{ position = [0.05, 0.11, 0.03], frequency = 1 }]
receivers = { points = [[0.14, 0.02, 0.05], [0.0, 0.0, 0.2], [0.6, 0.3, 0.02], [1.17, 0.5, 0.6]], interval = 0.02 }
solver.device = "cpu"
time.end = 4
"#;

fn corner_images([x, y, z]: [f64; 3]) -> Vec<([f64; 3], f64)> {
    let sign = |bits: u8, bit: u8| if bits >> bit & 1 == 1 { -1.0 } else { 1.0 };
    (0..8).map(|k| ([sign(k, 0) * x, sign(k, 1) * y, sign(k, 2) * z], sign(k, 2))).collect()
}

#[track_caller]
fn assert_exact(traces: &crate::support::Traces, images: &[([f64; 3], f64)], delay: f64) {
    for (receiver, found) in traces.pressure.iter().enumerate() {
        let error = relative_error(found, &exact(traces, receiver, images, 1.0, delay));
        assert!(error < 0.03, "receiver {receiver}: {error}");
    }
}

#[test]
fn balls_in_a_corner_give_the_sum_of_eight_images() {
    let traces = Folder::with_case(CORNER).run(1, "out", &[]);
    assert_exact(&traces, &corner_images([0.05, 0.11, 0.03]), 1.5);
}

#[test]
fn a_wavelet_that_begins_at_once_is_the_same_wavelet_earlier() {
    let folder = Folder::with_case(CORNER);
    // One period of a sine under a Hann window, from t = 0 or 0.5.
    let wavelet = |start: f64| {
        let row = |k: u32| {
            let (time, phase) =
                (f64::from(k) / 100.0, std::f64::consts::TAU * f64::from(k) / 100.0);
            format!("{},{}\n", start + time, phase.sin() * (1.0 - phase.cos()))
        };
        format!("time,amplitude\n{}", (0..=100).map(row).collect::<String>())
    };
    let [early, late] = [0.0, 0.5].map(|start| {
        folder.write("wavelet.csv", wavelet(start));
        folder.run(1, &format!("{start}"), &["source.0.wavelet=wavelet.csv", "time.end=2.5"])
    });
    for (early, late) in early.pressure.iter().zip(&late.pressure) {
        assert!(misfit(&early[..early.len() - 25], &late[25..]) < 2e-3);
    }
}

#[test]
fn a_slanted_wall_mirrors_a_ball_as_a_side_of_the_box_does() {
    let (sin, cos) = 0.5f64.sin_cos();
    let turn = |[x, y, z]: [f64; 3]| [cos * x - sin * z, y, sin * x + cos * z];
    let (source, receivers) = ([0.93, 1.04, 0.03], [[1.05, 1.0, 0.04], [1.2, 0.9, 0.02]]);
    let folder = Folder::with_case(&format!(
        "mesh.file = 'mesh.msh'\nmedium = {{ velocity = 1, density = 1 }}\nsolver.device = 'cpu'\n\
         boundary = {{ other = 'free', order = 0 }}\nsource = [{{ position = {:?}, frequency = 1, delay = 1.1 }}]\n\
         receivers.points = {:?}\ntime.end = 1.9",
        turn(source),
        receivers.map(turn),
    ));
    // The other walls' echoes come after the end.
    folder.write("mesh.msh", lattice(10, |at| turn(at.map(|index| index as f64 / 5.0)), |_| 1));
    let images = [(turn(source), 1.0), (turn([source[0], source[1], -source[2]]), -1.0)];
    assert_exact(&folder.run(1, "out", &[]), &images, 1.1);
}

#[test]
fn an_array_is_the_sum_of_its_sources() {
    let source = |k: u32| {
        let (x, delay) = (0.3 + 0.07 * f64::from(k), 1.5 + 0.1 * f64::from(k / 2));
        format!(
            "{{ position = [{x}, 0.4, 0.1], frequency = 1, delay = {delay}, amplitude = {} }}",
            k + 1
        )
    };
    let folder = Folder::with_case(CORNER);
    let run = |name: &str, sources: &[u32]| {
        let list = sources.iter().copied().map(source).collect::<Vec<_>>().join(", ");
        let changes = [
            &format!("source=[{list}]"),
            "solver.degree=2",
            "solver.precision=f64",
            "time.end=2.5",
        ];
        folder.run(1, name, &changes).pressure.concat()
    };
    let (even, odd) = (run("even", &[0, 2]), run("odd", &[1, 3]));
    let sum: Vec<f64> = even.iter().zip(odd).map(|(a, b)| a + b).collect();
    assert!(misfit(&run("all", &[0, 1, 2, 3]), &sum) < 1e-5);
}

#[test]
fn a_receiver_at_the_source_records_finite_numbers_and_one_on_a_free_side_none() {
    let points = "receivers.points=[[0.05, 0.11, 0.03], [0.4, 0.4, 0], [0.4, 0.4, 0.1]]";
    let traces = Folder::with_case(CORNER).run(1, "out", &[points, "time.end=2.5"]);
    let [at_source, on_side, beneath] = [0, 1, 2].map(|k| peak(traces.pressure[k].iter().copied()));
    assert!(at_source.is_finite() && on_side < 1e-9 * beneath);
}

//! No hidden length, time or amplitude scale.

use crate::support::{Folder, misfit};

/// A graded, layered marine case with its lengths, times, density and amplitude multiplied, and
/// then moved. Returns the traces in the first case's units.
fn traces(
    [length, time, density, amplitude]: [f64; 4],
    origin: [f64; 3],
    scheme: &str,
) -> Vec<Vec<f64>> {
    let at = |point: [f64; 3]| {
        format!("{:?}", [0, 1, 2].map(|axis| origin[axis] + length * point[axis]))
    };
    let speed = length / time;
    let case = format!(
        r#"
mesh = {{ min = {}, max = {}, points_per_wavelength = 4 }}
medium = {{ velocity = {:e}, density = {:e}, layer = [{{ top = {:e}, velocity = {:e}, density = {:e} }}] }}
boundary.zmin = "free"
source = [{{ position = {}, frequency = {:e}, amplitude = {amplitude:e} }}]
receivers = {{ points = [{}, {}, {}], interval = {:e} }}
solver.device = "cpu"
time = {{ end = {:e}, scheme = "{scheme}" }}
"#,
        at([0.0; 3]),
        at([1200.0, 1000.0, 1100.0]),
        1500.0 * speed,
        1000.0 * density,
        origin[2] + 300.0 * length,
        4000.0 * speed,
        2200.0 * density,
        at([600.0, 500.0, 40.0]),
        2.0 / time,
        at([1200.0, 1000.0, 20.0]),
        at([300.0, 500.0, 550.0]),
        at([77.0, 912.0, 1003.0]),
        0.01 * time,
        2.0 * time,
    );
    let traces = Folder::with_case(&case).run(1, "out", &[]);
    traces
        .pressure
        .iter()
        .map(|trace| trace.iter().map(|p| p * length / amplitude).collect())
        .collect()
}

fn holds_with(scheme: &str) {
    let metres = traces([1.0; 4], [0.0; 3], scheme);
    for (name, factors, origin) in [
        ("millimetres and megahertz", [1e-6, 1e-6, 1.0, 1.0], [0.0; 3]),
        ("UTM", [1.0; 4], [512_345.6, 6_500_000.0, 0.0]),
        ("a faint source", [1.0, 1.0, 1.0, 1e-25], [0.0; 3]),
        ("odd units", [3.28, 977.0, 1e-9, 1e30], [-5.0, 7.0, 100.0]),
    ] {
        for (found, expected) in traces(factors, origin, scheme).iter().zip(&metres) {
            assert!(misfit(found, expected) < 1e-4, "{name}: {:e}", misfit(found, expected));
        }
    }
}

#[test]
fn runge_kutta_traces_do_not_depend_on_units_or_origin() {
    holds_with("rk4");
}

#[test]
fn multirate_traces_do_not_depend_on_units_or_origin() {
    holds_with("multirate");
}

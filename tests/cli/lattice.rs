//! Gmsh files of bricks cut in six, bent into whatever a test needs.

use std::fmt::Write;

/// `n^3` bricks. `place` gives the position of a lattice point, and `tag` each cell's physical
/// volume from its brick.
pub fn lattice(
    n: usize,
    mut place: impl FnMut([usize; 3]) -> [f64; 3],
    mut tag: impl FnMut([usize; 3]) -> usize,
) -> String {
    let points = |n: usize| (0..n.pow(3)).map(move |k| [k / (n * n), k / n % n, k % n]);
    let number = |[i, j, k]: [usize; 3]| (i * (n + 1) + j) * (n + 1) + k + 1;
    let mut text = format!("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{}\n", (n + 1).pow(3));
    for point in points(n + 1) {
        let [x, y, z] = place(point);
        writeln!(text, "{} {x} {y} {z}", number(point)).unwrap();
    }
    writeln!(text, "$EndNodes\n$Elements\n{}", 6 * n.pow(3)).unwrap();
    let paths = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];
    let cells = points(n).flat_map(|brick| paths.map(|path| (brick, path)));
    for (index, (mut corner, path)) in cells.enumerate() {
        write!(text, "{} 4 2 {1} {1} {2}", index + 1, tag(corner), number(corner)).unwrap();
        for axis in path {
            corner[axis] += 1;
            write!(text, " {}", number(corner)).unwrap();
        }
        text.push('\n');
    }
    text + "$EndElements\n"
}

/// A unit cube whose bricks grow `e^growth` times longer from one side to the other, along every
/// axis. Its LTS interfaces cross sides and edges, and run close to corners.
pub fn graded_cube(n: usize, growth: f64) -> String {
    let stretch = |i: usize| (growth * i as f64 / n as f64).exp_m1() / growth.exp_m1();
    lattice(n, |point| point.map(stretch), |_| 1)
}
